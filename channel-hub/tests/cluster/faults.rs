//! A run that cannot go on ends quickly and clearly, with whole files and no process left.

use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Finished, Folder, Process, program};
use crate::same_bytes::FILES;

pub(crate) const ENDLESS: &str = "--algorithm orchestra --stations 4 --rounds 1e12";

/// Asserts that the files of a run that was cut short are those of a run that long.
#[track_caller]
pub(crate) fn assert_whole(folder: &Folder, hub: &Finished) -> Value {
    let summary = hub.json();
    let rounds = &summary["rounds_completed"];
    folder
        .sim(&format!("--stations 4 --rounds {rounds} --packets sim.csv --trace sim.jsonl"))
        .expect(0, &[]);
    assert!(folder.read("packets.csv") == folder.read("sim.csv"));
    let (trace, expected) = (folder.read("trace.jsonl"), folder.read("sim.jsonl"));
    let (trace, expected): (Vec<_>, Vec<_>) = (trace.lines().collect(), expected.lines().collect());
    assert!(trace[1..trace.len() - 1] == expected[1..expected.len() - 1]);
    assert_eq!(trace.last().unwrap().parse::<Value>().unwrap()["summary"], summary);
    summary
}

/// A hub and four stations, in the middle of a run.
pub(crate) fn under_way(folder: &Folder, arguments: &str) -> (Process, String, Vec<Process>) {
    let (hub, address) = folder.hub(&format!("{ENDLESS} {FILES} {arguments}"));
    let stations = (0..4).map(|name| folder.station(&address, &format!("--id {name}"))).collect();
    folder.await_rounds("trace.jsonl");
    (hub, address, stations)
}

/// Asserts that an endless run still goes on, and that all it has written is as if undisturbed.
#[track_caller]
pub(crate) fn assert_goes_on(folder: &Folder, hub: Process) -> Finished {
    folder.await_rounds("trace.jsonl");
    hub.signal(Signal::INT);
    let hub = hub.finish().expect(130, &[]);
    assert_whole(folder, &hub);
    hub
}

#[test]
fn a_station_that_dies_or_goes_silent_is_named_with_the_round() {
    for (signal, arguments, kind) in
        [(Signal::KILL, "", "station-lost"), (Signal::STOP, "--timeout 1", "station-silent")]
    {
        let folder = Folder::new();
        let (hub, _, mut stations) = under_way(&folder, arguments);
        let victim = stations.remove(2);
        victim.signal(signal);
        let hub = hub.finish();
        let failure = &assert_whole(&folder, &hub)["failure"];
        assert_eq!(json!([failure["kind"], failure["stations"]]), json!([kind, [2]]));
        hub.expect(3, &[&format!("error: round {}: station 2 ", failure["round"])]);
        for station in stations {
            station.finish().expect(0, &[]);
        }
    }
}

#[test]
fn a_station_that_never_joins_is_named() {
    let folder = Folder::new();
    let (hub, _) = folder.hub("--stations 3 --timeout 0.2");
    let hub = hub.finish().expect(3, &["stations 0, 1 and 2 did not join within 0.2 s"]);
    assert_eq!(hub.json()["failure"]["kind"], "not-joined");
}

#[test]
fn a_station_command_that_is_missing_or_exits_at_once() {
    let folder = Folder::new();
    folder
        .cluster("--timeout 0 --station-command ./missing")
        .expect(3, &["station 0 could not be started with ./missing"]);
    folder
        .cluster("--timeout 0 --station-command 'sh -c \"exit 7\"'")
        .expect(3, &["ended before the run began (exit status: 7)"]);
    folder.cluster("--station-command mine.py").expect(3, &["as in \"python3 mine.py\""]);
    folder.cluster("--station-command true").expect(3, &["by calling main(YOUR_FUNCTION)"]);
}

#[test]
fn a_station_without_the_algorithm_says_so() {
    let hub = Folder::new().cluster("--algorithm own --class direct");
    hub.expect(3, &["round 0: station 0 gave up: it has no algorithm called own"]);
}

#[test]
fn no_station_outlives_the_hub_however_it_ends() {
    for (signal, status) in
        [(Signal::INT, Some(130)), (Signal::TERM, Some(130)), (Signal::KILL, None)]
    {
        let folder = Folder::new();
        // Neither the wrapper nor its other child would notice that the hub is gone. They hold
        // the hub's own stderr, so `finish` waits for them.
        let (hold, station) = ("exec 3>/proc/$PPID/fd/2 || exit", program("station"));
        folder.write(
            "wrapper.sh",
            format!("{hold}\nsleep 1000 &\n'{}' \"$@\"\nsleep 1000\n", station.display()),
        );
        let (hub, _) = folder.hub(&format!("{ENDLESS} {FILES} --station-command 'sh wrapper.sh'"));
        folder.await_rounds("trace.jsonl");
        hub.signal(signal);
        let hub = hub.finish();
        assert_eq!(hub.status, status);
        assert!(hub.outlived_by < Duration::from_secs(2), "{hub:?}");
        if status.is_some() {
            assert_eq!(assert_whole(&folder, &hub)["verdict"], "interrupted");
        }
    }
}

#[test]
fn stations_started_by_hand_leave_with_the_hub() {
    for (signal, status) in [(Signal::INT, 0), (Signal::TERM, 0), (Signal::KILL, 3)] {
        let folder = Folder::new();
        let (hub, _, stations) = under_way(&folder, "--rejoin 0");
        hub.signal(signal);
        let phrases: &[_] = if status == 0 { &[] } else { &["lost the hub"] };
        for station in stations {
            station.finish().expect(status, phrases);
        }
    }
}

#[test]
fn the_queue_limit_stops_an_unstable_run() {
    let folder = Folder::new();
    let arguments = "--algorithm tdma --rate 1 --pattern pair --queue-limit 500 --json";
    let sim =
        folder.sim(arguments).expect(3, &["more than 500 packets are queued", "--queue-limit"]);
    assert_eq!(
        (&sim.json()["queued"], &sim.json()["failure"]["kind"]),
        (&json!(501), &json!("queue-limit"))
    );
    assert_eq!(folder.cluster(arguments).expect(3, &[]).stdout, sim.stdout);
}
