//! The pcap container: a header, then a record for each frame.

use super::{Captured, Order, Reader, Record, Stop};
use crate::frame::SECOND;

/// What tcpdump keeps of a frame by default. Some writers exceed the snap length that they state.
const USUAL_SNAP_LENGTH: u64 = 262_144;
/// In the link type's field: its top four bits give the checksum's length, in 16-bit words.
const CHECKSUM_KNOWN: u64 = 1 << 26;

pub(crate) struct Pcap {
    order: Order,
    /// Nanoseconds in a unit of a time's fraction.
    tick: i128,
    snap_length: u64,
    link: u64,
}

impl Pcap {
    pub(super) fn new(magic: &[u8]) -> Option<Pcap> {
        [(0xa1b2_c3d4, 1000), (0xa1b2_3c4d, 1)].into_iter().find_map(|(number, tick)| {
            Some(Pcap { order: Order::of(magic, number)?, tick, snap_length: 0, link: 0 })
        })
    }

    pub(super) fn read_header(&mut self, reader: &mut Reader) -> Result<(), Stop> {
        let header = reader.take(24)?;
        self.snap_length = self.order.field::<4>(header, 16)?.max(USUAL_SNAP_LENGTH);
        self.link = self.order.field::<4>(header, 20)?;
        Ok(())
    }

    pub(super) fn next<'a>(&self, reader: &'a mut Reader) -> Result<Record<'a>, Stop> {
        let header = reader.start::<16>()?;
        let field = |offset| self.order.field::<4>(&header, offset);
        let (seconds, fraction, kept, length) = (field(0)?, field(4)?, field(8)?, field(12)?);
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
