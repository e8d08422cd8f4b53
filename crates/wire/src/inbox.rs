//! Cuts what was read from a connection into frames or lines.

use bytes::{Buf, BytesMut};

use crate::codec::{Encoding, WireError};

#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) bytes: BytesMut,
    /// How many of the `bytes` are known to have no line feed, so that a slow line is searched only
    /// once.
    searched: usize,
}

impl Inbox {
    /// Decodes the next message, of up to `limit` bytes, if all of it has been read.
    #[inline]
    pub(crate) fn take<T>(
        &mut self,
        encoding: Encoding,
        limit: usize,
        decode: impl Fn(&[u8]) -> Result<T, WireError>,
    ) -> Option<Result<T, WireError>> {
        // How many bytes come before the message's body, are in it, and follow it.
        let (before, length, after) = match encoding {
            Encoding::Bincode => (4, u32::from_be_bytes(*self.bytes.first_chunk()?) as usize, 0),
            Encoding::Json => {
                let unsearched = self.bytes[self.searched..].iter();
                self.searched += unsearched.take_while(|&&byte| byte != b'\n').count();
                (0, self.searched, 1)
            }
        };
        if length > limit {
            return Some(Err(encoding.too_long(length, limit)));
        }
        let value = decode(&self.bytes.get(before..before + length + after)?[..length]);
        self.bytes.advance(before + length + after);
        self.searched = 0;
        Some(value)
    }
}
