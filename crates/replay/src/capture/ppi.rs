//! The Per-Packet Information header, which wraps a frame of another link type.

use super::Captured;
use super::Order::Little;
use crate::frame::Skip;

/// The header's flag that says that fields begin at multiples of four bytes.
const ALIGNED: u8 = 1;

// Types of field.
const WIFI: u64 = 2;
const ETHERNET: u64 = 9;
const UBERTOOTH: u64 = 30_006;

const ENDS_IN_CHECKSUM: u64 = 1;
const WIFI_BAD_CHECKSUM: u64 = 1 << 2;
const ETHERNET_BAD_CHECKSUM: u64 = 1;
const BLUETOOTH_LE: u16 = 251;

/// The link type and the frame inside.
pub(super) fn inner(whole: Captured) -> Result<(u16, Captured), Skip> {
    let length = whole.number::<2>(Little, 2)? as usize;
    let header = whole.before(length)?;
    let mut frame = whole.after(length)?;
    let [0, flags] = header.array(0)? else { return Err(Skip::Corrupt) };
    let mut link = header.number::<4>(Little, 4)?.try_into().map_err(|_| Skip::Corrupt)?;
    let mut offset = 8;
    while offset + 4 <= length {
        let kind = header.number::<2>(Little, offset)?;
        let value = header.after(offset + 4)?;
        let (field_flags, is_bad) = match kind {
            WIFI => {
                value.number::<2>(Little, 8).map(|flags| (flags, flags & WIFI_BAD_CHECKSUM != 0))?
            }
            ETHERNET => {
                let errors = value.number::<4>(Little, 4)?;
                (value.number::<4>(Little, 0)?, errors & ETHERNET_BAD_CHECKSUM != 0)
            }
            _ => (0, false),
        };
        if is_bad {
            return Err(Skip::Corrupt);
        } else if kind == UBERTOOTH {
            // Ubertooth states a private link type.
            link = BLUETOOTH_LE;
        }
        frame.has_crc32 |= field_flags & ENDS_IN_CHECKSUM != 0;
        offset += 4 + header.number::<2>(Little, offset + 2)? as usize;
        offset = offset.next_multiple_of(if flags & ALIGNED == 0 { 1 } else { 4 });
    }
    Ok((link, frame))
}
