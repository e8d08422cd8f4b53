//! Cuts what was read from a connection into frames or lines.

use bytes::{Buf, BytesMut};

use crate::{WireError, codec, json};

#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) bytes: BytesMut,
    /// How many of them are known to have no line feed, so that a slow line is searched only once.
    searched: usize,
}

impl Inbox {
    /// The next frame, if all of it has been read.
    #[inline]
    pub(crate) fn take_frame<T>(
        &mut self,
        limit: usize,
        decode: impl Fn(&[u8]) -> Result<T, WireError>,
    ) -> Option<Result<T, WireError>> {
        let (length, rest) = self.bytes.split_first_chunk()?;
        let length = u32::from_be_bytes(*length) as usize;
        if length > limit {
            return Some(Err(codec::too_long(length, limit)));
        }
        let value = decode(rest.get(..length)?);
        self.bytes.advance(4 + length);
        Some(value)
    }

    /// The next line, if all of it has been read.
    pub(crate) fn take_line<T>(
        &mut self,
        limit: usize,
        decode: impl Fn(&[u8]) -> Result<T, WireError>,
    ) -> Option<Result<T, WireError>> {
        let feed = self.bytes[self.searched..].iter().position(|&byte| byte == b'\n');
        self.searched = feed.map_or(self.bytes.len(), |feed| self.searched + feed);
        if self.searched > limit {
            return Some(Err(json::too_long(limit)));
        }
        feed?;
        let length = std::mem::take(&mut self.searched);
        let value = decode(&self.bytes[..length]);
        self.bytes.advance(length + 1);
        Some(value)
    }
}
