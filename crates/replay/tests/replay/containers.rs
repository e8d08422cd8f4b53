//! pcap and pcapng, and their packings.

use crate::build::{BIG, LITTLE, capture, corrupted, ethernet, ipv4, mac};
use crate::harness::{PACKERS, file, gzip, lz4, play, refused, zstd};

#[test]
fn every_byte_order_resolution_and_packing_gives_the_same_packets() {
    let (a, b) = (mac(2), mac(4));
    let expected = [format!("0 {a}>{b}"), format!("250 {b}>{a}"), format!("1500 {a}>{b}")];
    let frames = |per_second: u64| {
        [(0, ethernet(2, 4)), (1, ethernet(4, 2)), (6, ethernet(2, 4))]
            .map(|(quarters, frame)| ((4001 + quarters) * per_second / 4, frame))
    };
    for writer in [LITTLE, BIG] {
        let pcap = |per_second| writer.pcap(1, per_second, &frames(per_second));
        let mut files = vec![pcap(1_000_000), pcap(1_000_000_000)];
        for (resolution, per_second) in
            [(2, 100), (9, 1_000_000_000), (12, 1_000_000_000_000), (0x8a, 1024)]
        {
            let options = [writer.option(2, b"\xff not UTF-8"), writer.option(9, &[resolution])];
            let mut file = [writer.section(), writer.interface(1, &options.concat())].concat();
            for (time, frame) in frames(per_second) {
                file.extend(writer.packet(0, time, &frame, &[]));
            }
            files.push(file);
        }
        for file in files {
            let in_two = PACKERS.map(|pack| [pack(&file[..50]), pack(&file[50..])].concat());
            for bytes in [&PACKERS.map(|pack| pack(&file))[..], &in_two, &[file]].concat() {
                let played = play(bytes);
                assert_eq!((played.packets, played.replay.cut_off), (expected.to_vec(), None));
            }
        }
    }
}

#[test]
fn modified_pcap_is_read() {
    let played = play(file("modified-pcap.pcap"));
    assert_eq!((played.rounds, played.replay.endpoints.len()), (vec![0, 1000, 2000, 3000], 2));
}

#[test]
fn sections_and_interfaces_each_have_their_own_order_link_and_clock() {
    let ip = ipv4([10, 0, 0, 1], [10, 0, 0, 2]);
    let played = play(
        [
            LITTLE.section(),
            LITTLE.interface(1, &[]),
            LITTLE.interface(101, &LITTLE.option(14, &2u64.to_le_bytes())),
            LITTLE.interface(147, &[]),
            LITTLE.packet(0, 1_000_000, &ethernet(2, 4), &[]),
            LITTLE.block(0x7777, b"unknown"),
            LITTLE.packet(1, 0, &ip, &[]),
            LITTLE.packet(2, 0, &ip, &[]),
            LITTLE.packet(0, 0, &ethernet(2, 4), &LITTLE.option(2, &[0, 0, 0, 1])),
            BIG.section(),
            BIG.interface(228, &[]),
            BIG.packet(0, 1_500_000, &ip, &[]),
        ]
        .concat(),
    );
    assert_eq!(played.rounds, [0, 500, 1000]);
    assert_eq!(played.replay.endpoints, [&mac(2), &mac(4), "10.0.0.1", "10.0.0.2"]);
    assert_eq!((played.replay.skipped.corrupt, played.replay.skipped.without_addresses), (1, 1));
    assert!(played.replay.warnings[0].contains("link type 147"));
}

#[test]
fn older_packet_blocks_and_a_big_endian_time_offset_are_read() {
    let frame = ethernet(2, 4);
    let length = frame.len() as u64;
    let older = [BIG.fields(&[(2, 0), (2, 7), (8, 0), (4, length), (4, length)]), frame.clone()];
    let later = BIG.interface(1, &BIG.option(14, &2u64.to_be_bytes()));
    let blocks = [BIG.block(2, &older.concat()), BIG.packet(1, 0, &frame, &[])];
    assert_eq!(
        play([BIG.section(), BIG.interface(1, &[]), later, blocks.concat()].concat()).rounds,
        [0, 2000]
    );
}

#[test]
fn a_file_cut_anywhere_in_its_last_frame_runs_with_a_warning() {
    let frame = ethernet(2, 4);
    let block = LITTLE.packet(0, 0, &frame, &[]);
    let pcapng = [LITTLE.section(), LITTLE.interface(1, &[]), block.repeat(3)].concat();
    let pcap = capture(1, &vec![frame.clone(); 3]);
    for (file, last) in [(&pcap, 16 + frame.len()), (&pcapng, block.len())] {
        for missing in 1..last {
            let replay = play(&file[..file.len() - missing]).replay;
            assert_eq!((replay.packets, replay.cut_off.as_deref()), (2, Some("frame 3")));
            assert!(replay.warnings[0].contains("cut off in frame 3"));
        }
    }
    let packed = gzip(&capture(1, &vec![frame; 500]));
    let replay = play(&packed[..packed.len() - 20]).replay;
    assert!((480..500).contains(&replay.packets) && replay.cut_off.is_some(), "{replay:?}");
    refused(&pcap[..30], "it has no packets; it is cut off in frame 1");
    refused(&pcap[..10], "it is cut off in frame 1");
}

#[test]
fn damage_is_an_error_that_names_its_frame() {
    let mut pcap = capture(1, &[ethernet(2, 4), ethernet(2, 4), ethernet(2, 4)]);
    pcap[24 + 50 + 11] = 0x7f;
    refused(pcap, "frame 2: the file is damaged");
    let start = [LITTLE.section(), LITTLE.interface(1, &[])].concat();
    for (block, phrase) in [
        (LITTLE.packet(1, 0, &ethernet(2, 4), &[]), "interface 1, which is not described"),
        (LITTLE.block(6, &[0; 16]), "too short"),
        (
            LITTLE.block(6, &LITTLE.fields(&[(4, 0), (8, 0), (4, 400), (4, 400)])),
            "longer than its block",
        ),
        (LITTLE.fields(&[(4, 6), (4, 0)]), "claims 0 bytes"),
        (LITTLE.fields(&[(4, 6), (4, 1 << 30)]), "the limit is 16 MiB"),
        (LITTLE.fields(&[(4, 6), (4, 12), (4, 16)]), "two lengths differ"),
        (LITTLE.block(3, &[0; 20]), "has no time"),
    ] {
        refused([start.clone(), block].concat(), phrase);
    }
}

#[test]
fn a_file_without_a_usable_packet_says_why() {
    refused(capture(1, &[]), "it has no packets");
    refused(capture(1, &[ethernet(2, 2), ethernet(4, 4)]), "only 2 self-addressed frames");
    refused(capture(148, &[ethernet(2, 4)]), "link type 148");
    refused(b"PK\x03\x04\x14\0", "save the sheet as CSV");
    refused(b"\x7fELF\x02\x01\0\0\0\0", "it is not pcap, pcapng, or a table");
    refused("", "it is empty");
}

#[test]
fn zstd_and_lz4_give_what_they_can_when_cut_off_and_are_refused_when_damaged() {
    let file = capture(1, &vec![ethernet(2, 4); 6000]);
    let skippable = LITTLE.fields(&[(4, 0x184d_2a50), (4, 3), (3, 0)]);
    for packed in [zstd(&file), lz4(&file)] {
        let wrapped = play([&skippable[..], &packed, &skippable].concat());
        assert_eq!(wrapped.quietly().len(), 6000);
        // Both pack in blocks, and only the last is lost.
        for missing in [1, 4, 8, 9, 100] {
            let replay = play(&packed[..packed.len() - missing]).replay;
            assert!(replay.packets > 5000 && replay.cut_off.is_some(), "{replay:?}");
        }
        refused(&packed[..30], "its packing is cut off");
        refused(corrupted(packed.clone()), "it cannot be unpacked");
        refused([&packed[..], b"more bytes"].concat(), "it cannot be unpacked");
        refused(gzip(&packed), "packed twice");
    }
}
