//! 802.15.4 frames, as under Zigbee and Thread.

use std::collections::HashMap;

use crc::{CRC_16_KERMIT, Crc};

use super::Order::Little;
use super::captured::{CRC32, Captured};
use crate::checksums::{Checker, TI_GOOD_FRAME, Trailer};
use crate::endpoint::Endpoint;
use crate::frame::{Pair, Skip, pair};

static CRC16: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);

// Types of frame.
const BEACON: u64 = 0;
const DATA: u64 = 1;
const COMMAND: u64 = 3;
const MULTIPURPOSE: u64 = 5;

// Addressing modes.
const ABSENT: u64 = 0;
const SHORT: u64 = 2;
const EXTENDED: u64 = 3;

const VERSION_2015: u64 = 2;
const TAP_CHECKSUM_TYPE: u64 = 0;

/// A frame without any header before it or checksum after it, unless it is to be skipped.
type Unwrapped<'a> = Result<Captured<'a>, Skip>;

pub(super) fn checked<'a>(frame: Captured<'a>, checker: &mut Checker) -> Unwrapped<'a> {
    let ends_in_crc32 = || {
        let parts = frame.bytes.split_last_chunk().filter(|(bytes, _)| !bytes.is_empty());
        parts.is_some_and(|(bytes, sum)| CRC32.checksum(bytes).to_le_bytes() == *sum)
    };
    frame.checked(checker, |bytes, sum| {
        let is_right = CRC16.checksum(bytes).to_le_bytes() == sum;
        let is_crc32 = !is_right && ends_in_crc32();
        Trailer { is_crc32, status: Some(sum), ..Trailer::of(&sum, is_right) }
    })
}

/// The frame in a `datagram` of ZEP, in which sniffers send frames over UDP.
pub(super) fn zep<'a>(datagram: Captured<'a>, checker: &mut Checker) -> Unwrapped<'a> {
    let (header, mode_at) = match datagram.array(2)? {
        [1, _] => (16, 6),
        // From version 2 on, the type 1 is data, and others are about the sniffer itself.
        [_, 1] => (32, 7),
        _ => return Err(Skip::WithoutAddresses),
    };
    let [length] = datagram.array(header - 1)?;
    let rest = datagram.after(header)?;
    // A datagram may be padded, or cut by the snap length.
    let frame = rest.before(usize::from(length & 0x7f)).unwrap_or(rest);
    if datagram.array(mode_at)? != [0] {
        return checked(frame, checker);
    }
    // A TI radio's status is in the checksum's place, though some sniffers say so and keep that.
    frame.checked(checker, |bytes, sum: [u8; 2]| {
        Trailer::of(&sum, sum[1] & TI_GOOD_FRAME != 0 || CRC16.checksum(bytes).to_le_bytes() == sum)
    })
}

/// The frame behind a list of type-length-value fields, one of which may name its checksum.
pub(super) fn tap<'a>(whole: Captured<'a>, checker: &mut Checker) -> Unwrapped<'a> {
    let field = |offset| whole.number::<2>(Little, offset);
    let length = field(2)? as usize;
    let frame = whole.after(length.max(4))?;
    let mut offset = 4;
    while offset < length {
        if field(offset)? == TAP_CHECKSUM_TYPE {
            return match whole.array(offset + 4)? {
                [1] => checked(frame, checker),
                [2] => Captured { has_crc32: true, ..frame }.checked_by_crc32(checker),
                _ => Ok(frame),
            };
        }
        offset += 4 + (field(offset + 2)? as usize).next_multiple_of(4);
    }
    Ok(frame)
}

/// Reads frames, and finds the coordinator of each PAN, whose address a frame may leave out.
#[derive(Default)]
pub(super) struct Pans {
    coordinators: HashMap<Option<u16>, Endpoint>,
    /// Whether a frame has left out a coordinator's address.
    pub(super) has_implied: bool,
}

impl Pans {
    /// The addresses in a frame that has no checksum.
    pub(super) fn frame(&mut self, frame: Captured) -> Pair {
        let control = frame.number::<2>(Little, 0)?;
        let (length, fields) = layout(control)?;
        let mut rest = frame.after(length)?;
        // A source without a PAN of its own is in the destination's.
        let mut pan = None;
        let mut ends = [None, None];
        for (end, (has_pan, mode)) in ends.iter_mut().zip(fields) {
            if has_pan {
                pan = Some(u16::from_le_bytes(rest.array(0)?));
                rest = rest.after(2)?;
            }
            let (endpoint, length) = match mode {
                ABSENT => continue,
                SHORT => (in_pan(&format!("{:#06x}", rest.number::<2>(Little, 0)?), pan), 2),
                EXTENDED => (Endpoint::of_bytes(rest.array::<8>(0)?.iter().rev()), 8),
                _ => return Err(Skip::Corrupt),
            };
            rest = rest.after(length)?;
            *end = Some(endpoint);
        }
        match (control & 7, ends) {
            (DATA | COMMAND, [None, source @ Some(_)]) => pair(source, self.coordinator(pan)),
            (DATA | COMMAND, [destination @ Some(_), None]) => {
                pair(self.coordinator(pan), destination)
            }
            (BEACON, [None, Some(source)]) => {
                // Before 2015, a beacon without security goes on to say whether its sender is the one.
                let is_readable = control & 1 << 3 == 0 && control >> 12 & 3 < VERSION_2015;
                if is_readable && rest.number::<2>(Little, 0).is_ok_and(|bits| bits & 1 << 14 != 0)
                {
                    self.coordinators.insert(pan, source);
                }
                Err(Skip::WithoutAddresses)
            }
            (_, [destination, source]) => {
                // Without such a beacon, the coordinator is whoever has its usual address.
                let usual = in_pan("0x0000", pan);
                if [&destination, &source].iter().any(|end| end.as_ref() == Some(&usual)) {
                    self.coordinators.entry(pan).or_insert(usual);
                }
                pair(source, destination)
            }
        }
    }

    fn coordinator(&mut self, pan: Option<u16>) -> Option<Endpoint> {
        self.has_implied = true;
        Some(self.coordinators.get(&pan).cloned().unwrap_or_else(|| in_pan("coordinator", pan)))
    }
}

/// A short address, and any other `name` that is unique only within its PAN.
fn in_pan(name: &str, pan: Option<u16>) -> Endpoint {
    Endpoint::named(pan.map_or_else(|| name.into(), |pan| format!("{name} in PAN {pan:#06x}")))
}

/// Where the addressing fields of a frame with this `control` field begin. And for the destination
/// and then the source, whether it has a PAN, and its addressing mode.
fn layout(control: u64) -> Result<(usize, [(bool, u64); 2]), Skip> {
    let bit = |index: u32| control >> index & 1 == 1;
    if control & 7 == MULTIPURPOSE {
        // The control field's second byte is optional.
        let is_long = bit(3);
        let has_sequence = !(is_long && bit(10));
        let fields = [(is_long && bit(8), control >> 4 & 3), (false, control >> 6 & 3)];
        return Ok((1 + usize::from(is_long) + usize::from(has_sequence), fields));
    }
    let (to, version, from) = (control >> 10 & 3, control >> 12 & 3, control >> 14);
    let compressed = bit(6);
    let (destination_pan, source_pan) = match (to, from) {
        _ if control & 7 > COMMAND => return Err(Skip::WithoutAddresses),
        _ if version > VERSION_2015 => return Err(Skip::Corrupt),
        (ABSENT, ABSENT) => return Err(Skip::WithoutAddresses),
        _ if version < VERSION_2015 => (to != ABSENT, from != ABSENT && !compressed),
        (ABSENT, _) => (false, !compressed),
        (_, ABSENT) | (EXTENDED, EXTENDED) => (!compressed, false),
        _ => (true, !compressed),
    };
    let has_sequence = version < VERSION_2015 || !bit(8);
    Ok((2 + usize::from(has_sequence), [(destination_pan, to), (source_pan, from)]))
}
