//! Bluetooth LE's link layer, as sniffers capture it from the air.
//!
//! Advertising frames name their devices. A connection's frames have only its access address, so
//! their devices come from the request that opened it, and their direction from the sniffer.

use std::collections::HashMap;

use crc::{CRC_24_BLE, Crc};

use super::Captured;
use super::Order::Little;
use crate::checksums::{Checker, Trailer};
use crate::endpoint::Endpoint;
use crate::frame::{Pair, Skip, broadcast};

static CRC24: Crc<u32> = Crc::<u32>::new(&CRC_24_BLE);

/// The access address of all advertising.
const ADVERTISING: u64 = 0x8e89_bed6;
/// The most connections that are remembered. Later ones are read as if their requests had been missed.
const MAX_CONNECTIONS: usize = 65_536;

// Types of advertising frame.
const DIRECTED: u8 = 1;
const SCAN_REQUEST: u8 = 3;
const CONNECT_REQUEST: u8 = 5;
const EXTENDED: u8 = 7;
const CONNECT_RESPONSE: u8 = 8;

// Flags in the radio header.
const CRC_CHECKED: u64 = 1 << 10;
const CRC_VALID: u64 = 1 << 11;
/// The long-range physical layer, which puts a byte after the access address.
const CODED: u64 = 2;

/// What a sniffer says of a frame.
#[derive(Default)]
struct Sniffed {
    is_good: Option<bool>,
    is_from_central: Option<bool>,
    is_broadcast: bool,
    is_coded: bool,
}

#[derive(Default)]
pub(super) struct Bluetooth {
    /// The central and the peripheral, by access address.
    connections: HashMap<u64, (Endpoint, Endpoint)>,
    pub(super) without_direction: u64,
    pub(super) empty: u64,
}

impl Bluetooth {
    pub(super) fn plain(&mut self, frame: Captured, checker: &mut Checker) -> Pair {
        self.frame(frame, Sniffed::default(), checker)
    }

    pub(super) fn with_radio_header(&mut self, whole: Captured, checker: &mut Checker) -> Pair {
        let flags = whole.number::<2>(Little, 8)?;
        let kind = flags >> 7 & 7;
        let sniffed = Sniffed {
            is_good: (flags & CRC_CHECKED != 0).then_some(flags & CRC_VALID != 0),
            // Data, and then isochronous data, each first from the central and then to it.
            is_from_central: (2..=5).contains(&kind).then_some(kind.is_multiple_of(2)),
            // Periodic advertising, and isochronous broadcasts.
            is_broadcast: kind == 1 || kind == 6,
            is_coded: flags >> 14 == CODED,
        };
        self.frame(whole.after(10)?, sniffed, checker)
    }

    /// Reads a frame behind the header of Nordic's nRF Sniffer.
    pub(super) fn nordic(&mut self, whole: Captured, checker: &mut Checker) -> Pair {
        // Other messages than these two are about the sniffer itself.
        let [2 | 6] = whole.array(6)? else { return Err(Skip::WithoutAddresses) };
        let [length, flags] = whole.array(7)?;
        let sniffed = Sniffed {
            is_good: Some(flags & 1 != 0),
            is_from_central: Some(flags & 2 != 0),
            is_broadcast: whole.array(6)? == [2],
            is_coded: u64::from(flags >> 4 & 7) == CODED,
        };
        self.frame(whole.after(7 + usize::from(length))?, sniffed, checker)
    }

    fn frame(&mut self, frame: Captured, sniffed: Sniffed, checker: &mut Checker) -> Pair {
        let access = frame.number::<4>(Little, 0)?;
        let unit = frame.after(4 + usize::from(sniffed.is_coded))?;
        match (sniffed.is_good, access) {
            (Some(false), _) => Err(Skip::Corrupt),
            (Some(true), ADVERTISING) => self.advertising(unit),
            (None, ADVERTISING) => self.advertising(unit.checked::<3>(checker, |bytes, sum| {
                Trailer::of(&sum, CRC24.checksum(bytes).to_le_bytes()[..3] == sum)
            })?),
            _ if sniffed.is_broadcast => Err(Skip::GroupAddressed),
            _ => self.data(access, unit, sniffed.is_from_central),
        }
    }

    fn advertising(&mut self, unit: Captured) -> Pair {
        let device = |offset| Ok(Endpoint::of_bytes(unit.array::<6>(offset)?.iter().rev()));
        let [first, _length] = unit.array(0)?;
        match first & 0xf {
            DIRECTED | SCAN_REQUEST => Ok((device(2)?, Some(device(8)?))),
            CONNECT_REQUEST => {
                let (central, peripheral) = (device(2)?, device(8)?);
                if let Ok(access) = unit.number::<4>(Little, 14)
                    && self.connections.len() < MAX_CONNECTIONS
                {
                    self.connections.insert(access, (central.clone(), peripheral.clone()));
                }
                Ok((central, Some(peripheral)))
            }
            EXTENDED | CONNECT_RESPONSE => {
                // The flags of the extended header say whether it names a sender and a target.
                let [length] = unit.array(2)?;
                let [flags] = if length & 0x3f == 0 { [0] } else { unit.array(3)? };
                match flags & 3 {
                    3 => Ok((device(4)?, Some(device(10)?))),
                    2 => Err(Skip::WithoutAddresses),
                    1 => broadcast(device(4).ok()),
                    _ => Err(Skip::GroupAddressed),
                }
            }
            ..EXTENDED => broadcast(device(2).ok()),
            _ => Err(Skip::WithoutAddresses),
        }
    }

    fn data(&mut self, access: u64, unit: Captured, is_from_central: Option<bool>) -> Pair {
        let [_, length] = unit.array(0)?;
        let Some(is_from_central) = is_from_central else {
            self.without_direction += 1;
            return Err(Skip::WithoutAddresses);
        };
        self.empty += u64::from(length == 0);
        let role = |role| Endpoint::named(format!("{role} of {access:#010x}"));
        let known = self.connections.get(&access).cloned();
        let (central, peripheral) = known.unwrap_or_else(|| (role("central"), role("peripheral")));
        Ok(if is_from_central { (central, Some(peripheral)) } else { (peripheral, Some(central)) })
    }
}
