//! A capture of each link type that has a header of its own, with its right result.

use crc::{Algorithm, CRC_8_SMBUS, CRC_16_IBM_SDLC, CRC_24_BLE, Crc};

use crate::build::{BIG, LITTLE, corrupted, ethernet, ipv4, ipv6, mac, wifi, with_crc32};

pub(crate) struct Sample {
    pub(crate) link: u64,
    pub(crate) frames: Vec<Vec<u8>>,
    pub(crate) packets: Vec<String>,
    /// Group-addressed, self-addressed, without addresses and corrupt.
    pub(crate) skipped: [u64; 4],
    /// The fields in which tshark shows the same addresses.
    pub(crate) fields: &'static [&'static str],
}

pub(crate) fn samples() -> Vec<Sample> {
    [ppp(), wrapped_wifi(), wrapped_ethernet(), bluetooth(), mstp()].into_iter().flatten().collect()
}

fn behind(header: &[u8], frames: &[Vec<u8>]) -> Vec<Vec<u8>> {
    frames.iter().map(|frame| [header, frame].concat()).collect()
}

fn between(ends: &[(u8, u8)]) -> Vec<String> {
    let packet = |(round, &(from, to))| format!("{round} {}>{}", mac(from), mac(to));
    ends.iter().enumerate().map(packet).collect()
}

fn ppp() -> Vec<Sample> {
    let payloads = [
        ipv4([10, 0, 0, 1], [10, 0, 0, 2]),
        ipv6("fe80::1", "fe80::2"),
        ipv4([10, 0, 0, 1], [224, 0, 0, 5]),
        vec![9, 1, 0, 8, 0, 0, 0, 0],
    ];
    let typed = |protocols: [u64; 4]| -> Vec<Vec<u8>> {
        let frames = protocols.iter().zip(&payloads);
        frames.map(|(&kind, payload)| [&BIG.fields(&[(2, kind)])[..], payload].concat()).collect()
    };
    let (bare, cisco) = (typed([0x21, 0x57, 0x21, 0xc021]), typed([0x800, 0x86dd, 0x800, 0x8035]));
    let mut compressed = bare.clone();
    compressed[0].remove(0);
    let pppoe = |frame: &Vec<u8>| {
        [&BIG.fields(&[(2, 0x1100), (2, 1), (2, frame.len() as u64)])[..], frame].concat()
    };
    let sample = |(link, frames)| Sample {
        link,
        frames,
        packets: vec!["0 10.0.0.1>10.0.0.2".into(), "1 fe80::1>fe80::2".into()],
        skipped: [1, 0, 1, 0],
        fields: &["ip.src", "ip.dst", "ipv6.src", "ipv6.dst"],
    };
    Vec::from(
        [
            (9, bare.clone()),
            (9, behind(&[0xff, 3], &compressed)),
            (50, behind(&[0xff, 3], &bare)),
            (50, behind(&[0x0f, 0], &cisco)),
            (51, bare.iter().map(pppoe).collect()),
            (104, behind(&[0x0f, 0], &cisco)),
            (204, behind(&[1, 0xff, 3], &bare)),
        ]
        .map(sample),
    )
}

/// A PPI header with one field.
fn ppi(link: u64, kind: u64, value: &[(usize, u64)]) -> Vec<u8> {
    let value = LITTLE.fields(value);
    let length = value.len() as u64;
    [LITTLE.fields(&[(2, 0), (2, 12 + length), (4, link), (2, kind), (2, length)]), value].concat()
}

fn wrapped_wifi() -> Vec<Sample> {
    let frames = [
        wifi([0x08, 1], &[4, 2, 8], &[0; 10]),
        wifi([0xb4, 0], &[6, 4], &[]),
        wifi([0x08, 2], &[255, 4, 4], &[0; 10]),
        wifi([0xd4, 0], &[2], &[]),
    ];
    let avs = [BIG.fields(&[(4, 0x8021_1001), (4, 64)]), vec![0; 56]].concat();
    let prism = |header: Vec<u8>| [header, vec![0; 136]].concat();
    let common = |flags| ppi(105, 2, &[(8, 0), (2, flags), (2, 2), (8, 2412)]);
    let mut checked = behind(&common(1), &frames.each_ref().map(|frame| with_crc32(frame)));
    checked.push(corrupted(checked[0].clone()));
    checked.push([&common(4)[..], &frames[0]].concat());
    let sample = |(link, frames, corrupt)| Sample {
        link,
        frames,
        packets: between(&[(2, 4), (4, 6)]),
        skipped: [1, 0, 1, corrupt],
        fields: &["wlan.ta", "wlan.ra"],
    };
    Vec::from(
        [
            (119, behind(&prism(LITTLE.fields(&[(4, 0x44), (4, 144)])), &frames), 0),
            (119, behind(&prism(BIG.fields(&[(4, 0x41), (4, 144)])), &frames), 0),
            (119, behind(&avs, &frames), 0),
            (119, frames.to_vec(), 0),
            (163, behind(&avs, &frames), 0),
            (192, behind(&common(0), &frames), 0),
            (192, checked, 2),
        ]
        .map(sample),
    )
}

fn wrapped_ethernet() -> Vec<Sample> {
    let frames = [ethernet(2, 4), ethernet(4, 6), ethernet(2, 255)];
    vec![Sample {
        link: 192,
        frames: behind(&LITTLE.fields(&[(2, 0), (2, 8), (4, 1)]), &frames),
        packets: between(&[(2, 4), (4, 6)]),
        skipped: [1, 0, 0, 0],
        fields: &["eth.src", "eth.dst"],
    }]
}

/// Device addresses are odd, which in a MAC address would mark a group.
fn bluetooth() -> Vec<Sample> {
    let frame = |access: u64, first: u8, payload: &[u8]| {
        let unit = [&[first, payload.len() as u8], payload].concat();
        let sum = Crc::<u32>::new(&CRC_24_BLE).checksum(&unit).to_le_bytes();
        [&LITTLE.fields(&[(4, access)])[..], &unit, &sum[..3]].concat()
    };
    let advertising = |kind, parts: &[&[u8]]| frame(0x8e89_bed6, kind, &parts.concat());
    let access = 0x5065_a1b3;
    let terms = [LITTLE.fields(&[(4, access), (3, 0x55_5555)]), vec![1; 15]].concat();
    let frames = [
        advertising(3, &[&[1; 6], &[3; 6]]),           // a scan request
        advertising(1, &[&[3; 6], &[5; 6]]),           // a directed advertisement
        advertising(7, &[&[13, 3], &[3; 6], &[1; 6]]), // an extended one, with a target
        advertising(5, &[&[5; 6], &[3; 6], &terms]),   // a request to connect
        frame(access, 3, &[0x12]),                     // data from the central,
        frame(access, 1, &[]),                         // an empty answer,
        frame(access, 3, &[0x12]),                     // and data again
        advertising(0, &[&[3; 6]]),                    // an advertisement to all
        corrupted(advertising(3, &[&[1; 6], &[3; 6]])),
    ];
    let with = |header: fn(u64, u64) -> Vec<u8>| {
        let wrap = |(index, frame): (u64, &Vec<u8>)| {
            [header(index, frame.len() as u64), frame.clone()].concat()
        };
        (0..).zip(&frames).map(wrap).collect()
    };
    let radio = with(|index, _| {
        let kind = [0, 0, 0, 0, 2, 3, 2, 0, 0][index as usize];
        LITTLE.fields(&[(4, 0), (4, 0), (2, 1 | kind << 7)])
    });
    let nordic = with(|index, length| {
        let (id, flags) = match index {
            4 | 6 => (6, 3),
            5 => (6, 1),
            _ => (2, u64::from(index < 8)),
        };
        let message = [(1, 0), (2, 10 + length), (1, 3), (2, index), (1, id)];
        LITTLE.fields(
            &[&message[..], &[(1, 10), (1, flags), (1, 37), (1, 50), (2, 0), (4, 0)]].concat(),
        )
    });
    let ends = [(1, 3), (3, 5), (3, 1), (5, 3), (5, 3), (3, 5), (5, 3)];
    let sample = |(link, frames, packets): (u64, Vec<Vec<u8>>, usize)| Sample {
        link,
        frames,
        packets: between(&ends[..packets]),
        skipped: [1, 0, 7 - packets as u64, 1],
        fields: &["_ws.col.Source", "_ws.col.Destination", "_ws.col.Protocol"],
    };
    Vec::from([(251, frames.to_vec(), 4), (256, radio, 7), (272, nordic, 7)].map(sample))
}

fn mstp() -> Vec<Sample> {
    const HEADER: Algorithm<u8> = Algorithm {
        poly: 0x81,
        init: 0xff,
        refin: true,
        refout: true,
        xorout: 0xff,
        ..CRC_8_SMBUS
    };
    let frame = |kind, source, destination, data: &[u8]| {
        let header = [kind, destination, source, 0, data.len() as u8];
        let sum = Crc::<u16>::new(&CRC_16_IBM_SDLC).checksum(data).to_le_bytes();
        let sum = if data.is_empty() { &[][..] } else { &sum };
        [&[0x55, 0xff][..], &header, &[Crc::<u8>::new(&HEADER).checksum(&header)], data, sum]
            .concat()
    };
    let who_is = [1, 0, 0x10, 8];
    vec![Sample {
        link: 165,
        frames: vec![
            frame(0, 1, 2, &[]),
            frame(6, 2, 127, &who_is),
            frame(6, 2, 255, &who_is),
            corrupted(frame(0, 1, 2, &[])),
            corrupted(frame(6, 2, 1, &who_is)),
        ],
        packets: vec!["0 0x01>0x02".into(), "1 0x02>0x7f".into()],
        skipped: [1, 0, 0, 2],
        fields: &["_ws.col.Source", "_ws.col.Destination", "_ws.col.Protocol"],
    }]
}
