//! 802.15.4 frames, as under Zigbee and Thread.

use crc::{CRC_16_KERMIT, Crc};

use super::Order::Little;
use super::captured::{CRC32, Captured};
use crate::checksums::{Checker, Trailer};
use crate::endpoint::Endpoint;
use crate::frame::{Pair, Skip, pair};

static CRC16: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);

// Addressing modes.
const ABSENT: u64 = 0;
const SHORT: u64 = 2;
const EXTENDED: u64 = 3;

/// The frame types above this have another layout.
const LAST_GENERAL_TYPE: u64 = 3;
const VERSION_2015: u64 = 2;
const TAP_CHECKSUM_TYPE: u64 = 0;

pub(super) fn with_checksum(frame: Captured, checker: &mut Checker) -> Pair {
    let ends_in_crc32 = || {
        let parts = frame.bytes.split_last_chunk().filter(|(bytes, _)| !bytes.is_empty());
        parts.is_some_and(|(bytes, sum)| CRC32.checksum(bytes).to_le_bytes() == *sum)
    };
    plain(frame.checked(checker, |bytes, sum| {
        let is_right = CRC16.checksum(bytes).to_le_bytes() == sum;
        let is_crc32 = !is_right && ends_in_crc32();
        Trailer { is_crc32, status: Some(sum), ..Trailer::of(&sum, is_right) }
    })?)
}

/// A frame behind a list of type-length-value fields, one of which may name its checksum.
pub(super) fn tap(whole: Captured, checker: &mut Checker) -> Pair {
    let field = |offset| whole.number::<2>(Little, offset);
    let length = field(2)? as usize;
    let frame = whole.after(length.max(4))?;
    let mut offset = 4;
    while offset < length {
        if field(offset)? == TAP_CHECKSUM_TYPE {
            match whole.array(offset + 4)? {
                [1] => return with_checksum(frame, checker),
                [2] => {
                    return plain(Captured { has_crc32: true, ..frame }.checked_by_crc32(checker)?);
                }
                _ => break,
            }
        }
        offset += 4 + (field(offset + 2)? as usize).next_multiple_of(4);
    }
    plain(frame)
}

pub(super) fn plain(frame: Captured) -> Pair {
    let control = frame.number::<2>(Little, 0)?;
    let (to, version, from) = (control >> 10 & 3, control >> 12 & 3, control >> 14);
    if control & 7 > LAST_GENERAL_TYPE {
        return Err(Skip::WithoutAddresses);
    } else if version > VERSION_2015 {
        return Err(Skip::Corrupt);
    }
    let has_sequence = version < VERSION_2015 || control & 1 << 8 == 0;
    let mut rest = frame.after(2 + usize::from(has_sequence))?;
    let compressed = control & 1 << 6 != 0;
    let (destination_pan, source_pan) = match (to, from) {
        (ABSENT, ABSENT) => return Err(Skip::WithoutAddresses),
        _ if version < VERSION_2015 => (to != ABSENT, from != ABSENT && !compressed),
        (ABSENT, _) => (false, !compressed),
        (_, ABSENT) | (EXTENDED, EXTENDED) => (!compressed, false),
        _ => (true, !compressed),
    };
    // A source without a PAN of its own is in the destination's.
    let mut pan = None;
    let mut read = |has_pan: bool, mode: u64| {
        if has_pan {
            pan = Some(u16::from_le_bytes(rest.array(0)?));
            rest = rest.after(2)?;
        }
        let (endpoint, length) = match mode {
            ABSENT => return Ok(None),
            SHORT => (Endpoint::Short { pan, address: u16::from_le_bytes(rest.array(0)?) }, 2),
            EXTENDED => (Endpoint::Extended(rest.number::<8>(Little, 0)?.to_be_bytes()), 8),
            _ => return Err(Skip::Corrupt),
        };
        rest = rest.after(length)?;
        Ok(Some(endpoint))
    };
    let destination = read(destination_pan, to)?;
    pair(read(source_pan, from)?, destination)
}
