//! Each way in which a lost station is replaced, or cannot be.

use std::io::{Read, Write, copy};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use channel_model::protocol::Plan;
use channel_wire::{Hello, ToHub, encode_value};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::faults::{ENDLESS, assert_goes_on, assert_whole, under_way};
use crate::harness::{Folder, program};
use crate::same_bytes::FILES;

#[test]
fn two_at_once_replaced_with_and_without_a_name() {
    let folder = Folder::new();
    let (mut hub, address, mut stations) = under_way(&folder, "--rejoin 0");
    stations[2..].iter().for_each(|station| station.signal(Signal::KILL));
    let _named = folder.station(&address, "--id 3");
    stations.truncate(2);
    // Whichever loss the hub sees first, the one without a name must be left for station 2.
    hub.line_after("station 2 was lost");
    let _unnamed = folder.station(&address, "");
    hub.line_after("station 2 is replaced");
    folder.await_rounds("trace.jsonl");
    assert_goes_on(&folder, hub).expect(130, &["station 3 is replaced"]);
}

#[test]
fn a_kill_during_a_replay() {
    let folder = Folder::new();
    let (mut hub, address, stations) = under_way(&folder, "--rejoin 0");
    stations[1].signal(Signal::KILL);
    hub.line_after("station 1 was lost");

    // A relay lets the replacement have only the journal's beginning, and give some answers.
    let relay = TcpListener::bind("127.0.0.1:0").unwrap();
    let doomed = folder.station(&relay.local_addr().unwrap().to_string(), "");
    let (near, far) = (relay.accept().unwrap().0, TcpStream::connect(&address).unwrap());
    thread::scope(|scope| {
        scope.spawn(|| copy(&mut (&far).take(2000), &mut &near));
        assert_eq!(copy(&mut (&near).take(200), &mut &far).unwrap(), 200);
        doomed.signal(Signal::KILL);
        far.shutdown(Shutdown::Both).unwrap();
    });
    drop(far);
    hub.line_after("a replacement for station 1 was lost");

    let _second = folder.station(&address, "");
    hub.line_after("station 1 is replaced");
    assert_goes_on(&folder, hub);
}

#[test]
fn early_replacements_wait_as_spares_and_a_loss_is_noticed_while_the_hub_waits_for_another() {
    let mut folder = Folder::new();
    folder.set("RUST_LOG", "info");
    let (mut hub, address, stations) = under_way(&folder, "--rejoin 0 --timeout 0");
    stations[0].signal(Signal::STOP);
    let spares = ["", "", "", "--id 2"].map(|id| {
        let spare = folder.station(&address, id);
        hub.line_after("a spare waits");
        spare
    });
    folder.station(&address, "").finish().expect(2, &["all its stations and 4 spares"]);
    stations[2].signal(Signal::KILL);
    hub.line_after("station 2 is replaced");
    stations[0].signal(Signal::CONT);
    assert_goes_on(&folder, hub);
    let joined = spares.map(|spare| spare.finish().expect(0, &[]).stderr.contains("joined"));
    assert_eq!(joined, [false, false, false, true]);
}

#[test]
fn a_silent_station_is_replaced_and_finds_itself_shut_out() {
    let folder = Folder::new();
    let (mut hub, address, mut stations) = under_way(&folder, "--rejoin 0 --timeout 1");
    let stopped = stations.remove(3);
    stopped.signal(Signal::STOP);
    hub.line_after("station 3 has been silent for 1 s");
    let _replacement = folder.station(&address, "--id 3");
    hub.line_after("station 3 is replaced");
    stopped.signal(Signal::CONT);
    stopped.finish().expect(3, &["lost the hub"]);
    assert_goes_on(&folder, hub);
}

#[test]
fn a_replacement_that_answers_otherwise_is_refused() {
    let folder = Folder::new();
    let (mut hub, address, stations) = under_way(&folder, "--rejoin 0");
    stations[0].signal(Signal::KILL);
    hub.line_after("station 0 was lost");
    let (mut idler, mut bytes) = (TcpStream::connect(&address).unwrap(), Vec::new());
    encode_value(&Hello::new(None, None), &mut bytes).unwrap();
    encode_value(&ToHub::Plan(Plan::default()), &mut bytes).unwrap();
    idler.write_all(&bytes).unwrap();
    hub.line_after("a replacement for station 0 did not repeat answer 1 of the lost station");
    idler.read_to_end(&mut bytes).unwrap();
    assert!(bytes.ends_with(b"needs the same deterministic program"));

    let _faithful = folder.station(&address, "");
    hub.line_after("station 0 is replaced");
    assert_goes_on(&folder, hub);
}

#[test]
fn no_replacement_in_time_or_a_signal_meanwhile() {
    let folder = Folder::new();
    let (hub, _, stations) = under_way(&folder, "--rejoin 0.2");
    stations[1].signal(Signal::KILL);
    let hub = hub.finish().expect(3, &["was not replaced within 0.2 s; --rejoin sets the wait"]);
    let failure = &assert_whole(&folder, &hub)["failure"];
    assert_eq!(json!([failure["kind"], failure["stations"]]), json!(["station-lost", [1]]));

    let folder = Folder::new();
    let (mut hub, _, stations) = under_way(&folder, "--rejoin 0");
    stations[1].signal(Signal::KILL);
    hub.line_after("waiting for a replacement");
    hub.signal(Signal::TERM);
    assert_whole(&folder, &hub.finish().expect(130, &[]));
}

#[test]
fn a_spawned_station_is_restarted_before_the_run_too_but_not_for_ever() {
    let folder = Folder::new();
    // Each station is killed at its first start, works at its second, and fails from then on.
    let script = format!(
        "[ -e $4.pid ] && exit 7
         [ -e $4.killed ] || {{ touch $4.killed; kill -9 $$; }}
         echo $$ >$4.pid
         exec '{}' \"$@\"",
        program("station").display()
    );
    folder.write("flaky.sh", script);
    let (hub, _) =
        folder.hub(&format!("{ENDLESS} {FILES} --rejoin 0 --station-command 'sh flaky.sh'"));
    folder.await_rounds("trace.jsonl");
    let pid = Pid::from_raw(folder.read("2.pid").trim().parse().unwrap()).unwrap();
    kill_process(pid, Signal::KILL).unwrap();
    let hub = hub.finish().expect(3, &["20 replacements in a row", "(exit status: 7)"]);
    assert_eq!(assert_whole(&folder, &hub)["failure"]["stations"], json!([2]));
}
