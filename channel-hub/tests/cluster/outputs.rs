//! The formats that users' scripts depend on, and how flags and files combine.

use channel_scenario::{Key, ScenarioArgs};
use clap::Args;
use serde_json::{Value, json};

use crate::harness::{Folder, workspace};
use crate::same_bytes::FILES;

/// With three stations, tdma's rounds 0 to 5 belong to the pairs 01, 02, 10, 12, 20 and 21.
#[test]
fn a_run_small_enough_to_work_out_by_hand() {
    let folder = Folder::new();
    folder.write("t.csv", "round,source,destination\n0,2,0\n0,0,1\n1,1,0\n1,1,2\n");
    let summary = folder
        .cluster(&format!("--algorithm tdma --replay t.csv --rounds 5 --json {FILES}"))
        .expect(0, &[])
        .json();
    let packets = "id,source,destination,injected,delivered,hops\n2,1,0,1,2,1\n3,1,2,1,3,1\n0,2,0,0,4,1\n1,0,1,0,,0\n";
    assert_eq!(folder.read("packets.csv"), packets);

    let expected = json!({
        "format": 2, "algorithm": "tdma", "stations": 3, "cap": 2, "rounds": 5, "seed": 1, "rate": "1", "burst": "2",
        "injected": 4, "delivered": 3, "queued": 1, "max_queue": 4, "oldest_waiting": 5, "max_hops": 1,
        "max_control_bits": 0, "collisions": 0, "failure": null, "bounds": [], "verdict": "ok",
        "delay": {"max": 4, "mean": 7.0 / 3.0, "p50": 2, "p99": 4},
        "energy": {"total": 10, "max_on": 2, "transmitting": 3, "listening": 7, "per_station": [4, 3, 3]},
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(summary.get(field), Some(value), "{field}");
    }
    assert_eq!(
        summary["replay"]["sha256"],
        "916e2ef8e9531552ac39084fb1be531fe597743f754ea5622cf9ac50f5067b66"
    );

    let trace = folder.read("trace.jsonl");
    let trace: Vec<_> = trace.lines().collect();
    let first: Value = trace[0].parse().unwrap();
    assert_eq!(json!([first["format"], first["scenario"]["replay"]["name"]]), json!([2, "t.csv"]));
    assert_eq!(trace[1], r#"{"round":0,"on":[0,1],"outcome":"silent","inject":[[0,2,0],[1,0,1]]}"#);
    assert_eq!(
        trace[3],
        r#"{"round":2,"on":[0,1],"transmit":[1],"packet":2,"outcome":"delivered"}"#
    );
    assert_eq!((trace.len(), trace[6].parse::<Value>().unwrap()), (7, json!({"summary": summary})));
}

#[test]
fn the_bare_command_runs_orchestra_at_rate_1_and_is_quiet() {
    let hub = Folder::new().cluster("--rounds 3000").expect(0, &[]);
    for phrase in [
        "orchestra (direct): 8 stations, cap 3",
        "rate 1, burst 1",
        "2n³+β = 1,025, holds",
        "of always-on (24,000)",
        "verdict  OK",
    ] {
        assert!(hub.stdout.contains(phrase), "no {phrase:?} in {}", hub.stdout);
    }
    assert_eq!(hub.stderr.lines().count(), 2, "{}", hub.stderr);
}

#[test]
fn flags_override_a_file_and_a_file_equals_its_flags() {
    let folder = Folder::new();
    let text = "Algorithm = 'count-hop'\r\nrounds = 1e3\r\n[adversary]\r\nrate = 0.1\r\npattern = 'pair'\r\nsource = 4\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("x.toml", utf16);
    let same = |file: &str, flags: &str| {
        let flags = folder
            .sim(&format!("--json --algorithm count-hop --rounds 1000 {flags}"))
            .expect(0, &[]);
        assert_eq!(folder.sim(&format!("--json x.toml {file}")).stdout, flags.stdout);
    };
    same("", "--rate 1/10 --pattern pair --source 4");
    same("--pattern one-sink --rate 2/7", "--pattern one-sink --rate 2/7");
}

/// A little-endian pcap of Ethernet frames: (microsecond, source, destination).
fn pcap(frames: &[(u32, u8, u8)]) -> Vec<u8> {
    let mut bytes = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65535, 1].map(u32::to_le_bytes).concat();
    for &(time, source, destination) in frames {
        bytes.extend(
            [1_700_000_000 + time / 1_000_000, time % 1_000_000, 14, 1500]
                .map(u32::to_le_bytes)
                .concat(),
        );
        bytes.extend([[destination; 6], [source; 6]].concat());
        bytes.extend([8, 0]);
    }
    bytes
}

#[test]
fn a_capture_is_replayed_until_all_is_delivered() {
    let folder = Folder::new();
    folder.write(
        "c",
        pcap(&[(0, 6, 255), (100, 8, 6), (1099, 6, 8), (1100, 2, 2), (9100, 4, 8), (2100, 8, 2)]),
    );
    let hub = folder.cluster(&format!("--algorithm count-hop --replay c {FILES}")).expect(0, &[]);
    for phrase in [
        "4 stations",
        "rate 0.4, burst 1.8",
        "1 broadcast",
        "1 self-addressed",
        "station 2 is 04:04:04:04:04:04",
        "4 delivered",
    ] {
        assert!(hub.stdout.contains(phrase), "no {phrase:?} in {}", hub.stdout);
    }
    let injected = |file: &str| {
        let mut rows: Vec<_> =
            folder.read(file).lines().skip(1).map(|row| row[..7].to_string()).collect();
        rows.sort();
        rows
    };
    assert_eq!(injected("packets.csv"), ["0,0,1,0", "1,1,0,0", "2,0,3,2", "3,2,0,9"]);
    folder.sim("--replay c --round-time 2ms --packets slow.csv").expect(0, &[]);
    assert_eq!(injected("slow.csv"), ["0,0,1,0", "1,1,0,0", "2,0,3,1", "3,2,0,4"]);
}

/// The keys whose flags the help lists under `heading`.
fn keys_under(heading: &str) -> Vec<Key> {
    let command = ScenarioArgs::augment_args(clap::Command::new("run"));
    let flags = command.get_arguments().filter(|flag| flag.get_help_heading() == Some(heading));
    flags.filter_map(|flag| Key::of_a_run().find(|key| flag.get_id() == key.name())).collect()
}

fn docs_row(key: Key) -> String {
    let about = key.about();
    let section =
        if about.section.is_empty() { "top".into() } else { format!("`[{}]`", about.section) };
    format!("| `{}` | {section} | {} | {} |\n", key.name(), about.help, about.default)
}

#[test]
fn the_docs_list_every_key_as_the_programs_do() {
    let read = |page| std::fs::read_to_string(workspace().join(page)).unwrap();
    let (scenarios, charge) = (read("docs/scenarios.md"), read("docs/charge.md"));
    let mut listed = 0;
    for heading in ["Basics", "Traffic", "Faults"] {
        let keys = keys_under(heading);
        listed += keys.len();
        let table = String::from_iter(keys.into_iter().map(docs_row));
        let part = scenarios.split("\n### ").find(|part| part.starts_with(heading)).unwrap();
        assert!(part.contains(&table), "docs/scenarios.md needs this under {heading}:\n{table}");
    }
    for key in keys_under("Battery") {
        listed += 1;
        assert!(charge.contains(key.name()), "docs/charge.md must describe {}", key.name());
    }
    assert_eq!(listed, Key::of_a_run().count(), "a key is under a heading that the docs lack");
}
