//! Which version and encoding a station speaks. A new version needs its arms in [`Protocol::new`].

use serde::Deserialize;

use crate::codec::{self, Encoding};
use crate::{Hello, MAGIC, ToHub, ToStation, WireError, v1};

/// How the hub reads and writes one version in one encoding.
#[derive(Clone, Copy)]
pub(crate) struct Protocol {
    pub(crate) version: u32,
    pub(crate) encoding: Encoding,
    pub(crate) decode_hello: Decode<Hello>,
    pub(crate) decode: Decode<ToHub>,
    pub(crate) encode: fn(&ToStation, &mut Vec<u8>) -> Result<(), WireError>,
}

type Decode<T> = fn(&[u8]) -> Result<T, WireError>;

impl Protocol {
    pub(crate) fn new(version: u32, encoding: Encoding) -> Result<Protocol, WireError> {
        let protocol = |decode_hello, decode, encode| Protocol {
            version,
            encoding,
            decode_hello,
            decode,
            encode,
        };
        match (version, encoding) {
            (1, Encoding::Bincode) => Ok(protocol(v1::decode, v1::decode, v1::encode)),
            (1, Encoding::Json) => Ok(protocol(v1::decode_hello, v1::decode_line, v1::encode_line)),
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
