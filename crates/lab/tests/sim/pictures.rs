//! `--report`, `channel-lab report` and `channel-lab timeline`. `.ci/browser` tests the scripts.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{assert_has, lab};

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// `@` stands for the folder.
    #[track_caller]
    fn lab(&self, arguments: &str, status: i32) -> String {
        lab(&arguments.replace('@', &format!("{}/", self.0.path().display())), status)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// The timeline's window with this title.
    fn window(&self, page: &str, title: &str) -> Value {
        let page = self.read(page);
        let data = page.split_once("id=\"timeline-data\">").unwrap().1;
        let data: Value = data.split_once("</script>").unwrap().0.parse().unwrap();
        let mut windows = data["windows"].as_array().unwrap().iter();
        windows.find(|window| window["about"]["title"] == title).unwrap().clone()
    }
}

#[test]
fn a_run_and_its_trace_give_the_same_page() {
    let folder = Folder::new();
    let runs = channel_algorithms::names()
        .map(|name| (format!("--algorithm {name} --stations 3 --rounds 7000"), 0, "<b>OK"));
    let odd = [
        ("--replay ../../configs/replay.csv".into(), 0, "replay.csv (SHA-256"),
        ("--queue-limit 20".into(), 3, "<b>STOPPED</b> in round"),
        ("--rounds 1000000000000 --algorithm tdma --rate 1 --queue-limit 9".into(), 3, "STOPPED"),
    ];
    for (arguments, status, phrase) in runs.chain(odd) {
        folder.lab(&format!("sim {arguments} --trace @t --report @a --report-from 5"), status);
        folder.lab("report @t --out @b --from 5", 0);
        assert!(folder.read("a") == folder.read("b"), "{arguments}");
        assert_has(&folder.read("a"), &[phrase]);
        assert!(!folder.read("a").contains("NaN"), "{arguments}");
    }
    folder.lab("sim --rounds 1 --report @a --report-from 5", 0);
    assert_has(&folder.read("a"), &["The chosen rounds begin at 5, but the run ends with round 0"]);
}

#[test]
fn the_timeline_has_the_worst_packet_and_whole_journeys() {
    let folder = Folder::new();
    let runs = [
        ("--algorithm k-cycle --stations 9 --rate 0.15 --rounds 30000", true),
        ("../../configs/k-cycle.toml --rounds 30000 --rate 0.3", false),
        ("--pattern starve --rounds 30000", false),
    ];
    for (arguments, stable) in runs {
        folder.lab(&format!("sim {arguments} --packets @p --report @a --report-from 9000"), 0);
        let list = folder.read("p");
        let fields = |row: &str| Vec::from_iter(row.split(',').map(|it| it.parse::<u64>().ok()));
        let mut packets = Vec::from_iter(list.lines().skip(1).map(fields));
        let delay = |packet: &Vec<Option<u64>>| packet[4].unwrap_or(30_000) - packet[3].unwrap();
        let worst = packets.iter().rev().max_by_key(|packet| delay(packet)).unwrap().clone();
        assert_eq!(delay(&worst) < 1000, stable, "{arguments}");
        packets.sort();

        let about = &folder.window("a", "The worst packet")["about"];
        assert_eq!(about["follow"], json!(worst[0]), "{arguments}");
        let last = worst[4].map_or(29_999, |round| (round + 8).min(29_999));
        assert_eq!(about["span"][1], last, "{arguments}");
        for title in ["The start", "The chosen rounds", "The worst packet"] {
            let window = folder.window("a", title);
            let (rounds, span) = (window["rounds"].as_array().unwrap(), &window["about"]["span"]);
            let [first, last] = [0, 1].map(|end| span[end].as_u64().unwrap());
            assert!(rounds.len() as u64 == last + 1 - first && rounds.len() >= 100, "{title}");
            let journeys = window["packets"].as_array().unwrap();
            assert!(journeys.len() > 10);
            for journey in journeys {
                let listed = &packets[journey[0].as_u64().unwrap() as usize];
                assert_eq!(json!(journey.as_array().unwrap()[..6]), json!(listed));
                let hops = journey[6].as_array().unwrap().len() + usize::from(listed[4].is_some());
                assert_eq!(journey[5], hops);
            }
        }
    }
}

#[test]
fn a_crowded_range_is_cut_to_keep_the_page_under_5_mb() {
    let folder = Folder::new();
    let run = "--algorithm aloha --stations 300 --parameter probability=0.5 --rate 1 --burst 2000";
    folder.lab(&format!("sim {run} --rounds 5000 --report @a --report-from 0 --report-to 4999"), 0);
    let page = folder.read("a");
    assert!((4_000_000..5_000_000).contains(&page.len()), "{}", page.len());
    assert_has(&page, &["to keep the page under 5 MB", "Each row and column is 5 stations"]);
}

#[test]
fn a_trace_that_is_cut_short_is_drawn_as_far_as_it_goes() {
    let folder = Folder::new();
    folder.lab("sim --rounds 500 --trace @t", 0);
    let trace = folder.read("t");
    folder.write("half", &trace[..trace.find("{\"round\":300,").unwrap() + 5]);
    assert_has(&folder.lab("report @half --out @a", 0), &["cut short"]);
    assert_has(&folder.read("a"), &["<b>CUT SHORT", "All 300 rounds"]);
    folder.write("head", trace.lines().next().unwrap());
    folder.lab("report @head --out @a", 0);
    assert_has(&folder.read("a"), &["No round was played"]);
}

#[test]
fn a_failed_run_shows_its_violation_and_its_last_rounds() {
    let folder = Folder::new();
    folder.lab("sim --algorithm k-cycle --stations 9 --rate 0.15 --rounds 9000 --trace @t", 0);
    let failure =
        json!({"kind": "over-cap", "round": 9000, "stations": [1], "message": "<too many>"});
    let trace = folder.read("t").replace("\"failure\":null", &format!("\"failure\":{failure}"));
    let trace = trace.replace("\"holds\":true", "\"holds\":null");
    folder.write("t", &trace.replace("\"verdict\":\"ok\"", "\"verdict\":\"violation\""));
    folder.lab("report @t --out @a", 0);
    assert_has(&folder.read("a"), &["<b>VIOLATION</b> in round 9000: &lt;too many&gt;"]);
    assert_eq!(folder.window("a", "The last rounds")["about"]["span"], json!([7000, 8999]));
}

#[test]
fn mistakes_are_named_and_harm_no_file() {
    let folder = Folder::new();
    folder.lab("sim --rounds 500 --trace @t --report @a", 0);
    let before = [folder.read("t"), folder.read("a")];
    folder.write("forged", &before[0].replace("\"collisions\":0", "\"collisions\":1"));
    for (arguments, status, phrase) in [
        ("report @t --out @t", 2, "this is an input"),
        ("report @a --out @t --force", 2, "line 1: this is not a trace"),
        ("report @forged --out @a", 1, "differs from the rounds in collisions"),
        ("report @t --out @no/a", 2, "no such folder"),
        ("report @t --svg @a", 2, "needs a folder"),
        ("report @t --out @a --x rate", 2, "for a sweep"),
        ("report @t --out @a --from 9 --to 8", 2, "--to 8 is before --from 9"),
        ("report @ --out @a", 2, "sweep.json: cannot read it"),
        ("sim --report @a --report-from 0 --report-to 10000", 2, "at most 10,000"),
        ("sim --report @t --trace @t", 2, "--trace writes this file too"),
        ("report @t --out @a --from 5e2", 2, "has 500 rounds, so there is no round 500"),
        ("timeline @t --from 500", 2, "has 500 rounds, so there is no round 500"),
        ("timeline @t --from 18446744073709551615", 2, "must be below"),
    ] {
        assert_has(&folder.lab(arguments, status), &[phrase]);
        assert!([folder.read("t"), folder.read("a")] == before, "{arguments}");
    }
    assert_has(&folder.lab("sim --rounds 500 --report /dev/full", 3), &["cannot write /dev/full"]);
}

#[test]
fn the_terminal_shows_what_the_docs_show() {
    let folder = Folder::new();
    folder.lab("sim --algorithm k-cycle --stations 9 --rate 0.15 --rounds 200 --trace @t", 0);
    let text = folder.lab("timeline @t --from 83 --to 84", 0);
    assert_has(&text, &["hands", "delivers"]);
    assert_has(&fs::read_to_string("../../docs/reports.md").unwrap(), &[&text]);
}

#[test]
fn the_terminal_sums_up_idle_rounds_and_is_not_steered_by_labels() {
    let folder = Folder::new();
    let scenario = json!({"algorithm": "own", "class": [],
        "stations": 100, "cap": 9, "rounds": 50, "rate": "1", "burst": "1"});
    let lines = [
        json!({"format": 1, "scenario": scenario}),
        json!({"round": 1, "on": [0], "outcome": "silent", "stage": "a\u{1b}[2J\nb"}),
        json!({"round": 7, "on": [1, 2, 3, 98, 99], "transmit": [3, 98], "outcome": "collision"}),
        json!({"summary": {}}),
    ];
    folder.write("t", &lines.map(|line| line.to_string()).join("\n"));
    let text = folder.lab("timeline @t --from 3", 0);
    let words = Vec::from_iter(text.lines().skip(3).flat_map(str::split_whitespace)).join(" ");
    assert_eq!(
        words,
        r"3 all off to round 6 7 o1-2 X3 X98 o99 [a\u{1b}[2J\nb] 3, 98 collide 8 all off to round 49"
    );
}

const MEANS: &str = "\
algorithm,rate,runs,stability,mean_delay,mean_delay_low,mean_delay_high,throughput,delay_bound,new
<a>,0.1,3,stable,10,9,11,0.1,40,?
<a>,0.9,3,unstable,900,800,1000,0.7,,?
\"b,c\",0.1,3,undecided,20,,,0.1,,?
\"b,c\",0.9,3,stable,,,,0,,?
";

fn sweep(means: &str) -> Folder {
    let folder = Folder::new();
    let about = json!({"format": 1, "name": "<i>", "x": "rate", "y": "mean_delay", "log_y": true,
        "varied": ["algorithm", "rate"]});
    folder.write("sweep.json", &about.to_string());
    folder.write("means.csv", means);
    folder
}

#[test]
fn a_sweep_has_intervals_bounds_and_unstable_points() {
    let folder = sweep(MEANS);
    folder.lab("report @ --out @a --svg @svg", 0);
    let (page, chart) = (folder.read("a"), folder.read("svg/mean_delay-by-rate.svg"));
    assert_has(&chart, &[">&lt;a&gt;<", ">b,c<", "10 (9 to 11)", ">unstable<", ">bound on the"]);
    assert_has(&page, &[chart.trim(), "<h1>&lt;i&gt;", "the axes can show: 1", "12 runs"]);
    assert!(!folder.read("svg/throughput-by-rate.svg").contains("bound"));

    folder.lab("report @ --svg @svg --x mean_delay --y throughput --only rate=0.10", 0);
    let chart = folder.read("svg/throughput-by-mean_delay.svg");
    assert!(chart.contains("undecided") && !chart.contains("unstable"));
    folder.lab("report @ --svg @svg --x algorithm", 0);
    assert_has(&folder.read("svg/mean_delay-by-algorithm.svg"), &["algorithm b,c"]);
}

#[test]
fn the_page_reads_what_a_sweep_writes() {
    let folder = Folder::new();
    folder.lab("sweep ../../configs/sweeps/delay-by-rate.toml --rounds 600 --out @sweep", 0);
    folder.lab("report @sweep --out @a --svg @svg", 0);
    let chart = folder.read("svg/mean_delay-by-rate.svg");
    assert_has(&chart, &[">orchestra<", ">k-star<", ">bound on the largest delay<"]);
    assert_has(&folder.read("a"), &["with 95% intervals", "energy_per_packet-by-rate"]);
    assert_has(&folder.lab("report @sweep --out @sweep/results.csv", 2), &["name another"]);
}

#[test]
fn a_log_log_chart_gives_slopes_and_keeps_its_scales_and_labels_for_another_y() {
    let folder = sweep(
        "algorithm,stations,stability,mean_delay,worst_delay_max\n\
         a,2,stable,9,10\na,4,stable,10,80\na,8,stable,40,640\n\
         b,2,stable,3,9\nb,4,stable,6,9\nb,8,unstable,999,999\n",
    );
    let about = json!({"format": 2, "name": "", "x": "stations", "y": "mean_delay", "log_x": true,
        "log_y": true, "varied": ["algorithm", "stations"]});
    folder.write("sweep.json", &about.to_string());
    folder.lab("report @ --svg @svg", 0);
    let chart = folder.read("svg/mean_delay-by-stations.svg");
    assert_has(&chart, &[">a: slope 2.00 from 4 to 8<", ">b: slope 1.00 from 2 to 4<"]);
    folder.lab("report @ --svg @svg --y worst_delay_max", 0);
    let chart = folder.read("svg/worst_delay_max-by-stations.svg");
    assert_has(&chart, &["a: slope 3.00", ">longest wait found, worst seed (rounds)<", ">1,000<"]);
    folder.lab("report @ --svg @svg --x mean_delay --y worst_delay_max", 0);
    assert!(!folder.read("svg/worst_delay_max-by-mean_delay.svg").contains("slope"));
}

#[test]
fn a_bad_table_of_means_is_refused_with_the_place() {
    let row = |index| format!("a{index},0.1,3,stable,10,9,11,0.1,40,?\n");
    let rows = |count| MEANS.to_string() + &String::from_iter((0..count).map(row));
    for (means, flags, phrase) in [
        (MEANS.replace("900", "NaN"), "", "line 3: mean_delay must be a number"),
        (MEANS.replace(",900", ""), "", "line: 3"),
        (MEANS.into(), "--y delay", "no column \"delay\"; the columns are algorithm, rate"),
        (MEANS.into(), "--only rate", "must be COLUMN=VALUE"),
        (MEANS.into(), "--only rate=2", "no rows"),
        (rows(41), "", "42 lines"),
        (rows(1997), "", "2,000 rows"),
    ] {
        let refusal = sweep(&means).lab(&format!("report @ --out @a {flags}"), 2);
        assert_has(&refusal, &["means.csv", phrase]);
    }
}
