//! 802.11 frames, from transmitter to receiver: the hop that was on the air.

use super::Order;
use super::captured::{CRC32, Captured};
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

pub(super) fn plain(frame: Captured) -> Pair {
    addresses(if frame.has_crc32 { frame.checked_by_crc32()? } else { frame })
}

pub(super) fn radiotap(whole: Captured) -> Pair {
    let length = whole.number::<2>(Order::Little, 2)? as usize;
    let frame = whole.after(length)?;
    let flags = radiotap_flags(Captured { bytes: &whole.bytes[..length], ..whole })?;
    if flags & BAD_CHECKSUM != 0 {
        return Err(Skip::Corrupt);
    }
    if flags & ENDS_IN_CHECKSUM == 0 {
        return addresses(frame);
    }
    // A driver's padding, between the header and the body, was not on the air.
    let header = if flags & PADDED == 0 { 0 } else { header_length(frame.array(0)?) };
    addresses(frame.checked(|bytes, sum| {
        let mut digest = CRC32.digest();
        digest.update(bytes.get(..header).unwrap_or(bytes));
        digest.update(bytes.get(header.next_multiple_of(4)..).unwrap_or_default());
        digest.finalize().to_le_bytes() == sum
    })?)
}

fn radiotap_flags(header: Captured) -> Result<u8, Skip> {
    let ([0], present) = (header.array(0)?, header.number::<4>(Order::Little, 4)?) else {
        return Err(Skip::Corrupt);
    };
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
        DATA => 24 + 6 * usize::from(flags & 3 == 3) + 2 * usize::from(first & 0x80 != 0),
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
