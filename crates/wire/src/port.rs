//! What the hub and a live run's port say to each other, in frames of bincode.
//!
//! A port opens with a [`Hello`]. The hub tells it its address, it answers that it is ready, and from
//! then on each sends packets when it has some.

use channel_model::{Content, Name};
use serde::{Deserialize, Serialize};

use crate::codec::decode_start;
use crate::{WireError, decode_value};

/// The longest IP packet.
pub const MTU: usize = 1500;
pub(crate) const MAX_FRAME_BYTES: usize = 4096;

const MAGIC: [u8; 4] = *b"CAPP";
const VERSION: u32 = 1;

/// A port's first frame.
#[derive(Serialize, Deserialize)]
pub struct Hello {
    magic: [u8; 4],
    version: u32,
    /// Its station.
    pub name: Name,
    /// The secret that admits it, if it has one.
    pub token: Option<String>,
}

impl Hello {
    /// The greeting of station `name`'s port.
    pub fn new(name: Name, token: Option<String>) -> Hello {
        Hello { magic: MAGIC, version: VERSION, name, token }
    }

    /// `None` if `greeting` is not a port's.
    pub(crate) fn read(greeting: &[u8]) -> Option<Result<Hello, WireError>> {
        match decode_start::<([u8; 4], u32)>(greeting)? {
            (MAGIC, VERSION) => Some(decode_value(greeting)),
            (MAGIC, other) => Some(Err(WireError::Greeting(format!(
                "this port speaks version {other}, and the hub speaks {VERSION}"
            )))),
            _ => None,
        }
    }
}

/// What the hub sends.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum ToPort {
    /// It may not join. These are the bytes that a station is refused with.
    Refused(String),
    /// It is to make its device, with this IPv4 address.
    Welcome([u8; 4]),
    /// An IP packet that was delivered to its station.
    Packet(Content),
    /// The run is over, however it went.
    Goodbye,
}

/// What a port sends after its [`Hello`].
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum FromPort {
    /// It has made its device.
    Ready,
    /// It cannot, for this reason.
    Failed(String),
    /// An IP packet from its device.
    Packet(Content),
    /// It has had no room for this many more of those.
    Dropped(u32),
    /// It was asked to stop.
    Leaving,
}

#[cfg(test)]
mod tests {
    use serde::Serialize;

    use super::*;
    use crate::{ToStation, encode_value, v1};

    fn body(frame: &impl Serialize) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode_value(frame, &mut bytes).unwrap();
        bytes.split_off(4)
    }

    #[test]
    fn the_bytes_are_pinned() {
        assert_eq!(body(&Hello::new(Name(2), Some("t".into()))), b"CAPP\x01\x02\x01\x01t");
        let packet = || Content::from(&b"ip"[..]);
        let to_port = [ToPort::Welcome([10, 77, 0, 3]), ToPort::Packet(packet()), ToPort::Goodbye];
        assert_eq!(to_port.map(|it| body(&it)).concat(), b"\x01\x0aM\0\x03\x02\x02ip\x03");
        let from_port = [
            FromPort::Ready,
            FromPort::Failed("no".into()),
            FromPort::Packet(packet()),
            FromPort::Dropped(7),
            FromPort::Leaving,
        ];
        assert_eq!(from_port.map(|it| body(&it)).concat(), b"\0\x01\x02no\x02\x02ip\x03\x07\x04");
    }

    #[test]
    fn a_port_can_read_a_stations_refusal() {
        let mut bytes = Vec::new();
        v1::encode(&ToStation::Refused("full".into()), &mut bytes).unwrap();
        assert_eq!(bytes[4..], body(&ToPort::Refused("full".into())));
    }

    #[test]
    fn another_version_is_told_so() {
        let error = Hello::read(b"CAPP\x02whatever").unwrap().err().unwrap();
        assert!(error.to_string().contains("speaks version 2, and the hub speaks 1"), "{error}");
        assert!(Hello::read(b"CAPC\x01\0\0").is_none());
    }
}
