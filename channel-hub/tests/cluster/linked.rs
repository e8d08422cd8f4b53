//! A program made with `channel_lab::Lab`: the one in examples/rust.

use crate::harness::{Finished, Folder};
use crate::own::via_zero;

fn lab(folder: &Folder, arguments: &str) -> Finished {
    folder.start("via-zero-lab", arguments).finish()
}

#[test]
fn its_algorithm_comes_with_its_defaults_and_gives_the_bytes_of_a_cluster() {
    let folder = Folder::new();
    let run = "--stations 4 --rounds 2000 --json";
    let stated = "--algorithm via-zero --cap 2 --class plain \
                  --claim 'stable for rho < 1/(2*(n-1))' --claim 'hops <= 2'";
    let cluster = folder.cluster(&format!("{run} {stated} {}", via_zero())).expect(0, &[]);
    assert_eq!(lab(&folder, &format!("sim {run}")).expect(0, &[]).stdout, cluster.stdout);
    let added = lab(&folder, &format!("sim {run} --claim 'hops <= 1'")).expect(1, &[]).json();
    let claims = ["stable for rho < 1/(2*(n-1))", "hops <= 2", "hops <= 1"];
    assert_eq!(added["claims"], serde_json::json!(claims));
    lab(&folder, &format!("sim {run} --class direct")).expect(1, &["station 0 was called:\n  "]);
    lab(&folder, "sim --algorithm via-zer").expect(2, &["did you mean via-zero?"]);
    let built_in = format!("{run} --algorithm count-hop");
    assert_eq!(lab(&folder, &format!("sim {built_in}")).stdout, folder.sim(&built_in).stdout);
}

#[test]
fn check_and_attack_aim_at_its_claims_and_print_commands_that_work() {
    let folder = Folder::new();
    let checked = lab(&folder, "check --sizes 3 --budget 2e6 --json").expect(0, &[]).json();
    assert_eq!(checked["claims"].as_array().unwrap().len(), 2);
    let attack = "attack --stations 4 --rate 1/8 --rounds 2000 --budget 20000 --out w.csv --json";
    let found = lab(&folder, &format!("{attack} --claim 'delay <= n'")).expect(1, &[]).json();
    let (program, arguments) = found["command"].as_str().unwrap().split_once(' ').unwrap();
    assert!(program.contains("via-zero-lab"), "{program}");
    let again = lab(&folder, &format!("{arguments} --json")).expect(1, &[]).json();
    assert_eq!(again, found["summary"]);
}

#[test]
fn a_sweep_has_it_beside_a_built_in_algorithm_and_a_station() {
    let folder = Folder::new();
    let file = "algorithm = ['via-zero', 'tdma']\nstations = 4\ncap = 2\nrounds = 1000\n";
    folder.write("s.toml", format!("{file}[adversary]\nrate = 0.05\n"));
    lab(&folder, &format!("sweep s.toml --out out {}", via_zero())).expect(0, &[]);
    let column = |name| folder.column("out/results.csv", name);
    assert_eq!(column("algorithm"), ["via-zero", "tdma", "own"]);
    assert_eq!(column("mean_delay")[0], column("mean_delay")[2]);
    assert!(column("command")[0].contains("via-zero-lab"));
}

#[test]
fn its_adversary_sees_injects_and_jams() {
    let folder = Folder::new();
    let run = "sim --stations 4 --rate 1/30 --burst 3 --rounds 3000 --json --adversary-name";
    let delay = |more: &str, jams: bool| {
        let summary = lab(&folder, &format!("{run} just-missed {more}")).expect(0, &[]).json();
        assert_eq!(summary["jammed"].as_u64() > Some(0), jams);
        summary["delay"]["max"].as_u64().unwrap()
    };
    // Three turns of station 1, six rounds apart, and then three rounds to station 2's.
    assert_eq!(delay("", false), 3 * 6 + 3);
    assert_eq!(delay("--jam-rate 0.1", true), 4 * 6 + 3);
    lab(&folder, &format!("{run} just-mist")).expect(2, &["did you mean just-missed?"]);
}
