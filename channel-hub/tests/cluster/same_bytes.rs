//! A cluster writes, byte for byte, what the simulator writes.

use std::net::TcpListener;

use crate::harness::{Finished, Folder, Process, program, workspace};

pub(crate) const FILES: &str = "--packets packets.csv --trace trace.jsonl";

/// Asserts that a cluster which ran in `folder` with `FILES` did as the simulator does.
#[track_caller]
pub(crate) fn assert_as_simulated(folder: &Folder, cluster: Finished, arguments: &str) {
    let sim = folder
        .sim(&format!("{arguments} --json --packets sim.csv --trace sim.jsonl"))
        .expect(0, &[]);
    assert_eq!(cluster.expect(0, &[]).stdout, sim.stdout, "{arguments}");
    assert!(
        folder.read("packets.csv") == folder.read("sim.csv"),
        "packet lists differ: {arguments}"
    );
    assert!(folder.read("trace.jsonl") == folder.read("sim.jsonl"), "traces differ: {arguments}");
    assert!(sim.json()["delivered"].as_u64() > Some(0), "nothing was delivered: {arguments}");
}

fn compare(arguments: &str) {
    let folder = Folder::new();
    assert_as_simulated(&folder, folder.cluster(&format!("{arguments} --json {FILES}")), arguments);
}

#[test]
fn every_scenario_in_configs_and_so_every_algorithm() {
    let mut texts = String::new();
    for entry in workspace().join("configs").read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "toml") {
            // The first window of adjust-window lasts 6,318 rounds.
            let rounds = if path.ends_with("adjust-window.toml") { 7000 } else { 2000 };
            // The greenhouse is for comparing, and names no algorithm.
            let own = if path.ends_with("greenhouse.toml") {
                "--algorithm beacon --drain 999"
            } else {
                ""
            };
            compare(&format!("'{}' --rounds {rounds} {own}", path.display()));
            texts += &std::fs::read_to_string(path).unwrap();
        }
    }
    for algorithm in channel_algorithms::names() {
        assert!(
            texts.contains(&format!("algorithm = \"{algorithm}\"")),
            "{algorithm} has no scenario"
        );
    }
}

#[test]
fn a_cluster_with_no_reader_of_sentences_gives_the_results_of_a_simulator_with_one() {
    for algorithm in channel_algorithms::names() {
        let folder = Folder::new();
        let arguments = format!("--algorithm {algorithm} --stations 4 --rounds 2000 --json");
        let cluster = folder.cluster(&format!("{arguments} --packets unread.csv")).expect(0, &[]);
        let sim = folder.sim(&format!("{arguments} {FILES}")).expect(0, &[]);
        assert_eq!(cluster.stdout, sim.stdout);
        assert!(folder.read("unread.csv") == folder.read("packets.csv"), "{algorithm}");
    }
}

#[test]
fn plans_and_reports_far_over_the_frame_limit() {
    compare("--algorithm count-hop --stations 3 --pattern pair --burst 60000 --rounds 70000");
    compare("--algorithm count-hop --stations 3 --burst 100 --rounds 300 --content-bytes 65536");
}

#[test]
fn packets_without_content_among_many_stations() {
    compare("--stations 60 --rounds 8000 --content-bytes 0");
}

#[test]
fn stations_that_start_first_in_any_order_with_or_without_names() {
    let folder = Folder::new();
    // An address of its own, so that no other test can take the port before the hub does.
    let host = if cfg!(target_os = "linux") { "127.0.0.2:0" } else { "127.0.0.1:0" };
    let address = TcpListener::bind(host).unwrap().local_addr().unwrap();
    let stations = ["", "--id 3", "", "--id 0"].map(|id| {
        let mut command = folder.command(program("station"), &format!("--hub {address} {id}"));
        let mut station = Process::start(command.env("RUST_LOG", "info"));
        station.line_after("trying again");
        station
    });
    let arguments = "--stations 4 --rounds 2000";
    let hub =
        folder.start("channel-hub", &format!("--listen {address} {arguments} --json {FILES}"));
    assert_as_simulated(&folder, hub.finish(), arguments);
    for (station, name) in stations.into_iter().zip(["name=", "name=3", "name=", "name=0"]) {
        station.finish().expect(0, &[name]);
    }
}

#[test]
fn verify_repeats_its_small_runs_on_a_cluster() {
    let verify =
        Folder::new().start("channel-lab", "verify --only k-star --budget 1e6 --cluster --json");
    let results = verify.finish().expect(0, &[]).json();
    assert!(
        results["cluster_runs"].as_u64() > Some(0) && results["faults"] == serde_json::json!([])
    );
}
