//! The addresses in a captured frame, by link type, and the simplest link layers.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::bluetooth::Bluetooth;
use super::mstp::Bus;
use super::{Captured, Order, ieee80211, ieee802154, ppi};
use crate::checksums::Checker;
use crate::endpoint::Endpoint;
use crate::error::listed;
use crate::frame::{Pair, Skip, pair};

/// Reads frames of all link types, and keeps what a link must remember from frame to frame.
#[derive(Default)]
pub(super) struct Links {
    bluetooth: Bluetooth,
    bus: Bus,
    unknown: BTreeSet<u16>,
}

impl Links {
    /// The addresses in `frame`. `link` is one of tcpdump.org's `LINKTYPE_` values.
    pub(super) fn addresses(&mut self, link: u16, frame: Captured, checker: &mut Checker) -> Pair {
        let (link, frame) = if link == 192 { ppi::inner(frame)? } else { (link, frame) };
        match link {
            1 => ethernet(frame.checked_by_crc32(checker)?),
            105 => ieee80211::plain(frame, checker),
            119 => ieee80211::prism(frame, checker),
            127 => ieee80211::radiotap(frame, checker),
            163 => ieee80211::avs(frame, checker),
            195 => ieee802154::with_checksum(frame, checker),
            215 => ieee802154::with_checksum(frame.after(6)?, checker),
            230 => ieee802154::plain(frame),
            283 => ieee802154::tap(frame, checker),
            251 => self.bluetooth.plain(frame, checker),
            256 => self.bluetooth.with_radio_header(frame, checker),
            272 => self.bluetooth.nordic(frame, checker),
            165 => self.bus.frame(frame, checker),
            113 => cooked(frame, 1, 14, 16),
            276 => cooked(frame, 10, 0, 20),
            9 | 50 | 104 => ppp(frame),
            // Behind a PPPoE header, and behind a byte for the direction.
            51 => ppp(frame.after(6)?),
            204 => ppp(frame.after(1)?),
            12 | 14 | 101 | 228 | 229 => ip(frame),
            // BSD loopback and tunnels: an address family, then IP.
            0 | 108 => ip(frame.after(4)?),
            _ => {
                self.unknown.insert(link);
                Err(Skip::WithoutAddresses)
            }
        }
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let unknown = (!self.unknown.is_empty()).then(|| {
            format!(
                "frames of link type {} count as without addresses, as only Ethernet, 802.11, \
                 802.15.4, Bluetooth LE, BACnet MS/TP, PPP, Linux cooked and raw IP are read; \
                 Wireshark's CSV export of them may do",
                listed(self.unknown.iter().map(u16::to_string), 10)
            )
        });
        unknown.into_iter().chain(self.bluetooth.notes()).chain(self.bus.note()).collect()
    }
}

/// VLAN tags follow the addresses, so they change nothing.
fn ethernet(frame: Captured) -> Pair {
    pair(Some(Endpoint::Mac(frame.array(6)?)), Some(Endpoint::Mac(frame.array(0)?)))
}

/// PPP has no addresses of its own. Its framing may be left out, and its protocol may be one byte.
fn ppp(frame: Captured) -> Pair {
    match frame.bytes.strip_prefix(&[0xff, 0x03]).unwrap_or(frame.bytes) {
        // IPv4, the same between compressed headers, and IPv6; then both in Cisco's framing.
        [0, 0x21 | 0x2f | 0x57, bytes @ ..]
        | [0x21 | 0x2f | 0x57, bytes @ ..]
        | [0x0f | 0x8f, 0, 0x08, 0x00, bytes @ ..]
        | [0x0f | 0x8f, 0, 0x86, 0xdd, bytes @ ..] => ip(Captured { bytes, ..frame }),
        [] | [_] => Err(Skip::Corrupt),
        _ => Err(Skip::WithoutAddresses),
    }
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
