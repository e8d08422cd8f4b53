//! Summaries, tables and pages show the worst, and say what their figures leave out.

use serde_json::Value;

use crate::harness::{Scratch, assert_has, number, sim};

#[test]
fn a_packet_that_still_waits_counts_with_its_age() {
    let folder = Scratch::new();
    let rows = folder
        .sweep("rounds = 50000\nseed = [1, 2]\n[adversary]\npattern = 'starve'\nrate = [0.5, 1]");
    assert_eq!([&rows[2]["max_delay"], &rows[2]["max_wait"]], ["113", "49873"]);
    folder.page();
    let chart = folder.read("svg/max_delay-by-rate.svg");
    assert_has(&chart, &["largest delay at least 49,873", "at least: a packet still waits"]);
    assert!(
        chart.matches("delay at least").count() == 1
            && !folder.read("svg/mean_delay-by-rate.svg").contains("wait")
    );

    let [text, _] = folder.shell("$lab sim --pattern starve --rounds 50000 --report run", 0);
    assert_has(&text, &["the longest wait is at least 49,873 rounds"]);
    assert_has(
        &folder.read("run"),
        &["<b>at least 49,873</b>", "still waiting: at least 49,873", "<td>at least 49,873"],
    );
}

#[test]
fn a_dropped_packet_counts_with_its_wait_in_every_output() {
    let folder = Scratch::new();
    let run = "$lab sim --algorithm tdma --stations 8 --rounds 200 --claim 'delay <= 30' \
               --flow 'source=7 destination=6' --flow 'source=0 destination=1 start=50' \
               --fault 'kind=reboot station=7 at=50'";
    let [text, _] = folder.shell(&format!("{run} --report r.html --trace t.jsonl"), 1);
    let dropped = "a packet was dropped after waiting 50 rounds";
    assert_has(&text, &[dropped, "FAILS, at 50"]);
    assert_has(&folder.shell("$lab audit t.jsonl", 0)[0], &[dropped]);
    let headline = format!("<dt>Longest wait, in rounds</dt><dd><b>50, then dropped</b>{dropped}");
    let charts = ["dropped after 50<", "<td>50, then dropped<", "\"follow\":0,"];
    assert_has(&folder.read("r.html"), &[&headline]);
    assert_has(&folder.read("r.html"), &charts);

    let summary: Value = folder.shell(&format!("{run} --json"), 1)[0].parse().unwrap();
    let observed = &summary["bounds"][0]["observed"];
    assert_eq!([&summary["max_wait"], &summary["longest_wait"], observed], [6, 50, 50]);
}

#[test]
fn the_largest_is_the_maximum_over_seeds_and_every_metric_has_its_mean() {
    let folder = Scratch::new();
    let rows = folder.sweep("algorithm = ['k-star', 'dispatch']\nrounds = 3000\nseed = [1, 2, 3]\n[adversary]\nrate = [0.1, 0.9]");
    let means = &folder.rows("out/means.csv")[0];
    let values = |column| rows[..3].iter().map(move |row| number(row, column));
    let largest = values("max_delay").fold(0.0, f64::max);
    assert!(number(means, "max_delay_max") == largest && number(means, "max_delay") < largest);
    let metrics = "injected delivered queued oldest_waiting collisions energy p50_delay max_wait offered_rate busiest_share";
    for metric in metrics.split(' ') {
        assert!(
            (number(means, metric) - values(metric).sum::<f64>() / 3.0).abs() < 1e-9,
            "{metric}"
        );
    }
    assert_has(&folder.page(), &["different caps: k-star has cap 3; dispatch has cap 2"]);
    assert_has(&folder.read("svg/max_delay-by-rate.svg"), &[&format!("largest delay {largest}\n")]);
    // k-Star is overloaded at 0.9.
    assert_has(&folder.read("svg/mean_delay-by-rate.svg"), &["leaves out many waiting packets"]);
    assert_has(&folder.read("svg/busiest_share-by-rate.svg"), &["k-star: station 0"]);
}

#[test]
fn the_rate_that_was_offered_is_reported_and_drawn() {
    let (summary, _) = sim("algorithm=backoff arrivals=poisson rate=0.9 rounds=20000");
    let offered = summary.offered_rate.unwrap();
    assert!(
        (0.57..0.61).contains(&offered) && offered == summary.metrics.injected as f64 / 20000.0
    );
    assert_has(&summary.notes_text(), &["offered a rate of 0.5", "and not 0.9", "--burst"]);
    assert_has(
        &sim("algorithm=orchestra on=10 off=30 rounds=9000").0.notes_text(),
        &["offered a rate of 0.27", "pauses"],
    );
    assert_eq!(
        sim("algorithm=orchestra arrivals=poisson rate=0.1 burst=50 rounds=20000").0.notes_text(),
        ""
    );

    let folder = Scratch::new();
    let rows = folder.sweep(
        "algorithm = 'rrw'\nrounds = 20000\n[adversary]\narrivals = 'poisson'\nrate = [0.9, 1]",
    );
    assert_eq!(number(&rows[0], "offered_rate"), offered);
    assert_has(
        &folder.page(),
        &["offered less than its rate", ">offered rate (", &format!("rate {offered:.3}")[..9]],
    );
    assert!(!folder.read("svg/mean_delay-by-rate.svg").contains("rate 0.9\n"));
}

#[test]
fn a_run_that_delivers_little_says_so_and_why() {
    for (run, why) in [
        (
            "--algorithm count-hop --stations 200 --rounds 5000",
            "shorter than count-hop's cycle of about 79,401",
        ),
        ("--algorithm tdma --rate 1 --pattern pair --rounds 5000", "overload"),
        (
            "--algorithm aloha --parameter probability=1 --rate 1 --rounds 5000",
            "rounds had collisions",
        ),
        ("--algorithm dispatch --burst 9000 --rounds 5000", "a burst of 9000"),
        ("--algorithm adjust-window --stations 3 --rounds 9000", "the run is short"),
    ] {
        let folder = Scratch::new();
        let [text, warned] =
            folder.shell(&format!("$lab sim {run} --report page --trace trace"), 0);
        assert_has(text.lines().last().unwrap(), &["verdict  OK", "are undelivered", why]);
        assert_eq!(
            warned.starts_with("warning: the run of 5,000 rounds is shorter"),
            why.contains("cycle")
        );
        let page = folder.read("page");
        assert_has(
            page.lines().find(|line| line.contains("id=\"verdict\"")).unwrap(),
            &["partial", why],
        );
        let summary: Value = folder.shell("$lab audit trace --json", 0)[0].parse().unwrap();
        assert!(summary["verdict"] == "ok" && summary["notes"].to_string().contains(why));
    }
    assert!(
        sim("algorithm=count-hop rounds=9000").0.to_string().ends_with("every checked bound holds")
    );
    let claimed = sim("algorithm=count-hop rounds=9000 claim=delay<=999").0;
    assert!(claimed.to_string().ends_with("and so do yours"));
}

#[test]
fn a_delay_bound_that_is_longer_than_the_run_is_not_passed_off_as_tested() {
    let caveats = |rounds: u64| {
        let folder = Scratch::new();
        let run = format!("$lab sim --algorithm count-hop --rounds {rounds} --report r.html");
        let [text, _] = folder.shell(&run, 0);
        [text, folder.read("r.html")]
            .map(|it| it.matches("so short a run cannot exceed it").count())
    };
    // The paper's bound is 260, and ours 424.
    assert_eq!([260, 261, 424, 425].map(caveats), [[2; 2], [1; 2], [1; 2], [0; 2]]);
}

#[test]
fn no_output_says_that_a_bound_holds_if_the_run_could_not_tell() {
    for (flags, status, holds) in [
        ("--rounds 2000 --claim 'delay <= 2000'", 0, Value::Null),
        ("--rounds 2001 --claim 'delay <= 2000'", 0, true.into()),
        ("--rounds 2000 --claim 'queue <= 1001'", 0, Value::Null),
        ("--rounds 2000 --claim 'queue <= 1000'", 0, true.into()),
        ("--rounds 2000 --claim 'hops <= 1' --pattern pair --queue-limit 30", 3, Value::Null),
        ("--rounds 2000 --claim 'delay <= 9' --pattern pair --queue-limit 30", 3, false.into()),
    ] {
        let folder = Scratch::new();
        let run = "$lab sim --algorithm tdma --stations 3 --rate 0.5 --trace t --report r.html";
        let [text, _] = folder.shell(&format!("{run} {flags}"), status);
        let summary: Value = folder.shell("$lab audit t --json", 0)[0].parse().unwrap();
        assert_eq!(summary["bounds"][0]["holds"], holds, "{flags}");
        let page = folder.read("r.html");
        let says = [text.contains(" hold"), page.contains("<td>holds")];
        assert_eq!(says, [holds == true; 2], "{text}");
    }
}

#[test]
fn the_busiest_station_is_named_and_measured_rates_are_rounded() {
    let rows = (0..700).map(|frame| format!("{},gate,s{}\n", frame as f64 * 0.0173, frame % 5));
    let folder = Scratch::new();
    folder.write("t.csv", &format!("time,source,destination\n{}", String::from_iter(rows)));
    let run = "$lab sim --algorithm k-star --replay t.csv";
    let [text, _] = folder.shell(&format!("{run} --report page"), 0);
    let summary: Value = folder.shell(&format!("{run} --json"), 0)[0].parse().unwrap();
    assert_eq!(summary["busiest"], serde_json::json!({"station": 0, "name": "gate", "share": 1.0}));
    assert!(summary["rate"].as_str().unwrap().len() > 7);
    for shown in [text, folder.read("page")] {
        assert_has(
            &shown,
            &["the busiest is station 0 (gate), on 100.0% of the time", "rate about 0.05788"],
        );
    }
    assert_eq!(
        folder.sweep("algorithm = 'k-star'\n[adversary]\nreplay = 't.csv'")[0]["busiest_station"],
        "gate"
    );
    assert_has(&folder.page(), &["gate, on up to 100.0% of the time", "rate 0.05788;"]);
}

#[test]
fn a_list_of_replays_has_a_line_for_each_algorithm() {
    let folder = Scratch::new();
    for gap in 2..6 {
        let rows = String::from_iter((0..40).map(|packet| format!("{},1,2\n", packet * gap)));
        folder.write(&format!("{gap}.csv"), &format!("round,source,destination\n{rows}"));
    }
    folder.sweep("algorithm = ['dispatch', 'rrw']\n[adversary]\nreplay = ['2.csv', '3.csv', '4.csv', '5.csv']");
    for x in ["", "--x rate"] {
        let [page, _] = folder.shell(&format!("$lab report out --out - {x}"), 0);
        assert_eq!(
            [page.matches("<tr><td>").count(), page.matches("<tr><td>rrw</td>").count()],
            [2, 1]
        );
    }
}

#[test]
fn an_unfinished_sweep_leaves_no_other_results_to_draw() {
    let folder = Scratch::new();
    folder.sweep("rounds = 500");
    let old = folder.read("out/results.csv");
    folder
        .write("s.toml", "rounds = [600, 700]")
        .shell("$lab sweep s.toml --out out --shard 1/2", 0);
    assert_has(
        &folder.shell("$lab report out --out page", 2)[1],
        &["a finished channel-lab sweep"],
    );
    assert!(
        !folder.path("out/results.csv").exists() && folder.read("out/previous/results.csv") == old
    );
}

#[test]
fn a_page_that_cannot_be_written_leaves_the_old_one() {
    let folder = Scratch::new();
    folder.shell("$lab sim --rounds 500 --trace trace", 0);
    for command in ["report trace --out page", "sim --rounds 500 --report page"] {
        folder
            .write("page", "old")
            .shell(&format!("trap '' XFSZ; ulimit -f 8; $lab {command} --force"), 3);
        assert_eq!(
            (&*folder.read("page"), folder.path("").read_dir().unwrap().count()),
            ("old", 2)
        );
    }
}
