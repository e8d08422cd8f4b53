//! What `--timeout` covers: all chunks of an answer, and no time in which the hub was suspended.

use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::harness::Folder;
use crate::json::{HELLO, Peer};

const SCENARIO: &str = "--algorithm tdma --stations 3 --rounds 100 --timeout 1";
const CHUNK: &str =
    r#"{"type":"plan","steps":[{"step":"label","round":0,"stage":"a"}],"more":true}"#;

/// Joins as station 1, and reads up to the first call.
fn called(address: &str) -> Peer {
    let mut peer = Peer::new(address);
    peer.say(HELLO).hear();
    peer.hear();
    peer
}

#[test]
fn a_plan_whose_chunks_never_end_runs_out_of_time() {
    let folder = Folder::new();
    let (hub, address) = folder.hub(SCENARIO);
    let _others = ["--id 0", "--id 2"].map(|id| folder.station(&address, id));
    let mut peer = called(&address);
    // Writing fails soon after the hub has hung up. One that never does gets a plan, and goes on.
    if (0..600).all(|_| peer.try_say(CHUNK).map(|()| sleep(Duration::from_millis(100))).is_ok()) {
        peer.say(r#"{"type":"plan"}"#);
    }
    let hub =
        hub.finish().expect(3, &["round 0: station 1 did not end its plan in 1 s; --timeout"]);
    assert_eq!(hub.json()["failure"]["kind"], "station-silent");
}

#[test]
fn a_hub_that_was_suspended_does_not_blame_its_stations() {
    let folder = Folder::new();
    let (hub, address) = folder.hub(SCENARIO);
    let _others = ["--id 0", "--id 2"].map(|id| folder.station(&address, id));
    let mut peer = called(&address);
    peer.say(CHUNK);
    sleep(Duration::from_millis(50));
    hub.signal(Signal::STOP);
    sleep(Duration::from_millis(1100));
    hub.signal(Signal::CONT);
    // The hub gets to look at its clock before the answer comes.
    sleep(Duration::from_millis(100));
    peer.say(r#"{"type":"plan","steps":[{"step":"give_up","reason":"in time"}]}"#);
    hub.finish().expect(3, &["station 1 gave up: in time"]);
}
