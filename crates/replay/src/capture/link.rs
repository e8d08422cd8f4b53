//! The addresses in a captured frame, by link type; and the link layers that need few words.

use std::net::IpAddr;

use super::{Captured, Order, ieee80211, ieee802154};
use crate::endpoint::Endpoint;
use crate::frame::{Pair, Skip, pair};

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
