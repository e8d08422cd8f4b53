//! The stations in examples/python. They need `python3`, so `.ci/run` runs them with `--ignored`.

use crate::harness::{Folder, Process, workspace};
use crate::same_bytes::{FILES, assert_as_simulated};

/// A folder in which `python3 -m NAME` finds the examples and culprits.py.
pub(crate) fn python_folder() -> Folder {
    let path =
        ["examples/python", "channel-hub/tests/cluster"].map(|folder| workspace().join(folder));
    let mut folder = Folder::new();
    folder.set("PYTHONPATH", std::env::join_paths(path).unwrap().to_str().unwrap());
    folder
}

fn compare(algorithm: &str, arguments: &str) {
    let (folder, module) = (python_folder(), algorithm.replace('-', "_"));
    let arguments = format!("--algorithm {algorithm} {arguments}");
    let command = format!("--station-command 'python3 -m {module}'");
    let cluster = folder.cluster(&format!("{arguments} {command} --json {FILES}"));
    assert_as_simulated(&folder, cluster, &arguments);
}

#[test]
#[ignore = "needs python3"]
fn they_write_the_bytes_of_the_built_in_algorithms() {
    for algorithm in ["tdma", "count-hop"] {
        compare(algorithm, "--stations 3 --rounds 2001 --rate 1 --content-bytes 5");
        compare(algorithm, "--stations 6 --rounds 3000 --rate 1/3 --burst 9 --pattern moving");
    }
}

#[test]
#[ignore = "needs python3"]
fn the_client_plans_past_guards_and_refuses_an_ordinary_wait_after_one() {
    // Conductors are big now and then, so that guards both pass and fail.
    compare("orchestra", "--stations 6 --rounds 2000 --pattern moving --burst 99 --no-explain");

    let folder = python_folder();
    folder.write("loose.py", "import channel\nchannel.main(lambda it: it.guard(2) or it.hear(5))");
    let run = folder.cluster("--station-command 'python3 loose.py' --stations 3");
    run.expect(3, &["a plan with a guard must end in a provisional wake or wait"]);
}

#[test]
#[ignore = "needs python3"]
fn plans_and_reports_far_over_the_limit_on_a_line() {
    compare("count-hop", "--stations 3 --pattern pair --burst 20000 --rounds 21000");
    compare("count-hop", "--stations 3 --burst 60 --rounds 100 --content-bytes 65536");
}

#[test]
#[ignore = "needs python3"]
fn python_and_rust_stations_share_a_channel() {
    for (algorithm, first) in [("tdma", 0), ("count-hop", 0), ("count-hop", 1)] {
        let (folder, module) = (python_folder(), algorithm.replace('-', "_"));
        let arguments = format!("--algorithm {algorithm} --stations 5 --rounds 3000 --rate 0.4");
        let (hub, address) = folder.hub(&format!("{arguments} {FILES}"));
        let stations = [0, 1, 2, 3, 4].map(|id| {
            if id % 2 != first {
                return folder.station(&address, &format!("--id {id}"));
            }
            let arguments = format!("-m {module} --hub {address} --id {id}");
            Process::start(&mut folder.command("python3", &arguments))
        });
        assert_as_simulated(&folder, hub.finish(), &arguments);
        for station in stations {
            station.finish().expect(0, &[]);
        }
    }
}

#[test]
#[ignore = "needs python3"]
fn the_client_adopts_takes_parameters_and_keeps_wide_words() {
    for adopt in ["rule", "step"] {
        let run = python_folder().cluster(&format!(
            "--station-command 'python3 -m culprits' --algorithm courier --parameter adopt={adopt} \
             --stations 3 --rounds 20 --pattern pair --json"
        ));
        let summary = run.expect(0, &[]).json();
        let numbers = ["delivered", "max_hops", "max_control_bits"].map(|key| summary[key].clone());
        assert_eq!(numbers, [1, 2, 53 + 54 + 64]);
    }
}

#[test]
#[ignore = "needs python3"]
fn an_exception_is_shown_with_its_station_and_round() {
    let run = python_folder()
        .cluster("--station-command 'python3 -m culprits' --algorithm crasher --stations 3");
    run.expect(3, &["[station 1] Traceback", "round 1: station 1 gave up: ValueError: no idea"]);
}

#[test]
#[ignore = "needs python3"]
fn a_lost_packet_is_sent_again_after_send_and_after_attempt() {
    let [sent, attempted] = ["pairs", "patient"].map(|module| {
        let flags = "--stations 4 --cap 2 --rounds 2000 --loss 20% --json";
        let run =
            python_folder().cluster(&format!("--station-command 'python3 -m {module}' {flags}"));
        run.expect(0, &[]).json()
    });
    assert!(sent["missed"].as_u64() > Some(50) && sent["queued"].as_u64() < Some(20), "{sent}");
    assert_eq!(sent["delay"], attempted["delay"]);
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_releases_a_lost_packet_is_caught() {
    let scenario = workspace().join("examples/python/tutorial.toml");
    let flags = format!("{} --station-command 'python3 -m hopeful' --cap 2", scenario.display());
    python_folder().cluster(&flags).expect(0, &[]);
    python_folder().cluster(&format!("{flags} --loss 20%")).expect(1, &["but the ledger has 39"]);
}

#[test]
#[ignore = "needs python3"]
fn an_attack_refutes_a_python_stations_bound_with_a_few_packets() {
    let folder = python_folder();
    let attack = "attack --station-command 'python3 -m pairs' --algorithm pairs --cap 2 --stations 4 \
                  --rate 1/12 --burst 3 --claim 'delay <= n^2' --out worst.csv";
    let run = folder.start("channel-lab", attack).finish().expect(1, &[]);
    assert!(run.stdout.contains("37 against 16") && folder.read("worst.csv").lines().count() <= 5);
    let repeat = run.stdout.split_once("  channel-hub ").unwrap().1;
    let again = folder.start("channel-hub", repeat).finish().expect(1, &[]);
    assert!(
        again.stdout.contains("your bound n^2 = 16, FAILS, at 37")
            && !again.stderr.contains("--algorithm")
    );
}

#[test]
#[ignore = "needs python3"]
fn a_station_of_the_users_is_tuned_over_the_users_range() {
    let compare = "compare --stations 3 --radio cc2650 --rounds 20s --seeds 2 --json \
                   --flow 'source=1-2 destination=0 every=1s within=300ms share=50%' \
                   --algorithm own --station-command 'python3 -m napper' --tune period=5,10,20,30,99";
    let result = python_folder().start("channel-lab", compare).finish().expect(0, &[]).json();
    assert_eq!(result["choice"]["tuning"], "period=30", "{result}");
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_forgets_to_wake_is_told_so() {
    let folder = python_folder();
    let source = "from channel import main\n\
                  def busy(radio):\n    while True:\n        if radio.queue: radio.send(0, radio.queue[0])\n\
                  main(busy)";
    folder.write("busy.py", source);
    let run = folder.cluster("--station-command 'python3 busy.py' --stations 3 --timeout 3");
    run.expect(3, &["has been silent", "calls radio.wake(round)"]);
    let check = "check --station-command 'python3 busy.py' --sizes 3 --timeout 3";
    let run = folder.start("channel-lab", check).finish().expect(1, &[]);
    assert!(run.stdout.contains("calls radio.wake(round)"), "{run:?}");
}
