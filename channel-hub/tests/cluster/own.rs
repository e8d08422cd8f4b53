//! Stations of the user's own: the crate in examples/rust, and what a station prints.

use std::collections::BTreeMap;

use channel_model::protocol::{Call, Plan};
use channel_model::{Fault, Name, Program, Radio, Record, Round, Slots};
use channel_wire::{Hello, Link, ToHub, ToStation};
use tokio::net::TcpStream;

use crate::harness::{Folder, program};
use crate::same_bytes::FILES;

/// The flag that runs examples/rust.
pub(crate) fn via_zero() -> String {
    format!("--station-command \"'{}'\"", program("via-zero-station").display())
}

#[test]
fn an_outside_crate_gives_the_same_bytes_on_a_cluster_and_in_its_simulator() {
    for (class, status) in [("plain", 0), ("direct", 1)] {
        let folder = Folder::new();
        let arguments =
            format!("--algorithm via-zero --class {class} --cap 2 --rounds 3000 --json {FILES}");
        let files = || ["packets.csv", "trace.jsonl"].map(|name| folder.read(name));
        let cluster = folder.cluster(&format!("{arguments} {}", via_zero())).expect(status, &[]);
        let written = files();
        folder.write("packets.csv", "").write("trace.jsonl", "");
        let sim = folder.start("via-zero-sim", &arguments).finish().expect(status, &[]);
        assert!(cluster.stdout == sim.stdout && written == files(), "{class}");
        if status == 0 {
            assert_eq!(sim.json()["max_hops"], 2);
        } else {
            let [told, also] =
                [&cluster, &sim].map(|run| run.stderr.split_once("error: ").unwrap().1);
            assert!(told == also && told.contains("adopted a packet, but"), "{told}");
            assert!(told.contains("station 0 was called:\n  "), "{told}");
        }
    }
}

#[test]
fn a_sweep_hands_its_flows_to_an_own_station() {
    let folder = Folder::new();
    let flow = "[[flow]]\nsource = 'all'\ndestination = 'random'\npoisson = '1 s'\n";
    let top = "cap = 2\nround_time = '10ms'\nrounds = '30s'\n[adversary]\nload = 0.02\n";
    folder.write("s.toml", [top, flow].concat());
    let sweep = format!("sweep s.toml --out out {}", via_zero());
    folder.start("channel-lab", &sweep).finish().expect(0, &[]);
    let alone = folder.start("via-zero-sim", "s.toml --algorithm own --json").finish();
    let alone = alone.expect(0, &[]).json();
    let mut table = csv::Reader::from_path(folder.path("out/results.csv")).unwrap();
    let row: BTreeMap<String, String> = table.deserialize().next().unwrap().unwrap();
    assert_eq!(row["injected"], alone["injected"].to_string());
    assert_eq!(row["max_delay_seconds"], alone["delay_seconds"]["max"].to_string());
    assert!(alone["delivered"].as_u64() > Some(30));
}

#[test]
fn what_a_station_prints_is_shown_with_its_name_and_changes_no_output() {
    let folder = Folder::new();
    let station = program("station");
    let script = r#"echo "out $4"; printf 'err\t\033[2J\377\r\n' >&2; "$0" "$@"; printf unended"#;
    folder.write("talk.sh", script.replace("\"$0\"", &format!("'{}'", station.display())));
    let arguments = "--algorithm orchestra --stations 3 --rounds 500";
    let lines = ["[station 0] out 0\n", "[station 2] err    \\u{1b}[2J\u{fffd}\n", "1] unended\n"];
    let cluster = folder.cluster(&format!("{arguments} --station-command 'sh talk.sh'"));
    assert_eq!(cluster.expect(0, &lines).stdout, folder.sim(arguments).stdout);
}

#[test]
fn a_station_that_prints_without_end_does_not_hold_the_run() {
    let folder = Folder::new();
    folder.write("talk.sh", format!("yes &\nexec '{}' \"$@\"", program("station").display()));
    let arguments = "--algorithm orchestra --stations 3 --rounds 200";
    let cluster = folder.cluster(&format!("{arguments} --station-command 'sh talk.sh'"));
    assert_eq!(cluster.expect(0, &["[station 0] y\n"]).stdout, folder.sim(arguments).stdout);
}

/// Is station 0 beside two that run `rrw`, and gives up in round 99 to tell what it has read.
async fn read_deliveries(radio: Radio) -> Result<(), Fault> {
    radio.keep_received();
    radio.declare(1, Slots::span(Round(0), 1), Record::Nothing);
    radio.wake(Round(99)).await;
    let packets = Vec::from_iter(radio.received());
    let bytes: usize = packets.iter().map(|packet| packet.content.len()).sum();
    Err(Fault(format!("read {} packets of {bytes} bytes", packets.len())))
}

#[tokio::test]
async fn a_rust_station_reads_its_packets_over_tcp() {
    let folder = Folder::new();
    folder.write("t.csv", "round,source,destination\n0,1,0\n0,2,0\n5,1,2\n9,1,0\n");
    let (hub, address) = folder
        .hub("--algorithm rrw --stations 3 --rounds 100 --replay t.csv --content-bytes 50000");
    let _others = ["--id 1", "--id 2"].map(|id| folder.station(&address, id));
    let mut link = Link::new(TcpStream::connect(address).await.unwrap()).unwrap();
    link.send(&Hello::new(Some(Name(0)), None)).await.unwrap();
    let ToStation::Welcome(setup) = link.receive().await.unwrap() else { panic!("no welcome") };
    let mut program = Program::new(setup, read_deliveries);
    while let ToStation::Report(mut report) = link.receive().await.unwrap() {
        program.tell(&mut report);
        if report.call != Call::News {
            let mut plan = Plan::default();
            program.answer(&mut plan);
            link.send(&ToHub::Plan(plan)).await.unwrap();
        }
    }
    hub.finish().expect(3, &["station 0 gave up: read 3 packets of 150000 bytes"]);
}
