//! `channel-lab check` passes a good station, and catches each kind of culprit.

use serde_json::{Value, json};

use crate::harness::{Folder, program};
use crate::own::via_zero;
use crate::python::python_folder;

/// The results with three stations.
#[track_caller]
fn check(folder: &Folder, arguments: &str, status: i32) -> Value {
    let arguments = format!("check --sizes 3 --rounds 400 --json {arguments}");
    folder.start("channel-lab", &arguments).finish().expect(status, &[]).json()["sizes"][0].take()
}

/// The first finding, which must be of `kind`.
#[track_caller]
fn finding(results: &Value, kind: &str) -> Value {
    assert_eq!(results["findings"][0]["kind"], kind, "{results:#}");
    results["findings"][0].clone()
}

fn culprit(name: &str) -> Value {
    let arguments = format!("--station-command 'python3 -m culprits' --algorithm {name}");
    check(&python_folder(), &arguments, 1)
}

#[test]
fn it_finds_the_rate_that_theory_gives() {
    // Each station sends once in 2(n-1) rounds. The file's traffic and length are ignored.
    let folder = Folder::new();
    let file = "class = 'plain'\ncap = 2\nstations = 9\n[adversary]\npattern = 'pair'\nsource = 7";
    let results = check(folder.write("own.toml", file), &format!("own.toml {}", via_zero()), 0);
    assert_eq!([&results["stable_rate"], &results["not_stable"]["rate"]], ["1/4", "1/3"]);
    assert_eq!((&results["cap"], &results["findings"]), (&json!(2), &json!([])));
}

#[test]
fn a_violation_comes_with_a_command_that_repeats_it() {
    let folder = Folder::new();
    folder.write("own.toml", "class = 'direct'");
    let found = finding(&check(&folder, &format!("own.toml {}", via_zero()), 1), "violation");
    assert_eq!(found["failure"]["kind"], "not-direct");
    assert!(found["stderr"].as_str().unwrap().contains("station 0 was called"));
    let (hub, arguments) = found["repeat"].as_str().unwrap().split_once(' ').unwrap();
    let again = folder.start(hub, &format!("{arguments} --json")).finish().expect(1, &[]);
    assert_eq!(again.json()["failure"], found["failure"]);
}

#[test]
fn orchestra_starves_a_packet_at_rate_1() {
    let station = program("station");
    let arguments = format!("--station-command \"'{}'\" --algorithm orchestra", station.display());
    let results = check(&Folder::new(), &arguments, 1);
    assert_eq!(results["stable_rate"], "1");
    assert!(finding(&results, "starved")["message"].as_str().unwrap().contains("at rate 1, "));
}

#[test]
fn bad_input_is_refused_before_any_run() {
    for (arguments, status, told) in [
        ("--rate 1/2", 2, "--rate 1/2: check chooses the traffic"),
        ("--stations 5", 2, "--sizes sets the stations"),
        ("--sizes 3,2", 2, "from 3 to 4096 stations"),
        ("--rounds 5", 2, "--rounds 5: check takes from 100"),
        ("--class plane", 2, "did you mean plain?"),
        ("--station-command ''", 2, "the command is empty"),
        ("", 3, "could not be started with ./missing"),
    ] {
        let arguments = format!("check --station-command ./missing {arguments}");
        Folder::new().start("channel-lab", &arguments).finish().expect(status, &[told]);
    }
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_keeps_one_packet_starves_it() {
    let results = culprit("hoarder");
    assert_eq!(results["stable_rate"], "1/3");
    assert!(finding(&results, "starved")["message"].as_str().unwrap().contains("under uniform"));
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_delivers_nothing_and_says_its_process_id() {
    let results = culprit("restless");
    finding(&results, "never-stable");
    assert_eq!(results["stable_rate"], Value::Null);
    assert_eq!(results["findings"][1]["kind"], "runs-differ");
    assert!(results["findings"][1]["message"].as_str().unwrap().contains("from round 21 on"));
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_crashes() {
    let found = finding(&culprit("crasher"), "stopped");
    assert!(found["stderr"].as_str().unwrap().contains("[station 1] ValueError: no idea"));
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_is_too_slow_for_the_name_that_it_has_taken() {
    let folder = python_folder();
    folder.write("idle.py", "from channel import main\nmain(lambda radio: None)\n");
    let results = check(&folder, "--station-command 'python3 idle.py' --algorithm count-hop", 1);
    let findings = results["findings"].as_array().unwrap();
    assert!(findings.iter().any(|found| found["kind"] == "bound-failed"), "{results:#}");
}

#[test]
#[ignore = "needs python3"]
fn a_backlog_gives_no_rate_to_a_station_that_is_never_on() {
    let folder = python_folder();
    folder.write("idle.py", "from channel import main\nmain(lambda radio: None)\n");
    let results = check(&folder, "--station-command 'python3 idle.py' --burst 10000", 1);
    assert_eq!(results["stable_rate"], Value::Null);
    let message = finding(&results, "never-stable")["message"].to_string();
    assert!(message.contains("nobody transmitted; a station gets its packets only"), "{message}");
    let run = folder.cluster("--station-command 'python3 idle.py' --algorithm idle --stations 3");
    let cause = "undelivered: stations 0, 1 and 2 were never on; a station gets its packets only";
    assert!(run.stdout.contains(cause), "{run:?}");
}

/// Station 3 has half as many slots as the others, and no default source or pair shows that.
#[test]
#[ignore = "needs python3"]
fn a_claim_falls_to_the_one_source_that_is_slow() {
    let folder = python_folder();
    folder.write("weak_slot.py", include_str!("weak_slot.py"));
    let station = "--station-command 'python3 weak_slot.py' --cap 5 --sizes 5";
    let line = format!("check {station} --claim 'stable for rho<=2/(2n-1)' --json");
    let results = folder.start("channel-lab", &line).finish().expect(1, &[]).json();
    assert_eq!(results["claims"][0]["verdict"], "fails");
    assert!(
        results["claims"][0]["command"].as_str().unwrap().contains("--source 3"),
        "{results:#}"
    );
    assert_eq!(results["sizes"][0]["stable_rate"], "1/12");
}

/// The station takes a second to join. Each command first gives up on it, and advises `--timeout`.
#[test]
fn every_command_takes_the_timeout_that_it_advises() {
    let folder = Folder::new();
    folder.write("slow.sh", format!("sleep 1\nexec '{}' \"$@\"", program("station").display()));
    folder.write("s.toml", "stations = 3");
    let run = "--station-command 'sh slow.sh' --rounds 100 --timeout 0.1";
    for (command, status) in [
        ("check --sizes 3", 3),
        ("attack --stations 3 --out worst.csv", 3),
        ("sweep s.toml --algorithm own --out results", 3),
        ("compare s.toml --rate 0.1 --algorithm own --seeds 1 --radio cc2650 --round-time 10ms", 1),
    ] {
        let ended = folder.start("channel-lab", &format!("{command} {run}")).finish();
        let ended = ended.expect(status, &[]);
        let said = ended.stdout + &ended.stderr;
        assert!(said.contains("did not join within 0.1 s; --timeout sets"), "{command}: {said}");
    }
}
