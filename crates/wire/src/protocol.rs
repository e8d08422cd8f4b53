//! Which version and encoding a station speaks. A new version needs its arms in [`Protocol::new`].

use channel_model::Round;
use serde::Deserialize;

use crate::codec::{self, Encoding};
use crate::{Hello, MAGIC, ToHub, ToStation, WireError, json, v1, v2};

/// How the hub reads and writes one version in one encoding.
#[derive(Clone, Copy)]
pub(crate) struct Protocol {
    pub(crate) version: u32,
    pub(crate) encoding: Encoding,
    pub(crate) decode_hello: Decode<Hello>,
    pub(crate) decode: Decode<ToHub>,
    /// It is also given the round of the last welcome.
    pub(crate) encode: Encode,
}

type Encode = fn(&ToStation, Round, &mut Vec<u8>) -> Result<(), WireError>;
type Decode<T> = fn(&[u8]) -> Result<T, WireError>;

impl Protocol {
    pub(crate) fn new(version: u32, encoding: Encoding) -> Result<Protocol, WireError> {
        let protocol = |decode_hello, decode, encode: Encode| Protocol {
            version,
            encoding,
            decode_hello,
            decode,
            encode,
        };
        match (version, encoding) {
            (1, Encoding::Bincode) => {
                Ok(protocol(v1::decode, v1::decode, |frame, _, bytes| v1::encode(frame, bytes)))
            }
            (2, Encoding::Bincode) => {
                Ok(protocol(v1::decode, v2::decode_answer, |frame, _, bytes| {
                    v2::encode_call(frame, bytes)
                }))
            }
            (1, Encoding::Json) => {
                Ok(protocol(json::decode_hello, json::decode_line::<1>, json::encode_line::<1>))
            }
            (2, Encoding::Json) => {
                Ok(protocol(json::decode_hello, json::decode_line::<2>, json::encode_line::<2>))
            }
            _ => Err(WireError::Version(version)),
        }
    }

    /// Version 1, in which any station can read why it is refused.
    pub(crate) fn oldest(encoding: Encoding) -> Protocol {
        Protocol::new(1, encoding).expect("version 1 has both encodings")
    }

    /// The protocol that a greeting asks for.
    pub(crate) fn of(greeting: &[u8], encoding: Encoding) -> Result<Protocol, WireError> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let version = match encoding {
            Encoding::Bincode => codec::decode_start(greeting)
                .and_then(|(magic, version): ([u8; 4], _)| (magic == MAGIC).then_some(version)),
            // If no version can be read, version 1 will say what is wrong with the line.
            Encoding::Json => (greeting.trim_ascii_start().starts_with(b"{"))
                .then(|| serde_json::from_slice(greeting).map_or(1, |it: Versioned| it.version)),
        };
        let stranger = || WireError::Malformed("this is not a station's greeting".into());
        Protocol::new(version.ok_or_else(stranger)?, encoding)
    }
}
