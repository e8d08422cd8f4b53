//! What the hub and a station say to each other. This is the only crate that knows bincode.
//!
//! A station opens with a [`Hello`], which sets the version and the encoding of its [`Link`]. After
//! that it sends [`ToHub`] and receives [`ToStation`]. These three types belong to no version: each
//! version is a module, such as [`v1`], that converts them to and from types of its own.
//!
//! Internal to Capped Channel: the bytes on the wire are its stable interface.

mod codec;
mod inbox;
pub mod json;
mod keepalive;
mod link;
mod mirror;
pub mod port;
mod protocol;
mod token;
pub mod v1;
pub mod v2;

use channel_model::protocol::{Account, Conditions, ExtraStep, Notices, Plan, Report};
use channel_model::{Name, Setup};
use serde::{Deserialize, Serialize};

pub use codec::{MAX_FRAME_BYTES, WireError, decode_value, encode_value};
pub use keepalive::UNREACHABLE_AFTER;
pub use link::{Greeting, Link};
pub use token::{TOKEN_VARIABLE, TokenError, token_from_environment};

/// The newest version of the protocol.
pub const VERSION: u32 = 2;

/// In every version, a greeting in bincode begins with these bytes and the version.
const MAGIC: [u8; 4] = *b"CAPC";

/// A station's first frame.
#[derive(Clone, PartialEq, Eq)]
pub struct Hello {
    /// The version that it speaks.
    pub version: u32,
    /// The name that it asks for, if any.
    pub name: Option<Name>,
    /// The secret that admits it, if it has one.
    pub token: Option<String>,
}

impl Hello {
    /// A greeting in version 1.
    pub fn new(name: Option<Name>, token: Option<String>) -> Hello {
        Hello { version: 1, name, token }
    }
}

/// What the hub sends. Its serde form is for the hub's journal, and never goes on the wire.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToStation {
    /// The station may not join, for this reason. Every version writes this as version 1 does.
    Refused(String),
    /// All stations have joined, or this one has rebooted. It is to be the station described.
    Welcome(Setup, Conditions),
    /// News, or a call.
    Report(Report, Notices),
    /// The run is over, however it went.
    Goodbye,
}

/// What a station sends after its [`Hello`]. Its serde form is for the journal too.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub enum ToHub {
    /// The answer to a call, or a chunk of it.
    Plan(Plan, Vec<ExtraStep>),
    /// The answer to the end of the run.
    Account(Account),
}

impl ToHub {
    /// Whether this frame completes an answer, so that no further chunk is due.
    pub fn is_last_chunk(&self) -> bool {
        !matches!(self, ToHub::Plan(Plan { more: true, .. }, _))
    }
}
