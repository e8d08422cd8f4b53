//! Packets as they cross the channel.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Name;

/// The most content that a packet carries.
pub const MAX_CONTENT_BYTES: usize = 65_536;

const INLINE_BYTES: usize = 8;

/// What stations and the hub call a packet: 53 random-looking bits that say nothing of other
/// packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Handle(pub u64);

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The paper's packet (d, c), with its handle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a packet, with its handle, destination and content")]
pub struct Packet {
    /// The packet's handle.
    pub handle: Handle,
    /// The station that the packet must reach.
    pub destination: Name,
    /// What the packet carries.
    pub content: Content,
}

/// A packet's bytes. Cloning is cheap, and short content needs no allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Content(Bytes);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Bytes {
    Inline(u32, Aligned),
    // A thin pointer keeps `Content` at 16 bytes.
    Shared(Arc<Vec<u8>>),
}

/// Short content, aligned so that it is copied in one piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(8))]
struct Aligned([u8; INLINE_BYTES]);

impl Content {
    /// The bytes as a number, if they are exactly one word, as they are by default.
    #[inline(always)]
    pub(crate) fn word(&self) -> Option<u64> {
        match self.0 {
            Bytes::Inline(8, Aligned(bytes)) => Some(u64::from_le_bytes(bytes)),
            _ => None,
        }
    }
}

impl From<&[u8]> for Content {
    #[inline]
    fn from(bytes: &[u8]) -> Content {
        if bytes.len() > INLINE_BYTES {
            return Content(Bytes::Shared(Arc::new(bytes.to_vec())));
        }
        let mut inline = [0; INLINE_BYTES];
        inline[..bytes.len()].copy_from_slice(bytes);
        Content(Bytes::Inline(bytes.len() as u32, Aligned(inline)))
    }
}

impl Deref for Content {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Bytes::Inline(length, Aligned(bytes)) => &bytes[..*length as usize],
            Bytes::Shared(bytes) => bytes,
        }
    }
}

/// Content is hex in a text format such as JSON, and plain bytes in a binary one.
impl Serialize for Content {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.serialize_str(&hex::encode(&**self))
        } else {
            serializer.serialize_bytes(self)
        }
    }
}

impl<'de> Deserialize<'de> for Content {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Content, D::Error> {
        if !deserializer.is_human_readable() {
            return <&[u8]>::deserialize(deserializer).map(Content::from);
        }
        let bytes = hex::decode(String::deserialize(deserializer)?);
        let bytes = bytes.map_err(|_| de::Error::custom("content must be pairs of hex digits"))?;
        Ok(bytes[..].into())
    }
}
