//! The `channel-lab` program's tables, which the docs must show as they are.

use serde_json::{Value, json};

use crate::harness::{Scratch, assert_has, lab};

fn assert_shown(page: &str, output: &str) {
    let table: String =
        output.lines().filter(|line| line.starts_with('|')).flat_map(|line| [line, "\n"]).collect();
    let text = std::fs::read_to_string(format!("../../{page}")).unwrap();
    assert!(table.len() > 500 && text.contains(&table), "{page} needs this table:\n{table}");
}

#[test]
fn verify_gives_the_rows_in_the_docs_and_its_commands_repeat_the_failures() {
    let squeezed =
        |text: &str| Vec::from_iter(text.split(' ').filter(|word| !word.is_empty())).join(" ");
    let page = |name| squeezed(&std::fs::read_to_string(format!("../../{name}")).unwrap());
    let output = lab("verify --only count-hop", 0) + &lab("verify --only k-cycle", 0);
    let rows = Vec::from_iter(output.lines().filter(|line| line.starts_with("| ")).map(squeezed));
    assert_eq!(rows.len(), 8);
    for row in &rows {
        assert!(page("docs/results.md").contains(row), "{row}");
    }
    let commands: Vec<_> =
        output.lines().filter_map(|line| line.strip_prefix("  channel-lab ")).collect();
    assert_eq!(commands.len(), 3);
    for command in commands {
        assert!(lab(command, 0).contains("exceeded, at"), "{command}");
    }
}

#[test]
#[ignore = "takes minutes"]
fn verify_gives_the_whole_table_in_the_docs() {
    assert_shown("docs/results.md", &lab("verify", 0));
}

#[test]
fn the_readme_quotes_a_sentence_of_its_run() {
    let readme = std::fs::read_to_string("../../README.md").unwrap();
    let command = readme.lines().find_map(|line| line.strip_prefix("channel-lab sim ")).unwrap();
    let (_, quoted) = readme.split_once("as in \"").unwrap();
    let folder = Scratch::new();
    folder.shell(&format!("$lab sim {command}"), 0);
    assert_has(&folder.read("run.html"), &[quoted.split('"').next().unwrap()]);
}

#[test]
fn algorithms_gives_the_table_in_the_docs() {
    let output = lab("algorithms", 0);
    let (claims, survival) = output.split_once("\n\n").unwrap();
    assert_shown("docs/algorithms.md", claims);
    assert_shown("docs/imperfect-channel.md", survival);
}

#[test]
fn algorithms_gives_numbers() {
    let all: Value =
        lab("algorithms --stations 12 --cap 4 --rate 1/30 --burst 2 --json", 0).parse().unwrap();
    let limits = |name: &str| {
        let entry = all.as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap();
        Value::from_iter(
            entry["claims"].as_array().unwrap().iter().map(|claim| claim["limit"].clone()),
        )
    };
    assert_eq!(limits("orchestra"), json!([1.0, 1.0, 3458.0, 3458.0]));
    assert_eq!(limits("k-cycle"), json!([0.25, 3.0 / 11.0, 408.0]));
    assert_eq!(limits("k-clique"), json!([1.0 / 15.0, 1.0 / 15.0, 360.0, 360.0, 360.0]));
    assert_eq!(limits("k-subsets"), json!([1.0 / 11.0, 1.0 / 11.0, 144_540.0, 144_540.0]));
    assert_eq!(limits("dispatch"), json!([1.0, 6060.0 / 29.0, 2100.0 / 19.0]));
    assert_eq!(limits("tdma"), json!([1.0 / 132.0, null]));
}

#[test]
fn sizes_and_parameters_that_an_algorithm_cannot_take_are_refused() {
    for (arguments, phrase) in [
        ("k-clique --stations 4096", "fits in memory for at most 2500000 rounds"),
        ("k-subsets --stations 40 --cap 10", "C(40,10) = 847660528"),
        ("k-cycle --cap 8", "k-cycle needs a cap from 2 to 7"),
        ("rrw --cap 7", "rrw needs cap 8"),
        ("aloha --parameter probability=2", "must be from 0.000001 to 1"),
        ("backoff --parameter max_windw=2", "did you mean max_window?"),
    ] {
        assert!(lab(&format!("sim --algorithm {arguments}"), 2).contains(phrase), "{arguments}");
    }
}

#[test]
fn a_bound_beyond_64_bits_is_not_shown_as_a_whole_number() {
    let text =
        lab("sim --algorithm adjust-window --stations 4096 --rate 0.999999999999 --rounds 1", 0);
    assert!(text.contains("(1-ρ) = 1.781e26"), "{text}");
}
