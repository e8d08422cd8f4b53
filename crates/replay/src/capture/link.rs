//! The addresses in a captured frame, by link type, and the simplest link layers.

use std::collections::BTreeSet;
use std::net::IpAddr;

use etherparse::{LaxSlicedPacket, TransportSlice};

use channel_model::Delivery;

use super::bluetooth::Bluetooth;
use super::ieee802154::{self, Pans};
use super::{Captured, Order, ieee80211, mstp, ppi};
use crate::checksums::Checker;
use crate::endpoint::Endpoint;
use crate::foreign;
use crate::frame::{Pair, Skip, broadcast, deliverable, pair};

// Ethertypes, and Linux's own number for 802.15.4.
const IPV4: u64 = 0x0800;
const IPV6: u64 = 0x86dd;
const WPAN: u64 = 0x809a;
const LINUX_WPAN: u64 = 0x00f6;
const ZEP_PORT: u16 = 17_754;
const LINUX_CAN_DEVICE: u64 = 280;
const CAN_LINK_TYPE: u16 = 227;
/// Our own captures wrap made-up content in datagrams within this network, between these ports.
const OWN_NETWORK: [u8; 2] = [10, 77];
const OWN_PORTS: [u16; 2] = [9, 9];

// The notes on frames that are counted, each of which follows its count.
const WIRED: &str = "of the frames are left out, as they are not among the 802.15.4 frames that a sniffer \
                     sent; to replay them instead, filter with tshark -Y '!zep && !wpan'";
const WITHOUT_DIRECTION: &str = "of the frames count as without addresses, as the file does not say which \
                                 way they went in their Bluetooth connection; an nRF Sniffer records that";
const EMPTY: &str = "of the packets are empty frames that keep a Bluetooth connection open; to leave \
                     them out, filter with tshark -Y '!(btle.data_header.length == 0)'";
const UPKEEP: &str = "of the packets are MS/TP's tokens and polls, and a polled address counts as an \
                      endpoint; to replay only data, filter with tshark -Y 'mstp.frame_type > 2'";

/// Reads frames of all link types, and keeps what a link must remember from frame to frame.
#[derive(Default)]
pub(super) struct Links {
    bluetooth: Bluetooth,
    /// The tokens and polls of MS/TP.
    upkeep: u64,
    pans: Pans,
    unknown: BTreeSet<u16>,
    /// Whether a sniffer has sent an 802.15.4 frame over the network that was captured.
    has_sniffer: bool,
    /// The frames between MAC or IP addresses. Beside a sniffer's they were not on the air.
    wired: u64,
    pub(super) is_own_output: bool,
}

impl Links {
    /// The addresses in `frame`. `link` is one of tcpdump.org's `LINKTYPE_` values.
    pub(super) fn addresses(
        &mut self,
        link: u16,
        frame: Captured,
        checker: &mut Checker,
        delivery: Delivery,
    ) -> Pair {
        let (link, frame) = if link == 192 { ppi::inner(frame)? } else { (link, frame) };
        let ends = match link {
            1 => self.ethernet(frame.checked_by_crc32(checker)?, checker),
            105 => ieee80211::plain(frame, checker),
            119 => ieee80211::prism(frame, checker),
            127 => ieee80211::radiotap(frame, checker),
            163 => ieee80211::avs(frame, checker),
            195 => self.pans.frame(ieee802154::checked(frame, checker)?),
            215 => self.pans.frame(ieee802154::checked(frame.after(6)?, checker)?),
            230 => self.pans.frame(frame),
            283 => self.pans.frame(ieee802154::tap(frame, checker)?),
            251 => self.bluetooth.plain(frame, checker),
            256 => self.bluetooth.with_radio_header(frame, checker),
            272 => self.bluetooth.nordic(frame, checker),
            165 => mstp::frame(frame, checker, &mut self.upkeep),
            113 => self.cooked(frame, [1, 2, 14, 16], checker),
            276 => self.cooked(frame, [10, 8, 0, 20], checker),
            9 | 50 | 104 => self.ip(ppp(frame)?, checker),
            // Behind a PPPoE header, and behind a byte for the direction.
            51 => self.ip(ppp(frame.after(6)?)?, checker),
            204 => self.ip(ppp(frame.after(1)?)?, checker),
            12 | 14 | 101 | 228 | 229 => self.ip(frame, checker),
            // BSD loopback and tunnels: an address family, then IP.
            0 | 108 => self.ip(frame.after(4)?, checker),
            _ => self.unknown(link),
        };
        let ends = deliverable(ends, delivery)?;
        let is_wired = matches!(ends.0, Endpoint::Mac(_) | Endpoint::Ip(_));
        self.wired += u64::from(is_wired);
        if is_wired && self.has_sniffer { Err(Skip::DroppedEndpoint) } else { Ok(ends) }
    }

    /// Whether what has been learnt may change the reading of an earlier frame.
    pub(super) fn may_have_misread(&self) -> bool {
        (self.has_sniffer && self.wired > 0) || self.pans.has_implied
    }

    /// Links that know from the start what these have learnt.
    pub(super) fn with_hindsight(self) -> Links {
        Links { has_sniffer: self.has_sniffer, pans: self.pans, ..Links::default() }
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let counts = [
            (if self.has_sniffer { self.wired } else { 0 }, WIRED),
            (self.bluetooth.without_direction, WITHOUT_DIRECTION),
            (self.bluetooth.empty, EMPTY),
            (self.upkeep, UPKEEP),
        ];
        let counted = counts.into_iter().filter(|(count, _)| *count > 0);
        let counted = counted.map(|(count, note)| format!("{count} {note}"));
        self.unknown.iter().copied().take(10).map(foreign::of_link_type).chain(counted).collect()
    }

    fn unknown(&mut self, link: u16) -> Pair {
        self.unknown.insert(link);
        Err(Skip::WithoutAddresses)
    }

    fn ethernet(&mut self, frame: Captured, checker: &mut Checker) -> Pair {
        let ends = pair(Some(Endpoint::Mac(frame.array(6)?)), Some(Endpoint::Mac(frame.array(0)?)));
        let Ok((protocol, payload)) = payload(frame, 12, 14) else { return ends };
        self.sniffed(protocol, payload, checker).unwrap_or(ends)
    }

    /// Linux cooked headers name no destination, but they say whether it was a group.
    fn cooked(&mut self, frame: Captured, offsets: [usize; 4], checker: &mut Checker) -> Pair {
        let [kind_at, device_at, protocol_at, length] = offsets;
        let (protocol, payload) = payload(frame, protocol_at, length)?;
        if let Some(ends) = self.sniffed(protocol, payload, checker) {
            return ends;
        }
        match protocol {
            _ if frame.number::<2>(Order::Big, device_at)? == LINUX_CAN_DEVICE => {
                self.unknown(CAN_LINK_TYPE)
            }
            LINUX_WPAN => self.pans.frame(payload),
            _ if matches!(frame.array(kind_at)?, [1 | 2]) => {
                let ends = ip_addresses(payload).ok().filter(|_| matches!(protocol, IPV4 | IPV6));
                broadcast(ends.map(|(source, _)| source))
            }
            IPV4 | IPV6 => ip_addresses(payload),
            _ => Err(Skip::WithoutAddresses),
        }
    }

    fn ip(&mut self, packet: Captured, checker: &mut Checker) -> Pair {
        self.is_own_output |= packet.array(16) == Ok(OWN_NETWORK)
            && udp(packet).is_some_and(|(ports, _)| ports == OWN_PORTS);
        self.sniffed(IPV4, packet, checker).unwrap_or_else(|| ip_addresses(packet))
    }

    /// The addresses of the 802.15.4 frame in `payload`, if a sniffer has put one there.
    fn sniffed(&mut self, protocol: u64, payload: Captured, checker: &mut Checker) -> Option<Pair> {
        let frame = match protocol {
            WPAN => ieee802154::checked(payload, checker),
            IPV4 | IPV6 => {
                let (ports, datagram) = udp(payload)?;
                let is_zep = ports.contains(&ZEP_PORT) && datagram.bytes.starts_with(b"EX");
                is_zep.then(|| ieee802154::zep(datagram, checker))?
            }
            _ => return None,
        };
        self.has_sniffer = true;
        Some(frame.and_then(|frame| self.pans.frame(frame)))
    }
}

/// The ethertype, and what follows a header of `length` bytes and any VLAN tags.
fn payload(frame: Captured, protocol_at: usize, length: usize) -> Result<(u64, Captured), Skip> {
    let mut protocol = frame.number::<2>(Order::Big, protocol_at)?;
    let mut payload = frame.after(length)?;
    while let 0x8100 | 0x88a8 | 0x9100 = protocol {
        protocol = payload.number::<2>(Order::Big, 2)?;
        payload = payload.after(4)?;
    }
    Ok((protocol, payload))
}

/// The ports and the payload, if an IP `packet` of either version is a UDP datagram.
fn udp(packet: Captured) -> Option<([u16; 2], Captured)> {
    let TransportSlice::Udp(udp) = LaxSlicedPacket::from_ip(packet.bytes).ok()?.transport? else {
        return None;
    };
    Some(([udp.source_port(), udp.destination_port()], Captured { bytes: udp.payload(), ..packet }))
}

/// The IP packet in a PPP frame, whose framing may be left out, and whose protocol may be one byte.
fn ppp(frame: Captured) -> Result<Captured, Skip> {
    match frame.bytes.strip_prefix(&[0xff, 0x03]).unwrap_or(frame.bytes) {
        // IPv4, the same between compressed headers, and IPv6; then both in Cisco's framing.
        [0, 0x21 | 0x2f | 0x57, bytes @ ..]
        | [0x21 | 0x2f | 0x57, bytes @ ..]
        | [0x0f | 0x8f, 0, 0x08, 0x00, bytes @ ..]
        | [0x0f | 0x8f, 0, 0x86, 0xdd, bytes @ ..] => Ok(Captured { bytes, ..frame }),
        [] | [_] => Err(Skip::Corrupt),
        _ => Err(Skip::WithoutAddresses),
    }
}

fn ip_addresses(packet: Captured) -> Pair {
    let [first] = packet.array(0)?;
    let (source, destination): (IpAddr, IpAddr) = match first >> 4 {
        4 => (packet.array::<4>(12)?.into(), packet.array::<4>(16)?.into()),
        6 => (packet.array::<16>(8)?.into(), packet.array::<16>(24)?.into()),
        _ => return Err(Skip::Corrupt),
    };
    pair(Some(Endpoint::Ip(source)), Some(Endpoint::Ip(destination)))
}
