//! The addresses in each link layer.

use crate::build::{
    BIG, LITTLE, capture, corrupted, ethernet, ipv4, ipv6, mac, wifi, with_crc16, with_crc32,
};
use crate::captures::samples;
use crate::harness::play;

/// `skipped` counts group-addressed, self-addressed, without addresses and corrupt.
#[track_caller]
fn check(link: u64, frames: &[Vec<u8>], packets: &[String], skipped: [u64; 4]) {
    let played = play(capture(link, frames));
    let found = played.replay.skipped;
    assert_eq!(played.packets, packets, "link type {link}");
    assert_eq!(
        [found.group_addressed, found.self_addressed, found.without_addresses, found.corrupt],
        skipped,
        "link type {link}"
    );
}

fn between(round: u64, source: u8, destination: u8) -> String {
    format!("{round} {}>{}", mac(source), mac(destination))
}

#[test]
fn ethernet_with_and_without_vlan_tags() {
    let mut tagged = ethernet(4, 6);
    tagged.splice(12..12, [0x88, 0xa8, 0, 1, 0x81, 0, 0, 2]);
    let frames =
        [ethernet(2, 4), tagged, ethernet(2, 255), ethernet(2, 1), ethernet(2, 2), vec![2; 11]];
    check(1, &frames, &[between(0, 2, 4), between(1, 4, 6)], [2, 1, 0, 1]);
    let whole = with_crc32(&ethernet(2, 4));
    check(0x2400_0001, &[whole.clone(), corrupted(whole)], &[between(0, 2, 4)], [0, 0, 0, 1]);
}

#[test]
fn ip_bare_or_behind_a_cooked_header() {
    let (four, six) = (ipv4([10, 0, 0, 1], [10, 0, 0, 2]), ipv6("fe80::1", "2001:db8::2"));
    let packets = ["0 10.0.0.1>10.0.0.2".into(), "1 fe80::1>2001:db8::2".into()];
    let raw = [
        four.clone(),
        six.clone(),
        ipv4([10, 0, 0, 1], [224, 0, 0, 251]),
        ipv4([0; 4], [255; 4]),
        ipv4([10, 0, 0, 9], [10, 0, 0, 255]),
        ipv6("fe80::1", "ff02::1"),
        ipv6("::1", "::1"),
        ipv4([0; 4], [10, 0, 0, 2]),
        four[..19].to_vec(),
    ];
    check(101, &raw, &packets, [4, 1, 1, 1]);

    let tagged = [&[0, 7, 0x86, 0xdd][..], &six].concat();
    for link in [113, 276] {
        let cooked = |kind, protocol, payload: &[u8]| {
            let header = match link {
                113 => BIG.fields(&[(2, kind), (2, 1), (2, 6), (8, 0), (2, protocol)]),
                _ => {
                    BIG.fields(&[(2, protocol), (2, 0), (4, 1), (2, 1), (1, kind), (1, 6), (8, 0)])
                }
            };
            [&header, payload].concat()
        };
        let frames = [
            cooked(0, 0x0800, &four),
            cooked(4, 0x8100, &tagged),
            cooked(1, 0x0800, &four),
            cooked(0, 0x0806, &[0; 28]),
            vec![0; 15],
        ];
        check(link, &frames, &packets, [1, 0, 1, 1]);
    }
}

#[test]
fn wifi_goes_from_transmitter_to_receiver() {
    let frames = [
        wifi([0x08, 1], &[4, 2, 8], &[0; 10]), // data to an access point, for 08
        wifi([0x08, 2], &[6, 4, 8], &[0; 10]), // data from it
        wifi([0xb4, 0], &[4, 2], &[]),         // RTS
        wifi([0xd4, 0], &[2], &[]),            // ACK
        wifi([0x80, 0], &[255, 4, 4], &[0; 14]), // beacon
        wifi([0x09, 0], &[4, 2, 8], &[0; 10]), // of no known version
    ];
    let packets = [between(0, 2, 4), between(1, 4, 6), between(2, 2, 4)];
    check(105, &frames, &packets, [1, 0, 1, 1]);
    let bare = frames.clone().map(|frame| [&[0, 0, 8, 0, 0, 0, 0, 0][..], &frame].concat());
    check(127, &bare, &packets, [1, 0, 1, 1]);

    // Two words of presence bits, so that the timer needs padding before it.
    let radiotap = |flags: u64, frame: Vec<u8>| {
        let fields = [(2, 0), (2, 25), (4, 0x8000_0003), (8, 0), (8, u64::MAX), (1, flags)];
        [LITTLE.fields(&fields), frame].concat()
    };
    let mut padded = with_crc32(&wifi([0x88, 1], &[4, 6, 8], &[0, 0, 0, 0, 1, 2, 3, 4]));
    padded.splice(26..26, [0xee; 2]);
    let checked = [
        radiotap(0x10, with_crc32(&frames[0])),
        radiotap(0x30, padded),
        radiotap(0x10, corrupted(with_crc32(&frames[0]))),
        radiotap(0x40, frames[0].clone()),
    ];
    check(127, &checked, &[between(0, 2, 4), between(1, 6, 4)], [0, 0, 0, 2]);

    // A snap length takes the checksum away, which does not make the frame bad.
    let mut snapped = capture(127, &[radiotap(0x10, frames[0].clone())]);
    snapped[24 + 13] = 5;
    assert_eq!(play(snapped).packets, [between(0, 2, 4)]);
}

#[test]
fn ieee_802_15_4_with_short_and_extended_addresses() {
    let (one, two) = (0x0102_0304_0506_0708, 0x1112_1314_1516_1718);
    let frames = [
        &[(2, 0x8841), (1, 0), (2, 0xabcd), (2, 2), (2, 1)][..],
        &[(2, 0xc801), (1, 0), (2, 0x1234), (2, 2), (2, 0xffff), (8, one)],
        &[(2, 0xdc41), (1, 0), (2, 0xabcd), (8, two), (8, one)],
        &[(2, 0xed41), (8, one), (8, two)], // 2015: no sequence number and no PAN
        &[(2, 0x8841), (1, 0), (2, 0xabcd), (2, 0xffff), (2, 1)],
        &[(2, 0x0002), (1, 0)], // acknowledgement
    ]
    .map(|fields| LITTLE.fields(fields));
    let (one, two) = ("01:02:03:04:05:06:07:08", "11:12:13:14:15:16:17:18");
    let packets = [
        "0 0x0001 in PAN 0xabcd>0x0002 in PAN 0xabcd".into(),
        format!("1 {one}>0x0002 in PAN 0x1234"),
        format!("2 {one}>{two}"),
        format!("3 {two}>{one}"),
    ];
    check(230, &frames, &packets, [1, 0, 1, 0]);

    let mut checked = frames.map(|frame| with_crc16(&frame)).to_vec();
    checked.push(corrupted(checked[0].clone()));
    for link in [195, 215, 283] {
        let header = |frame: &[u8]| match link {
            215 => vec![0, 0, 0, 0, 0xa7, frame.len() as u8],
            283 => vec![0, 0, 12, 0, 0, 0, 1, 0, 1, 0, 0, 0],
            _ => Vec::new(),
        };
        let frames: Vec<_> =
            checked.iter().map(|frame| [&header(frame)[..], frame].concat()).collect();
        check(link, &frames, &packets, [1, 0, 1, 1]);
    }
}

#[test]
fn each_sample_gives_its_packets() {
    for sample in samples() {
        check(sample.link, &sample.frames, &sample.packets, sample.skipped);
    }
}

#[test]
fn frames_that_only_keep_a_link_going_are_counted_aloud() {
    for (link, phrase) in [
        (165, "1 of the packets are MS/TP's tokens and polls"),
        (251, "3 of the frames count as without addresses, as the file does not say which way"),
        (256, "1 of the packets are empty frames that keep a Bluetooth connection open"),
    ] {
        let sample = samples().into_iter().find(|sample| sample.link == link).unwrap();
        play(capture(link, &sample.frames)).says(phrase);
    }
}
