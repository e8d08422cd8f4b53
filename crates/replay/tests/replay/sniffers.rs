//! 802.15.4 as sniffers save it.

use crate::build::{BIG, LITTLE, capture, corrupted, ethernet, ipv4, ipv6, with_crc16, wpan};
use crate::harness::{Played, file, play};

/// The packets without their PANs.
pub(crate) fn short(played: Played) -> Vec<String> {
    let without_pan =
        |packet: &String| packet.replace(" in PAN 0x1234", "").replace(" in PAN 0xabcd", "");
    played.packets.iter().map(without_pan).collect()
}

/// A UDP datagram to ZEP's port, in an IP packet of either version.
fn datagram(is_ipv6: bool, payload: &[u8]) -> Vec<u8> {
    let length = payload.len() as u8 + 8;
    let mut ip = if is_ipv6 { ipv6("fe80::1", "ff02::1") } else { ipv4([10, 0, 0, 1], [255; 4]) };
    if is_ipv6 {
        ip[5..7].copy_from_slice(&[length, 17]);
    } else {
        ip[3] = 20 + length;
        ip[9] = 17;
    }
    [ip, BIG.fields(&[(2, 40_000), (2, 17_754), (2, length.into()), (2, 0)]), payload.into()]
        .concat()
}

/// A capture of each way to send ZEP, with a packet from 1 to 2, a bad frame, and a packet back.
pub(crate) fn zep_captures() -> Vec<Vec<u8>> {
    let by_checksum =
        [with_crc16(&wpan(1, 2)), corrupted(with_crc16(&wpan(1, 3))), with_crc16(&wpan(2, 1))];
    let by_radio = [(1, 2, 0xe4), (1, 3, 0x64), (2, 1, 0xe4)]
        .map(|(from, to, status)| [wpan(from, to), vec![0xd0, status]].concat());
    let mut captures = Vec::new();
    for (mode, frames) in [(1, by_checksum), (0, by_radio)] {
        let first = [&b"EX\x01\x0f\0\0"[..], &[mode], &[0; 8]].concat();
        let second = [&b"EX\x02\x01\x0f\0\0"[..], &[mode], &[0; 23]].concat();
        for (zep, link, header, is_ipv6) in [
            (&first, 1, [&[255; 6][..], &[2; 6], &[8, 0]].concat(), false),
            (&second, 1, [&[0; 12][..], &[0x81, 0, 0, 7, 0x86, 0xdd]].concat(), true),
            (&second, 113, BIG.fields(&[(2, 1), (2, 1), (2, 6), (8, 0), (2, 0x800)]), false),
            (&first, 101, Vec::new(), true),
        ] {
            let wrap = |frame: &Vec<u8>| {
                let payload = [&zep[..], &[frame.len() as u8], frame].concat();
                [header.clone(), datagram(is_ipv6, &payload)].concat()
            };
            captures.push(capture(link, &frames.each_ref().map(wrap)));
        }
    }
    captures
}

/// Multipurpose frames: with a short control field, a long one, a PAN, and no sequence number.
pub(crate) fn multipurpose() -> Vec<u8> {
    let frames = [
        &[(1, 0xa5), (1, 7), (2, 2), (2, 1)][..],
        &[(2, 0x00ad), (1, 7), (2, 1), (2, 2)],
        &[(2, 0x01ed), (1, 7), (2, 0xabcd), (2, 3), (8, 9)],
        &[(2, 0x05ad), (2, 0xabcd), (2, 3), (2, 4)],
    ];
    capture(230, &frames.map(|fields| LITTLE.fields(fields)))
}

#[test]
fn frames_in_zep_or_under_their_own_ethertype_are_unwrapped() {
    let ends =
        [(1, 0), (2, 0), (3, 0), (0, 1), (1, 0), (2, 0)].into_iter().zip((0..).step_by(1000));
    let expected =
        Vec::from_iter(ends.map(|((from, to), round)| format!("{round} 0x000{from}>0x000{to}")));
    for name in ["wpan-in-zep.pcap", "wpan-in-ethernet.pcap"] {
        let played = play(file(name));
        assert_eq!((played.replay.stations, played.replay.warnings.len()), (4, 0));
        assert_eq!(short(played), expected, "{name}");
    }
    for capture in zep_captures() {
        let played = play(capture);
        assert_eq!(played.replay.skipped.corrupt, 1);
        assert_eq!(short(played), ["0 0x0001>0x0002", "2 0x0002>0x0001"]);
    }
}

#[test]
fn the_rest_of_a_sniffers_network_is_left_out() {
    let sniffed = [&[2; 12][..], &[0x80, 0x9a], &with_crc16(&wpan(1, 2))].concat();
    let acknowledgement =
        [&ethernet(2, 4)[..14], &datagram(false, b"EX\x02\x02\0\0\0\x01")].concat();
    let played = play(capture(1, &[ethernet(2, 4), sniffed, acknowledgement, ethernet(4, 2)]));
    played.says("2 of the frames are left out");
    assert_eq!(short(played), ["0 0x0001>0x0002"]);
}

#[test]
fn an_address_that_is_left_out_is_the_coordinators() {
    let played = play(file("to-coordinator.pcap"));
    assert_eq!((played.replay.packets, played.replay.endpoints.len()), (4, 4));

    let up = LITTLE.fields(&[(2, 0x8001), (1, 0), (2, 0xabcd), (2, 1)]);
    let down = LITTLE.fields(&[(2, 0x0801), (1, 0), (2, 0xabcd), (2, 1)]);
    let beacon =
        |from, bits| LITTLE.fields(&[(2, 0x8000), (1, 0), (2, 0xabcd), (2, from), (2, bits)]);
    let acknowledgement = LITTLE.fields(&[(2, 0x2802), (1, 0), (2, 0xabcd), (2, 1)]);
    for (later, name) in [
        (vec![beacon(7, 0x0fff), acknowledgement], "coordinator"),
        (vec![beacon(7, 0x4fff)], "0x0007"),
        (vec![wpan(0, 0xffff)], "0x0000"),
    ] {
        let played = play(capture(230, &[vec![up.clone(), down.clone()], later].concat()));
        assert_eq!(short(played), [format!("0 0x0001>{name}"), format!("1 {name}>0x0001")]);
    }
}

#[test]
fn multipurpose_frames_have_their_own_layout() {
    assert_eq!(
        short(play(file("wpan-multipurpose.pcap"))),
        ["0 0x0001>0x0000", "10 0x0002>0x0000"]
    );
    assert_eq!(
        short(play(multipurpose())),
        [
            "0 0x0001>0x0002",
            "1 0x0002>0x0001",
            "2 00:00:00:00:00:00:00:09>0x0003",
            "3 0x0004>0x0003"
        ]
    );
}
