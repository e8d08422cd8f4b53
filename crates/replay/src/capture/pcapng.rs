//! The pcapng container: sections, each with its own byte order and interfaces.

use super::{Captured, Order, Reader, Record, Stop};
use crate::frame::SECOND;

/// The type of the block that begins a section, which is the same in both byte orders.
pub(super) const MAGIC: &[u8] = b"\n\r\r\n";
const BYTE_ORDER: u64 = 0x1a2b_3c4d;
const INTERFACE: u64 = 1;
const OLD_PACKET: u64 = 2;
const SIMPLE_PACKET: u64 = 3;
const PACKET: u64 = 6;

const PACKET_FLAGS: u64 = 2;
const CRC_ERROR: u64 = 1 << 24;
const TIME_RESOLUTION: u64 = 9;
const CHECKSUM_LENGTH: u64 = 13;
const TIME_OFFSET: u64 = 14;

const MAX_INTERFACES: usize = 65_536;

#[derive(Default)]
pub(super) struct Pcapng {
    order: Order,
    interfaces: Vec<Interface>,
}

struct Interface {
    link_type: u16,
    ticks_per_second: i128,
    offset_seconds: i64,
    has_crc32: bool,
}

impl Pcapng {
    pub(super) fn next<'a>(&mut self, reader: &'a mut Reader) -> Result<Record<'a>, Stop> {
        loop {
            match self.read_block(reader)? {
                (INTERFACE, length) => self.add_interface(&reader.piece[..length])?,
                (kind @ (PACKET | OLD_PACKET), length) => {
                    return self.packet(kind, &reader.piece[..length]);
                }
                (SIMPLE_PACKET, _) => {
                    let error = "it is a simple packet block, which has no time to replay it at";
                    return Err(Stop::Error(error.into()));
                }
                _ => {}
            }
        }
    }

    /// A block's type, and the length of its body, which is left in the reader.
    fn read_block(&mut self, reader: &mut Reader) -> Result<(u64, usize), Stop> {
        let header = reader.start::<8>()?;
        let kind = self.order.field::<4>(&header, 0)?;
        let mut framing = 12;
        if header.starts_with(MAGIC) {
            self.order = Order::of(reader.take(4)?, BYTE_ORDER)
                .ok_or_else(|| Stop::damage("a pcapng section has no byte-order mark"))?;
            self.interfaces.clear();
            framing += 4;
        }
        let total = self.order.field::<4>(&header, 4)?;
        let length = total.checked_sub(framing).filter(|length| length.is_multiple_of(4));
        let length = length.ok_or_else(|| Stop::damage(format!("a block claims {total} bytes")))?;
        let length = length as usize;
        if self.order.field::<4>(reader.take(length + 4)?, length)? != total {
            return Err(Stop::damage("a block's two lengths differ"));
        }
        Ok((kind, length))
    }

    /// The value of the option `code`, in the list that begins at `offset`.
    fn option<'a>(&self, body: &'a [u8], mut offset: usize, code: u64) -> Option<&'a [u8]> {
        loop {
            let found = self.order.get::<2>(body, offset).filter(|&found| found != 0)?;
            let length = self.order.get::<2>(body, offset + 2)? as usize;
            if found == code {
                return body.get(offset + 4..offset + 4 + length);
            }
            offset += 4 + length.next_multiple_of(4);
        }
    }

    fn add_interface(&mut self, body: &[u8]) -> Result<(), Stop> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(Stop::Error(format!("a section may have {MAX_INTERFACES} interfaces")));
        }
        let option = |code| self.option(body, 8, code);
        let resolution = option(TIME_RESOLUTION).and_then(<[u8]>::first).map_or(6, |byte| *byte);
        let base: i128 = if resolution & 0x80 == 0 { 10 } else { 2 };
        let offset = option(TIME_OFFSET).and_then(|value| self.order.get::<8>(value, 0));
        let interface = Interface {
            link_type: self.order.field::<2>(body, 0)? as u16,
            ticks_per_second: base.saturating_pow((resolution & 0x7f).into()),
            offset_seconds: offset.unwrap_or(0).cast_signed(),
            // Writers differ on whether this counts bits or bytes.
            has_crc32: matches!(option(CHECKSUM_LENGTH), Some([4 | 32])),
        };
        self.interfaces.push(interface);
        Ok(())
    }

    fn packet<'a>(&self, kind: u64, body: &'a [u8]) -> Result<Record<'a>, Stop> {
        let field = |offset| self.order.field::<4>(body, offset);
        let number = if kind == PACKET { field(0)? } else { self.order.field::<2>(body, 0)? };
        let interface = self.interfaces.get(number as usize).ok_or_else(|| {
            Stop::damage(format!("the frame is from interface {number}, which is not described"))
        })?;
        let ticks = i128::from(field(4)? << 32 | field(8)?);
        let (kept, length) = (field(12)? as usize, field(16)? as usize);
        let bytes = body[20..].get(..kept);
        let bytes = bytes.ok_or_else(|| Stop::damage("the frame is longer than its block"))?;
        let flags = self.option(body, 20 + kept.next_multiple_of(4), PACKET_FLAGS);
        let flags = flags.and_then(|value| self.order.get::<4>(value, 0)).unwrap_or(0);
        let has_crc32 = match flags >> 5 & 0xf {
            0 => interface.has_crc32,
            checksum_bytes => checksum_bytes == 4,
        };
        Ok(Record {
            time: ticks * SECOND / interface.ticks_per_second
                + i128::from(interface.offset_seconds) * SECOND,
            link_type: interface.link_type,
            interface: number,
            damaged: flags & CRC_ERROR != 0,
            frame: Captured { bytes, whole: kept >= length, has_crc32 },
        })
    }
}
