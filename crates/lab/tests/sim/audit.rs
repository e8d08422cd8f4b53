//! An audit agrees with every honest trace, and catches each kind of forgery.

use std::fs;

use serde_json::Value;

use crate::harness::{Scratch, assert_has, lab};

struct Traced {
    folder: tempfile::TempDir,
    text: String,
    summary: Value,
}

impl Traced {
    fn new(arguments: &str, status: i32) -> Traced {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("trace");
        let summary = lab(&format!("sim {arguments} --json --trace {}", path.display()), status)
            .parse()
            .unwrap();
        Traced { text: fs::read_to_string(path).unwrap(), folder, summary }
    }

    #[track_caller]
    fn audit(&self, text: &str, flags: &str, status: i32) -> String {
        let path = self.folder.path().join("changed");
        fs::write(&path, text).unwrap();
        lab(&format!("audit {} {flags}", path.display()), status)
    }
}

#[test]
fn it_recomputes_the_summary_of_every_algorithm() {
    let runs = channel_algorithms::names()
        .map(|name| (format!("--algorithm {name} --stations 3 --rounds 7000"), 0));
    for (arguments, status) in runs
        .chain([("--replay ../../configs/replay.csv".into(), 0), ("--queue-limit 20".into(), 3)])
    {
        let traced = Traced::new(&arguments, status);
        assert_eq!(
            traced.audit(&traced.text.replace('\n', "\r\n"), "--json", 0).parse::<Value>().unwrap(),
            traced.summary
        );
    }
}

#[test]
fn it_catches_a_hub_that_carries_out_a_withdrawn_step() {
    let traced = Traced::new(
        "--algorithm orchestra --stations 5 --pattern moving --burst 99 --rounds 999",
        0,
    );
    traced.audit(&traced.text, "", 0);
    // After a big season, a musician that kept to its plan would be on beside the right ones.
    let mut lines = traced.text.lines().skip_while(|line| !line.contains("big season"));
    let is_full = |line: &&str| line.parse::<Value>().unwrap()["on"][2].is_number();
    let honest = lines.find(is_full).unwrap();
    let mut forged: Value = honest.parse().unwrap();
    forged["on"] = Value::from_iter(0..5);
    let said = traced.audit(&traced.text.replace(honest, &forged.to_string()), "", 1);
    assert_has(&said, &["5 stations are on, but the cap is 3"]);
}

#[test]
fn it_catches_each_kind_of_forgery() {
    let traced = Traced::new(
        "--algorithm k-star --stations 5 --pattern pair --source 1 --destination 4 --rate 0.01 \
         --rounds 20 --no-explain",
        0,
    );
    let sent =
        r#"{"round":8,"on":[0,1,2],"transmit":[1],"packet":0,"outcome":"adopted","adopter":0}"#;
    let in_round_8 = |from: &str, to: &str| (sent.to_string(), sent.replace(from, to));
    let anywhere = |from: &str, to: &str| (from.to_string(), to.to_string());
    for ((from, to), phrase) in [
        (
            in_round_8("[0,1,2]", "[0,1,2,3]"),
            "line 10: in round 8, 4 stations are on, but the cap is 3",
        ),
        (in_round_8("[0,1,2]", "[0,1,9]"), "not distinct, known and in order"),
        (in_round_8("[0,1,2]", "[0,2]"), "transmits while it is off"),
        (in_round_8("[0,1,2]", "[0,1,4]"), "the outcome must be delivered"),
        (in_round_8("[1]", "[2]"), "station 2 sends packet 0, which it does not hold"),
        (in_round_8("[1]", "[1,2]"), "without a lone transmitter"),
        (in_round_8(r#"adopter":0"#, r#"adopter":3"#), "adopts what it did not hear"),
        (in_round_8(r#""packet""#, r#""control":[1],"packet""#), "not a plain packet"),
        (
            in_round_8(r#""packet""#, r#""control":[1,1,1,1,1,1,1,1,1],"packet""#),
            "too many control words",
        ),
        (in_round_8(":8", ":7"), "out of order"),
        (in_round_8(":8", ":20"), "already over"),
        (anywhere(r#"["plain","#, r#"["plain","direct","#), "in a direct algorithm"),
        (anywhere("[[0,1,4]]", "[[0,1,4],[1,1,4]]"), "exceeds rate 0.01 and burst 1"),
        (anywhere("[[0,1,4]]", "[[1,1,4]]"), "where 0 is next"),
        (anywhere("[[0,1,4]]", "[[0,1,1]]"), "does not go between two stations"),
        (anywhere(r#""max_hops":2"#, r#""max_hops":1"#), "stored summary DIFFERS"),
    ] {
        let said = traced.audit(&traced.text.replace(&from, &to), "", 1);
        assert!(said.contains(phrase), "{to}: {said}");
    }
}

#[test]
fn it_tells_a_trace_that_is_cut_short_from_one_that_is_no_trace() {
    let traced = Traced::new("--rounds 100", 0);
    let half = traced.text.find("{\"round\":50,").unwrap();
    for cut in [half, half + 12] {
        let summary: Value = traced.audit(&traced.text[..cut], "--json", 3).parse().unwrap();
        assert_eq!(
            (&summary["rounds_completed"], &summary["injected"], &summary["verdict"]),
            (&50.into(), &51.into(), &"cut-short".into())
        );
    }
    assert!(traced.audit(&traced.text[..traced.text.len() - 9], "", 3).contains("CUT SHORT"));
    assert!(traced.audit("id,source\n", "", 2).contains("line 1: this is not a trace"));
    let newer = traced.text.replacen("\"format\":2", "\"format\":3", 1);
    assert_has(&traced.audit(&newer, "", 2), &["line 1: it has format 3", "reads formats 1 to 2"]);
    assert!(traced.audit(&traced.text.repeat(2), "", 2).contains("line 103: the trace goes on"));
}

fn released(name: &str) -> String {
    fs::read_to_string(format!("../../tests/released/traces/{name}.jsonl")).unwrap()
}

/// Audits `trace` with each of the `edits` made, as it is and as if another version had written it.
/// Returns stdout and stderr, which must be the same for both.
#[track_caller]
fn audit_edited(trace: &str, edits: &[(&str, &str)], status: i32) -> String {
    let mut trace = trace.to_string();
    for (from, to) in edits {
        assert!(trace.contains(from), "{from}");
        trace = trace.replace(from, to);
    }
    let version = r#""version":""#;
    let [own, other] = [trace.clone(), trace.replace(version, &format!("{version}9"))]
        .map(|trace| Scratch::new().write("t", &trace).shell("$lab audit t", status).concat());
    assert_eq!(own, other);
    own
}

#[test]
fn it_catches_a_forged_verdict_in_an_older_trace() {
    let trace = released("dropped");
    assert_has(&audit_edited(&trace, &[], 0), &["verdict  FAILED", "stored summary agrees"]);

    let ok = (r#""verdict":"bound-failed""#, r#""verdict":"ok""#);
    let bound = r#"{"what":"delay","whose":"yours","formula":"30","limit":30.0,"observed":50,"holds":false}"#;
    let holds = (r#""holds":false"#, r#""holds":true"#);
    for (edits, fields) in [
        (&[ok][..], "in verdict"),
        (&[ok, holds, (r#""observed":50"#, r#""observed":6"#)], "in bounds, verdict"),
        (&[ok, holds, (r#""limit":30.0"#, r#""limit":99.0"#)], "in bounds, verdict"),
        (&[ok, holds, (r#""30","limit":30.0"#, r#""99","limit":99.0"#)], "in bounds, verdict"),
        (&[ok, (r#""whose":"yours""#, r#""whose":"paper""#)], "in bounds, verdict"),
        (&[ok, (bound, "")], "in bounds, verdict"),
        (&[(r#""dropped":{"queue_full":0,"given_up":0,"rebooted":1},"#, "")], "in dropped"),
    ] {
        assert_has(&audit_edited(&trace, edits, 1), &["verdict  FAILED", fields]);
    }
}

#[test]
fn an_older_trace_may_have_other_bounds_but_cannot_hide_a_failure() {
    let trace = released("bounds");
    let papers = r#",{"what":"delay","whose":"paper","formula":"2(n²+β)/(1-ρ)","limit":46.666666666666664,"observed":25,"holds":true}"#;
    audit_edited(&trace, &[(papers, "")], 0);
    let withdrawn = ("2(n²+β)/(1-ρ)", "3n²");
    assert_has(&audit_edited(&trace, &[withdrawn], 0), &["has no bound 3n²", "3n² = 46"]);
    audit_edited(&trace, &[withdrawn, ("46.666666666666664", "24.0")], 1);

    // TDMA has no bound at this rate. Count-Hop has one, which this run exceeds.
    let slow = Traced::new("--algorithm tdma --rate 0.1 --pattern pair --rounds 2000", 0);
    let older = (r#""format":2"#, r#""format":1"#);
    audit_edited(&slow.text, &[older], 0);
    let said = audit_edited(&slow.text, &[older, (r#""tdma""#, r#""count-hop""#)], 1);
    assert_has(&said, &["a checked bound was exceeded", "in bounds, verdict"]);
}

#[test]
fn a_trace_of_this_release_must_have_every_field_and_bound() {
    let traced = Traced::new("--algorithm count-hop --rounds 500", 0);
    let (rounds, _) = traced.text.split_once(r#"{"summary""#).unwrap();
    let mut summary = traced.summary.clone();
    summary.as_object_mut().unwrap().remove("longest_wait");
    summary["bounds"].as_array_mut().unwrap().pop();
    let forged = format!("{rounds}{{\"summary\":{summary}}}");
    let [_, said] = Scratch::new().write("t", &forged).shell("$lab audit t", 1);
    assert_has(&said, &["in bounds, longest_wait"]);
}
