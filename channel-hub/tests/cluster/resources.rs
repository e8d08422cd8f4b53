//! The system denies the hub a port, a disk, its stdout or enough files.

use std::net::TcpListener;

use serde_json::Value;

use crate::faults::{ENDLESS, assert_whole};
use crate::harness::{Folder, program};
use crate::same_bytes::FILES;

#[test]
fn a_busy_port() {
    let (folder, other) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = other.local_addr().unwrap();
    let earlier = "id,source,destination,injected,delivered,hops\n";
    folder.write("packets.csv", earlier);
    let hub = folder.cluster(&format!("--listen {address} {FILES}"));
    hub.expect(3, &[&format!("cannot listen on {address}"), "in use", "--listen"]);
    assert!(folder.read("packets.csv") == earlier && !folder.path("trace.jsonl").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_disk_that_is_full_from_the_start() {
    let hub = Folder::new().cluster(&format!("{ENDLESS} --json --packets /dev/full"));
    let hub = hub.expect(3, &["cannot write /dev/full: No space left"]);
    assert_eq!(hub.json()["failure"]["kind"], "output");
}

#[test]
fn a_disk_that_fills_leaves_whole_lines() {
    let folder = Folder::new();
    let hub = folder.limited_hub("-f 300", &format!("--spawn {ENDLESS} {FILES}")).finish();
    let rounds = &hub.expect(3, &["cannot write trace.jsonl"]).json()["rounds_completed"];
    folder.sim(&format!("--stations 4 --rounds {rounds} --packets sim.csv")).expect(0, &[]);
    assert!(folder.read("packets.csv") == folder.read("sim.csv"));
    let trace = folder.read("trace.jsonl");
    assert!(trace.len() > 150_000 && trace.ends_with('\n'));
    assert!(trace.lines().all(|line| line.parse::<Value>().is_ok()));
}

#[test]
fn no_room_or_no_folder_for_the_journal() {
    let mut folder = Folder::new();
    let arguments = format!("--spawn --rejoin 0 {ENDLESS}");
    let hub = folder.limited_hub("-f 20", &arguments).finish();
    let hub = hub.expect(3, &["cannot keep the journal of --rejoin", "too large", "TMPDIR"]);
    assert_eq!(hub.json()["failure"]["kind"], "output");
    let hub = folder.set("TMPDIR", "missing").cluster(&arguments);
    hub.expect(3, &["cannot keep the journal of --rejoin in missing"]);
}

#[test]
fn a_closed_stdout() {
    let folder = Folder::new();
    let (mut hub, _) = folder.hub(&format!("--spawn {ENDLESS} {FILES}"));
    folder.await_rounds("trace.jsonl");
    drop(hub.take_stdout());
    let mut hub = hub.finish().expect(3, &["stdout was closed"]);
    let last: Value = folder.read("trace.jsonl").lines().last().unwrap().parse().unwrap();
    hub.stdout = last["summary"].to_string();
    assert_eq!(assert_whole(&folder, &hub)["failure"]["kind"], "output");
}

#[test]
fn the_limit_on_open_files_is_raised_or_else_named() {
    let run = |limits, more| {
        let arguments = format!("--spawn --algorithm orchestra --stations 40 --rounds 100 {more}");
        Folder::new().limited_hub(limits, &arguments).finish()
    };
    run("-Sn 20", "").expect(0, &[]);
    run("-n 71", "").expect(3, &["needs 72 open files, but the limit is 71", "ulimit -n"]);
    run("-n 72", "").expect(0, &[]);
    run("-n 151", "--rejoin 1").expect(3, &["needs 152 open files"]);
    run("-n 152", "--rejoin 1").expect(0, &[]);
    let own = format!("--station-command \"'{}'\"", program("station").display());
    run("-n 111", &own).expect(3, &["needs 112 open files"]);
    run("-n 112", &own).expect(0, &[]);
}

#[test]
fn eight_clusters_at_once_in_one_folder() {
    let mut folder = Folder::new();
    folder.set("TMPDIR", ".");
    let arguments =
        |seed| format!("--stations 4 --rounds 1200 --seed {seed} --json --trace {seed}");
    let start =
        |seed| folder.start("channel-hub", &format!("--spawn --rejoin 0 {}", arguments(seed)));
    for (seed, hub) in Vec::from_iter((0..8).map(start)).into_iter().enumerate() {
        let (hub, trace) = (hub.finish().expect(0, &[]), folder.read(&seed.to_string()));
        assert_eq!(hub.stdout, folder.sim(&arguments(seed)).stdout);
        assert!(trace == folder.read(&seed.to_string()));
    }
    assert_eq!(folder.path("").read_dir().unwrap().count(), 8, "a journal was left behind");
}
