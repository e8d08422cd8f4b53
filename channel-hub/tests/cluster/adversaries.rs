//! `--adversary-command`, with shell scripts as the adversaries.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Finished, Folder, Process, eventually, program};
use crate::python::python_folder;
use crate::same_bytes::{FILES, assert_as_simulated};

const RUN: &str = "--algorithm beacon --stations 4 --rate 1/2 --burst 2 --rounds 200 \
                   --adversary-command 'sh adversary.sh'";

/// A folder whose adversary gives these answers, and keeps what it is told.
fn answering(answers: &[Value]) -> Folder {
    let folder = Folder::new();
    let lines = Vec::from_iter(answers.iter().map(|answer| format!("{answer}\n")));
    folder.write("answers", lines.concat()).write("adversary.sh", "cat answers; cat >told");
    folder
}

fn packets(count: u64) -> Value {
    json!([{"source": 1, "destination": 2, "count": count}])
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn assert_blamed(run: Finished, kind: &str, phrase: &str) {
    let summary = run.expect(3, &["the adversary ", phrase]).json();
    let failure = &summary["failure"];
    assert_eq!((&failure["kind"], &failure["stations"]), (&json!(kind), &json!([])), "{phrase}");
    assert_eq!(summary["verdict"], "stopped");
}

#[test]
fn its_packets_and_jams_are_played_alike_on_a_cluster_and_pass_the_audit() {
    let folder = answering(&[
        json!({"jam": [0, 1]}),
        json!({"inject": packets(2), "next": 50, "jam": [30]}),
        json!({"inject": [{"source": 3, "destination": 0}], "next": 51, "watch": false}),
        json!({"next": 150}),
        json!({"done": true}),
    ]);
    let arguments = format!("{} --jam-rate 1/10 --jam-burst 2", RUN.replace("beacon", "aloha"));
    let cluster = folder.cluster(&format!("{arguments} --json {FILES}")).expect(0, &[]);
    let summary = cluster.json();
    assert_eq!([&summary["injected"], &summary["jammed"]], [3, 3]);
    assert_eq!(summary["adversary"]["command"], "sh adversary.sh");
    folder.start("channel-lab", "audit trace.jsonl").finish().expect(0, &[]);
    let trace = folder.read("trace.jsonl");
    let told = lines(&folder.read("told"));
    assert_as_simulated(&folder, cluster, &arguments);

    let of = |kind: &'static str, field: &'static str| {
        let lines = told.iter().filter(move |line| line["type"] == kind);
        Vec::from_iter(lines.map(|line| line[field].clone()))
    };
    assert_eq!(of("start", "jam_rate"), ["0.1"]);
    assert_eq!(of("turn", "round"), [0, 50, 51, 150]);
    assert_eq!(of("turn", "allowance"), [2, 2, 2, 2]);
    assert_eq!(of("turn", "next_jam"), [9, 51, 52, 151]);
    assert_eq!(of("seen", "round"), Vec::from_iter(0..=50));
    assert_eq!(of("seen", "outcome")[30], "jammed");

    folder.write("forged", trace.replace(r#""jam_burst":"2""#, r#""jam_burst":"1""#));
    folder.start("channel-lab", "audit forged").finish().expect(1, &["the jamming exceeds"]);
}

#[test]
fn a_breach_is_the_adversarys_fault() {
    let one =
        |source, destination| json!({"inject": [{"source": source, "destination": destination}]});
    for (start, turn, flags, phrase) in [
        (json!({}), json!({"inject": packets(3)}), "", "exceeds rate 0.5 and burst 2"),
        (json!({}), json!({"inject": packets(u64::MAX)}), "", "exceeds rate 0.5 and burst 2"),
        (json!({}), one(4, 1), "", "the stations are 0 to 3"),
        (json!({}), one(1, 1), "", "must differ"),
        (one(1, 2), json!({}), "", "injected before round 0"),
        (json!({"next": 7}), json!({"next": 7}), "", "in round 7, but the earliest is 8"),
        (json!({}), json!({"jam": [5]}), "", "needs a jam_rate"),
        (json!({}), json!({"jam": [5]}), "--jam-rate 0.1 --jam greedy", "may not jam"),
        (json!({}), json!({"jam": [0]}), "--jam-rate 0.1", "has been played"),
        (json!({"jam": [50]}), json!({"jam": [20]}), "--jam-rate 0.1", "must go in order"),
        (
            json!({}),
            json!({"jam": [5, 6]}),
            "--jam-rate 0.1",
            "exceeds jam_rate 0.1 and jam_burst 1",
        ),
        (json!({}), json!({"injects": []}), "", "unknown field `injects`"),
        (json!({}), json!("hello"), "", "is not an answer"),
    ] {
        let run = answering(&[start, turn]).sim(&format!("{RUN} --json {flags}"));
        assert_blamed(run, "adversary-breach", phrase);
    }
}

#[test]
fn so_are_a_crash_a_silence_and_a_flood() {
    for (script, flags, kind, phrase) in [
        ("echo {}; exit 7", "", "adversary-lost", "exit status: 7"),
        ("", "--adversary-command ./missing", "adversary-lost", "could not be started"),
        ("cat /dev/zero", "", "adversary-breach", "more than 1 MiB"),
        ("cat >told", "--adversary-timeout 0.1", "adversary-silent", "answer within 0.1 s"),
        (
            "while printf ' '; do sleep 0.01; done",
            "--adversary-timeout 0.1",
            "adversary-silent",
            "answer",
        ),
        ("yes {}", "--adversary-timeout 1 --rounds 1e6", "adversary-silent", "read its input"),
    ] {
        let folder = Folder::new();
        folder.write("adversary.sh", script);
        let arguments = format!("{RUN} --json {flags}");
        let runs = [("channel-lab", "sim"), ("channel-hub", "--spawn")]
            .map(|(program, how)| folder.start(program, &format!("{how} {arguments}")));
        for run in runs {
            assert_blamed(run.finish(), kind, phrase);
        }
    }
}

#[test]
fn nothing_that_it_started_outlives_the_run() {
    for (answer, signal) in
        [(r#"{"done":true}"#, None), ("", Some(Signal::TERM)), ("", Some(Signal::KILL))]
    {
        let folder = Folder::new();
        let script =
            format!("sleep 600 & echo $! >pid; printf '{answer}'; [ -z '{answer}' ] || echo; wait");
        folder.write("adversary.sh", script);
        let sim = folder.start("channel-lab", &format!("sim {RUN} --adversary-timeout 0"));
        folder.await_bytes("pid", 1);
        if let Some(signal) = signal {
            sim.signal(signal);
        }
        sim.finish();
        let status = format!("/proc/{}/status", folder.read("pid").trim());
        eventually("its child has ended", || {
            std::fs::read_to_string(&status).map_or(true, |status| status.contains("zombie"))
        });
    }
}

#[test]
fn a_sweep_plays_it_in_each_run_and_notices_a_change() {
    let folder = answering(&[json!({}), json!({"inject": packets(2), "done": true})]);
    folder
        .write("s.toml", "algorithm = ['tdma', 'beacon']\nrounds = 300\n[adversary]\nburst = 2\n");
    let sweep = |flags, phrase| {
        let arguments =
            format!("sweep s.toml --out out --adversary-command 'sh adversary.sh' {flags}");
        folder.start("channel-lab", &arguments).finish().expect(0, &[phrase]);
    };
    sweep("", "2 runs to make");
    assert_eq!(folder.column("out/results.csv", "delivered"), ["2", "2"]);
    sweep("", "2 runs to make");
    sweep("--resume", "0 runs to make");
    folder.write("adversary.sh", r#"echo '{"done":true}'"#);
    sweep("--resume", "2 runs to make");
    assert_eq!(folder.column("out/results.csv", "delivered"), ["0", "0"]);
}

#[test]
fn what_does_not_go_with_it_is_refused() {
    let folder = Folder::new();
    folder.write("s.toml", "[adversary]\nadversary_command = 'touch ran'\n");
    for (arguments, phrase) in [
        ("sim s.toml", "a file may not start a program"),
        ("sweep s.toml --out out", "a file may not start a program"),
        ("sim --adversary-command ''", "the command is empty"),
        ("sim --adversary-command x --pattern pair", "chooses the traffic"),
        ("sim --adversary-command x --arrivals poisson", "chooses when to inject"),
        ("sim --adversary-command x --adversary-timeout -1", "must be a number of seconds"),
        ("sim --adversary-timeout 3", "only for an --adversary-command"),
        ("sim --adversary-name x", "channel_lab::Lab"),
        ("sim --jam-rate 0.1 --jam adversary", "needs an adversary of your own"),
        ("check --algorithm tdma --adversary-command x", "chooses the traffic itself"),
    ] {
        folder.start("channel-lab", arguments).finish().expect(2, &[phrase]);
    }
    assert!(!folder.path("ran").exists());
}

#[test]
#[ignore = "needs python3"]
fn lemma_1_makes_a_queue_grow_under_cap_2_but_not_under_cap_3() {
    let folder = python_folder();
    let queued = |algorithm, rounds| {
        let run = folder.sim(&format!(
            "--algorithm {algorithm} --stations 4 --rate 1 --rounds {rounds} --json \
             --adversary-command 'python3 -m lemma_1'"
        ));
        let summary = run.expect(0, &[]).json();
        assert!(summary["injected"].as_u64() >= Some(rounds));
        summary["max_queue"].as_u64().unwrap()
    };
    assert!(queued("count-hop", 16_000) > queued("count-hop", 1000) * 3);
    assert!(queued("orchestra", 16_000) < queued("orchestra", 1000) * 3 / 2);
}

#[test]
fn its_exit_status_is_known_even_if_sigchld_was_ignored() {
    let folder = Folder::new();
    folder.write("adversary.sh", "exit 7");
    let lab = program("channel-lab");
    let arguments = format!("--ignore-signal=CHLD '{}' sim {RUN} --json", lab.display());
    let run = Process::start(&mut folder.command("env", &arguments)).finish();
    assert_blamed(run, "adversary-lost", "ended before it answered (exit status: 7)");
}
