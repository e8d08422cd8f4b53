//! What version 2 of the protocol adds to a setup, a report and a plan. These types may grow.

use serde::{Deserialize, Serialize};

use super::Arrival;
use crate::{Handle, Message, Round, Slots};

/// What a station is told beside its [`Setup`](crate::Setup). By default, that the channel is the
/// paper's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conditions {
    /// The round in which it starts, which after a reboot is not 0.
    pub first_round: Round,
    /// Whether messages may be lost or jammed, queues may be full, or stations may fail.
    pub imperfect: bool,
    /// Whether it may be called with its radio off.
    pub peek: bool,
    /// Whether it may drop packets.
    pub best_effort: bool,
    /// How many packets it has room for.
    pub queue_capacity: Option<u64>,
}

/// What a station is told beside a [`Report`](crate::protocol::Report).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notices {
    /// Packets that it gave up and nobody took, in the order in which it sent them.
    pub returned: Vec<Arrival>,
    /// The rounds in which it would have adopted a packet, but had no room.
    pub refused: Vec<Round>,
}

impl Notices {
    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.returned.is_empty() && self.refused.is_empty()
    }
}

/// A step beside those of a [`Plan`](crate::protocol::Plan).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ExtraStep {
    /// Transmit, and keep the packet: it does not return if nobody takes it.
    Attempt(Round, Message),
    /// Drop a packet for good.
    Drop(Handle),
    /// Be called at the start of this round with the radio off, and with this tag.
    Peek(Round, u32),
    /// The same, in the first of these slots that follows an arrival.
    PeekAfterArrival(Slots, u32),
    /// On an imperfect channel, hear a collision as a silence. Only in the first plan.
    IgnoreCollisions,
}
