//! 802.11 frames, from transmitter to receiver: the hop that was on the air.

use super::Order;
use super::captured::{CRC32, Captured};
use crate::checksums::{Checker, Trailer};
use crate::endpoint::Endpoint;
use crate::frame::{Pair, Skip, pair};

const MANAGEMENT: u8 = 0;
const CONTROL: u8 = 1;
const DATA: u8 = 2;
/// Control subtypes that name no transmitter: reserved ones, the wrapper, CTS and ACK.
const RECEIVER_ONLY: [u8; 5] = [0, 1, 7, 12, 13];

// Radiotap's bits for the fields that are present, and its flags.
const HAS_TIMER: u64 = 1;
const HAS_FLAGS: u64 = 1 << 1;
const HAS_MORE_BITS: u64 = 1 << 31;
const ENDS_IN_CHECKSUM: u8 = 0x10;
const PADDED: u8 = 0x20;
const BAD_CHECKSUM: u8 = 0x40;

/// The message codes that begin a Prism header, which has its writer's byte order.
const PRISM_CODES: [u64; 2] = [0x41, 0x44];
const PRISM_LENGTH: usize = 144;
/// What begins an AVS header, but for the last four bits, which are its version.
const AVS_MAGIC: u64 = 0x0802_1100;

pub(super) fn plain(frame: Captured, checker: &mut Checker) -> Pair {
    addresses(frame.checked_by_crc32(checker)?)
}

/// Drivers also give Prism's link type to frames with an AVS header, or with none.
pub(super) fn prism(whole: Captured, checker: &mut Checker) -> Pair {
    if whole.number::<4>(Order::Big, 0)? >> 4 == AVS_MAGIC {
        return avs(whole, checker);
    }
    let has_header = PRISM_CODES.iter().any(|&code| Order::of(whole.bytes, code).is_some());
    plain(whole.after(if has_header { PRISM_LENGTH } else { 0 })?, checker)
}

pub(super) fn avs(whole: Captured, checker: &mut Checker) -> Pair {
    if whole.number::<4>(Order::Big, 0)? >> 4 != AVS_MAGIC {
        return Err(Skip::Corrupt);
    }
    plain(whole.after(whole.number::<4>(Order::Big, 4)? as usize)?, checker)
}

pub(super) fn radiotap(whole: Captured, checker: &mut Checker) -> Pair {
    let length = whole.number::<2>(Order::Little, 2)? as usize;
    let frame = whole.after(length)?;
    let flags = radiotap_flags(whole.before(length)?)?;
    if flags & BAD_CHECKSUM != 0 {
        return Err(Skip::Corrupt);
    }
    if flags & ENDS_IN_CHECKSUM == 0 {
        return addresses(frame);
    }
    // A driver's padding, between the header and the body, was not on the air.
    let header = if flags & PADDED == 0 { 0 } else { header_length(frame.array(0)?) };
    addresses(frame.checked(checker, |bytes, sum| {
        let mut digest = CRC32.digest();
        digest.update(bytes.get(..header).unwrap_or(bytes));
        digest.update(bytes.get(header.next_multiple_of(4)..).unwrap_or_default());
        Trailer::of(&sum, digest.finalize().to_le_bytes() == sum)
    })?)
}

fn radiotap_flags(header: Captured) -> Result<u8, Skip> {
    let [0] = header.array(0)? else { return Err(Skip::Corrupt) };
    let present = header.number::<4>(Order::Little, 4)?;
    let mut offset = 8;
    while header.number::<4>(Order::Little, offset - 4)? & HAS_MORE_BITS != 0 {
        offset += 4;
    }
    if present & HAS_TIMER != 0 {
        offset = offset.next_multiple_of(8) + 8;
    }
    if present & HAS_FLAGS == 0 { Ok(0) } else { header.array(offset).map(|[flags]| flags) }
}

/// The length of the header, as far as it decides the padding.
fn header_length([first, flags]: [u8; 2]) -> usize {
    match first >> 2 & 3 {
        DATA => {
            let has_fourth_address = flags & 3 == 3;
            let has_qos = first & 0x80 != 0;
            let has_ht_control = has_qos && flags & 0x80 != 0;
            24 + 6 * usize::from(has_fourth_address)
                + 2 * usize::from(has_qos)
                + 4 * usize::from(has_ht_control)
        }
        CONTROL if RECEIVER_ONLY.contains(&(first >> 4)) => 10,
        _ => 0,
    }
}

fn addresses(frame: Captured) -> Pair {
    let [first] = frame.array(0)?;
    let (version, kind, subtype) = (first & 3, first >> 2 & 3, first >> 4);
    let receiver = Endpoint::Mac(frame.array(4)?);
    let transmitter = match kind {
        _ if version != 0 => return Err(Skip::Corrupt),
        MANAGEMENT | DATA => Some(frame.array(10)?),
        CONTROL if RECEIVER_ONLY.contains(&subtype) => None,
        CONTROL => {
            // Here the group bit of the transmitter signals bandwidth.
            let mut address: [u8; 6] = frame.array(10)?;
            address[0] &= !1;
            Some(address)
        }
        _ => return Err(Skip::WithoutAddresses),
    };
    pair(transmitter.map(Endpoint::Mac), Some(receiver))
}
