//! Rounds and station names.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

/// The fewest stations on one channel. Routing needs [more](crate::Delivery::least_stations).
pub const MIN_STATIONS: u64 = 2;
/// The most stations on one channel.
pub const MAX_STATIONS: u64 = 4096;
/// The most rounds in one run.
pub const MAX_ROUNDS: u64 = 1_000_000_000_000;

/// A round, counted from 0. Arithmetic saturates, so no number heard on the channel overflows it.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Round(pub u64);

impl Round {
    /// A round that no run reaches. It fits in 53 bits, so that JSON keeps it.
    pub const NEVER: Round = Round((1 << 53) - 1);

    /// This round and all later ones.
    pub fn onwards(self) -> impl Iterator<Item = Round> {
        (0..).map(move |offset| self + offset)
    }
}

impl Add<u64> for Round {
    type Output = Round;
    #[inline]
    fn add(self, rounds: u64) -> Round {
        Round(self.0.saturating_add(rounds))
    }
}

impl AddAssign<u64> for Round {
    #[inline]
    fn add_assign(&mut self, rounds: u64) {
        *self = *self + rounds;
    }
}

impl Sub for Round {
    type Output = u64;
    #[inline]
    fn sub(self, earlier: Round) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A station's name: a number from 0 to n-1.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Name(pub u16);

impl Name {
    /// The station with this number. A number too large for any channel names no station.
    #[inline]
    pub fn new(number: u64) -> Name {
        Name(u16::try_from(number).unwrap_or(u16::MAX))
    }

    /// The names of `stations` stations, in order.
    pub fn all(stations: u64) -> impl DoubleEndedIterator<Item = Name> + Clone {
        (0..stations).map(Name::new)
    }

    /// The name as a number, for arithmetic on rounds.
    #[inline]
    pub fn number(self) -> u64 {
        self.0.into()
    }

    /// The name as an index into a list of stations.
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// This station's place, from 0, among all stations in order with `absent` left out.
    #[inline]
    pub fn rank_without(self, absent: Name) -> u64 {
        self.number() - u64::from(self > absent)
    }

    /// The station at place `rank` among the other stations in order.
    #[inline]
    pub fn other(self, rank: u64) -> Name {
        Name::new(rank + u64::from(rank >= self.number()))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
