//! What is claimed of each built-in algorithm: its cap, its class, the rates that it is stable
//! for, and its bounds, both the paper's and those that runs are held to.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod bound;
mod table;

use std::fmt;

use channel_model::{Class, Fraction, Load};

pub use bound::{Bound, Quantity, Whose};
pub use table::ALGORITHMS;

/// The claims for the algorithm of this name.
pub fn find(name: &str) -> Option<&'static Claims> {
    ALGORITHMS.iter().find(|claims| claims.name == name)
}

/// The paper's n and k.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// The number of stations.
    pub n: u64,
    /// The energy cap.
    pub k: u64,
}

/// The cap that an algorithm needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    /// This many.
    Fixed(u64),
}

impl Cap {
    /// The cap of a run with `stations` stations that does not set one.
    pub fn default_for(self, _stations: u64) -> u64 {
        match self {
            Cap::Fixed(cap) => cap,
        }
    }

    /// Whether the algorithm works in a system of this size.
    pub fn allows(self, size: Size) -> bool {
        size.k >= self.default_for(size.n)
    }
}

impl fmt::Display for Cap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cap::Fixed(cap) => cap.fmt(f),
        }
    }
}

/// The rates at which an algorithm is stable against every adversary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rates {
    /// This one and all below.
    UpTo(Fraction),
    /// All below this one.
    Below(Fraction),
}

impl Rates {
    /// The least upper bound.
    pub fn limit(self) -> Fraction {
        let (Rates::UpTo(limit) | Rates::Below(limit)) = self;
        limit
    }

    /// Whether `rate` is one of them.
    pub fn contains(self, rate: Fraction) -> bool {
        rate < self.limit() || self == Rates::UpTo(rate)
    }

    /// The highest, if there is one, or else half the limit.
    pub fn default_rate(self) -> Fraction {
        match self {
            Rates::UpTo(limit) => limit,
            Rates::Below(limit) => limit * Fraction::new(1u8, 2u8),
        }
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Rates::UpTo(limit) => write!(f, "ρ ≤ {limit}"),
            Rates::Below(limit) => write!(f, "ρ < {limit}"),
        }
    }
}

/// Everything claimed of one algorithm.
#[derive(Debug)]
pub struct Claims {
    /// Its name in scenarios.
    pub name: &'static str,
    /// The cap that it needs.
    pub cap: Cap,
    /// What it never does.
    pub class: Class,
    rates: fn(Size) -> Rates,
    /// About how many rounds pass before every station has had its chance to send to every other.
    cycle: fn(Size) -> u64,
    bounds: &'static [bound::Formula],
}

impl Claims {
    /// The rates that it is stable for.
    pub fn rates(&self, size: Size) -> Rates {
        (self.rates)(size)
    }

    /// The length of its natural cycle under light traffic, in rounds.
    pub fn cycle(&self, size: Size) -> u64 {
        (self.cycle)(size)
    }

    /// The bounds that apply to this system and this adversary.
    pub fn bounds(&self, size: Size, load: Load) -> Vec<Bound> {
        self.bounds.iter().filter_map(|formula| formula.evaluate(size, load)).collect()
    }
}
