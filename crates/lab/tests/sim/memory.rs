//! The runs that a command makes at once share one budget of memory.

use crate::harness::Scratch;

/// Each run queues over 1 GB, so four of them at once would not fit in the 4 GB allowed.
const LARGE: &str = "--algorithm tdma --content-bytes 65536 --rate 1 --pattern pair --rounds 20000";

fn in_4_gb(folder: &Scratch, command: &str, status: i32) -> String {
    let [stdout, _] = folder.shell(&format!("ulimit -v 4000000; $lab {command} {LARGE}"), status);
    stdout
}

#[test]
fn a_sweep_of_large_runs_fits_and_does_not_depend_on_its_threads() {
    let folder = Scratch::new();
    folder.write("s.toml", "seed = [1, 2, 3, 4]");
    in_4_gb(&folder, "sweep s.toml --out many --threads 4", 0);
    in_4_gb(&folder, "sweep s.toml --out one --threads 1", 0);
    assert_eq!(folder.read("many/results.csv"), folder.read("one/results.csv"));
    let queued =
        Vec::from_iter(folder.rows("many/results.csv").iter().map(|row| row["queued"].clone()));
    assert_eq!(queued, ["19644"; 4]);
}

#[test]
fn a_comparison_of_large_runs_fits() {
    let table = in_4_gb(&Scratch::new(), "compare --seeds 4 --threads 4", 0);
    assert!(table.contains("| tdma"), "{table}");
}

#[test]
fn an_attack_with_large_runs_fits() {
    let command = "attack --goal queue --budget 1 --out worst.csv --json --threads 4";
    let result: serde_json::Value = in_4_gb(&Scratch::new(), command, 0).parse().unwrap();
    assert!(result["found"].as_u64() >= Some(19_644), "{result}");
}
