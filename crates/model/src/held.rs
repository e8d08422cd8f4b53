//! Packets in a station's keeping.

use std::cell::Cell;
use std::cmp::Ordering;
use std::mem::{self, ManuallyDrop};

use crate::protocol::{Arrival, Tally};
use crate::{Content, Handle, Name, Packet, Round};

thread_local! {
    /// The tally of the [`census`] under way on this thread, if one is.
    static CENSUS: Cell<Option<Tally>> = const { Cell::new(None) };
}

/// A packet that this station holds. It cannot be cloned. Keep it in any structure you like, but
/// keep it: one that is dropped before another station has it is lost, and the hub finds that out
/// at the end of the run.
#[derive(Debug)]
pub struct Held {
    handle: Handle,
    destination: Name,
    content: Content,
    round: Round,
    adopted: bool,
    returned: bool,
    /// A counter that orders the arrivals of one round, and may wrap.
    serial: u32,
}

impl Held {
    #[inline]
    pub(crate) fn new(arrival: Arrival, serial: u32, returned: bool) -> Held {
        let Arrival { round, adopted, packet: Packet { handle, destination, content } } = arrival;
        Held { handle, destination, content, round, adopted, returned, serial }
    }

    /// The station that the packet must reach.
    #[inline]
    pub fn destination(&self) -> Name {
        self.destination
    }

    /// Whether the packet arrived here before `round`.
    #[inline]
    pub fn is_old_at(&self, round: Round) -> bool {
        self.round < round
    }

    /// The round in which the packet was injected here, or adopted.
    #[inline]
    pub fn arrived(&self) -> Round {
        self.round
    }

    /// Orders packets as they arrived, also within one round.
    #[inline]
    pub fn cmp_arrival(&self, other: &Held) -> Ordering {
        self.round
            .cmp(&other.round)
            .then(self.serial.wrapping_sub(other.serial).cast_signed().cmp(&0))
    }

    /// Whether the packet was adopted, and not injected here.
    #[inline]
    pub fn is_adopted(&self) -> bool {
        self.adopted
    }

    /// Whether this station has sent the packet before, and it came back because nobody received or
    /// adopted it. Such a packet keeps its round of arrival, and is
    /// [earlier](Held::cmp_arrival) than the others of that round.
    #[inline]
    pub fn is_returned(&self) -> bool {
        self.returned
    }

    /// The packet as it crosses the channel.
    #[inline]
    pub fn packet(&self) -> Packet {
        Packet { handle: self.handle, destination: self.destination, content: self.content.clone() }
    }

    /// Gives the packet up, so that no census counts it.
    #[inline(always)]
    pub(crate) fn into_packet(self) -> Packet {
        let mut held = ManuallyDrop::new(self);
        let content = mem::replace(&mut held.content, Content::from(&[][..]));
        Packet { handle: held.handle, destination: held.destination, content }
    }
}

impl Drop for Held {
    #[inline]
    fn drop(&mut self) {
        if let Some(mut tally) = CENSUS.get() {
            tally.add(&self.packet());
            CENSUS.set(Some(tally));
        }
    }
}

/// Drops `owner`, and tallies every [`Held`] that it owned.
///
/// An algorithm keeps packets in its own variables, inside a future that nobody can look into.
/// Dropping the future is the one way to visit them all, and it costs a running station nothing.
pub(crate) fn census<T>(owner: T) -> Tally {
    CENSUS.set(Some(Tally::default()));
    drop(owner);
    CENSUS.take().unwrap_or_default()
}
