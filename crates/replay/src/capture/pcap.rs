//! The pcap container: a header, then a record for each frame.

use super::{Captured, Order, Reader, Record, Stop};
use crate::frame::SECOND;

/// What tcpdump keeps of a frame by default. Some writers exceed the snap length that they state.
const USUAL_SNAP_LENGTH: u64 = 262_144;
/// A bit of the link type's field, which says that the top four bits count the checksum's 16-bit words.
const CHECKSUM_KNOWN: u64 = 1 << 26;

pub(super) struct Pcap {
    order: Order,
    /// Nanoseconds in a unit of a time's fraction.
    tick: i128,
    snap_length: u64,
    link: u64,
}

/// The byte order and the nanoseconds in a tick, if `magic` begins a pcap file.
pub(super) fn variant(magic: &[u8]) -> Option<(Order, i128)> {
    let variants = [(0xa1b2_c3d4, 1000), (0xa1b2_3c4d, 1)];
    variants.into_iter().find_map(|(number, tick)| Some((Order::of(magic, number)?, tick)))
}

impl Pcap {
    pub(super) fn open((order, tick): (Order, i128), reader: &mut Reader) -> Result<Pcap, Stop> {
        let header = reader.take(24)?;
        let snap_length = order.field::<4>(header, 16)?.max(USUAL_SNAP_LENGTH);
        Ok(Pcap { order, tick, snap_length, link: order.field::<4>(header, 20)? })
    }

    pub(super) fn next<'a>(&self, reader: &'a mut Reader) -> Result<Record<'a>, Stop> {
        let header = reader.start::<16>()?;
        let field = |offset| self.order.field::<4>(&header, offset);
        let [seconds, fraction, kept, length] = [field(0)?, field(4)?, field(8)?, field(12)?];
        if kept > self.snap_length {
            return Err(Stop::damage(format!("it claims {kept} bytes, more than the snap length")));
        }
        Ok(Record {
            time: i128::from(seconds) * SECOND + i128::from(fraction) * self.tick,
            link_type: self.link as u16,
            interface: 0,
            damaged: false,
            frame: Captured {
                bytes: reader.take(kept as usize)?,
                whole: kept >= length,
                has_crc32: self.link & CHECKSUM_KNOWN != 0 && self.link >> 28 == 2,
            },
        })
    }
}
