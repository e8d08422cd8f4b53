//! An audit agrees with every honest trace, and catches each kind of forgery.

use std::fs;

use serde_json::Value;

use crate::harness::lab;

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
fn it_catches_each_kind_of_forgery() {
    let traced = Traced::new(
        "--algorithm k-star --stations 5 --pattern pair --source 1 --destination 4 --rate 0.01 --rounds 20",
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
    assert!(
        traced
            .audit(&traced.text.replacen("\"format\":1", "\"format\":2", 1), "", 2)
            .contains("format 2")
    );
    assert!(traced.audit(&traced.text.repeat(2), "", 2).contains("line 103: the trace goes on"));
}
