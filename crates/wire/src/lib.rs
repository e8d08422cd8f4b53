//! The frames between the hub and a station. This is the only crate that knows bincode.
//!
//! A frame is a 32-bit big-endian length and that many bytes of bincode (standard configuration).
//! A station opens with a [`Hello`]. After that it sends [`ToHub`] and receives [`ToStation`].
//! A station whose first byte is not 0 speaks the same messages as JSON Lines.
//!
//! Internal to Capped Channel: the bytes on the wire are its stable interface.

mod codec;
mod inbox;
mod json;
mod keepalive;
mod link;
mod token;

use channel_model::protocol::{Account, Plan, Report};
use channel_model::{Name, Setup};
use serde::{Deserialize, Serialize};

pub use codec::{MAX_FRAME_BYTES, WireError, decode, encode};
pub use json::{decode_line, encode_line};
pub use keepalive::UNREACHABLE_AFTER;
pub use link::Link;
pub use token::{TOKEN_VARIABLE, token_from_environment};

/// The version of the protocol.
pub const VERSION: u32 = 1;

const MAGIC: [u8; 4] = *b"CAPC";

/// A station's first frame. In every version it begins with the magic and the version.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hello {
    magic: [u8; 4],
    /// The version that it speaks.
    pub version: u32,
    /// The name that it asks for, if any.
    pub name: Option<Name>,
    /// The secret that admits it, if it has one.
    pub token: Option<String>,
}

impl Hello {
    /// A greeting in this version.
    pub fn new(name: Option<Name>, token: Option<String>) -> Hello {
        Hello { magic: MAGIC, version: VERSION, name, token }
    }
}

/// What the hub sends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToStation {
    /// The station may not join, for this reason. This is the first variant in every version.
    Refused(String),
    /// All stations have joined, and this one is to be the station described.
    Welcome(Setup),
    /// News, or a call.
    Report(Report),
    /// The run is over, however it went.
    Goodbye,
}

/// What a station sends after its [`Hello`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToHub {
    /// The answer to a call, or a chunk of it.
    Plan(Plan),
    /// The answer to the end of the run.
    Account(Account),
}
