//! `channel-lab compare`, and the guide to it.

use serde_json::Value;

use crate::harness::{Scratch, assert_has, lab, number};

/// Five sensors for a minute.
const SMALL: &str = "--stations 6 --round-time 10ms --rounds 1min --radio cc2650 --peek \
                     --flow 'source=1-5 destination=0 every=1s'";

fn compare(flags: &str, status: i32) -> Value {
    lab(&format!("compare {SMALL} --json {flags}"), status).parse().unwrap()
}

fn rows<'a>(result: &'a Value, list: &str) -> impl Iterator<Item = &'a Value> + Clone {
    result[list].as_array().unwrap().iter()
}

fn find<'a>(result: &'a Value, list: &str, algorithm: &str) -> &'a Value {
    rows(result, list).find(|row| row["algorithm"] == algorithm).expect(algorithm)
}

#[test]
fn a_row_is_the_mean_of_single_runs_and_of_a_sweep() {
    let channel = "--loss 20% --queue-capacity 1";
    let result = compare(&format!("{channel} --algorithm tsch-minimal --seeds 3 --seed 4"), 0);
    let runs = [4, 5, 6].map(|seed| -> Value {
        let run = format!("sim {SMALL} {channel} --algorithm tsch-minimal --seed {seed} --json");
        lab(&run, 0).parse().unwrap()
    });
    let folder = Scratch::new();
    folder.write("s.toml", "algorithm = 'tsch-minimal'\nseed = [4, 5, 6]");
    folder.shell(&format!("$lab sweep s.toml {SMALL} {channel} --out out"), 0);
    let (row, swept) = (&result["rows"][0], &folder.rows("out/means.csv")[0]);
    let mean = |of: &dyn Fn(&Value) -> f64| runs.iter().map(of).sum::<f64>() / 3.0;
    let at = |run: &Value, pointer: &str| run.pointer(pointer).unwrap().as_f64().unwrap();
    for (column, right) in [
        ("delivered_share", mean(&|run| at(run, "/delivered") / at(run, "/injected"))),
        ("mean_delay_seconds", mean(&|run| at(run, "/delay_seconds/mean"))),
        ("current_ua", mean(&|run| at(run, "/power/worst/current_ua"))),
        ("lifetime_days", mean(&|run| at(run, "/power/worst/lifetime_days"))),
    ] {
        for found in [row[column].as_f64().unwrap(), number(swept, column)] {
            assert!((found / right - 1.0).abs() < 1e-9, "{column}: {found} is not {right}");
        }
    }
    // Those that were delivered were quick, but over 1% were not.
    assert!(mean(&|run| at(run, "/dropped/queue_full")) > 3.0);
    assert!(runs[0]["delay"]["p99"].is_number() && row["p99_of_injected_seconds"].is_null());
    assert_has(&folder.page(), &["lifetime_days-by-"]);
}

#[test]
fn each_algorithm_is_ranked_or_has_a_reason() {
    let result = compare("--loss 2% --cap 3 --seeds 2", 0);
    let count = rows(&result, "rows").chain(rows(&result, "not_ranked")).count();
    assert_eq!(count, channel_claims::built_in_algorithms().len());
    let mut ranked = Vec::from_iter(rows(&result, "rows").map(|row| row["algorithm"].to_string()));
    ranked.sort();
    assert_eq!(ranked, ["\"beacon\"", "\"tdma\""]);
    for (algorithm, reason) in [
        ("dispatch", "breaks when a message is missed"),
        ("k-star", "falls out of step when a message is missed"),
        ("aloha", "needs cap 6, and the scenario allows 3"),
    ] {
        let row = find(&result, "not_ranked", algorithm);
        assert!(row["reason"] == reason && row["lifetime_days"].is_null(), "{row}");
    }
}

#[test]
fn a_run_that_breaks_is_not_ranked() {
    let result = compare("--algorithm adjust-window,backoff --queue-limit 30 --seeds 2", 1);
    let reason = find(&result, "not_ranked", "adjust-window")["reason"].as_str().unwrap();
    assert_has(reason, &["broke with seed 1", "more than 30 packets are queued"]);
    assert_eq!(rows(&result, "rows").count(), 1);
}

#[test]
fn the_choice_is_the_longest_lived_that_meets_the_needs_and_marks_are_for_the_unbeaten() {
    let needs = "--loss 5% --seeds 2 --max-delay 500ms --min-delivery 99%";
    // Traffic to a sensor keeps those that seldom listen from meeting the needs.
    let result = compare(&format!("{needs} --flow 'source=0 destination=1 every=1s'"), 0);
    let figure = |row: &Value, column: &str| row[column].as_f64().unwrap_or(f64::INFINITY);
    let merits = |row: &Value| {
        let delay = figure(row, "p99_of_injected_seconds");
        [figure(row, "delivered_share"), -delay, figure(row, "lifetime_days")]
    };
    let (all, choice) = (rows(&result, "rows"), &result["choice"]);
    let [delivered, speed, days] = merits(choice);
    assert!(delivered >= 0.99 && speed >= -0.5, "{choice}");
    let mut outliving = all.clone().filter(|row| merits(row)[2] > days).peekable();
    assert!(outliving.peek().is_some() && outliving.all(|row| row["runs_meeting_needs"] != 2));
    for row in all.clone() {
        let is_better = |other: &Value| {
            merits(other) != merits(row) && (0..3).all(|it| merits(other)[it] >= merits(row)[it])
        };
        assert_eq!(row["unbeaten"], !all.clone().any(is_better), "{row}");
    }
    assert!(all.clone().any(|row| row["unbeaten"] == false));
    let upwards = compare(&format!("{needs} --algorithm beacon,tsch-orchestra"), 0);
    assert_has(&upwards["conclusion"].to_string(), &["slotframe=397", "(a baseline)"]);

    let none = compare("--algorithm k-star,tdma --seeds 1 --max-delay 10ms", 1);
    assert!(none["choice"].is_null() && rows(&none, "rows").any(|row| row["cap"] == 4));
    assert_has(&none.to_string(), &["None of the 4 tried meets", "One seed cannot show"]);
}

#[test]
fn packets_that_still_wait_count_against_delivery() {
    let result = compare("--algorithm beacon --parameter sleep=1500 --seeds 2", 0);
    let row = &result["rows"][0];
    assert!(
        row["delivered_share"].as_f64() < Some(0.9) && row["p99_of_injected_seconds"].is_null()
    );
    assert_has(&result.to_string(), &["None delivers 99%", "still waited at the end"]);
}

#[test]
fn it_states_its_setting_and_what_its_figures_may_hide() {
    let said = |flags: &str| lab(&format!("compare {SMALL} --algorithm tdma {flags}"), 0);
    let plain = said("--loss 0.02");
    assert_has(&plain, &["each of 1-5 to 0: 1 packet every 100 rounds", "misses 2% of messages"]);
    assert!(!plain.contains("Note:"), "{plain}");
    let hiding = said("--jam-rate 0.1 --flow 'source=0 destination=1 every=3.8s'");
    assert_has(&hiding, &["flow 2 brings only 5% of them", "same evenly spaced rounds"]);
}

#[test]
fn a_files_parameters_are_for_its_own_algorithm() {
    let folder = Scratch::new();
    folder.write("s.toml", "algorithm = 'tsch-orchestra'\n[parameters]\nslotframe = 31");
    let flags = "--algorithm tsch-minimal,tsch-orchestra --seeds 1 --parameter retries=3 --csv c";
    folder.shell(&format!("$lab compare s.toml {SMALL} {flags}"), 0);
    for row in folder.rows("c") {
        assert_has(&row["command"], &["retries=3"]);
        assert_eq!(row["command"].contains("slotframe=31"), row["algorithm"] == "tsch-orchestra");
    }
}

#[test]
fn what_cannot_be_compared_is_refused() {
    let folder = Scratch::new();
    folder.write("s.toml", "seed = 2");
    for (flags, phrase) in [
        ("--round-time 10ms --radio cc2650".into(), "needs traffic"),
        ("--rate 0.1".into(), "needs a radio"),
        ("--rate 0.1 --pattern sleeper".into(), "each algorithm would get other traffic"),
        (format!("{SMALL} --mains all"), "needs a station with a battery"),
        (format!("{SMALL} --min-delivery 99"), "from 0 to 1"),
        (format!("{SMALL} --algorithm beacn"), "did you mean beacon?"),
        (format!("{SMALL} --parameter slep=1"), "none of the algorithms has this"),
        (format!("{SMALL} --report s.toml"), "this is an input"),
        (format!("{SMALL} --report x --csv x"), "already uses this file"),
    ] {
        assert_has(&folder.shell(&format!("$lab compare s.toml {flags}"), 2)[1], &[phrase]);
    }
    assert_eq!(folder.read("s.toml"), "seed = 2");
}

/// Runs each command of the guide, and requires every line of the text block that follows it.
#[test]
#[ignore = "simulates about 300 hours; .ci/run runs it"]
fn the_guide_and_the_readme_show_what_their_commands_print() {
    let folder = Scratch::new();
    let configs = std::fs::canonicalize("../../configs").unwrap();
    std::os::unix::fs::symlink(configs, folder.path("configs")).unwrap();
    let mut commands = 0;
    for page in ["docs/choosing.md", "README.md"] {
        let text = std::fs::read_to_string(format!("../../{page}")).unwrap();
        let mut printed = None;
        for block in text.split("```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap() {
                ("sh", line) if line.contains("configs/sensors.toml") => {
                    let (_, arguments) = line.split_once("channel-lab").unwrap();
                    printed = Some(folder.shell(&format!("$lab {arguments}"), 0)[0].clone());
                    commands += 1;
                }
                ("text", shown) => {
                    let lines = Vec::from_iter(shown.lines());
                    printed.take().into_iter().for_each(|it| assert_has(&it, &lines));
                }
                _ => printed = None,
            }
        }
    }
    assert!(commands >= 4);
    assert_has(&folder.read("sensors.html"), &["Lifetime against delay", "Not ranked"]);
}
