//! The search finds the errata by itself, beats the patterns, and saves what it reports.

use serde_json::Value;

use crate::harness::{Scratch, assert_has, lab, sim};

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

#[test]
fn it_replaces_its_own_table_but_not_the_users() {
    let folder = Scratch::new();
    let line = "$lab attack --algorithm tdma --rounds 100 --budget 1000 --out t.csv";
    folder.write("t.csv", "round,source,destination\n0,1,2\n");
    assert_has(&folder.shell(line, 2)[1], &["--out t.csv", "--force"]);
    folder.shell(&format!("{line} --force"), 0);
    folder.shell(line, 0);
}

/// The flags of each known worst case, its value, and whether no traffic can exceed that. The
/// exact values are from an exhaustive search of the states of a separate model.
fn worst_cases() -> Vec<(String, f64, bool)> {
    let case = |line: &str| {
        let cells = Vec::from_iter(line.split(','));
        let names = ["algorithm", "stations", "cap", "rate", "burst", "goal"];
        let flags = names.iter().zip(&cells).map(|(name, value)| format!("--{name} {value} "));
        (flags.collect(), cells[6].parse().unwrap(), cells[7] == "true")
    };
    include_str!("vectors/worst-cases.csv").lines().skip(1).map(case).collect()
}

/// Asserts that the search reaches 85% of each case's value, and 95% on average.
fn assert_reaches(cases: &[(String, f64, bool)], more_flags: &str) {
    let mut sum = 0.0;
    for (flags, worst, is_exact) in cases {
        let found = attack(&format!("{flags} {more_flags}")).0["found"].as_f64().unwrap();
        assert!(found >= 0.85 * worst, "{found} of {worst} with {flags}");
        assert!(found <= *worst || !is_exact, "{found} is above {worst} with {flags}");
        sum += (found / worst).min(1.0);
    }
    assert!(sum >= 0.95 * cases.len() as f64, "{sum} in {} cases", cases.len());
}

#[test]
fn a_small_budget_comes_close_to_some_exact_worst_cases() {
    let cases = worst_cases();
    assert_reaches(&[1, 6, 7].map(|row| cases[row].clone()), "--rounds 1000 --budget 8e6");
}

#[test]
#[ignore = "takes a minute or two; .ci/run runs it"]
fn the_default_budget_comes_close_to_every_known_worst_case() {
    assert_reaches(&worst_cases(), "");
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let flags = "--algorithm k-star --stations 6 --rate 1/4 --burst 3 --rounds 2000 --budget 1e6";
    let [one, five] = [1, 5].map(|threads| attack(&format!("{flags} --threads {threads}")));
    assert_eq!((&one.0["runs"], one.1), (&five.0["runs"], five.1));
}

#[test]
fn runs_that_were_cut_short_decide_nothing_unless_they_had_exceeded_the_bound() {
    let folder = Scratch::new();
    let line = "$lab attack --algorithm tdma --rate 0.9 --rounds 10000 --queue-limit 30 --out f.csv \
                --budget 1e6";
    let [said, _] = folder.shell(&format!("{line} --claim 'delay <= 2000'"), 5);
    assert_has(&said, &["stopped   ", "is undecided: a run was cut short"]);
    let [said, _] = folder.shell(&format!("{line} --claim 'delay <= 20' --json"), 1);
    let result: Value = said.parse().unwrap();
    assert!(result["cut_short"].as_u64() > Some(0), "{result}");
    assert_eq!(result["claims"][0]["verdict"], "fails");
}

#[test]
fn it_reports_what_little_a_very_short_run_shows() {
    let (result, traffic) =
        attack("--algorithm adjust-window --rounds 2 --goal hops --seed 3 --budget 1e6");
    assert_eq!((&result["found"], traffic.lines().count()), (&0.into(), 2));
}

#[test]
fn it_chooses_jams_that_beat_the_jammers_that_do_not_save_up_and_lists_them() {
    // Jams must be saved up to take the token, and these jammers spend them as they come.
    let flags = "--algorithm of-rrw --delivery heard --parameter patience=1 --stations 3 --rate 1/2 \
                 --jam-rate 1/50 --jam-burst 2 --rounds 1500 --budget 2e6";
    let (result, table) = attack(flags);
    let jams = table.lines().filter(|line| line.ends_with(",jam,,attack")).count();
    assert!(jams > 0 && result["summary"]["jammed"] == jams, "{table}");
    for jammer in ["greedy", "random", "messages"] {
        let (pinned, table) = attack(&format!("{flags} --jam {jammer}"));
        assert!(!table.contains("jam") && pinned["summary"]["jam"] == jammer);
        assert!(result["found"].as_u64() > pinned["found"].as_u64(), "{jammer}: {result}");
    }
}

#[test]
fn a_built_in_bound_holds_only_after_a_whole_search_for_its_quantity() {
    let row = |flags: &str, status, bound: &str| {
        let line = "$lab attack --algorithm count-hop --stations 4 --rate 1/2 --rounds 2000";
        let [text, _] =
            Scratch::new().shell(&format!("{line} --budget 2e5 --out w {flags}"), status);
        let row = text.lines().find(|line| line.contains(bound)).unwrap();
        let cells = Vec::from_iter(row.split('|').map(str::trim));
        (cells[3].parse::<u64>().unwrap(), cells[5].to_string())
    };
    let (whole, outcome) = row("", 0, "checked bound");
    assert!(whole >= 82 && outcome == "holds", "{whole} {outcome}");
    assert_eq!(row("--goal queue", 0, "checked bound").1, "undecided");

    // Both searches end at a pattern's delay of 82, and shrinking then gives up some of that.
    let refuted = "--claim 'delay <= 60' --claim 'delay <= 75'";
    assert_eq!(row(refuted, 1, "checked bound"), (82, "undecided".into()));
    assert_eq!(row(refuted, 1, "not checked"), (82, "exceeded".into()));
    assert_eq!(row("--claim 'delay <= 60' --claim 'delay <= 99'", 1, "checked bound").1, "holds");
}
