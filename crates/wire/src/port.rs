//! What the hub and a live run's port say to each other, in frames of bincode.
//!
//! A port opens with a [`Hello`](crate::Hello). The hub tells it its address, it answers that it is ready, and
//! from then on each sends packets when it has some.

use channel_model::Content;
use serde::{Deserialize, Serialize};

/// The longest IP packet.
pub const MTU: usize = 1500;
pub(crate) const MAX_FRAME_BYTES: usize = 4096;

/// What the hub sends.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum ToPort {
    /// The port may not join, for this reason. The bytes are those of a station's refusal.
    Refused(String),
    /// The port is to make its device, with this IPv4 address.
    Welcome([u8; 4]),
    /// An IP packet that was delivered to the port's station.
    Packet(Content),
    /// The run is over, however it went.
    Goodbye,
}

/// What a port sends after its greeting.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum FromPort {
    /// The port has made its device.
    Ready,
    /// The port cannot make its device, for this reason.
    Failed(String),
    /// An IP packet from the port's device.
    Packet(Content),
    /// The port has had no room for this many more IP packets.
    Dropped(u32),
    /// The port was asked to stop.
    Leaving,
}
