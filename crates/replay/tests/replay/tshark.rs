//! Our reading of captures against tshark's, and of its exports against the captures.
//! Run these with `-- --ignored`.

use std::io::Write;
use std::process::Command;

use crate::build::{LITTLE, capture, ethernet, mac};
use crate::captures::samples;
use crate::harness::{PACKERS, file, play, through, try_columns, try_play};
use crate::sniffers::{multipurpose, short, zep_captures};

/// Frames whose checksums tshark finds wrong, or that their sniffer did.
const BAD: &str = "wlan.fcs.status == 0 || ppi.80211-common.flags.fcs-invalid == 1 || \
                   btle.crc.incorrect || mstp.checksum.status == 0";

/// What tshark exports of `capture`, in a zone whose clocks change.
fn export(capture: &[u8], options: &[&str], fields: &[&str]) -> Vec<u8> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(capture).unwrap();
    let mut tshark = Command::new("tshark");
    tshark.env("TZ", "CET-1CEST").arg("-r").arg(file.path()).args(options);
    tshark.args(["-n", "-T", "fields", "-E", "header=y"]);
    let output = tshark.args(fields.iter().flat_map(|field| ["-e", field])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
#[ignore = "needs tshark"]
fn each_link_type_has_the_addresses_that_tshark_finds() {
    let good = format!("!({BAD})");
    for sample in samples() {
        let fields = [&["frame.time_epoch"], sample.fields].concat();
        let options = ["-o", "wlan.check_checksum:TRUE", "-Y", &good];
        let table = export(&capture(sample.link, &sample.frames), &options, &fields);
        let table = String::from_utf8(table).unwrap();
        // tshark names a Bluetooth connection's devices by their roles.
        let roles = [("Master", 5), ("Central", 5), ("Slave", 3), ("Peripheral", 3)];
        let table = roles.iter().fold(table, |table, &(role, device)| {
            table.replace(&format!("{role}_0x5065a1b3"), &mac(device))
        });
        let rows = table.lines().count() - 1;
        assert_eq!(rows as u64 + sample.skipped[3], sample.frames.len() as u64, "{table}");
        assert_eq!(play(&table).packets, sample.packets, "link type {}:\n{table}", sample.link);
    }
}

#[test]
#[ignore = "needs tshark"]
fn each_convention_of_checksums_has_the_frames_that_tshark_finds() {
    let ti = "wpan.fcs_format:TI CC24xx metadata";
    for (name, option, filter, fields) in [
        ("wpan-ti-metadata.pcap", ti, "wpan.fcs_ok == 1", ["wpan.src16", "wpan.dst16"]),
        ("radiotap-zero-fcs.pcap", "wlan.check_checksum:FALSE", "wlan", ["wlan.ta", "wlan.ra"]),
        (
            "radiotap-ht-padding.pcap",
            "wlan.check_checksum:TRUE",
            "wlan.fcs.status == 1",
            ["wlan.ta", "wlan.ra"],
        ),
    ] {
        let fields = [&["frame.time_epoch"], &fields[..]].concat();
        let theirs = play(export(&file(name), &["-o", option, "-Y", filter], &fields)).packets;
        let ours = play(file(name)).packets.join("\n").replace(" in PAN 0x1234", "");
        assert_eq!(ours, theirs.join("\n"), "{name}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn each_sniffers_capture_has_the_addresses_that_tshark_finds() {
    let fields = ["frame.time_epoch", "wpan.src16", "wpan.src64", "wpan.dst16"];
    let names = ["wpan-in-zep.pcap", "wpan-in-ethernet.pcap", "wpan-multipurpose.pcap"];
    for capture in [zep_captures(), names.map(file).into(), vec![multipurpose()]].concat() {
        let table = export(&capture, &["-Y", "!(wpan.fcs_ok == 0)"], &fields);
        assert_eq!(short(play(capture)), play(table).packets);
    }
    let uplinks = export(&file("to-coordinator.pcap"), &[], &fields[..2]);
    let theirs = try_play(uplinks, through("coordinator")).unwrap().packets;
    assert_eq!(short(play(file("to-coordinator.pcap"))), theirs);
}

#[test]
#[ignore = "needs tshark"]
fn the_way_out_for_can_works() {
    let table = export(&file("can-cooked.pcap"), &[], &["frame.time_epoch", "can.id"]);
    let played = try_play(table, through("bus")).unwrap();
    assert_eq!(played.packets, ["0 256>bus", "1000 512>bus", "2000 256>bus", "3000 768>bus"]);
}

#[test]
#[ignore = "needs tshark"]
fn each_format_of_time_gives_the_rounds_of_the_capture() {
    // From just before 2025 in Central Europe, to just after it in UTC.
    let times = [0, 7_215, 1_250_000, 61_000_000, 3_725_500_000];
    let frames = times.map(|time| (1_735_685_999_000_000 + time, ethernet(2, 4)));
    let file = LITTLE.pcap(1, 1_000_000, &frames);
    let expected = play(&file).quietly();
    for format in ["a", "ad", "adoy", "d", "dd", "e", "r", "u", "ud", "udoy"] {
        let column = if format.starts_with('d') { "gap" } else { "time" };
        for seconds in ["s", "hms"] {
            let fields = ["_ws.col.Time", "eth.src", "eth.dst"];
            let table = export(&file, &["-t", format, "-u", seconds], &fields);
            let played = try_columns(table, &format!("{column},source,destination")).unwrap();
            assert_eq!(played.quietly(), expected, "-t {format} -u {seconds}");
        }
    }
    for field in ["time", "time_epoch", "time_relative", "time_delta", "time_delta_displayed"] {
        let table = export(&file, &[], &[&format!("frame.{field}"), "eth.src", "eth.dst"]);
        assert_eq!(play(table).quietly(), expected, "{field}");
    }
    for pack in PACKERS {
        let table = export(&pack(&file), &[], &["frame.time_epoch", "eth.src", "eth.dst"]);
        assert_eq!(play(table).packets, play(pack(&file)).packets);
    }
}
