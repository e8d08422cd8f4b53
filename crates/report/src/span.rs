//! A range of rounds.

use channel_model::MAX_ROUNDS;
use channel_record::words::grouped;
use channel_scenario::{Length, Scenario, ScenarioError};

/// The rounds from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Span {
    pub first: u64,
    pub last: u64,
}

/// The length of a range that is given by one end.
const DEFAULT_ROUNDS: u64 = 100;
/// The longest range that a page takes.
const PAGE_ROUNDS: u64 = 10_000;

impl Span {
    /// The range that the flags `{prefix}from` and `{prefix}to` give in a run of `scenario`.
    pub fn from_flags(
        prefix: &'static str,
        ends: [&Option<Length>; 2],
        scenario: &Scenario,
    ) -> Result<Span, ScenarioError> {
        let [from, to] = ends.map(|end| Length::rounds_of(end, scenario.round_time()));
        let (from, to) = (from?, to?);
        let first = from.unwrap_or(to.unwrap_or(0).saturating_sub(DEFAULT_ROUNDS - 1));
        let last = to.unwrap_or(first.saturating_add(DEFAULT_ROUNDS - 1));
        let why = if from.max(to) >= Some(MAX_ROUNDS) {
            format!("{prefix}from and {prefix}to must be below {}", grouped(MAX_ROUNDS))
        } else if last < first {
            format!("{prefix}to {last} is before {prefix}from {first}")
        } else {
            return Ok(Span { first, last });
        };
        Err(ScenarioError::new(why))
    }

    /// The range that the flags give for a page, which needs no range and cannot hold a long one.
    pub fn for_page(
        prefix: &'static str,
        ends: [&Option<Length>; 2],
        scenario: &Scenario,
    ) -> Result<Option<Span>, ScenarioError> {
        let span = Span::from_flags(prefix, ends, scenario)?;
        if span.rounds() > PAGE_ROUNDS {
            let [rounds, most] = [span.rounds(), PAGE_ROUNDS].map(grouped);
            return Err(ScenarioError::new(format!(
                "{prefix}from and {prefix}to span {rounds} rounds, but a page takes at most {most}; \
                 channel-lab timeline prints any number"
            )));
        }
        Ok(ends.into_iter().any(Option::is_some).then_some(span))
    }

    /// Fails unless a run of `end` rounds has the range's first round.
    pub fn begins_before(self, end: u64) -> Result<(), ScenarioError> {
        let why =
            format!("the run has {} rounds, so there is no round {}", grouped(end), self.first);
        if self.first < end { Ok(()) } else { Err(ScenarioError::new(why)) }
    }

    /// At most `rounds` rounds that end with `last`.
    pub(crate) fn ending(last: u64, rounds: u64) -> Span {
        Span { first: last.saturating_sub(rounds - 1), last }
    }

    pub(crate) fn rounds(self) -> u64 {
        self.last - self.first + 1
    }

    pub(crate) fn contains(self, round: u64) -> bool {
        (self.first..=self.last).contains(&round)
    }

    /// The part that is also in `other`, if there is one.
    pub(crate) fn within(self, other: Span) -> Option<Span> {
        let (first, last) = (self.first.max(other.first), self.last.min(other.last));
        (first <= last).then_some(Span { first, last })
    }
}
