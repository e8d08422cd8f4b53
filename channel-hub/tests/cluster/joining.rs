//! A station that may not join is told why, and the run goes on.

use std::io::{Read, Write};
use std::net::TcpStream;

use channel_wire::{ToStation, decode_value};
use rustix::process::Signal;

use crate::faults::{ENDLESS, assert_goes_on, under_way};
use crate::harness::Folder;
use crate::same_bytes::{FILES, assert_as_simulated};

/// Greets the hub as a Rust station of 8096c39 did, and returns its first word.
pub(crate) fn greet_from_another_release(address: &str) -> ToStation {
    let mut bytes = b"\0\0\0\x07CAPC\x02\0\0".to_vec();
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(&bytes).unwrap();
    let mut length = [0; 4];
    stream.read_exact(&mut length).unwrap();
    bytes.resize(u32::from_be_bytes(length) as usize, 0);
    stream.read_exact(&mut bytes).unwrap();
    decode_value(&bytes).unwrap()
}

#[test]
fn a_double_one_too_many_a_name_out_of_range_and_another_release() {
    let folder = Folder::new();
    let (hub, address, _stations) = under_way(&folder, "");
    for (arguments, reason) in [
        ("--id 1", "another station has name 1"),
        ("", "the run has all its 4 stations"),
        ("--id 4", "it asks for name 4, but names go from 0 to 3"),
    ] {
        folder.station(&address, arguments).finish().expect(2, &["the hub refused", reason]);
    }
    let reason = "it was built from another release of Capped Channel than the hub; \
                  rebuild it from the hub's source";
    assert_eq!(greet_from_another_release(&address), ToStation::Refused(reason.into()));
    assert_goes_on(&folder, hub).expect(130, &[reason, "another station has name 1"]);
}

#[test]
fn a_double_before_the_run_begins() {
    let (mut folder, arguments) = (Folder::new(), "--stations 3 --rounds 500");
    let (mut hub, address) = folder.set("RUST_LOG", "debug").hub(&format!("{arguments} {FILES}"));
    let _first = folder.station(&address, "--id 1");
    hub.line_after("a station says hello");
    folder.station(&address, "--id 1").finish().expect(2, &["another station has name 1"]);
    let _others = [folder.station(&address, ""), folder.station(&address, "")];
    assert_as_simulated(&folder, hub.finish(), arguments);
}

/// The hub can tell a double from an early replacement only by waiting, and that wait is longer
/// than the default timeout.
#[test]
fn with_rejoin_a_double_is_refused_in_the_end_while_timeout_0_waits_for_a_stopped_station() {
    let folder = Folder::new();
    let (hub, address, stations) = under_way(&folder, "--rejoin 0 --timeout 0");
    stations[0].signal(Signal::STOP);
    folder.station(&address, "--id 1").finish().expect(2, &["another station has name 1"]);
    stations[0].signal(Signal::CONT);
    assert!(!assert_goes_on(&folder, hub).stderr.contains("replace"));
}

#[test]
fn only_those_with_the_token_join_or_rejoin_and_no_log_shows_it() {
    const TOKEN: &str = "correct horse";
    let mut folder = Folder::new();
    folder.set("CHANNEL_TOKEN", TOKEN).set("RUST_LOG", "debug");
    let (mut hub, address) = folder.hub(&format!("{ENDLESS} {FILES} --rejoin 0"));
    let try_without = || {
        for (token, reason) in [
            ("", "it has no token"),
            ("correct hors", "is not the hub's"),
            ("correct horses", "is not the hub's"),
        ] {
            let station = Folder::new().set("CHANNEL_TOKEN", token).station(&address, "").finish();
            assert!(!station.expect(2, &[reason]).stderr.contains("correct"));
        }
    };
    try_without();
    let mut stations = Vec::from_iter((0..4).map(|_| folder.station(&address, "")));
    folder.await_rounds("trace.jsonl");
    drop(stations.pop());
    hub.line_after("waiting for a replacement");
    try_without();
    stations.push(folder.station(&address, ""));
    hub.line_after("is replaced");
    let hub = assert_goes_on(&folder, hub);
    for process in stations.into_iter().map(|station| station.finish()).chain([hub]) {
        assert!(process.stderr.contains("INFO") && !process.stderr.contains("correct"));
    }
    assert!(!folder.read("trace.jsonl").contains("correct"));
}

#[test]
fn a_hub_that_spawns_makes_its_own_token() {
    let folder = Folder::new();
    let (hub, address) = folder.hub(&format!("{ENDLESS} {FILES} --spawn --rejoin 0"));
    folder.station(&address, "").finish().expect(2, &["it has no token"]);
    assert_goes_on(&folder, hub);
}

#[test]
fn a_token_has_at_most_1024_bytes() {
    let mut folder = Folder::new();
    folder.set("CHANNEL_TOKEN", &"x".repeat(1024)).cluster("--rounds 10").expect(0, &[]);
    let limit = ["CHANNEL_TOKEN is longer than the limit of 1024 bytes"];
    folder.set("CHANNEL_TOKEN", &"x".repeat(1025)).cluster("").expect(2, &limit);
    folder.station("127.0.0.1:0", "").finish().expect(2, &limit);
}
