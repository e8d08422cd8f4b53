//! Where generated packets go.

use channel_engine::{Injection, RoundRecord};
use channel_model::{Name, Random, Round};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

/// Which sources and destinations packets get. A new variant is known to every flag, file and
/// command, and does not compile until the `match`es here and in `generator.rs` have it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Pattern {
    /// Each packet has a random pair.
    Uniform,
    /// One fixed pair.
    Pair,
    /// One source, and random destinations.
    OneSource,
    /// Random sources, and one destination.
    OneSink,
    /// All ordered pairs in turn.
    AllPairs,
    /// One random pair, drawn anew every `dwell` rounds.
    Moving,
    /// Lemma 1's adversary, which beats every algorithm with cap 2 at rate 1.
    Sleeper,
    /// Floods the station that is on least.
    LeastOn,
    /// Floods the pair that is on together least.
    LeastPaired,
    /// Injects into the station that has just had its turn.
    BehindToken,
    /// Keeps one packet waiting for ever under Orchestra at rate 1.
    Starve,
    /// Builds a backlog, plants a packet behind it, and feeds whoever is served first.
    FeedSender,
}

/// A setting that only some patterns have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "these are the scenario keys of the same names")]
pub enum PatternPart {
    Source,
    Destination,
    Dwell,
}

impl Pattern {
    /// All patterns.
    pub fn all() -> impl ExactSizeIterator<Item = Pattern> + Clone {
        Pattern::VARIANTS.iter().copied()
    }

    /// The pattern's name in scenarios.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether the pattern depends on what happens on the channel.
    pub fn watches(self) -> bool {
        self.needs().0
    }

    /// Whether the pattern has this setting.
    pub fn reads(self, part: PatternPart) -> bool {
        self.needs().1.contains(&part)
    }

    /// Whether the pattern watches the channel, and which settings it has.
    fn needs(self) -> (bool, &'static [PatternPart]) {
        use {Pattern::*, PatternPart::*};
        match self {
            Uniform | AllPairs => (false, &[]),
            Pair => (false, &[Source, Destination]),
            OneSource => (false, &[Source]),
            OneSink => (false, &[Destination]),
            Moving => (false, &[Dwell]),
            Sleeper | LeastOn | LeastPaired | BehindToken | Starve | FeedSender => (true, &[]),
        }
    }
}

/// Chooses each packet's source and destination.
pub(crate) trait Aim {
    fn observe(&mut self, _record: &RoundRecord) {}

    fn next(&mut self, round: Round, random: &mut Random) -> Injection;
}

/// A fixed source, a fixed destination, both or neither. The rest is random.
pub(crate) struct Fixed {
    pub(crate) stations: u64,
    pub(crate) source: Option<Name>,
    pub(crate) destination: Option<Name>,
}

/// All ordered pairs in turn.
pub(crate) struct AllPairs {
    pub(crate) stations: u64,
    pub(crate) count: u64,
}

/// One random pair at a time.
pub(crate) struct Moving {
    pub(crate) stations: u64,
    pub(crate) dwell: u64,
    pub(crate) pair: u64,
    pub(crate) moves_at: Round,
}

/// The ordered pair of this number, from 0 to n(n-1)-1.
#[inline]
fn numbered(pair: u64, stations: u64) -> Injection {
    // At most 4,096 × 4,095, and narrow division is much faster.
    let pair = pair as u32;
    let others = stations as u32 - 1;
    let source = Name::new((pair / others).into());
    Injection { source, destination: source.other((pair % others).into()) }
}

impl Aim for Fixed {
    #[inline]
    fn next(&mut self, _: Round, random: &mut Random) -> Injection {
        let others = self.stations - 1;
        match (self.source, self.destination) {
            (None, None) => numbered(random.below(self.stations * others), self.stations),
            (Some(source), None) => {
                Injection { source, destination: source.other(random.below(others)) }
            }
            (None, Some(destination)) => {
                Injection { source: destination.other(random.below(others)), destination }
            }
            (Some(source), Some(destination)) => Injection { source, destination },
        }
    }
}

impl Aim for AllPairs {
    fn next(&mut self, _: Round, _: &mut Random) -> Injection {
        self.count += 1;
        numbered((self.count - 1) % (self.stations * (self.stations - 1)), self.stations)
    }
}

impl Aim for Moving {
    fn next(&mut self, round: Round, random: &mut Random) -> Injection {
        if round >= self.moves_at {
            self.pair = random.below(self.stations * (self.stations - 1));
            self.moves_at = round + (self.dwell - round.0 % self.dwell);
        }
        numbered(self.pair, self.stations)
    }
}
