//! Flows and durations, as a user of the programs meets them.

use serde_json::{Value, json};

use crate::harness::{Scratch, assert_has, lab, number};

const TOP: &str = "algorithm = 'dispatch'\nstations = 5\nround_time = '10ms'\nrounds = '10min'\n";
/// A packet every 25 rounds.
const READINGS: &str = "[[flow]]\nsource = '1-4'\ndestination = 0\nevery = '1s'\n";
const ALARM: &str =
    "[[flow]]\nsource = 'all'\ndestination = 0\npoisson = '10s'\npackets = 3\ntogether = true\n";

fn summary(folder: &Scratch, arguments: &str) -> Value {
    folder.shell(&format!("$lab sim {arguments} --json"), 0)[0].parse().unwrap()
}

fn sensors() -> Scratch {
    let folder = Scratch::new();
    folder.write("x.toml", &[TOP, READINGS, ALARM].concat());
    folder
}

#[test]
fn a_file_and_flags_give_the_same_flows_and_the_seed_changes_them() {
    let folder = sensors();
    let file = summary(&folder, "x.toml");
    let flags = "--algorithm dispatch --stations 5 --round-time 10ms --rounds 60000 \
        --flow 'source=1-4 destination=0 every=100' \
        --flow 'Source = all, destination=0,poisson=10 s packets=3 together=true'";
    assert_eq!(summary(&folder, flags), file);
    let readings = json!({"source": [1, 4], "destination": 0, "timing": {"every": "100"},
        "packets": 1, "together": false, "start": 0});
    assert_eq!((&file["flows"][0], &file["round_time"]), (&readings, &json!("0.01")));
    assert_ne!(summary(&folder, "x.toml --seed 2")["injected"], file["injected"]);

    let alone = summary(&folder, "x.toml --flow 'source=1-4 destination=0 every=1s'");
    assert_eq!((&alone["injected"], &alone["rate"]), (&json!(2400), &json!("0.04")));
    assert_eq!(summary(&folder, "x.toml --pattern pair --rate 0.1")["flows"], Value::Null);
}

#[test]
fn load_scales_the_gaps_alike_and_leaves_what_comes_once() {
    let folder = Scratch::new();
    let queue = "[[flow]]\nsource = 'all'\ndestination = 'random'\npackets = 96\nstart = '1s'\n";
    folder.write("x.toml", &[TOP, READINGS, ALARM, queue].concat());
    // They come to 0.04 + 0.012 by themselves.
    let scaled = summary(&folder, "x.toml --load 0.208");
    let timings = [0, 1, 2].map(|index| scaled["flows"][index]["timing"].clone());
    assert_eq!(timings, [json!({"every": "25"}), json!({"poisson": "250"}), json!("once")]);
    assert_eq!([&scaled["flows"][2]["start"], &scaled["flows"][2]["packets"]], [100, 96]);
    assert_eq!([&scaled["rate"], &scaled["round_time"]], ["0.208", "0.01"]);
    assert!(scaled["injected"].as_u64().unwrap().abs_diff(12_480 + 480) < 600);
}

#[test]
fn results_have_seconds_beside_rounds() {
    let folder = sensors();
    let timed = summary(&folder, "x.toml --trace t --report page");
    for field in ["max", "mean", "p50", "p99"] {
        let [rounds, seconds] = ["delay", "delay_seconds"].map(|it| timed[it][field].as_f64());
        assert_eq!(seconds, Some(rounds.unwrap() / 100.0));
    }
    assert_eq!(summary(&folder, "--rounds 100")["delay_seconds"], Value::Null);
    let largest = format!("largest {} ms", 10 * timed["delay"]["max"].as_u64().unwrap());
    assert_has(&folder.shell("$lab audit t", 0)[0], &["(10 min)", " ms)"]);
    let text = &folder.shell("$lab sim x.toml", 0)[0];
    let flow = "each of 1-4 to 0: 1 packet every 100 rounds (1 s)";
    assert_has(text, &["60,000 rounds of 10 ms (10 min)", &largest, flow]);
    assert_has(&folder.read("page"), &["rounds of 10 ms (10 min)", "delay (rounds of 10 ms)"]);
    folder.shell("$lab report t --out again && cmp page again", 0);

    let trace = folder.read("t");
    folder.write(
        "forged",
        &trace.replace("\"delay_seconds\":{\"max\":", "\"delay_seconds\":{\"max\":1"),
    );
    assert_has(&folder.shell("$lab audit forged", 1)[1], &["delay_seconds"]);
    folder.write(
        "forged",
        &trace.replace(&format!("\"burst\":{}", timed["burst"]), "\"burst\":\"11\""),
    );
    assert_has(&folder.shell("$lab audit forged", 1)[1], &["burst"]);
}

#[test]
fn a_duration_stands_wherever_rounds_do_and_is_rounded_up() {
    let folder = sensors();
    for (duration, rounds) in [
        ("1us", 1),
        ("21ms", 3),
        ("1.5s", 150),
        ("2min", 12_000),
        ("0.1h", 36_000),
        ("0.01d", 86_400),
    ] {
        assert_eq!(summary(&folder, &format!("x.toml --rounds {duration}"))["rounds"], rounds);
    }
    folder
        .write("t.csv", "time,src,dst\n0,a,b\n1,b,a\n")
        .write("r.csv", "round,src,dst\n0,a,b\n9,b,a\n");
    folder.shell("$lab sim x.toml --trace t", 0);
    let moving = "sim --round-time 3ms --pattern moving --rounds 500";
    let attack = "attack --replay t.csv --algorithm dispatch --out found.csv";
    for (command, durations, rounds) in [
        (moving, "--dwell 1s --on 30ms --off 0.1s", "--dwell 334 --on 10 --off 34"),
        ("sim --replay t.csv", "--rounds 2s", "--rounds 2000"),
        ("sim --replay t.csv --load 0.1", "--rounds 2s", "--rounds 38"),
        ("sim --replay r.csv --load 0.1 --round-time 1s", "--rounds 1min", "--rounds 60"),
        (
            "sim x.toml --report -",
            "--report-from 1min --report-to 61s",
            "--report-from 6000 --report-to 6100",
        ),
        ("report t --out -", "--from 1min --to 61s", "--from 6000 --to 6100"),
        ("timeline t", "--from 1min --to 61s", "--from 6000 --to 6100"),
        (attack, "--rounds 2s --budget 20s", "--rounds 2000 --budget 20000"),
    ] {
        let [one, other] =
            [durations, rounds].map(|it| folder.shell(&format!("$lab {command} {it}"), 0));
        assert!(one[0] == other[0] && !one[0].is_empty(), "{command} {durations}");
    }
    assert_has(&folder.shell("$lab timeline t --from 1min", 0)[0], &["round 6000 begins at 60 s"]);

    folder.shell("$lab sim --rounds 100 --trace untimed", 0);
    for command in [
        "sim --rounds 1s",
        "sim --report p --report-to 1s",
        "timeline untimed --to 1s",
        "attack --out o --budget 1s",
        "sim --replay r.csv --rounds 1s",
    ] {
        assert_has(
            &folder.shell(&format!("$lab {command}"), 2)[1],
            &["1s: a duration needs", "round_time"],
        );
    }
    assert_has(&lab("sim --round-time 1ns --rounds 1d", 2), &["86400000000000 rounds"]);
}

#[test]
fn a_trace_gives_back_a_stretched_round_of_any_length() {
    let folder = Scratch::new();
    folder.write("t.csv", "time,src,dst\n0,a,b\n0.5,a,b\n1.234567891,b,a\n");
    let written = summary(&folder, "--replay t.csv --load 0.0015 --trace t");
    assert_eq!(written["round_time"], "1234567891/1999000000000");
    let audited: Value = folder.shell("$lab audit t --json", 0)[0].parse().unwrap();
    assert_eq!(audited["delay_seconds"], written["delay_seconds"]);
    assert_has(&folder.shell("$lab timeline t --from 1s", 0)[0], &["round 1620 begins"]);
    for time in ["0", "1/0"] {
        folder.write("forged", &folder.read("t").replace("1234567891/1999000000000", time));
        assert_has(&folder.shell("$lab audit forged", 2)[1], &["no length of a round"]);
    }
}

#[test]
fn a_slip_in_a_flow_is_named_with_its_line() {
    let folder = Scratch::new();
    let (from, to) = ("source = 1\n", "destination = 0\n");
    for (lines, line, phrase) in [
        ([from, to, "evry = 5"], 6, "did you mean every?"),
        ([from, to, "every = '10s'"], 6, "needs the length of a round"),
        ([from, to, "start = '1h'"], 6, "needs the length of a round"),
        ([from, to, "every = '10 sec'"], 6, "us, ms, s, min, h or d"),
        ([from, to, "every = 10s"], 6, "put the value in quotes"),
        ([from, to, "every = 0"], 6, "above 0"),
        ([from, to, "every = [5, 10]"], 6, "takes one value"),
        ([from, to, "every = 5\npoisson = 5"], 7, "not both"),
        ([from, to, "packets = 0"], 6, "from 1 to"),
        ([from, to, "together = 'yes'"], 6, "true or false"),
        ([from, to, "round_time = '1s'"], 6, "belongs at the top"),
        ([from, to, "Source = 2"], 6, "set twice"),
        ([from, to, "every = 1e-7"], 3, "the limit is 1e9"),
        ([from, to, "[adversary]\nrate = 0.5"], 7, "never thinned"),
        ([from, to, "[adversary]\npattern = 'pair'"], 7, "given as flows"),
        ([from, to, "[adversary]\nreplay = 'x.csv'"], 3, "from its file alone"),
        ([from, to, "[adversary]\nload = 0.5"], 7, "no gap to scale"),
        ([from, to, "[[flows]]"], 6, "did you mean flow?"),
        (["source = '1-5'\n", to, ""], 4, "the 5 stations are 0 to 4"),
        (["source = '3-1'\n", to, ""], 4, "write the range as 1-3"),
        (["source = 'random'\n", to, ""], 4, "a range such as"),
        ([from, "destination = 5", ""], 5, "are 0 to 4"),
        ([from, "destination = 1", ""], 5, "must differ"),
        ([from, "", ""], 3, "has no destination"),
        (["", "", ""], 3, "has no source"),
    ] {
        folder
            .write("x.toml", &format!("stations = 5\nrounds = 1000\n[[flow]]\n{}", lines.concat()));
        let error = &folder.shell("$lab sim x.toml", 2)[1];
        assert_has(error, &[&format!("x.toml line {line}:"), phrase]);
    }
    for (flags, phrase) in [
        ("--flow 'source=1 destination=0'", "set rounds"),
        ("--rounds 9 --flow 'source=1 destination=0 together'", "NAME=VALUE"),
        ("--rounds 9 --flow 1-4", "NAME=VALUE"),
        ("--rounds 9 --flow 'source=9 destination=0'", "source=9: the 8 stations"),
    ] {
        assert_has(&lab(&format!("sim {flags}"), 2), &["--flow", phrase]);
    }
    for (count, source, phrase) in
        [(10_001, "1", "at most 10000 flows"), (245, "all", "a destination in all")]
    {
        let flow = format!("[[flow]]\nsource = '{source}'\n{to}");
        folder.write("x.toml", &format!("stations = 4096\nrounds = 9\n{}", flow.repeat(count)));
        assert_has(
            &folder.shell("$lab sim x.toml", 2)[1],
            &[&format!("line {}:", 3 * count), phrase],
        );
    }
}

#[test]
fn what_cannot_be_carried_or_never_comes_is_said() {
    let sim = |flow: &str, status| {
        lab(
            &format!(
                "sim --rounds 999 --queue-limit 9999 --flow 'source=all destination=0 {flow}'"
            ),
            status,
        )
    };
    assert_has(&sim("every=2", 0), &["3.5 packets a round", "more than one packet a round"]);
    assert_has(&sim("start=999", 0), &["ends before flow 1 starts", "0 injected"]);
    assert_has(&sim("packets=1e8", 3), &["10,000 injected", "more than 9999 packets are queued"]);
}

#[test]
fn a_sweep_scales_flows_and_measures_each_seed() {
    let folder = Scratch::new();
    let sweep = |keys: &str| {
        let top = TOP.replace("'dispatch'", "'k-star'\nseed = [1, 2]");
        folder
            .sweep(&format!("{top}[adversary]\n{keys}\n{READINGS}{ALARM}[sweep]\nwarm_up = '1min'"))
    };
    for (keys, rates) in [("load = [0.1, 0.2]", [0.1, 0.2]), ("share = [0.2, 0.8]", [0.1, 0.4])] {
        let (rows, means) = (sweep(keys), folder.rows("out/means.csv"));
        for ((seeds, mean), rate) in rows.chunks(2).zip(&means).zip(rates) {
            let bursts = [0, 1].map(|seed| number(&seeds[seed], "burst"));
            assert!(bursts[0] != bursts[1] && number(mean, "burst") == bursts[0].max(bursts[1]));
            for row in seeds {
                assert_eq!([number(row, "rate"), number(row, "warm_up")], [rate, 6000.0]);
                assert!((number(row, "offered_rate") / rate - 1.0).abs() < 0.06);
                assert_eq!(number(row, "max_delay_seconds"), number(row, "max_delay") / 100.0);
            }
            assert!(
                (number(mean, "mean_delay_seconds") * 100.0 - number(mean, "mean_delay")).abs()
                    < 1e-9
            );
        }
        let again = summary(&folder, rows[3]["command"].strip_prefix("channel-lab sim").unwrap());
        assert_eq!(again["delay"]["max"].to_string(), rows[3]["max_delay"]);
    }
    assert_has(&folder.page(), &["Mean delay in seconds against share"]);

    let rows = folder.sweep(&format!("stations = 5\nrounds = '2s'\nround_time = {{ from = '1ms', to = '4ms', times = 2 }}\n{READINGS}"));
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row["rounds"])), ["2000", "1000", "500"]);
    for (keys, phrase) in [
        ("[sweep]\nbisect = 2", "bisect needs a pattern"),
        ("[adversary]\nrate = [0.1, 0.2]", "load scales them"),
        ("[adversary]\nshare = 0.5\nload = 0.5", "not both"),
    ] {
        folder.write("s.toml", &[TOP, READINGS, keys].concat());
        assert_has(&folder.shell("$lab sweep s.toml --out out", 2)[1], &["s.toml line", phrase]);
    }
}

#[test]
fn no_flow_fools_the_rule_for_stability() {
    let folder = Scratch::new();
    // Three stations' tdma carries 1/6 for each pair.
    for (flows, stability, says_what_would_tell) in [
        (&["every = 10"][..], "stable", false),
        (&["every = 10", "packets = 96"], "stable", false),
        (&["every = 10", "poisson = 1e6\npackets = 20"], "stable", false),
        (&["every = 4"], "unstable", false),
        (&["every = 0.5"], "unstable", false),
        // An overload that begins at the very end, or comes in rare bursts.
        (&["every = 10", "every = 2\nstart = 99_900"], "undecided", true),
        (&["every = 10", "poisson = 1e7\npackets = 1e6"], "undecided", true),
        // Steps of a load that can be carried look like growth.
        (
            &["every = 1000", "packets = 3000\nstart = 40_000", "packets = 9000\nstart = 60_000"],
            "undecided",
            true,
        ),
        (&["packets = 96"], "undecided", false),
    ] {
        let tables =
            flows.iter().map(|it| format!("[[flow]]\nsource = 1\ndestination = 0\n{it}\n"));
        let top = "algorithm = 'tdma'\nstations = 3\nrounds = 100_000\n".to_string();
        let row = &folder.sweep(&(top + &String::from_iter(tables)))[0];
        assert_eq!(row["stability"], stability, "{flows:?}");
        assert_eq!(!row["rounds_to_decide"].is_empty(), says_what_would_tell, "{flows:?}");
    }
}

#[test]
fn an_attack_keeps_to_the_measured_type_and_check_leaves_flows_out() {
    let folder = sensors();
    let own = summary(&folder, "x.toml --rounds 1min");
    let line = "$lab attack x.toml --rounds 1min --budget 5min --out found.csv --json";
    let found: Value = folder.shell(line, 0)[0].parse().unwrap();
    assert_eq!(
        ["rate", "burst"].map(|it| &found["summary"][it]),
        ["rate", "burst"].map(|it| &own[it])
    );
    assert!(found["found"].as_u64() >= own["max_wait"].as_u64());
    let huge = "$lab attack --rounds 9 --flow 'source=1 destination=0 packets=2e7' --out found.csv";
    assert_has(&folder.shell(huge, 2)[1], &["keeps to the (ρ, β) of the traffic", "from 1 to"]);
    let check = "check --station-command true --flow 'source=1 destination=0'";
    assert_has(&lab(check, 2), &["check chooses the traffic itself"]);
}

/// It would not end if idle rounds cost anything, in the first pass or in the run.
#[test]
fn rounds_with_nobody_on_cost_nothing() {
    let scenario = crate::harness::scenario(
        "round_time=100us rounds=1000d flow=source=1-4,destination=0,every=1d",
    );
    let mut traffic = channel_run::traffic_source(&scenario).unwrap();
    let mut sleep = |setup| channel_model::Program::new(setup, async |_| Ok(()));
    let metrics =
        channel_engine::drive(&scenario, &mut *traffic, &mut (), &mut sleep, None).metrics;
    assert_eq!((metrics.rounds_completed, metrics.injected), (864_000_000_000, 4000));
}

#[test]
fn each_flows_results_are_those_of_its_rows_in_the_packet_list() {
    let folder = Scratch::new();
    folder.write(
        "s.toml",
        r#"algorithm = "beacon"
        stations = 6
        round_time = "10ms"
        rounds = "5min"
        channel = { loss = "5%", queue_capacity = 3 }
        fault = [{ kind = "loss", station = 4, loss = "50%" }]
        flow = [
            { source = "1-5", destination = 0, every = "1s" },
            { source = "1-5", destination = 0, poisson = "9s", packets = 4, stop = "3min", share = "50%" },
            { name = '=stop, "now"', source = 0, destination = "all", poisson = "2s", within = "400ms" },
        ]"#,
    );
    let said = folder.shell("$lab sim s.toml --packets p --trace t --json", 0);
    let summary: serde_json::Value = said[0].parse().unwrap();
    let packets = folder.rows("p");
    let names = [("flow 1", None), ("flow 2", Some(1e9)), ("'=stop, \"now\"", Some(40.0))];
    for (result, (name, within)) in summary["flow_results"].as_array().unwrap().iter().zip(names) {
        let own = Vec::from_iter(packets.iter().filter(|row| row["flow"] == name));
        let delivered = own.iter().filter(|row| !row["delivered"].is_empty());
        let delays =
            Vec::from_iter(delivered.map(|row| number(row, "delivered") - number(row, "injected")));
        assert!(own.len() > 300 && result["name"] == name.trim_start_matches('\''));
        assert!(result["injected"] == own.len() && result["delivered"] == delays.len());
        let in_time = within.map(|most| delays.iter().filter(|delay| **delay <= most).count());
        assert_eq!(
            result["within_share"].as_f64(),
            in_time.map(|count| count as f64 / own.len() as f64)
        );
        assert!(own.iter().all(|row| (row["source"] == "0") == (within == Some(40.0))));
        assert!(name != "flow 2" || own.iter().all(|row| number(row, "injected") < 18_000.0));
    }
    assert_eq!(summary["flow_results"][2]["worst_station"], 4);
    assert_has(
        &folder.shell("$lab audit t", 0)[0],
        &["MISSES 99% within 400 ms", "at station 4", "agrees"],
    );
    folder.shell(
        "$lab sim --replay p --stations 6 --algorithm beacon && $lab sim s.toml --packets p",
        0,
    );
    folder.write("t", &folder.read("t").replace("\"worst_station\":4", "\"worst_station\":3"));
    assert_has(&folder.shell("$lab audit t", 1)[1], &["differs from the rounds in flow_results"]);
}

#[test]
fn a_name_a_stop_or_a_need_that_makes_no_sense_is_refused() {
    for (fields, phrase) in [
        ("name=''", "1 to 64 characters"),
        ("name=flow 1", "another flow is called \"flow 1\""),
        ("start=5 stop=5", "stop=5: a flow must stop after its start"),
        ("share=101%", "from 0 to 1"),
        ("within=3s", "needs the length of a round"),
    ] {
        let flows =
            format!("--flow 'source=1 destination=0' --flow \"source=2 destination=all {fields}\"");
        assert_has(&lab(&format!("sim --rounds 9 {flows}"), 2), &[phrase]);
    }
}
