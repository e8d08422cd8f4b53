//! The two encodings, frames of bincode, and errors.

use std::io;

use bincode::config::{self, Config};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most bytes in a frame, after its length.
pub const MAX_FRAME_BYTES: usize = 1 << 20;

/// Without a limit, nine bytes can make the decoder panic. The limit counts numbers at their
/// decoded width, which is up to eight times their width in the frame.
fn config() -> impl Config {
    config::standard().with_limit::<{ 8 * MAX_FRAME_BYTES }>()
}

/// Why no frame could be read or written.
#[derive(Debug, thiserror::Error)]
pub enum WireError {
    /// The other end has closed the connection.
    #[error("the connection was closed")]
    Closed,
    /// The connection has failed.
    #[error("the connection failed: {0}")]
    Io(#[from] io::Error),
    /// The bytes are not a frame of this protocol.
    #[error("{0}")]
    Malformed(String),
    /// The first frame or line is no greeting at all.
    #[error("this is not a station's greeting")]
    Stranger,
    /// The greeting is in bincode, from a program whose frames may differ from the hub's.
    #[error(
        "it was built from another release of Capped Channel than the hub; rebuild it from the \
         hub's source"
    )]
    OtherRelease,
    /// The greeting is in JSON, with a `version` that does not exist.
    #[error("it speaks protocol version {0}, and the hub speaks 1 and 2")]
    Version(u32),
    /// The greeting is meant as JSON, and has a mistake.
    #[error("its greeting is wrong: {0}")]
    Greeting(String),
}

#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    /// A message is a 32-bit big-endian length, and that many bytes of bincode.
    Bincode,
    /// A message is a line of JSON.
    Json,
}

impl Encoding {
    pub(crate) fn too_long(self, length: usize, limit: usize) -> WireError {
        WireError::Malformed(match self {
            Encoding::Bincode => format!("a frame of {length} bytes is over the limit of {limit}"),
            Encoding::Json => format!(
                "a line is over the limit of {limit} bytes; end each message with a line feed, and \
                 send a long plan in chunks"
            ),
        })
    }
}

/// Appends `value` to `bytes` as a frame.
pub fn encode_value(value: &impl Serialize, bytes: &mut Vec<u8>) -> Result<(), WireError> {
    let start = bytes.len();
    bytes.extend([0; 4]);
    let length = bincode::serde::encode_into_std_write(value, bytes, config())
        .map_err(|error| WireError::Malformed(error.to_string()))?;
    if length > MAX_FRAME_BYTES {
        bytes.truncate(start);
        return Err(Encoding::Bincode.too_long(length, MAX_FRAME_BYTES));
    }
    bytes[start..start + 4].copy_from_slice(&(length as u32).to_be_bytes());
    Ok(())
}

/// Reads a frame's bytes after its length, all of them.
pub fn decode_value<T: DeserializeOwned>(body: &[u8]) -> Result<T, WireError> {
    match bincode::serde::borrow_decode_from_slice(body, config()) {
        Ok((value, used)) if used == body.len() => Ok(value),
        Ok((_, used)) => {
            Err(WireError::Malformed(format!("a frame has {} bytes too many", body.len() - used)))
        }
        Err(error) => Err(WireError::Malformed(format!("a frame cannot be decoded ({error})"))),
    }
}

/// Reads the first fields of a frame, whatever follows them.
pub(crate) fn decode_start<T: DeserializeOwned>(body: &[u8]) -> Option<T> {
    Some(bincode::serde::borrow_decode_from_slice(body, config()).ok()?.0)
}
