//! Periodic sets of rounds.

use serde::{Deserialize, Serialize};

use crate::Round;

/// A set of rounds: `run` consecutive ones out of every `period`, counting from `origin`, and only
/// those in `start..end`.
///
/// ```
/// # use channel_model::{Round, Slots};
/// let slots = Slots::runs(Round(1), 2, 5).from(Round(2)).before(Round(12));
/// assert_eq!(slots.rounds().map(|round| round.0).collect::<Vec<_>>(), [2, 6, 7, 11]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Slots {
    /// Where the first run begins.
    pub origin: Round,
    /// The length of a run, from 1 to `period`.
    pub run: u64,
    /// The distance from the beginning of one run to the next.
    pub period: u64,
    /// Rounds before this one are left out.
    pub start: Round,
    /// This round and later ones are left out.
    pub end: Round,
}

impl Slots {
    /// `run` consecutive rounds from `origin`, and again every `period` rounds, for ever.
    #[inline]
    pub fn runs(origin: Round, run: u64, period: u64) -> Slots {
        Slots { origin, run, period, start: origin, end: Round::NEVER }
    }

    /// `first`, and every `period`-th round after it, for ever.
    #[inline]
    pub fn every(first: Round, period: u64) -> Slots {
        Slots::runs(first, 1, period)
    }

    /// `count` consecutive rounds from `first`.
    #[inline]
    pub fn span(first: Round, count: u64) -> Slots {
        Slots::every(first, 1).before(first + count)
    }

    /// Only the slots in `round` and later.
    #[inline]
    #[must_use]
    pub fn from(self, round: Round) -> Slots {
        Slots { start: self.start.max(round), ..self }
    }

    /// Only the slots before `round`.
    #[inline]
    #[must_use]
    pub fn before(self, round: Round) -> Slots {
        Slots { end: self.end.min(round), ..self }
    }

    /// Whether `run` is from 1 to `period`.
    #[inline]
    pub fn is_well_formed(&self) -> bool {
        (1..=self.period).contains(&self.run)
    }

    /// The first slot in `round` or later, as if there were no `end`.
    #[inline]
    pub fn next(&self, round: Round) -> Round {
        let round = round.max(self.start).max(self.origin);
        if self.run >= self.period || round == self.origin {
            return round;
        }
        let into_period = (round - self.origin) % self.period;
        if into_period < self.run { round } else { round + (self.period - into_period) }
    }

    /// The first slot, unless there is none.
    #[inline]
    pub fn first(&self) -> Option<Round> {
        Some(self.next(self.start)).filter(|&first| first < self.end)
    }

    /// The slots, in order.
    #[inline]
    pub fn rounds(self) -> impl Iterator<Item = Round> {
        std::iter::successors(self.first(), move |&round| self.from(round + 1).first())
    }
}
