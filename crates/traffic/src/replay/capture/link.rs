//! The addresses in a captured frame, by link type; and the link layers that need few words.

use std::net::IpAddr;

use crc::{CRC_32_ISO_HDLC, Crc};

use super::{Order, ieee80211, ieee802154};
use crate::replay::endpoint::{Endpoint, Pair, pair};
use crate::replay::frame::Skip;

pub(super) static CRC32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// What was kept of a frame.
#[derive(Clone, Copy)]
pub(super) struct Captured<'a> {
    pub(super) bytes: &'a [u8],
    /// Whether that is all of it. If not, its checksum is lost.
    pub(super) whole: bool,
    /// Whether it is known to end in a CRC-32.
    pub(super) has_crc32: bool,
}

impl<'a> Captured<'a> {
    /// What follows a header of `length` bytes.
    pub(super) fn after(self, length: usize) -> Result<Captured<'a>, Skip> {
        Ok(Captured { bytes: self.bytes.get(length..).ok_or(Skip::Corrupt)?, ..self })
    }

    pub(super) fn array<const N: usize>(self, offset: usize) -> Result<[u8; N], Skip> {
        self.after(offset)?.bytes.first_chunk().copied().ok_or(Skip::Corrupt)
    }

    pub(super) fn number<const N: usize>(self, order: Order, offset: usize) -> Result<u64, Skip> {
        order.get::<N>(self.bytes, offset).ok_or(Skip::Corrupt)
    }

    /// The frame without its checksum of `N` bytes, if `is_right` finds that it fits the rest.
    pub(super) fn checked<const N: usize>(
        self,
        is_right: impl FnOnce(&[u8], [u8; N]) -> bool,
    ) -> Result<Captured<'a>, Skip> {
        match self.bytes.split_last_chunk() {
            _ if !self.whole => Ok(self),
            Some((bytes, sum)) if is_right(bytes, *sum) => Ok(Captured { bytes, ..self }),
            _ => Err(Skip::Corrupt),
        }
    }

    pub(super) fn checked_by_crc32(self) -> Result<Captured<'a>, Skip> {
        self.checked(|bytes, sum| CRC32.checksum(bytes).to_le_bytes() == sum)
    }
}

/// `None` for a link type that is not read. The numbers are tcpdump.org's `LINKTYPE_` values.
pub(super) fn addresses(link_type: u16, frame: Captured) -> Option<Pair> {
    Some(match link_type {
        1 => ethernet(frame),
        105 => ieee80211::plain(frame),
        127 => ieee80211::radiotap(frame),
        195 => ieee802154::with_checksum(frame),
        215 => frame.after(6).and_then(ieee802154::with_checksum),
        230 => ieee802154::plain(frame),
        283 => ieee802154::tap(frame),
        113 => cooked(frame, 1, 14, 16),
        276 => cooked(frame, 10, 0, 20),
        12 | 14 | 101 | 228 | 229 => ip(frame),
        // BSD loopback and tunnels: an address family, then IP.
        0 | 108 => frame.after(4).and_then(ip),
        _ => return None,
    })
}

/// VLAN tags follow the addresses, so they change nothing.
fn ethernet(frame: Captured) -> Pair {
    let frame = if frame.has_crc32 { frame.checked_by_crc32()? } else { frame };
    pair(Some(Endpoint::Mac(frame.array(6)?)), Some(Endpoint::Mac(frame.array(0)?)))
}

/// Linux cooked headers name no destination, but they say whether it was a group.
fn cooked(frame: Captured, kind_at: usize, protocol_at: usize, length: usize) -> Pair {
    let mut protocol = frame.number::<2>(Order::Big, protocol_at)?;
    let mut payload = frame.after(length)?;
    if let [1 | 2] = frame.array(kind_at)? {
        return Err(Skip::GroupAddressed);
    }
    // VLAN tags.
    while let 0x8100 | 0x88a8 | 0x9100 = protocol {
        protocol = payload.number::<2>(Order::Big, 2)?;
        payload = payload.after(4)?;
    }
    match protocol {
        0x0800 | 0x86dd => ip(payload),
        _ => Err(Skip::WithoutAddresses),
    }
}

fn ip(packet: Captured) -> Pair {
    let [first] = packet.array(0)?;
    let (source, destination): (IpAddr, IpAddr) = match first >> 4 {
        4 => (packet.array::<4>(12)?.into(), packet.array::<4>(16)?.into()),
        6 => (packet.array::<16>(8)?.into(), packet.array::<16>(24)?.into()),
        _ => return Err(Skip::Corrupt),
    };
    pair(Some(Endpoint::Ip(source)), Some(Endpoint::Ip(destination)))
}
