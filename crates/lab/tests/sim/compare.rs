//! `channel-lab compare`, and the guide to it.

use channel_model::Delivery;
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
    let channel = "--loss 20% --queue-capacity 1 --drain 1min";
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
    let all = channel_claims::built_in_algorithms().iter();
    assert_eq!(count, all.filter(|info| info.delivery == Delivery::Destination).count());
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
fn runs_that_stop_are_counted_and_named_and_are_in_no_mean() {
    let flags = "--algorithm adjust-window,backoff --queue-limit 30 --seeds 2 --max-delay 1s";
    let result = compare(flags, 1);
    let stopped = find(&result, "not_ranked", "adjust-window");
    let reason = stopped["reason"].as_str().unwrap();
    assert_has(reason, &["2 of 2 runs", "stopped with seed 1", "more than 30 packets are queued"]);
    assert!(stopped["current_ua"].is_null() && result["choice"]["algorithm"] == "backoff");
    assert!(rows(&result, "rows").all(|row| row["algorithm"] == "backoff"));
}

/// Runs a row's command for `rounds` with a seed that no comparison uses, and returns the summary.
fn rerun(row: &Value, rounds: &str) -> Value {
    let command = row["command"].as_str().unwrap().strip_prefix("channel-lab ").unwrap();
    lab(&format!("{command} --seed 4242 --rounds {rounds} --drain 0 --json"), 0).parse().unwrap()
}

fn figure(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap_or(f64::INFINITY)
}

/// Commands to the sensors, which are 1% of all packets.
const COMMANDS: &str = "--flow 'name=commands source=0 destination=1-5 poisson=100s";

#[test]
fn the_choice_meets_the_need_of_a_rare_flow_in_a_fresh_run() {
    let flags = format!(
        "--algorithm tsch-orchestra,tdma --loss 5% --max-delay 5s {COMMANDS} within=1s share=90%'"
    );
    let result = compare(&flags, 0);
    let choice = &result["choice"];
    let commands = &choice["flow_results"][1];
    assert!(commands["name"] == "commands" && commands["injected"].as_u64() > Some(80), "{choice}");
    assert!(choice["rounds"].as_u64() > Some(6000) && choice["needs"] == "met");
    let fresh = rerun(choice, "2h");
    assert!(figure(&fresh["flow_results"][1], "within_share") >= 0.9, "{choice}");
    assert!(figure(&fresh["flow_results"][0], "p99_of_injected_seconds") <= 5.0);

    // The need, and not the end of a range, is what limits the slotframe.
    let slotframe: u64 = fresh["parameters"]["slotframe"].as_str().unwrap().parse().unwrap();
    assert!((23..=110).contains(&slotframe), "{choice}");
    let shared: u64 = fresh["parameters"]["shared_slotframe"].as_str().unwrap().parse().unwrap();
    assert!((200..=397).contains(&shared) && fresh["parameters"]["beacon_slotframe"] == "397");
    let merits = |row: &Value| {
        let delay = figure(row, "p99_of_injected_seconds");
        [figure(row, "delivered_share"), -delay, figure(row, "lifetime_days")]
    };
    let all = rows(&result, "rows");
    for row in all.clone() {
        assert!(merits(row)[2] <= merits(choice)[2] || row["needs"] != "met");
        let is_better = |other: &Value| {
            merits(other) != merits(row) && (0..3).all(|at| merits(other)[at] >= merits(row)[at])
        };
        assert_eq!(row["unbeaten"], !all.clone().any(is_better), "{row}");
    }
}

#[test]
fn if_nothing_meets_a_need_the_nearest_is_named_with_that_need() {
    let flags = format!("--algorithm k-star,tdma --seeds 2 {COMMANDS} within=10ms'");
    let result = compare(&flags, 1);
    assert!(result["choice"].is_null() && result["nearest"]["needs"] == "missed");
    let said = result["conclusion"].to_string();
    assert_has(&said, &["The nearest is k-star", "misses commands: 99% within 10 ms"]);
}

#[test]
fn a_flow_that_is_too_rare_to_judge_is_undecided() {
    let rare = "--flow 'source=0 destination=1 poisson=30d within=1min'";
    let result = compare(&format!("--algorithm tdma {rare}"), 1);
    assert!(result["choice"].is_null() && result["rows"][0]["needs"] == "undecided");
    assert_has(&result["conclusion"].to_string(), &["undecided whether tdma", "flow 2"]);
}

#[test]
fn what_happens_only_once_is_not_thinned_out_by_longer_runs() {
    let outage = "--fault 'kind=outage station=0 at=10s for=1.7s'";
    let result = compare(&format!("--algorithm tdma --max-delay 1s {outage}"), 1);
    let row = &result["rows"][0];
    assert!(row["rounds"] == 6000 && row["needs"] != "met", "{row}");
}

#[test]
fn tuning_does_not_hide_an_overload_in_the_drain() {
    let flags = "--algorithm beacon --min-delivery 0.9 --parameter extra=30 --rounds 10min";
    let fresh = rerun(&compare(flags, 0)["choice"], "3h");
    assert!(figure(&fresh, "delivered") >= 0.9 * figure(&fresh, "injected"), "{fresh}");
    assert!(fresh["parameters"]["extra"] == "30" && fresh["parameters"]["sleep"] != "0");
}

#[test]
fn with_a_least_lifetime_the_quickest_that_lasts_so_long_is_chosen() {
    let choice = |flags| {
        compare(&format!("--algorithm beacon --max-delay 5s --tune extra=5 {flags}"), 0)["choice"]
            .clone()
    };
    let (longest, quickest) = (choice(""), choice("--min-lifetime 2y"));
    assert!((730.5..900.0).contains(&figure(&quickest, "lifetime_days")), "{quickest}");
    assert!(figure(&longest, "lifetime_days") > 1.2 * figure(&quickest, "lifetime_days"));
    let delay = |row| figure(row, "p99_of_injected_seconds");
    assert!(delay(&quickest) < delay(&longest) / 2.0);
    let never = compare("--algorithm tdma --min-lifetime 30y", 1);
    assert_has(&never["conclusion"].to_string(), &["misses a lifetime of 30.00 years"]);
}

#[test]
fn queues_drain_unless_the_user_says_otherwise() {
    let delivered = |flags| {
        let result =
            compare(&format!("--algorithm beacon --parameter sleep=90 --seeds 2 {flags}"), 0);
        figure(&result["rows"][0], "delivered_share")
    };
    assert!(delivered("") == 1.0 && delivered("--drain 0") < 1.0);
    let overload = compare("--algorithm beacon --parameter sleep=1500 --seeds 2", 0);
    assert_has(&overload.to_string(), &["None keeps up", "the queue grew in every run"]);
}

#[test]
fn a_replay_drains_in_rounds_of_10_ms_and_has_no_winner_if_most_is_skipped() {
    let folder = Scratch::new();
    let rows = |to: &str, count| {
        String::from_iter((0..count).map(|at| format!("{},s{},{to}\n", 10 * at, at % 3)))
    };
    folder.write("r.csv", &format!("time,source,destination\n{}", rows("gateway", 20)));
    let compare = "$lab compare --radio cc2650 --algorithm tdma,tsch-orchestra --min-delivery 0.9";
    let result: Value =
        folder.shell(&format!("{compare} --replay r.csv --json"), 0)[0].parse().unwrap();
    assert!(
        self::rows(&result, "rows")
            .all(|row| row["delivered_share"] == 1.0 && row["rounds"] == 19_001)
    );

    folder.write("r.csv", &(folder.read("r.csv") + &"200,s1,s1\n".repeat(21)));
    let [said, _] = folder.shell(&format!("{compare} --replay r.csv"), 1);
    assert_has(&said, &["skipped 21 self-addressed", "No winner is named: 21 of the replay's 41"]);
    folder.write("s.toml", "algorithm = ['tdma', 'beacon']\nadversary.replay = 'r.csv'");
    let [_, said] = folder.shell("$lab sweep s.toml --out out", 0);
    assert_eq!(said.matches("skipped 21 self-addressed").count(), 1, "{said}");
}

#[test]
fn the_setting_is_stated_and_the_jammer_is_random_unless_another_is_named() {
    let said = |flags: &str| lab(&format!("compare {SMALL} --algorithm tdma {flags}"), 0);
    let plain = said("--loss 0.02");
    assert_has(&plain, &["each of 1-5 to 0: 1 packet every 100 rounds", "misses 2% of messages"]);
    assert!(!plain.contains("Note:"), "{plain}");
    assert_has(&said("--jam-rate 0.1"), &["a jammer (random)"]);
    assert_has(&said("--jam-rate 0.1 --jam greedy"), &["same evenly spaced rounds"]);
}

#[test]
fn the_page_and_the_latex_table_have_the_tuning_and_keep_names_as_text() {
    let folder = Scratch::new();
    let flags = "--algorithm tsch-minimal --flow 'name=<b>& source=0 destination=1 every=1s within=2s share=0.8'";
    folder.shell(&format!("$lab compare {SMALL} {flags} --report page --latex table"), 0);
    assert_has(
        &folder.read("page"),
        &["Each flow", "&lt;b&gt;&amp;", "Worst station", "slotframe="],
    );
    assert_has(&folder.read("table"), &["\\begin{tabular}", "minimal slotframe=", "& met"]);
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
fn a_table_with_a_column_of_the_users_is_not_replaced() {
    let folder = Scratch::new();
    let line = format!("$lab compare {SMALL} --algorithm beacon --seeds 1 --csv c.csv");
    folder.shell(&format!("{line} && {line}"), 0);
    folder.write("c.csv", &folder.read("c.csv").replacen('\n', ",my_note\n", 1));
    assert_has(&folder.shell(&line, 2)[1], &["--force"]);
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
        (format!("{SMALL} --tune sleep=1..9"), "tuning needs a need"),
        (format!("{SMALL} --max-delay 1s --tune slep=1..9"), "none of the algorithms has this"),
        (format!("{SMALL} --max-delay 1s --tune sleep=0.5,2"), "must be a whole number"),
        (format!("{SMALL} --max-delay 1s --tune sleep=9..1"), "the lowest first"),
        (format!("{SMALL} --min-lifetime 5"), "with its unit"),
        (format!("{SMALL} --report s.toml"), "this is an input"),
        (format!("{SMALL} --report x --csv x"), "writes this file too"),
    ] {
        assert_has(&folder.shell(&format!("$lab compare s.toml {flags}"), 2)[1], &[phrase]);
    }
    assert_eq!(folder.read("s.toml"), "seed = 2");
}

/// Runs each command of the guide, and requires every line of the text block that follows it.
#[test]
#[ignore = "simulates about 2,000 hours; .ci/run runs it"]
fn the_guide_and_the_readme_show_what_their_commands_print() {
    let folder = Scratch::new();
    let configs = std::fs::canonicalize("../../configs").unwrap();
    std::os::unix::fs::symlink(configs, folder.path("configs")).unwrap();
    let mut commands = 0;
    let mut outputs = std::collections::BTreeMap::new();
    for page in ["docs/choosing.md", "README.md"] {
        let text = std::fs::read_to_string(format!("../../{page}")).unwrap();
        let mut printed = None;
        for block in text.split("```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap() {
                ("sh", line)
                    if ["sensors", "greenhouse"]
                        .iter()
                        .any(|name| line.contains(&format!("configs/{name}.toml"))) =>
                {
                    let (_, arguments) = line.split_once("channel-lab").unwrap();
                    let run = || folder.shell(&format!("$lab {arguments}"), 0)[0].clone();
                    printed =
                        Some(outputs.entry(arguments.to_string()).or_insert_with(run).clone());
                    commands += 1;
                }
                ("text", shown) => {
                    let lines = Vec::from_iter(shown.lines());
                    printed.take().into_iter().for_each(|said| assert_has(&said, &lines));
                }
                _ => printed = None,
            }
        }
    }
    assert!(commands >= 4);
    assert_has(
        &folder.read("greenhouse.html"),
        &["Each flow", "Lifetime against delay", "Not ranked"],
    );
}

#[test]
#[ignore = "simulates about 700 hours; .ci/run runs it"]
fn the_greenhouses_choice_meets_each_need_for_a_whole_day_with_fresh_seeds() {
    let result: Value = lab("compare ../../configs/greenhouse.toml --json", 0).parse().unwrap();
    let choice = &result["choice"];
    assert!(figure(choice, "lifetime_days") > 3.0 * 365.25, "{choice}");
    let command = choice["command"].as_str().unwrap().strip_prefix("channel-lab ").unwrap();
    for seed in 101..=103 {
        assert!(rows(&result, "seeds").all(|used| used != seed));
        assert!(result["first_tuning_seed"].as_u64() > Some(seed));
        let day = format!("{command} --seed {seed} --rounds 1d --drain 0 --json");
        let day: Value = lab(&day, 0).parse().unwrap();
        assert_eq!(rows(&day, "flow_results").count(), 3);
        for flow in rows(&day, "flow_results") {
            assert!(flow["injected"].as_u64() > Some(800), "{flow}");
            assert!(flow["within_share"].as_f64() >= Some(0.99), "seed {seed}: {flow}");
        }
    }
}
