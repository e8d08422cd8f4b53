//! Builds captures.

use crc::{CRC_16_KERMIT, CRC_32_ISO_HDLC, Crc};

/// Writes numbers in one byte order.
#[derive(Clone, Copy)]
pub(crate) struct Writer {
    pub(crate) big: bool,
}

pub(crate) const LITTLE: Writer = Writer { big: false };
pub(crate) const BIG: Writer = Writer { big: true };

impl Writer {
    /// Each field is a width in bytes and a value.
    pub(crate) fn fields(self, fields: &[(usize, u64)]) -> Vec<u8> {
        let field = |&(width, value): &(usize, u64)| {
            if self.big {
                value.to_be_bytes()[8 - width..].to_vec()
            } else {
                value.to_le_bytes()[..width].to_vec()
            }
        };
        fields.iter().flat_map(field).collect()
    }

    /// Each frame has its time in units of 1/`per_second`.
    pub(crate) fn pcap(self, link: u64, per_second: u64, frames: &[(u64, Vec<u8>)]) -> Vec<u8> {
        let magic = if per_second == 1_000_000 { 0xa1b2_c3d4 } else { 0xa1b2_3c4d };
        let mut bytes = self.fields(&[(4, magic), (2, 2), (2, 4), (8, 0), (4, 65535), (4, link)]);
        for (time, frame) in frames {
            let length = frame.len() as u64;
            let fields = [time / per_second, time % per_second, length, length];
            bytes.extend(self.fields(&fields.map(|value| (4, value))));
            bytes.extend(frame);
        }
        bytes
    }

    pub(crate) fn block(self, kind: u64, body: &[u8]) -> Vec<u8> {
        let body = padded(body);
        let length = self.fields(&[(4, body.len() as u64 + 12)]);
        [self.fields(&[(4, kind)]), length.clone(), body, length].concat()
    }

    pub(crate) fn option(self, code: u64, value: &[u8]) -> Vec<u8> {
        [self.fields(&[(2, code), (2, value.len() as u64)]), padded(value)].concat()
    }

    pub(crate) fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &self.fields(&[(4, 0x1a2b_3c4d), (2, 1), (2, 0), (8, u64::MAX)]))
    }

    pub(crate) fn interface(self, link: u64, options: &[u8]) -> Vec<u8> {
        self.block(1, &[&self.fields(&[(2, link), (2, 0), (4, 0)]), options].concat())
    }

    pub(crate) fn packet(self, interface: u64, time: u64, frame: &[u8], options: &[u8]) -> Vec<u8> {
        let length = frame.len() as u64;
        let fields = [interface, time >> 32, time, length, length].map(|value| (4, value));
        self.block(6, &[&self.fields(&fields), &padded(frame), options].concat())
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

/// A capture with a frame every millisecond.
pub(crate) fn capture(link: u64, frames: &[Vec<u8>]) -> Vec<u8> {
    let frames: Vec<_> = (0..).step_by(1000).zip(frames.iter().cloned()).collect();
    LITTLE.pcap(link, 1_000_000, &frames)
}

/// Addresses are one byte six times over, so an odd one is a group.
pub(crate) fn ethernet(source: u8, destination: u8) -> Vec<u8> {
    [&[destination; 6][..], &[source; 6], &[8, 0], &ipv4([10, 0, 0, 1], [10, 0, 0, 2])].concat()
}

pub(crate) fn mac(byte: u8) -> String {
    vec![format!("{byte:02x}"); 6].join(":")
}

pub(crate) fn ipv4(source: [u8; 4], destination: [u8; 4]) -> Vec<u8> {
    [&[0x45, 0, 0, 20, 0, 0, 0, 0, 64, 59, 0, 0][..], &source, &destination].concat()
}

pub(crate) fn ipv6(source: &str, destination: &str) -> Vec<u8> {
    let octets = |text: &str| text.parse::<std::net::Ipv6Addr>().unwrap().octets();
    [&[0x60, 0, 0, 0, 0, 0, 59, 64][..], &octets(source), &octets(destination)].concat()
}

pub(crate) fn with_crc32(frame: &[u8]) -> Vec<u8> {
    [frame, &Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(frame).to_le_bytes()].concat()
}

pub(crate) fn corrupted(mut frame: Vec<u8>) -> Vec<u8> {
    *frame.last_mut().unwrap() ^= 1;
    frame
}

pub(crate) fn wifi(control: [u8; 2], addresses: &[u8], rest: &[u8]) -> Vec<u8> {
    let addresses: Vec<_> = addresses.iter().flat_map(|&byte| [byte; 6]).collect();
    [&control[..], &[0, 0], &addresses, rest].concat()
}

pub(crate) fn with_crc16(frame: &[u8]) -> Vec<u8> {
    [frame, &Crc::<u16>::new(&CRC_16_KERMIT).checksum(frame).to_le_bytes()].concat()
}

/// An 802.15.4 data frame between short addresses in PAN 0xabcd, without its checksum.
pub(crate) fn wpan(source: u64, destination: u64) -> Vec<u8> {
    LITTLE.fields(&[(2, 0x8841), (1, 7), (2, 0xabcd), (2, destination), (2, source), (4, 0)])
}
