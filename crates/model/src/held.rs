//! Packets in a station's keeping.

use std::cell::Cell;

use crate::protocol::{Arrival, Tally};
use crate::{Name, Packet, Round};

thread_local! {
    /// The tally of the [`census`] under way on this thread, if one is.
    static CENSUS: Cell<Option<Tally>> = const { Cell::new(None) };
}

/// A packet that this station holds. It cannot be cloned. Keep it in any structure you like, but
/// keep it: one that is dropped before another station has it is lost, and the hub finds that out
/// at the end of the run.
#[derive(Debug)]
pub struct Held(pub(crate) Arrival);

impl Held {
    /// The station that it must reach.
    #[inline]
    pub fn destination(&self) -> Name {
        self.0.destination
    }

    /// Whether it arrived here before `round`.
    #[inline]
    pub fn is_old_at(&self, round: Round) -> bool {
        self.0.round < round
    }

    /// The round in which it was injected here, or adopted.
    #[inline]
    pub fn arrived(&self) -> Round {
        self.0.round
    }

    /// Whether it was adopted, and not injected here.
    #[inline]
    pub fn is_adopted(&self) -> bool {
        self.0.adopted
    }

    /// The packet as it crosses the channel.
    #[inline]
    pub fn packet(&self) -> Packet {
        let Arrival { handle, destination, ref content, .. } = self.0;
        Packet { handle, destination, content: content.clone() }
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
