//! Stations that speak JSON Lines, played by the test itself.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use crate::harness::{Folder, workspace};
use crate::same_bytes::{FILES, assert_as_simulated};

pub(crate) const HELLO: &str = r#"{"type":"hello","version":1,"name":1}"#;

pub(crate) struct Peer(BufReader<TcpStream>);

impl Peer {
    pub(crate) fn new(hub: &str) -> Peer {
        Peer(BufReader::new(TcpStream::connect(hub).unwrap()))
    }

    pub(crate) fn try_say(&mut self, line: &str) -> std::io::Result<()> {
        self.0.get_mut().write_all(format!("{line}\n").as_bytes())
    }

    pub(crate) fn say(&mut self, line: &str) -> &mut Peer {
        self.try_say(line).unwrap();
        self
    }

    pub(crate) fn hear(&mut self) -> String {
        (&mut self.0).lines().next().expect("the hub has hung up").unwrap()
    }

    fn play(&mut self, transcript: &[String]) {
        for line in transcript {
            match line.split_at(2) {
                ("> ", said) => _ = self.say(said),
                (_, heard) => assert_eq!(self.hear(), heard),
            }
        }
    }
}

/// The hub's arguments and the transcript of each run in docs/protocol.md.
fn documented_runs() -> [(String, Vec<String>); 2] {
    let page = std::fs::read_to_string(workspace().join("docs/protocol.md")).unwrap();
    let blocks = |start| page.split(start).skip(1).map(|rest| rest.split_once("\n```").unwrap().0);
    let runs = blocks("```sh\nchannel-hub ").zip(blocks("```transcript\n"));
    let runs = runs.map(|(arguments, transcript)| {
        // The tests add a trace, which the documented commands do not have.
        (
            arguments.replace("\\\n", "") + " --no-explain",
            transcript.lines().map(String::from).collect(),
        )
    });
    Vec::from_iter(runs).try_into().unwrap()
}

fn assert_is_a_real_run(arguments: &str, transcript: &[String]) {
    let folder = Folder::new();
    let (hub, address) = folder.hub(&format!("{arguments} {FILES}"));
    let _others = ["--id 0", "--id 2"].map(|id| folder.station(&address, id));
    Peer::new(&address).play(transcript);
    assert_as_simulated(&folder, hub.finish(), arguments);
}

#[test]
fn the_documented_runs_are_real_ones_beside_bincode_stations() {
    for (arguments, transcript) in documented_runs() {
        assert_is_a_real_run(&arguments, &transcript);
    }
}

#[test]
fn version_1_is_told_the_same_and_may_plan_every_step() {
    let [(arguments, mut transcript), _] = documented_runs();
    transcript[0] = format!("> {HELLO}");
    assert!(transcript[5].contains("transmit"));
    transcript[5] = transcript[5].replace("transmit", "attempt");
    assert_is_a_real_run(&arguments, &transcript);
}

#[test]
fn a_replacement_is_told_the_same_and_may_have_the_other_encoding() {
    for in_json in [true, false] {
        let [(arguments, transcript), _] = documented_runs();
        let folder = Folder::new();
        let (mut hub, address) = folder.hub(&format!("{arguments} {FILES} --rejoin 0"));
        let _others = ["--id 0", "--id 2"].map(|id| folder.station(&address, id));
        // The built-in station plans otherwise, so it can replace only one that has not answered.
        Peer::new(&address).play(&transcript[..if in_json { 5 } else { 3 }]);
        hub.line_after("waiting for a replacement");
        let _built_in = (!in_json).then(|| folder.station(&address, "--id 1"));
        if in_json {
            Peer::new(&address).play(&transcript);
        }
        assert_as_simulated(&folder, hub.finish().expect(0, &["is replaced"]), &arguments);
    }
}

#[test]
fn a_wrong_greeting_is_refused_with_the_reason_and_without_its_token() {
    let mut folder = Folder::new();
    let (mut hub, address) = folder.set("CHANNEL_TOKEN", "sesame").hub("--stations 3");
    for (fields, reason) in [
        (r#""version":1"#, "it has no token"),
        (r#""version":1,"token":"barley""#, "is not the hub's"),
        (r#""version":3,"novelty":1"#, "protocol version 3"),
        (r#""token":"sesame""#, "missing field `version`"),
        (r#""version":1,"token":"sesame","id":1"#, "unknown field `id`"),
        (r#""version":1,"name":"sesame""#, "expected a station's name"),
        (r#""version":1,"token":"sesame","name":3"#, "names go from 0 to 2"),
        (r#""version":1,"token":"sesame","#, "not one JSON value"),
    ] {
        let answer = Peer::new(&address).say(&format!(r#"{{"type":"hello",{fields}}}"#)).hear();
        assert!(answer.starts_with(r#"{"type":"refused""#) && answer.contains(reason), "{answer}");
        assert!(!hub.line_after("refused a station").contains("sesame"));
    }
    let _others = [(); 2].map(|()| folder.station(&address, ""));
    let answer = Peer::new(&address).say(r#"{"type":"hello","version":1,"token":"sesame"}"#).hear();
    assert!(answer.starts_with(r#"{"type":"welcome""#), "{answer}");
}

#[test]
fn a_violation_is_told_with_the_rounds_that_led_there() {
    let folder = Folder::new();
    let (hub, address) = folder.hub("--algorithm tdma --stations 3");
    let _others = ["--id 0", "--id 2"].map(|id| folder.station(&address, id));
    let mut peer = Peer::new(&address);
    let declare = r#"{"step":"declare","period":6,"slots":{"start":2,"end":3}},"#;
    peer.say(HELLO).hear();
    for (first, round) in [(declare, 2), ("", 8), ("", 14), ("", 20), ("", 26)] {
        peer.hear();
        peer.say(&format!(
            r#"{{"type":"plan","steps":[{first}{{"step":"wake","round":{round}}}]}}"#
        ));
    }
    peer.hear();
    peer.say(r#"{"type":"plan","steps":[{"step":"wake","rond":32}]}"#);
    let told = [
        "round 26: station 1 broke the protocol: unknown field `rond`, expected `round` or `provisional`, in step 1",
        "the last rounds in which station 1 was called:\n  before round 8\n",
        "planned to wake in round 26\n  before round 26\n",
    ];
    assert_eq!(hub.finish().expect(1, &told).json()["failure"]["kind"], "bad-frame");
    assert_eq!(peer.hear(), r#"{"type":"goodbye"}"#);
}
