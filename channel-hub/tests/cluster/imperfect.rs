//! The imperfect channel on a cluster, and who may join it.

use rustix::process::Signal;

use crate::harness::{Folder, Process, program, workspace};
use crate::json::{HELLO, Peer};
use crate::python::python_folder;
use crate::same_bytes::{FILES, assert_as_simulated};

const EVERYTHING: &str = "--loss 0.1 --loss-burst 3 --jam-rate 0.05 --jam random --queue-capacity 9 \
    --fault 'kind=reboot station=1 at=100 for=30 every=407' --fault 'kind=reboot station=0 at=1990 for=99' \
    --fault 'kind=outage station=2 at=300 for=200' --rounds 2000 --stations 4";

#[track_caller]
fn assert_impaired(folder: &Folder) {
    let trace = folder.read("trace.jsonl");
    assert!(
        ["\"missed\":[", "\"jammed\"}", "\"reboot\":["].iter().all(|mark| trace.contains(mark))
    );
}

#[test]
fn a_cluster_writes_the_simulators_bytes() {
    for algorithm in
        ["beacon --peek", "tsch-orchestra --peek", "tdma", "backoff --collision-detection"]
    {
        let (folder, arguments) =
            (Folder::new(), format!("--algorithm {algorithm} --rate 0.2 {EVERYTHING}"));
        assert_as_simulated(
            &folder,
            folder.cluster(&format!("{arguments} --json {FILES}")),
            &arguments,
        );
        assert_impaired(&folder);
    }
}

#[test]
fn more_returned_packets_than_fit_in_a_frame() {
    let arguments = "--algorithm count-hop --stations 3 --pattern pair --burst 40 --content-bytes 65536 \
                     --rounds 200 --fault 'kind=outage station=2 at=20 for=30'";
    let folder = Folder::new();
    let cluster = folder.cluster(&format!("{arguments} --json {FILES}"));
    assert!(cluster.json()["missed"].as_u64() >= Some(25));
    assert_as_simulated(&folder, cluster, arguments);
}

#[test]
fn a_breakdown_is_told_alike() {
    for algorithm in ["orchestra", "count-hop", "dispatch"] {
        let (folder, arguments) =
            (Folder::new(), format!("--algorithm {algorithm} --loss 0.01 --json"));
        let cluster =
            folder.cluster(&arguments).expect(3, &["needs every message", "the channel's doing"]);
        assert_eq!(cluster.stdout, folder.sim(&arguments).stdout);
    }
}

#[test]
fn version_1_is_refused_only_an_imperfect_channel() {
    let folder = Folder::new();
    let (_hub, address) = folder.hub("--algorithm tdma --stations 3 --loss 0.1");
    let reason = Peer::new(&address).say(HELLO).hear();
    assert!(reason.contains("channel is imperfect, which needs version 2"), "{reason}");

    let (_hub, address) = folder.hub("--algorithm tdma --stations 3 --loss 0 --peek");
    let _others = [(); 2].map(|()| folder.station(&address, ""));
    assert!(Peer::new(&address).say(HELLO).hear().starts_with(r#"{"type":"welcome""#));
}

#[test]
fn a_replacement_is_told_only_what_came_since_the_last_reboot() {
    let folder = Folder::new();
    let reboots = "--fault 'kind=reboot station=1 at=50 for=5 every=100'";
    let arguments = format!("--algorithm beacon --stations 3 --loss 0.1 --rounds 60000 {reboots}");
    let (mut hub, address) = folder.hub(&format!("{arguments} --rejoin 0 {FILES}"));
    let stations = [0, 1, 2].map(|id| folder.station(&address, &format!("--id {id}")));
    folder.await_bytes("trace.jsonl", 200_000);
    stations[1].signal(Signal::KILL);
    let _replacement = folder.station(&address, "");
    let checked = hub.line_after("station 1 is replaced, with ");
    // It answers twice in each frame of 8 rounds.
    assert!(checked.split(' ').next().unwrap().parse::<u64>().unwrap() <= 26, "{checked}");
    assert_as_simulated(&folder, hub.finish(), &arguments);
}

#[test]
fn a_users_rust_station_comes_back_from_a_reboot() {
    let command = format!("--station-command '{}'", program("via-zero-station").display());
    let arguments = "--algorithm via-zero --cap 2 --stations 3 --replay in.csv --rounds 50 --json \
                     --fault 'kind=reboot station=2 at=9' --fault 'kind=reboot station=0 at=12'";
    let folder = Folder::new();
    folder.write("in.csv", "round,source,destination\n20,2,1\n30,1,2\n");
    let run = folder.cluster(&format!("{command} {arguments}")).expect(0, &[]);
    assert_eq!(run.json()["delivered"], 2);
    assert_eq!(run.stdout, folder.start("via-zero-sim", arguments).finish().stdout);
}

#[test]
#[ignore = "needs python3"]
fn python_stations_write_the_same_bytes_alone_and_beside_rust_ones() {
    let arguments = format!("--algorithm tdma --rate 0.4 {EVERYTHING}");
    for in_python in [0..4, 1..2] {
        let folder = python_folder();
        let (hub, address) = folder.hub(&format!("{arguments} {FILES}"));
        let _stations = [0, 1, 2, 3].map(|id| {
            if !in_python.contains(&id) {
                return folder.station(&address, &format!("--id {id}"));
            }
            Process::start(
                &mut folder.command("python3", &format!("-m tdma --hub {address} --id {id}")),
            )
        });
        assert_as_simulated(&folder, hub.finish(), &arguments);
        assert_impaired(&folder);
    }
}

#[test]
#[ignore = "needs python3"]
fn a_python_station_peeks_drops_and_is_told_of_a_refusal() {
    let folder = python_folder();
    folder.write("in.csv", "round,source,destination\n3,0,2\n3,1,2\n");
    let run = folder.cluster(
        "--station-command 'python3 -m culprits' --algorithm thrifty --class best-effort --peek \
         --queue-capacity 1 --replay in.csv --rounds 20 --json",
    );
    let summary = run.expect(0, &[]).json();
    assert_eq!(summary["energy"]["per_station"], serde_json::json!([1, 1, 0]));
    assert_eq!([&summary["dropped"]["given_up"], &summary["queued"]], [1, 1]);
}

#[test]
#[ignore = "needs python3"]
fn the_python_client_of_8096c39_writes_the_same_bytes() {
    let station = workspace().join("tests/released/python-8096c39/tdma.py");
    let command = format!("--station-command 'python3 -B {}'", station.display());
    let arguments = format!("--algorithm tdma --rate 0.4 {EVERYTHING}");
    let folder = Folder::new();
    let cluster = folder.cluster(&format!("{command} {arguments} --json {FILES}"));
    assert_as_simulated(&folder, cluster, &arguments);
    assert_impaired(&folder);
}

#[test]
#[ignore = "needs python3"]
fn the_released_python_client_is_told_why_it_is_refused() {
    let station = workspace().join("tests/released/python/tdma.py");
    let command = format!("--station-command 'python3 -B {}'", station.display());
    let run = Folder::new().cluster(&format!("{command} --algorithm tdma --stations 3 --loss 0.1"));
    run.expect(3, &["which needs version 2"]);
}
