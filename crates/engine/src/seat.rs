//! The engine's record of each station.

use channel_model::Round;
use channel_model::protocol::{Call, Report, Tally};

use crate::ledger::Slot;
use crate::schedule::Schedule;

/// What the engine keeps for one station.
#[derive(Default)]
pub(crate) struct Seat {
    /// Arrivals that it has not been told of, and their rounds.
    pub(crate) arrivals: Vec<(Slot, Round)>,
    /// Its next report, as far as it is known.
    pub(crate) news: Report,
    /// How many packets have ever arrived at it, and how many it holds.
    pub(crate) arrived: u64,
    pub(crate) holds: usize,
    pub(crate) delivered: Tally,
    /// The steps of its plans that are still to be carried out.
    pub(crate) outstanding: usize,
    pub(crate) schedule: Schedule,
    /// The promise in its last plan.
    pub(crate) idle_until: Round,
    /// The call that it has yet to answer.
    pub(crate) asked: Option<Asked>,
    /// The last round in which it was on, and the last of its declared slots, plus one.
    pub(crate) on_mark: u64,
    pub(crate) scheduled_mark: u64,
}

impl Seat {
    #[inline]
    pub(crate) fn arrive(&mut self, slot: Slot, round: Round) {
        self.arrivals.push((slot, round));
        self.arrived += 1;
        self.holds += 1;
    }
}

/// A call whose answer has not been read.
#[derive(Clone, Copy)]
pub(crate) struct Asked {
    pub(crate) call: Call,
    /// The earliest round that the answer may plan.
    pub(crate) floor: Round,
    /// Whether that is only so because of a promise.
    pub(crate) deferred: bool,
    /// How many arrivals the station knew of.
    pub(crate) arrived: u64,
}
