//! The made-up files in `tests/files`, each of a kind that some tool writes.

use crate::harness::{file, play, refused, try_columns};

#[test]
fn each_gives_its_packets_stations_last_round_and_note() {
    for (name, expected, note) in [
        ("wpan-zero-fcs.pcap", (3, 3, 20), "checksums are left 0"),
        ("radiotap-zero-fcs.pcap", (3, 3, 20), "checksums are left 0"),
        ("wpan-ti-metadata.pcap", (3, 3, 20), "TI sniffer"),
        ("radiotap-ht-padding.pcap", (4, 3, 30), ""),
        ("ppp.pcap", (3, 3, 20), ""),
        ("ble.pcap", (1, 3, 0), ""),
        ("tshark-wpan.tsv", (3, 3, 20), ""),
        ("tshark-two-addresses.tsv", (6, 3, 50), "the first counts"),
        ("zeek-conn.log", (3, 3, 200), "are connections"),
        ("sparse-ids.csv", (3, 3, 20), "--stations 1004 reads them as station numbers"),
        ("wireshark-day-of-year.csv", (3, 3, 101), ""),
        ("wireshark-group-names.csv", (2, 3, 10), ""),
        ("wireshark-mixed-layers.csv", (6, 6, 70), "-e eth.src -e eth.dst"),
        ("two-digit-year.csv", (2, 3, 2000), "the year first"),
    ] {
        let played = play(file(name));
        let replay = &played.replay;
        assert_eq!((replay.packets, replay.stations, replay.last_round.0), expected, "{name}");
        assert_eq!(replay.warnings.len(), usize::from(!note.is_empty()), "{name}");
        assert!(replay.warnings.concat().contains(note), "{name}: {:?}", replay.warnings);
    }
}

#[test]
fn the_ways_out_that_are_named_work() {
    refused(file("edges-no-header.txt"), "--columns source,destination,_,time");
    let edges = try_columns(file("edges-no-header.txt"), "source,destination,time").unwrap();
    assert_eq!(edges.quietly(), ["0 1>2", "4000 2>3", "9000 3>1"]);
    refused(file("excel-rounded-times.csv"), "rounded, as to 1.71E+09; export them again");
    refused(file("wireshark-delta-times.csv"), "--columns _,gap,source,destination adds them up");
    refused(file("wireshark-delta-times.csv"), "--columns _,time,source,destination sorts them");
    let times =
        try_columns(file("wireshark-delta-times.csv"), "_,time,source,destination").unwrap();
    assert_eq!((times.replay.packets, times.replay.last_round.0), (20, 145));
    let gaps = try_columns(file("wireshark-delta-times.csv"), "_,gap,source,destination").unwrap();
    assert_eq!(
        gaps.quietly()[..3],
        ["0 10.0.0.1>10.0.0.2", "7 10.0.0.2>10.0.0.3", "101 10.0.0.3>10.0.0.1"]
    );
}
