//! Live runs whose ports are played by the test, so they need no namespace and no device.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use channel_model::Name;
use channel_wire::Hello;
use channel_wire::port::{FromPort, ToPort};
use channel_wire::{decode_value, encode_value};
use rustix::process::Signal;
use serde::Serialize;
use serde_json::{Value, json};

use crate::harness::{Finished, Folder, HANG, Process};

struct Port(TcpStream);

impl Port {
    fn greet(hub: &str, name: u16, token: Option<&str>) -> Port {
        let mut port = Port(TcpStream::connect(hub).unwrap());
        port.0.set_read_timeout(Some(HANG)).unwrap();
        port.0.set_nodelay(true).unwrap();
        port.send(&Hello::of_port(Name(name), token.map(String::from)));
        port
    }

    fn send(&mut self, frame: &impl Serialize) {
        let mut bytes = Vec::new();
        encode_value(frame, &mut bytes).unwrap();
        self.0.write_all(&bytes).unwrap();
    }

    fn receive(&mut self) -> ToPort {
        let mut length = [0; 4];
        self.0.read_exact(&mut length).unwrap();
        let mut body = vec![0; u32::from_be_bytes(length) as usize];
        self.0.read_exact(&mut body).unwrap();
        decode_value(&body).unwrap()
    }

    fn send_all(&mut self, packets: &[Vec<u8>]) {
        for packet in packets {
            self.send(&FromPort::Packet(packet[..].into()));
        }
    }

    /// Waits until just these have come, in any order.
    fn expect_all(&mut self, packets: &[Vec<u8>]) {
        let received = packets.iter().map(|_| match self.receive() {
            ToPort::Packet(packet) => packet.to_vec(),
            other => panic!("{other:?}"),
        });
        let mut received = Vec::from_iter(received);
        let mut packets = packets.to_vec();
        received.sort();
        packets.sort();
        assert!(received == packets);
    }
}

/// `count` IPv4 packets for 10.77.0.`host`, all different, of up to 1,500 bytes.
fn packets(host: u8, count: usize) -> Vec<Vec<u8>> {
    let packet = |number: usize| {
        let body = (number as u16).to_be_bytes().repeat(740 - number % 7);
        [&[0x45][..], &[0; 15], &[10, 77, 0, host], &body].concat()
    };
    (0..count).map(packet).collect()
}

/// A run of four stations, with ports at 1 and 2.
struct Run {
    folder: Folder,
    hub: Process,
    address: String,
    ports: [Port; 2],
    _stations: Vec<Process>,
}

impl Run {
    fn start(arguments: &str) -> Run {
        let folder = Folder::new();
        let files = "--packets live.csv --trace live.jsonl";
        let (hub, address) = folder.hub(&format!(
            "--live --stations 4 --ports 1,2 --round-time 200us {files} {arguments}"
        ));
        let _stations = (0..4).map(|_| folder.station(&address, "")).collect();
        let mut ports = [1, 2].map(|name| Port::greet(&address, name, None));
        for (port, host) in ports.iter_mut().zip(2..) {
            assert_eq!(port.receive(), ToPort::Welcome([10, 77, 0, host]));
            port.send(&FromPort::Ready);
        }
        Run { folder, hub, address, ports, _stations }
    }

    fn exchange(&mut self, count: usize) {
        for (from, packets) in [(0, packets(3, count)), (1, packets(2, count))] {
            self.ports[from].send_all(&packets);
            self.ports[1 - from].expect_all(&packets);
        }
    }

    /// Ends it cleanly. Its trace must pass the audit, and both of its files must replay.
    fn finish(mut self) -> (Value, String) {
        self.ports[0].send(&FromPort::Leaving);
        let ran = self
            .hub
            .finish()
            .expect(0, &["--spawn or --exec would", "port was asked to stop", "rounds were late"]);
        let audited = self.folder.start("channel-lab", "audit --json live.jsonl").finish();
        assert_eq!(audited.expect(0, &[]).json(), ran.json());
        assert_replays(&self.folder, &ran);
        (ran.json(), ran.stderr)
    }
}

/// The command that a run has printed must give its live.csv again, from that and from live.jsonl.
pub(crate) fn assert_replays(folder: &Folder, ran: &Finished) {
    let printed = ran.stderr.lines().find_map(|line| line.strip_prefix("replay it with: "));
    let (program, arguments) = printed.unwrap().split_once(' ').unwrap();
    for file in ["live.csv", "live.jsonl"] {
        let arguments =
            format!("{} --json --packets again.csv", arguments.replace("live.csv", file));
        let again = Process::start(&mut folder.command(program, &arguments)).finish();
        let again = again.expect(ran.status.unwrap(), &[]);
        assert!(folder.read("again.csv") == folder.read("live.csv"), "{arguments}");
        for field in [
            "rounds_completed",
            "failure",
            "rate",
            "burst",
            "delay",
            "energy",
            "bounds",
            "dropped",
            "missed",
        ] {
            assert_eq!(again.json()[field], ran.json()[field], "{field} in {arguments}");
        }
    }
}

#[test]
fn the_bytes_cross_under_every_algorithm_and_the_run_replays() {
    let mut relayed = 0;
    let broadcasts = ["round-robin", "twelve-oclock"];
    for algorithm in channel_algorithms::names().filter(|name| !broadcasts.contains(name)) {
        // With these, one packet may take thousands of rounds.
        let length =
            if ["adjust-window", "ladder"].contains(&algorithm) { "--round-time 1us" } else { "" };
        let mut run = Run::start(&format!("--algorithm {algorithm} {length}"));
        run.exchange(3);
        let (summary, _) = run.finish();
        assert_eq!([&summary["delivered"], &summary["ports"]["injected"]], [6, 6], "{algorithm}");
        relayed += u32::from(summary["max_hops"].as_u64() > Some(1));
    }
    assert!(relayed > 0);
}

#[test]
fn a_lossy_run_with_flows_and_reboots_beside_it_replays() {
    let mut run = Run::start(
        "--algorithm beacon --loss 0.2 --flow 'source=3 destination=0 every=3ms packets=2' \
         --fault 'kind=reboot station=3 at=20 for=30 every=100' --claim 'hops <= 2/(1-rho)'",
    );
    run.exchange(50);
    let (summary, _) = run.finish();
    let counts = [&summary["missed"], &summary["dropped"]["rebooted"]];
    assert!(counts.iter().all(|count| count.as_u64() > Some(0)), "{summary}");
    assert!(summary["injected"].as_u64() > Some(100) && summary["ports"]["injected"] == 100);
    assert_eq!([&summary["live"], &summary["bounds"][0]["whose"]], ["measured", "yours"]);
}

#[test]
fn the_replay_of_a_run_that_broke_down_does_so_too() {
    let outage = "--fault 'kind=outage station=2 at=500 for=100'";
    let run = Run::start(&format!("--pattern uniform {outage}"));
    let ran = run.hub.finish().expect(3, &["This was the channel's doing"]);
    assert_replays(&run.folder, &ran);
}

#[test]
fn a_rate_shapes_the_ports_and_a_pattern_together_so_the_bounds_apply() {
    for background in ["", "--pattern uniform"] {
        let mut run =
            Run::start(&format!("--algorithm count-hop --rate 0.1 --burst 2 {background}"));
        run.exchange(40);
        let (summary, _) = run.finish();
        assert_eq!(["live", "rate", "burst"].map(|field| &summary[field]), ["shaped", "0.1", "2"]);
        assert!(
            summary["bounds"].as_array().unwrap().iter().any(|bound| bound["whose"] == "checked")
        );
        assert!(summary["ports"]["longest_hold"].as_u64() > Some(0), "{summary}");
        assert!(summary["notes"].to_string().contains("a port held packets back"), "{summary}");
        assert_eq!(summary["injected"] == 80, background.is_empty());
    }
}

#[test]
fn what_is_left_out_is_counted() {
    // Rounds so long that none is late, with one packet under way for 3 of them and one waiting.
    let mut run = Run::start("--algorithm rrw --round-time 1s --port-queue 1");
    let strays = [(255, 2), (2, 1), (4, 1), (99, 3)].map(|(host, count)| packets(host, count));
    run.ports[0].send_all(&[strays.concat(), packets(3, 6)].concat());
    run.ports[0].send(&FromPort::Dropped(10));
    run.ports[1].expect_all(&packets(3, 1));
    let (summary, _) = run.finish();
    let count = |name: &str| summary["ports"][name].as_u64().unwrap();
    assert_eq!([count("broadcast"), count("no_station")], [2, 5]);
    assert_eq!(count("injected") + count("held") + count("queue_full"), 16);
    assert!(count("queue_full") > 10, "{summary}");
}

#[test]
fn a_hub_that_falls_behind_drops_nothing_and_says_so() {
    let mut run = Run::start("--algorithm rrw --port-queue 2");
    run.exchange(1);
    run.hub.signal(Signal::STOP);
    // The time of 2,500 rounds.
    std::thread::sleep(Duration::from_millis(250));
    run.ports[0].send_all(&packets(3, 40));
    std::thread::sleep(Duration::from_millis(250));
    run.hub.signal(Signal::CONT);
    run.ports[1].expect_all(&packets(3, 40));
    let (summary, stderr) = run.finish();
    assert_eq!(summary["ports"]["queue_full"], 0);
    assert!(stderr.contains("so time stretched by"), "{stderr}");
}

#[test]
fn a_port_that_does_not_read_loses_its_packets_and_stalls_nobody() {
    let mut run = Run::start("--algorithm rrw --round-time 20us --port-queue 2048");
    // 30 MB, which is far more than the system and the hub keep for it. The packet for station 1
    // marks that a batch has been read, and the one before it served.
    for _ in 0..100 {
        run.ports[0].send_all(&packets(3, 200));
        run.ports[1].send_all(&packets(2, 1));
        run.ports[0].expect_all(&packets(2, 1));
    }
    let (summary, _) = run.finish();
    assert!(summary["ports"]["unread"].as_u64() > Some(0), "{summary}");
}

#[test]
fn a_port_that_is_lost_or_breaks_the_protocol_ends_the_run() {
    let too_long = FromPort::Packet([0; 1501][..].into());
    for (frame, what) in [
        (None, "was lost"),
        (Some(too_long), "broke the protocol: a packet has over 1500 bytes"),
        (Some(FromPort::Ready), "broke the protocol: a frame is out of turn"),
    ] {
        let mut run = Run::start("");
        run.exchange(1);
        let [mut first, mut second] = run.ports;
        match frame {
            Some(frame) => second.send(&frame),
            None => drop(second),
        }
        let ran = run.hub.finish().expect(3, &[&format!("station 2's port {what}")]);
        assert_eq!(ran.json()["failure"]["kind"], "port-lost");
        assert_eq!(first.receive(), ToPort::Goodbye);
    }
}

#[test]
fn a_lost_station_ends_the_run_even_while_nothing_is_sent() {
    let mut run = Run::start("--algorithm tdma");
    run.exchange(1);
    run._stations.pop();
    assert_eq!(run.hub.finish().expect(3, &["was lost"]).json()["failure"]["kind"], "station-lost");
}

#[test]
fn a_port_is_told_why_it_is_refused() {
    let refusal = |hub: &str, name, token| match Port::greet(hub, name, token).receive() {
        ToPort::Refused(reason) => reason,
        other => panic!("{other:?}"),
    };
    let mut run = Run::start("");
    assert_eq!(refusal(&run.address, 1, None), "station 1 has a port already");
    assert_eq!(refusal(&run.address, 3, None), "station 3 is not among the hub's --ports");
    assert!(refusal(&run.address, 4, None).contains("names go from 0 to 3"));
    run.exchange(1);

    let mut folder = Folder::new();
    let (_hub, address) = folder.set("CHANNEL_TOKEN", "sesame").hub("");
    assert!(refusal(&address, 1, None).contains("it has no token"));
    assert!(refusal(&address, 1, Some("guess")).contains("is not the hub's"));
    let port = folder.start("channel-port", &format!("--hub {address} --id 1"));
    port.finish().expect(2, &["it is a port, and the hub runs without --live"]);
}

#[test]
fn missing_ports_are_named() {
    let folder = Folder::new();
    let (hub, address) = folder.hub("--live --stations 3 --timeout 3");
    let _stations = [(); 3].map(|()| folder.station(&address, ""));
    let _port = Port::greet(&address, 1, None);
    let ran = hub.finish().expect(3, &["no port joined within 3 s for station 0 and 2"]);
    assert_eq!(ran.json()["failure"]["stations"], json!([0, 2]));
}

#[test]
fn bad_input_is_refused_before_anything_starts() {
    let folder = Folder::new();
    folder.write("traffic.csv", "round,source,destination\n0,1,2\n");
    for (arguments, phrase) in [
        ("--exec 1 true", "--live"),
        ("--live --exec 8 true", "--exec 8: the 8 stations are 0 to 7"),
        ("--live --exec 1-2 true", "a command runs at one station"),
        ("--live --exec 1 ' '", "the command is empty"),
        ("--live --ports 2 --exec 1 true", "this station has no port"),
        ("--live --exec 1:0 true --exec 2 true", "--exec 1:0: a TCP or UDP port is a number"),
        ("--live --exec 2 true --exec 1:80 true", "--exec 1:80: no command waits for the last"),
        ("--live --ports x", "--ports x"),
        ("--live --port-queue 0", "--port-queue"),
        ("--live --stations 255", "at most 254 stations"),
        ("--live --replay traffic.csv", "only a pattern or flows can run beside --live"),
        ("--live --adversary-command true", "only a pattern or flows can run beside --live"),
        ("--live --arrivals poisson", "a live run has none unless --pattern names one"),
        ("--round-time 1s --rounds 1e11 --pcap run.pcapng", "times end after 584 years"),
        ("--pcap same --trace same", "--pcap same: --trace writes this file too"),
    ] {
        let ran = folder.cluster(arguments).expect(2, &[phrase]);
        assert!(!ran.stderr.contains("listening"), "{arguments}");
    }
}

#[test]
fn any_runs_capture_has_its_deliveries_at_their_times() {
    let folder = Folder::new();
    let arguments = "--algorithm dispatch --rounds 900 --round-time 7ms";
    folder.cluster(&format!("{arguments} --pcap cluster.pcapng --packets run.csv")).expect(0, &[]);
    folder.sim(&format!("{arguments} --pcap sim.pcapng")).expect(0, &[]);
    let [cluster, sim] =
        ["cluster", "sim"].map(|name| std::fs::read(folder.path(&format!("{name}.pcapng"))));
    assert!(cluster.unwrap() == sim.unwrap());

    folder.sim("--replay sim.pcapng --round-time 7ms --packets again.csv").expect(0, &[]);
    let rounds = |file, column| {
        let rounds = folder.column(file, column).into_iter().filter_map(|cell| cell.parse().ok());
        let mut rounds: Vec<u64> = rounds.collect();
        rounds.sort();
        Vec::from_iter(rounds.iter().map(|round| round - rounds[0]))
    };
    assert!(rounds("run.csv", "delivered").len() > 100);
    assert_eq!(rounds("again.csv", "injected"), rounds("run.csv", "delivered"));
}
