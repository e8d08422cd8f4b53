//! The keys of a replay, and replays of a run's own outputs.

use serde_json::Value;

use crate::harness::{Scratch, assert_has, number};

#[test]
fn a_runs_packet_list_and_trace_replay_to_the_same_packet_list() {
    let folder = Scratch::new();
    for (algorithm, traffic) in [
        ("orchestra", "--pattern starve --rate 1 --burst 9"),
        ("count-hop", "--arrivals poisson --rate 0.9 --burst 40"),
        ("aloha", "--rate 0.5 --burst 20"),
    ] {
        let sim = format!("$lab sim --algorithm {algorithm} --stations 6 --rounds 3000");
        folder.shell(&format!("{sim} {traffic} --packets list --trace trace"), 0);
        let ids = Vec::from_iter(folder.rows("list").iter().map(|row| number(row, "id")));
        assert!(!ids.is_sorted(), "{algorithm}");
        for output in ["list", "trace"] {
            folder.shell(&format!("{sim} --replay {output} --packets again"), 0);
            assert!(folder.read("again") == folder.read("list"), "{algorithm} {output}");
        }
    }
}

#[test]
fn a_runs_capture_replays_with_all_its_packets_at_any_number_of_stations() {
    let folder = Scratch::new();
    let sim = "$lab sim --algorithm rrw --stations 600 --json";
    let flows = "--flow 'source=1 destination=254' --flow 'source=255 destination=510'";
    folder.shell(&format!("{sim} --rounds 2000 {flows} --pcap run.pcapng"), 0);
    let summary: Value = folder.shell(&format!("{sim} --replay run.pcapng"), 0)[0].parse().unwrap();
    assert_eq!([&summary["replay"]["packets"], &summary["delivered"]], [2; 2]);
}

#[test]
fn the_coordinator_is_named_and_the_gateway_takes_its_job() {
    let folder = Scratch::new();
    folder.write("t.csv", "time,src,dst\n0,door,hub\n0.1,lamp,hub\n0.2,fan,hub\n0.3,bell,hub\n");
    for algorithm in ["count-hop", "dispatch", "k-star"] {
        for (flag, name) in [("", "door"), ("--gateway hub", "hub")] {
            let command = format!("$lab sim --replay t.csv --algorithm {algorithm} {flag}");
            let note = format!("station 0 ({name}) is {algorithm}'s coordinator");
            let busiest = format!("the busiest is station 0 ({name})");
            assert_has(&folder.shell(&command, 0)[0], &[&note, "--gateway NAME", &busiest]);
        }
    }
    assert!(!folder.shell("$lab sim --replay t.csv", 0)[0].contains("coordinator"));
    assert_has(
        &folder.shell("$lab sim --replay t.csv --gateway hob", 2)[1],
        &["\"hob\"", "\"hub\""],
    );
}

#[test]
fn with_a_radio_the_busiest_endpoint_is_the_gateway() {
    let folder = Scratch::new();
    folder.write("t.csv", include_str!("../../../replay/tests/files/sink-is-1.csv"));
    folder.write("script.csv", "round,source,destination\n0,2,1\n5,3,1\n");
    let sim = "$lab sim --algorithm tsch-orchestra --radio cc2650 --round-time 10ms --replay";
    let summary = |flags: &str| -> Value {
        folder.shell(&format!("{sim} {flags} --json"), 0)[0].parse().unwrap()
    };
    let chosen = summary("t.csv --trace trace");
    assert_eq!(chosen["replay"]["gateway"], "1");
    assert_eq!(chosen["delay"], summary("t.csv --gateway 1")["delay"]);
    assert_ne!(chosen["delay"], summary("t.csv --mains 0")["delay"]);
    assert_has(&folder.shell(&format!("{sim} t.csv"), 0)[0], &["busiest endpoint, 1, is taken"]);
    folder.shell("$lab audit trace", 0);
    assert_eq!(summary("t.csv --gateway 4")["replay"]["gateway"], "4");
    assert_eq!(summary("script.csv --packets list")["replay"]["gateway"], "1");
    for flags in ["t.csv --mains 1", "script.csv --stations 4", "list", "trace"] {
        assert_eq!(summary(flags)["replay"]["gateway"], Value::Null, "{flags}");
    }
}

#[test]
fn the_keys_reach_summaries_audits_and_the_commands_of_sweeps() {
    let folder = Scratch::new();
    let keys =
        "[adversary]\nreplay = 'edges'\ncolumns = 'source,destination,_,time'\ngateway = 'c'";
    folder.write("edges", "a b 9 0\nb c 9 0.5\n").write("s.toml", keys);
    let command = folder.sweep(keys)[0]["command"].replace("channel-lab", "$lab");
    for command in [&command, "$lab sim s.toml"] {
        let summary: Value =
            folder.shell(&format!("{command} --json --trace t"), 0)[0].parse().unwrap();
        assert_eq!(summary["replay"]["columns"], "source,destination,_,time");
        assert_eq!([&summary["replay"]["gateway"], &summary["replay"]["endpoints"][0]], ["c"; 2]);
        folder.shell("$lab audit t", 0);
    }
}

#[test]
fn a_key_for_another_kind_of_file_is_refused_unless_a_flag_replaced_the_file() {
    let folder = Scratch::new();
    let capture =
        concat!("'", env!("CARGO_MANIFEST_DIR"), "/../replay/tests/files/wpan-zero-fcs.pcap'");
    folder
        .write("t.csv", "0,a,b\n")
        .write("s.toml", "[adversary]\nreplay = 't.csv'\ncolumns = 't,src,dst'");
    let [summary, _] = folder.shell(&format!("$lab sim s.toml --replay {capture} --json"), 0);
    assert_eq!(summary.parse::<Value>().unwrap()["replay"]["checksums"], "zero");
    for (flags, phrase) in [
        (
            &*format!("--replay {capture} --columns t,src,dst"),
            "--columns t,src,dst: this is only for a table",
        ),
        (&format!("--replay {capture} --checksums verify"), "only 3 corrupt frames"),
        ("s.toml --checksums zero", "--checksums zero: this is only for a capture"),
        ("s.toml --checksums zeros", "did you mean zero?"),
        ("s.toml --columns t,dst", "--columns t,dst: no column is called source"),
        ("--gateway a", "--gateway a: this is only for a replay"),
    ] {
        assert_has(&folder.shell(&format!("$lab sim {flags}"), 2)[1], &[phrase]);
    }
}
