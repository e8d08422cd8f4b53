//! The bytes of one frame, as the link layers read them.

use crc::{CRC_32_ISO_HDLC, Crc};

use crate::checksums::{Checker, Trailer};
use crate::frame::Skip;

pub(super) static CRC32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// What was kept of a frame.
#[derive(Clone, Copy)]
pub(super) struct Captured<'a> {
    pub(super) bytes: &'a [u8],
    /// Whether `bytes` are the whole frame. If not, its checksum is lost.
    pub(super) whole: bool,
    /// Whether the frame is known to end in a CRC-32.
    pub(super) has_crc32: bool,
}

impl<'a> Captured<'a> {
    /// What follows a header of `length` bytes.
    pub(super) fn after(self, length: usize) -> Result<Captured<'a>, Skip> {
        Ok(Captured { bytes: self.bytes.get(length..).ok_or(Skip::Corrupt)?, ..self })
    }

    pub(super) fn array<const N: usize>(self, offset: usize) -> Result<[u8; N], Skip> {
        self.after(offset)?.bytes.first_chunk().copied().ok_or(Skip::Corrupt)
    }

    pub(super) fn number<const N: usize>(self, order: Order, offset: usize) -> Result<u64, Skip> {
        order.get::<N>(self.bytes, offset).ok_or(Skip::Corrupt)
    }

    /// The first `length` bytes.
    pub(super) fn before(self, length: usize) -> Result<Captured<'a>, Skip> {
        Ok(Captured { bytes: self.bytes.get(..length).ok_or(Skip::Corrupt)?, ..self })
    }

    /// The frame without its checksum of `N` bytes, if `checker` passes what `read` finds there.
    pub(super) fn checked<const N: usize>(
        self,
        checker: &mut Checker,
        read: impl FnOnce(&[u8], [u8; N]) -> Trailer,
    ) -> Result<Captured<'a>, Skip> {
        match self.bytes.split_last_chunk() {
            _ if !self.whole => Ok(self),
            Some((bytes, sum)) if checker.passes(read(bytes, *sum)) => {
                Ok(Captured { bytes, ..self })
            }
            _ => Err(Skip::Corrupt),
        }
    }

    /// The frame without its CRC-32, if it is known to have one.
    pub(super) fn checked_by_crc32(self, checker: &mut Checker) -> Result<Captured<'a>, Skip> {
        if !self.has_crc32 {
            return Ok(self);
        }
        self.checked(checker, |bytes, sum| {
            Trailer::of(&sum, CRC32.checksum(bytes).to_le_bytes() == sum)
        })
    }
}

/// A byte order.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Little,
    Big,
}

impl Order {
    /// The number of `N` bytes at `offset`, if `bytes` reach that far.
    pub(super) fn get<const N: usize>(self, bytes: &[u8], offset: usize) -> Option<u64> {
        let field = bytes.get(offset..)?.first_chunk::<N>()?.iter();
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        Some(match self {
            Order::Little => field.rev().fold(0, append),
            Order::Big => field.fold(0, append),
        })
    }

    /// The order in which `bytes` begin with `magic`.
    pub(super) fn of(bytes: &[u8], magic: u64) -> Option<Order> {
        [Order::Little, Order::Big]
            .into_iter()
            .find(|order| order.get::<4>(bytes, 0) == Some(magic))
    }
}
