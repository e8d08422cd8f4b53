//! Where generated packets go.

use channel_model::{Name, Round};
use serde::Serialize;

use crate::{Injection, Random};

/// Which sources and destinations packets get.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "pattern", rename_all = "kebab-case")]
#[allow(missing_docs, reason = "the fields are the scenario keys of the same names")]
pub enum Pattern {
    /// Each packet has a random pair.
    Uniform,
    /// One fixed pair.
    Pair { source: Name, destination: Name },
    /// One source, and random destinations.
    OneSource { source: Name },
    /// Random sources, and one destination.
    OneSink { destination: Name },
    /// All ordered pairs in turn.
    AllPairs,
    /// One random pair, drawn anew every `dwell` rounds.
    Moving { dwell: u64 },
}

/// Draws a pattern's pairs.
pub(crate) struct Pairs {
    pattern: Pattern,
    stations: u64,
    random: Random,
    /// The number of the last pair of `all-pairs`, plus one; or the current pair of `moving`.
    pair: u64,
    moves_at: Round,
}

impl Pairs {
    pub(crate) fn new(pattern: Pattern, stations: u64, random: Random) -> Pairs {
        Pairs { pattern, stations, random, pair: 0, moves_at: Round(0) }
    }

    #[inline]
    pub(crate) fn next(&mut self, round: Round) -> Injection {
        let others = self.stations - 1;
        let pairs = self.stations * others;
        let numbered = |pair: u64| {
            // At most 4,096 × 4,095, and narrow division is much faster.
            let (pair, others) = (pair as u32, others as u32);
            let source = Name::new((pair / others).into());
            Injection { source, destination: source.other((pair % others).into()) }
        };
        match self.pattern {
            Pattern::Uniform => numbered(self.random.below(pairs)),
            Pattern::Pair { source, destination } => Injection { source, destination },
            Pattern::OneSource { source } => {
                Injection { source, destination: source.other(self.random.below(others)) }
            }
            Pattern::OneSink { destination } => {
                Injection { source: destination.other(self.random.below(others)), destination }
            }
            Pattern::AllPairs => {
                self.pair = self.pair % pairs + 1;
                numbered(self.pair - 1)
            }
            Pattern::Moving { dwell } => {
                if round >= self.moves_at {
                    self.pair = self.random.below(pairs);
                    self.moves_at = round + (dwell - round.0 % dwell);
                }
                numbered(self.pair)
            }
        }
    }
}
