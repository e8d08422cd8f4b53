//! What the hub and a station say to each other. This is the only crate that knows bincode.
//!
//! A station opens with a [`Hello`], whose encoding is then that of its [`Link`]. After that it
//! sends [`ToHub`] and receives [`ToStation`].
//!
//! Internal to Capped Channel. The stable interface is the [`json`] of docs/protocol.md. Bincode is
//! only for programs that were built from the same source, which their greeting checks.

mod codec;
mod inbox;
pub mod json;
mod keepalive;
mod link;
mod messages;
pub mod port;
mod stamp;
mod token;

pub use codec::{MAX_FRAME_BYTES, WireError, decode_value, encode_value};
pub use keepalive::UNREACHABLE_AFTER;
pub use link::Link;
pub use messages::{Hello, ToHub, ToStation};
pub use token::{TOKEN_VARIABLE, TokenError, token_from_environment};
