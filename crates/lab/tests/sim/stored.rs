//! Files that users stored with format 1 must open in every later release. Never regenerate these.

use serde_json::Value;

use crate::harness::lab;

const FOLDER: &str = "tests/sim/format-1";

#[test]
fn a_scenario_gives_the_summary_in_its_trace_and_the_trace_passes_the_audit() {
    let now: Value = lab(&format!("sim {FOLDER}/scenario.toml --json"), 0).parse().unwrap();
    let stored: Value = lab(&format!("audit {FOLDER}/trace.jsonl --json"), 0).parse().unwrap();
    for (field, value) in
        stored.as_object().unwrap().iter().filter(|(field, _)| *field != "version")
    {
        assert_eq!(&now[field], value, "{field}");
    }
}

#[test]
fn a_trace_and_a_sweep_are_drawn() {
    let folder = tempfile::tempdir().unwrap();
    for stored in ["trace.jsonl", "sweep"] {
        let page = folder.path().join("page.html");
        lab(&format!("report {FOLDER}/{stored} --out {}", page.display()), 0);
        assert!(std::fs::read_to_string(page).unwrap().contains("k-star"), "{stored}");
    }
}
