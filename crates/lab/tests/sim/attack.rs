//! The search finds the errata by itself, beats the patterns, and saves what it reports.

use serde_json::Value;

use crate::harness::{lab, sim};

/// The JSON result, and the saved traffic.
fn attack(arguments: &str) -> (Value, String) {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("found.csv");
    let result: Value =
        lab(&format!("attack {arguments} --json --out {}", out.display()), 0).parse().unwrap();
    let flags = result["command"].as_str().unwrap().strip_prefix("channel-hub --spawn").unwrap();
    assert_eq!(lab(&format!("sim {flags} --json"), 0).parse::<Value>().unwrap(), result["summary"]);
    (result, std::fs::read_to_string(out).unwrap())
}

fn exceeds_the_paper(result: &Value) -> bool {
    result["summary"]["bounds"]
        .as_array()
        .unwrap()
        .iter()
        .any(|bound| bound["whose"] == "paper" && bound["holds"] == false)
}

#[test]
fn it_finds_the_counter_example_to_count_hop() {
    let arguments = "--algorithm count-hop --rate 1/2 --burst 2 --rounds 5000 --budget 2e6";
    let (result, traffic) = attack(arguments);
    assert!(exceeds_the_paper(&result), "{result}");
    for pattern in channel_traffic::Pattern::all().map(channel_traffic::Pattern::name) {
        let worst =
            sim(&format!("algorithm=count-hop rate=1/2 burst=2 rounds=5000 pattern={pattern}"))
                .0
                .metrics
                .waits()
                .longest();
        assert!(
            result["found"].as_u64() >= Some(worst) && result["patterns"][pattern] == worst,
            "{pattern}"
        );
    }
    assert_eq!(attack(arguments).1, traffic, "a seed gives one result");
}

#[test]
fn it_finds_the_counter_examples_to_k_cycle() {
    for rate in ["0.18", "0.225"] {
        assert!(exceeds_the_paper(
            &attack(&format!(
                "--algorithm k-cycle --stations 9 --rate {rate} --rounds 6000 --budget 5e5"
            ))
            .0
        ));
    }
}

#[test]
fn it_does_better_than_every_pattern_where_a_burst_must_be_timed() {
    for goal in ["delay", "queue"] {
        let (result, _) = attack(&format!(
            "--algorithm dispatch --rate 1/2 --burst 20 --rounds 3000 --budget 2e6 --goal {goal}"
        ));
        let patterns =
            result["patterns"].as_object().unwrap().values().map(Value::as_u64).max().unwrap();
        assert!(result["found"].as_u64() > patterns, "{result}");
    }
}

#[test]
fn it_shrinks_to_the_few_packets_that_matter() {
    // The bound of βn(n-1)+1 = 61 is reached by a burst that just misses its pair's slot.
    let (result, traffic) =
        attack("--algorithm tdma --stations 4 --burst 5 --rounds 5000 --budget 2e6");
    assert_eq!(result["found"], 61);
    assert!(traffic.lines().count() <= 1 + 8, "{traffic}");
}

#[test]
fn it_refuses_an_output_that_it_cannot_or_must_not_write() {
    assert!(lab("attack --out missing/found.csv", 2).contains("cannot write it"));
    assert!(
        lab("attack ../../configs/replay.toml --out ../../configs/replay.csv", 2)
            .contains("this is an input")
    );
}
