//! BACnet MS/TP, a token bus on a serial line.

use std::ops::RangeInclusive;

use crc::{Algorithm, CRC_8_SMBUS, CRC_16_IBM_SDLC, Crc};

use super::{Captured, Order};
use crate::checksums::{Checker, Trailer};
use crate::endpoint::Endpoint;
use crate::frame::{Pair, Skip, broadcast};

/// The header's CRC, with the polynomial x⁸ + x⁷ + 1, lowest bit first.
const HEADER_ALGORITHM: Algorithm<u8> =
    Algorithm { poly: 0x81, init: 0xff, refin: true, refout: true, xorout: 0xff, ..CRC_8_SMBUS };
static HEADER_CRC: Crc<u8> = Crc::<u8>::new(&HEADER_ALGORITHM);
static DATA_CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);

const BROADCAST: u8 = 255;
/// The types of the token, the poll for a master, and its reply.
const UPKEEP: RangeInclusive<u8> = 0..=2;
/// The types whose data is encoded, with a checksum of another kind inside.
const ENCODED: RangeInclusive<u8> = 32..=127;

/// The addresses in `frame`. Those that only keep the bus going are counted in `upkeep`.
pub(super) fn frame(frame: Captured, checker: &mut Checker, upkeep: &mut u64) -> Pair {
    let [0x55, 0xff, kind, destination, source, _, _, sum] = frame.array(0)? else {
        return Err(Skip::Corrupt);
    };
    let mut is_right = HEADER_CRC.checksum(&frame.bytes[2..7]) == sum;
    let length = frame.number::<2>(Order::Big, 5)? as usize;
    if length > 0 && frame.whole && !ENCODED.contains(&kind) {
        let data_sum = frame.array(8 + length)?;
        is_right &= DATA_CRC.checksum(&frame.bytes[8..][..length]).to_le_bytes() == data_sum;
    }
    let node = |address: u8| Endpoint::named(format!("{address:#04x}"));
    if !checker.passes(Trailer::of(&[sum], is_right)) {
        return Err(Skip::Corrupt);
    } else if destination == BROADCAST {
        return broadcast(Some(node(source)));
    }
    *upkeep += u64::from(UPKEEP.contains(&kind));
    Ok((node(source), Some(node(destination))))
}
