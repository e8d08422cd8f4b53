//! The runs that a command makes at once share one budget of memory.

use crate::harness::Scratch;

/// Nearly every round adds 64 KiB to the queue.
const OVERLOAD: &str = "--algorithm tdma --content-bytes 65536 --rate 1 --pattern pair";
/// Each run queues 200 MB. That is three times a thread's share, and twelve at once need 2.4 GB.
const TWELVE_AT_ONCE: &str = "--rounds 3000 --threads 12";

/// Runs `command` under overload with an address space of `megabytes`, and returns its stdout.
fn within(megabytes: u64, folder: &Scratch, command: &str) -> String {
    let [stdout, _] =
        folder.shell(&format!("ulimit -v {megabytes}000; $lab {command} {OVERLOAD}"), 0);
    stdout
}

#[test]
fn four_runs_of_over_1_gb_fit_in_4_gb() {
    let folder = Scratch::new();
    folder.write("s.toml", "seed = [1, 2, 3, 4]");
    within(4000, &folder, "sweep s.toml --out out --rounds 20000 --threads 4");
    let rows = folder.rows("out/results.csv");
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row["queued"])), ["19644"; 4]);
}

#[test]
fn a_comparison_of_large_runs_fits() {
    let radio = "--idle-uc 1 --transmit-uc 1 --receive-uc 1";
    let command = format!("compare {radio} --round-time 1s --seeds 12 {TWELVE_AT_ONCE}");
    let table = within(1700, &Scratch::new(), &command);
    assert!(table.contains("| tdma"), "{table}");
}

#[test]
fn an_attack_with_large_runs_fits() {
    let command = format!("attack --goal queue --budget 1 --out worst.csv --json {TWELVE_AT_ONCE}");
    let result: serde_json::Value = within(1700, &Scratch::new(), &command).parse().unwrap();
    assert!(result["found"].as_u64() >= Some(2947), "{result}");
}

/// The queue reaches 130 MB, which is within the share of one thread, and beyond that of 16.
#[test]
fn a_run_that_outgrows_its_share_gives_the_same_row() {
    let folder = Scratch::new();
    folder.write("s.toml", "rounds = 2000\n[sweep]\nwarm_up = 100");
    for threads in [1, 16] {
        within(4000, &folder, &format!("sweep s.toml --out {threads} --threads {threads}"));
    }
    assert_eq!(folder.read("1/results.csv"), folder.read("16/results.csv"));
    assert_eq!(folder.rows("16/results.csv")[0]["injected"], "1900");
}
