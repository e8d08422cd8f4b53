//! Sweeps: the same bytes however they are run, and numbers that their commands repeat.

use std::collections::BTreeMap;
use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::harness::{Scratch, assert_has, lab, number, sim};

const GRID: &str = "
algorithm = ['orchestra', 'k-star', 'aloha']
stations = { from = 4, to = 8, times = 2 }
cap = [2, 4]
rounds = 3000
seed = { from = 1, to = 3 }
[adversary]
rate = { from = 0.1, to = 0.5, step = 0.4 }
pattern = ['uniform', 'one-source']
source = 3
[parameters]
probability = '1/3'
";

struct Folder(tempfile::TempDir);

impl Folder {
    fn new(text: &str) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        fs::write(folder.0.path().join("s.toml"), text).unwrap();
        folder
    }

    fn arguments(&self, out: &str, flags: &str) -> String {
        format!("sweep {0}/s.toml --out {0}/{out} {flags}", self.0.path().display())
    }

    #[track_caller]
    fn sweep(&self, out: &str, flags: &str, status: i32) -> String {
        lab(&self.arguments(out, flags), status)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap_or_default()
    }

    fn rows(&self, name: &str) -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_reader(self.read(name).as_bytes())
            .deserialize()
            .map(Result::unwrap)
            .collect()
    }

    #[track_caller]
    fn assert_same(&self, one: &str, other: &str) {
        for file in ["results.csv", "means.csv", "skipped.csv", "sweep.json"] {
            let text = self.read(&format!("{one}/{file}"));
            assert!(!text.is_empty() && text == self.read(&format!("{other}/{file}")), "{file}");
        }
    }
}

#[test]
fn each_row_is_repeated_by_its_command_and_senseless_combinations_are_listed() {
    let folder = Folder::new(GRID);
    folder.sweep("out", "", 0);
    // Of the 12 systems, orchestra runs at cap 4, k-star wherever k < n, and aloha where k = n.
    let (rows, skipped) = (folder.rows("out/results.csv"), folder.rows("out/skipped.csv"));
    assert_eq!((rows.len(), skipped.len()), ((2 + 3 + 1) * 4 * 3, 6 * 4));
    assert!(
        skipped[0]["combination"].starts_with("algorithm = orchestra, stations = 4, cap = 2")
            && skipped[0]["reason"].contains("needs cap 3")
    );
    for row in rows.iter().step_by(5) {
        let summary: Value =
            lab(&format!("{} --json", &row["command"]["channel-lab ".len()..]), 0).parse().unwrap();
        assert_eq!(
            (number(row, "mean_delay"), number(row, "energy")),
            (
                summary["delay"]["mean"].as_f64().unwrap(),
                summary["energy"]["total"].as_f64().unwrap()
            )
        );
    }

    let means = folder.rows("out/means.csv");
    let delays: Vec<_> = rows[..3].iter().map(|row| number(row, "mean_delay")).collect();
    let mean = delays.iter().sum::<f64>() / 3.0;
    let half =
        4.3027 * (delays.iter().map(|delay| (delay - mean).powi(2)).sum::<f64>() / 6.0).sqrt();
    assert!(half > 0.01 && (number(&means[0], "mean_delay_high") - mean - half).abs() < 1e-3);
    assert!(means.len() == 24 && means.iter().any(|row| row["stability"] == "unstable"));
}

#[test]
fn threads_and_shards_change_no_byte() {
    let folder = Folder::new(GRID);
    folder.sweep("one", "--threads 1", 0);
    folder.sweep("many", "--threads 5", 0);
    folder.assert_same("one", "many");
    assert!(folder.sweep("shards", "--shard 3/3", 0).starts_with("24 of 72 runs are done"));
    folder.sweep("shards", "--shard 1/3", 0);
    assert_eq!(folder.read("shards/results.csv"), "");
    folder.sweep("shards", "--shard 2/3", 0);
    folder.assert_same("one", "shards");
}

#[test]
fn a_killed_sweep_resumes_without_losing_or_repeating_a_run() {
    let folder = Folder::new(GRID);
    folder.sweep("whole", "", 0);
    let journal = "killed/journal/shard-1-of-1.jsonl";
    let finished =
        || folder.read(journal).lines().filter(|line| line.parse::<Value>().is_ok()).count();
    for goal in [5, 20, 40] {
        let mut lab = Command::new(env!("CARGO_BIN_EXE_channel-lab"));
        let mut lab = lab
            .args(folder.arguments("killed", "").split_whitespace())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while finished() < goal && lab.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        lab.kill().unwrap();
        lab.wait().unwrap();
        // As if the kill had come in the middle of a line.
        fs::write(folder.0.path().join(journal), folder.read(journal) + "{\"format\":1,\"ke")
            .unwrap();
    }
    folder.sweep("killed", "", 0);
    folder.assert_same("whole", "killed");
    assert_eq!(finished(), 72);
}

#[test]
fn a_warm_up_is_left_out_and_a_share_is_of_each_limit() {
    let folder = Folder::new(
        "algorithm = ['dispatch', 'k-star']\nstations = 9\nrounds = 4000\n[adversary]\nshare = 0.5\nburst = 300\n[sweep]\nwarm_up = 0.75",
    );
    folder.sweep("out", "", 0);
    let rows = folder.rows("out/results.csv");
    assert_eq!(
        (number(&rows[0], "rate"), number(&rows[1], "rate"), number(&rows[1], "share")),
        (0.5, 0.125, 0.5)
    );
    let (whole, rounds) = sim("algorithm=dispatch stations=9 rounds=4000 rate=0.5 burst=300");
    let late = &rounds[3000..];
    let delays = late.iter().filter_map(|record| Some(record.round - record.delivered?.injected));
    assert_eq!(number(&rows[0], "max_delay"), delays.max().unwrap() as f64);
    assert_eq!(
        number(&rows[0], "mean_queue"),
        late.iter().map(|record| record.queued).sum::<u64>() as f64 / 1000.0
    );
    assert!(number(&rows[0], "max_queue") < whole.metrics.max_queue as f64 / 2.0);
}

#[test]
fn bisection_finds_the_rates_of_the_errata() {
    let folder = Folder::new(
        "algorithm = ['k-cycle', 'k-star', 'orchestra']\nstations = 9\n[adversary]\npattern = 'pair'\ndestination = 8\n[sweep]\nbisect = 5",
    );
    folder.sweep("out", "", 0);
    for (row, limit) in folder.rows("out/results.csv").iter().zip([0.2, 0.25, 1.0]) {
        assert!((0.95 * limit..=limit).contains(&number(row, "highest_stable_rate")), "{row:?}");
    }
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let folder = Folder::new("[adversary]\nreplay = ['=1+1.csv']");
    fs::write(folder.0.path().join("=1+1.csv"), "round,source,destination\n0,1,2\n").unwrap();
    folder.sweep("out", "", 0);
    assert_eq!(folder.rows("out/results.csv")[0]["pattern"], "'=1+1.csv");
}

#[test]
fn mistakes_are_errors_and_not_skips() {
    for (text, phrase) in [
        ("algorithm = ['tdma', 'dispach']", "line 1: algorithm = 'dispach'"),
        ("[adversary]\nrate = [0.5, 1.5]", "at most 1"),
        ("stations = { from = 3, too = 5 }", "did you mean to?"),
        ("stations = { from = 3, to = 5, step = 0 }", "must grow"),
        ("stations = []", "needs 1 to 10000 values"),
        ("seed = [1, 1]", "a value twice"),
        ("seed = { from = 1, to = 1e9 }", "needs 1 to 10000 values"),
        (
            "stations = { from = 3, to = 4000 }\ncap = { from = 3, to = 4000 }",
            "at most 100000 combinations",
        ),
        ("cap = [2]", "orchestra needs cap 3"),
        (
            "algorithm = ['aloha', 'rrw']\n[parameters]\nprobabilty = 0.1",
            "no run of this sweep makes use of this",
        ),
        ("[adversary]\nrate = 0.5\nshare = 0.5", "not both"),
        ("rounds = 100\n[sweep]\nwarm_up = 100", "leaves nothing"),
        ("[sweep]\ny = 'mean_dealy'", "did you mean mean_delay?"),
    ] {
        let folder = Folder::new(text);
        let said = folder.sweep("out", "", 2);
        assert!(said.contains(phrase) && !folder.0.path().join("out").exists(), "{text}: {said}");
    }
}

#[test]
fn cycles_give_each_run_its_own_length_and_rounds_are_then_the_most() {
    let folder = Scratch::new();
    let file = "algorithm = ['tdma', 'ladder']\nstations = [3, 5]\n[sweep]\ncycles = 4";
    let lengths = |file: &str| {
        Vec::from_iter(folder.sweep(file).iter().map(|row| number(row, "rounds") as u64))
    };
    assert_eq!(lengths(file), [24, 80, 3072, 5120]);
    assert_eq!(lengths(&format!("rounds = 3072\n{file}")), [24, 80, 3072]);
    assert_has(&folder.read("out/skipped.csv"), &["ladder takes 5120 rounds for its cycles"]);
}

#[test]
fn the_shipped_sweeps_run() {
    let folder = Folder::new("");
    for entry in fs::read_dir("../../configs/sweeps").unwrap() {
        let path = entry.unwrap().path();
        let out = folder.0.path().join(path.file_name().unwrap());
        // With cycles, the combinations that need more rounds are skipped.
        let rounds = if path.ends_with("worst-by-stations.toml") { 41_000 } else { 500 };
        lab(
            &format!("sweep {} --rounds {rounds} --seed 1 --out {}", path.display(), out.display()),
            0,
        );
        assert!(fs::read_to_string(out.join("means.csv")).unwrap().lines().count() > 10);
    }
}

#[test]
fn a_run_that_reaches_the_queue_limit_is_a_row_and_is_unstable() {
    let folder = Folder::new(
        "algorithm = 'tdma'\nqueue_limit = 50\n[adversary]\nrate = [0.01, 1]\npattern = 'pair'",
    );
    folder.sweep("out", "", 0);
    let rows = folder.rows("out/results.csv");
    let judged: Vec<_> = rows.iter().map(|row| [&row["verdict"], &row["stability"]]).collect();
    assert_eq!(judged, [["ok", "stable"], ["stopped", "unstable"]]);
}

#[test]
fn a_run_that_stopped_is_counted_and_named_and_is_in_no_mean_and_no_verdict() {
    let folder = Scratch::new();
    let file = "algorithm = 'aloha'\nrounds = 20000\nseed = { from = 1, to = 4 }\n\
                claim = 'delay <= 19000'\n[adversary]\nrate = [0.05, 0.3, 0.9]";
    // Only some seeds of the middle rate get past this limit.
    let peaks =
        folder.sweep(file)[4..8].iter().map(|row| number(row, "max_queue")).collect::<Vec<_>>();
    let limit = peaks.iter().copied().fold(f64::MAX, f64::min);
    let past = peaks.iter().filter(|peak| **peak > limit).count();
    assert!(past > 0);
    let [_, said] = folder.shell(&format!("$lab sweep s.toml --out out --queue-limit {limit}"), 0);
    assert_has(&said, &[&format!("{} runs stopped at their queue_limit", past + 4)]);

    let rows = folder.rows("out/results.csv");
    let (stopped, whole): (Vec<_>, Vec<_>) =
        rows[4..8].iter().partition(|row| !row["stop"].is_empty());
    for row in stopped {
        assert_eq!([&row["stability"], &row["claims_verdict"]], ["undecided"; 2]);
    }
    let means = folder.rows("out/means.csv");
    assert_eq!([0, 1, 2].map(|row| number(&means[row], "stopped")), [0.0, past as f64, 4.0]);
    let mean = whole.iter().map(|row| number(row, "mean_delay")).sum::<f64>() / whole.len() as f64;
    assert!((number(&means[1], "mean_delay") - mean).abs() < 1e-9);
    assert_eq!([&means[1]["stability"], &means[2]["mean_delay"]], ["undecided", ""]);
    let page = folder.page();
    assert_has(&page, &[&format!("stopped early: {}.", past + 4), "rate 0.9: it stopped in round"]);
    assert!(!folder.read("svg/mean_delay-by-rate.svg").contains("rate 0.9\n"));
}

#[test]
fn a_queue_limit_does_not_lower_the_rate_that_a_bisection_finds() {
    let found = |limit: &str| {
        let file = format!("algorithm = 'count-hop'\nstations = 4\n{limit}\n[sweep]\nbisect = 3");
        number(&Scratch::new().sweep(&file)[0], "highest_stable_rate")
    };
    assert_eq!([found(""), found("queue_limit = 30")], [0.9375; 2]);
}

#[test]
fn a_bound_that_a_run_is_too_short_to_test_is_undecided() {
    for claim in ["delay <= 2000", "queue <= 20"] {
        let file =
            format!("algorithm = 'tdma'\nrounds = [300, 3000]\nclaim = ['hops <= 1', '{claim}']");
        let rows = Scratch::new().sweep(&file);
        assert_eq!([0, 1].map(|row| &rows[row]["claims_verdict"]), ["undecided", "holds"]);
    }
}

#[test]
fn another_build_makes_the_runs_again_unless_it_resumes() {
    let folder = Scratch::new();
    folder.sweep("rounds = 500\nseed = [1, 2]");
    let said = |line: &str| folder.shell(line, 0)[1].clone();
    assert_has(&said("cp $lab same; ./same sweep s.toml --out out"), &["0 runs to make"]);
    said("cp $lab rebuilt; echo >>rebuilt");
    assert_has(&said("./rebuilt sweep s.toml --out out --resume"), &["0 runs to make"]);
    assert_has(&said("./rebuilt sweep s.toml --out out"), &["2 runs to make", "--resume"]);
    assert_eq!(folder.read("out/journal/shard-1-of-1.jsonl").lines().count(), 4);
}

#[test]
fn every_run_sees_the_traffic_of_a_pipe() {
    let folder = Scratch::new();
    folder.write("a.csv", "round,source,destination\n0,1,2\n5,2,0\n9,0,1\n");
    folder.write("two.toml", "algorithm = ['tdma', 'rrw']");
    let lab = |arguments: &str| {
        let piped = folder.shell(&format!("cat a.csv | $lab {arguments} --replay /dev/stdin"), 0);
        piped[0].clone()
    };
    lab("sweep two.toml --out out");
    let rows = folder.rows("out/results.csv");
    assert_eq!([&rows[0]["delivered"], &rows[1]["delivered"]], ["3", "3"]);
    assert!(rows[1]["command"].ends_with("--replay /dev/stdin"));

    let radio = "--radio cc2650 --round-time 10ms --rounds 500 --algorithm tdma,rrw --json";
    let compared: Value = lab(&format!("compare {radio}")).parse().unwrap();
    assert_eq!([0, 1].map(|row| &compared["rows"][row]["delivered_share"]), [1.0; 2]);
    assert_has(&lab("attack --rounds 100 --budget 1000 --out found.csv"), &["3 stations"]);

    folder.write("one.toml", "algorithm = 'beacon'\n[parameters]\nsleep = 9\n");
    let line =
        format!("cat one.toml | $lab compare /dev/stdin --rate 0.01 {radio} --algorithm beacon");
    assert_has(&folder.shell(&line, 0)[0], &["sleep=9"]);
}

#[test]
fn a_sweep_of_no_runs_is_an_error_and_leaves_the_earlier_results() {
    let folder = Scratch::new();
    folder.sweep("algorithm = ['tdma', 'rrw']\nrounds = 500");
    let before = folder.read("out/results.csv");
    folder.shell("true | $lab sweep s.toml --replay /dev/stdin --out out", 2);
    folder.shell("$lab sweep s.toml --cap 99 --out out", 2);
    assert_eq!(folder.read("out/results.csv"), before);
}

#[test]
fn shards_of_different_sweeps_in_one_folder_are_refused() {
    let folder = Folder::new(GRID);
    folder.sweep("out", "--shard 1/2", 0);
    for other in ["--shard 2/2 --rounds 900", "--shard 2/3 --seed 7"] {
        assert_has(&folder.sweep("out", other, 2), &["shards of a different sweep"]);
    }
    assert_has(&folder.sweep("out", "--shard 2/2", 0), &["72 runs are in"]);
    folder.sweep("out", "--shard 2/3 --seed 7", 0);
}

#[test]
fn the_longest_wait_counts_a_dropped_packet_in_the_tables_and_the_chart() {
    let folder = Scratch::new();
    folder.write(
        "s.toml",
        "algorithm = 'tdma'\nrounds = 200\nround_time = '10ms'\nclaim = 'delay <= 30'",
    );
    folder.shell(
        "$lab sweep s.toml --out out --flow 'source=7 destination=6' \
         --flow 'source=0 destination=1 start=50' --fault 'kind=reboot station=7 at=50'",
        1,
    );
    let row = &folder.rows("out/results.csv")[0];
    assert_eq!([&row["max_wait"], &row["longest_wait"], &row["format"]], ["6", "50", "2"]);
    let means = &folder.rows("out/means.csv")[0];
    assert_eq!([&means["longest_wait_max"], &means["longest_wait_seconds_max"]], ["50", "0.5"]);
    folder.page();
    assert_has(&folder.read("svg/max_delay-by-rate.svg"), &["largest delay 50\n"]);
}

#[test]
fn a_warm_up_hides_no_wait_from_a_bound_or_from_the_worst_case() {
    let file = "algorithm = 'dispatch'\nrounds = 4000\n[adversary]\nrate = 0.3\nburst = 300\n\
                [sweep]\nwarm_up = 0.75\nworst = 'patterns'";
    let row = &Scratch::new().sweep(file)[0];
    let whole = sim("algorithm=dispatch rounds=4000 rate=0.3 burst=300").0;
    assert_eq!(number(row, "longest_wait"), whole.longest_wait as f64);
    assert!(number(row, "max_wait") < number(row, "longest_wait"));
    assert!(number(row, "longest_wait") <= number(row, "worst_delay"));
}
