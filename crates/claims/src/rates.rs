//! The rates that a claim of stability covers.

use std::cmp::Ordering;
use std::fmt;

use channel_model::Fraction;

/// The rates at which an algorithm is stable against every adversary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rates {
    /// Every rate up to and including this limit.
    UpTo(Fraction),
    /// Every rate below this limit.
    Below(Fraction),
}

impl Rates {
    /// The least upper bound.
    pub fn limit(self) -> Fraction {
        let (Rates::UpTo(limit) | Rates::Below(limit)) = self;
        limit
    }

    /// Whether `rate` is one of the stable rates.
    pub fn contains(self, rate: Fraction) -> bool {
        rate < self.limit() || self == Rates::UpTo(rate)
    }

    /// A rate that puts the claim to the test: the highest stable one, or else nine tenths of the limit.
    pub fn high_rate(self) -> Fraction {
        match self {
            Rates::UpTo(limit) => limit,
            Rates::Below(limit) => limit * Fraction::new(9u8, 10u8),
        }
    }

    /// The highest stable rate, if there is one, or else half the limit.
    pub fn default_rate(self) -> Fraction {
        match self {
            Rates::UpTo(limit) => limit,
            Rates::Below(limit) => limit * Fraction::new(1u8, 2u8),
        }
    }
}

/// Of two sets of rates, the one that includes the other is the greater.
impl Ord for Rates {
    fn cmp(&self, other: &Rates) -> Ordering {
        let key = |rates: &Rates| (rates.limit(), rates.contains(rates.limit()));
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Rates {
    fn partial_cmp(&self, other: &Rates) -> Option<Ordering> {
        Some(self.cmp(other))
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
