//! What is known of a built-in algorithm, apart from its code.

use std::fmt;

use channel_model::{Class, Delivery, Fraction, MIN_STATIONS};

use crate::{Bound, Claim, Rates, Size, Survives, Symbols};

/// The description of a built-in algorithm.
#[derive(Debug)]
pub struct AlgorithmInfo {
    /// The algorithm's name in scenarios.
    pub name: &'static str,
    /// Where the algorithm is from.
    pub origin: Origin,
    /// The cap that the algorithm needs.
    pub cap: Cap,
    /// What the algorithm promises never to do.
    pub class: Class,
    /// The rule of delivery that the algorithm is made for, and that a run has unless it sets one.
    pub delivery: Delivery,
    /// Whether station 0 has a job of its own, for which it is on more than the others.
    pub has_coordinator: bool,
    /// All that is claimed of the algorithm, by anybody but a user. Claims of stability come first.
    pub claims: Vec<Claim>,
    /// What the algorithm survives of an imperfect channel.
    pub survives: Survives,
    /// The numbers that a scenario may set for the algorithm.
    pub parameters: &'static [Parameter],
    /// About how many rounds pass, under light traffic, before every station has had its chance to
    /// send to every other.
    pub cycle: fn(Symbols) -> u64,
    /// A number of control words that no message of the algorithm exceeds, under any traffic.
    pub control_words: fn(Size) -> usize,
    /// What the claims assume at this size without proof, as a sentence without its full stop.
    pub assumption: fn(Size) -> Option<String>,
    /// The rate of a run that sets none, in place of the one that follows from the claims.
    pub(crate) usual_rate: Option<Fraction>,
    /// For parameters with which no claim holds: a rate that the algorithm can still carry.
    pub(crate) unclaimed_rate: fn(Symbols) -> Option<Fraction>,
    /// Why a system that the cap allows is too large to run, if it is. The text goes on from the
    /// algorithm's name.
    pub too_large: fn(Size) -> Option<String>,
    /// The longest run that fits in memory, if the algorithm's memory grows with the rounds.
    pub most_rounds: fn(Size) -> Option<u64>,
}

impl AlgorithmInfo {
    /// The fewest stations that the algorithm is made for. The paper's and ours are for routing.
    pub fn least_stations(&self) -> u64 {
        let is_baseline = self.origin == Origin::Baseline;
        if is_baseline { MIN_STATIONS } else { Delivery::Destination.least_stations() }
    }

    /// Why the algorithm cannot run under this rule of `delivery`, if it cannot.
    pub fn objection_to(&self, delivery: Delivery) -> Option<&'static str> {
        match delivery {
            Delivery::Destination if self.delivery == Delivery::Heard => {
                Some("is for broadcast, and needs delivery heard")
            }
            Delivery::Heard if !self.class.direct => {
                Some("relays packets, and so needs delivery destination")
            }
            _ => None,
        }
    }

    /// The claims that a run with these parameters and this jammer is held to.
    fn claims_at(&self, symbols: Symbols) -> impl Iterator<Item = &Claim> {
        let is_claimed = (self.unclaimed_rate)(symbols).is_none();
        let is_jammed = symbols.jammer.is_some();
        self.claims.iter().filter(move |claim| {
            is_claimed && !claim.is_only_verified && (!is_jammed || claim.mentions_jammer())
        })
    }

    /// The rates that the algorithm is proved stable for under the jammer of `symbols`, if any.
    pub fn proved_rates(&self, symbols: Symbols) -> Option<Rates> {
        let proved = self.claims_at(symbols).filter(|claim| claim.claimant.is_checked());
        proved.filter_map(|claim| claim.stable_rates_at(symbols).ok()?).max()
    }

    /// The rates that are proved stable, or if none is under this jammer, those that are without it.
    pub fn nominal_rates(&self, symbols: Symbols) -> Option<Rates> {
        self.proved_rates(symbols)
            .or_else(|| self.proved_rates(Symbols { jammer: None, ..symbols }))
    }

    /// The rate of a run that sets none, if the algorithm suggests one.
    pub fn default_rate(&self, symbols: Symbols) -> Option<Fraction> {
        let claimed = self.nominal_rates(symbols).map(Rates::default_rate);
        self.usual_rate.or(claimed).or((self.unclaimed_rate)(symbols))
    }

    /// The bounds that apply, as a summary lists them.
    pub fn bounds(&self, symbols: Symbols) -> impl Iterator<Item = Bound> {
        let bounds =
            self.claims_at(symbols).filter_map(move |claim| claim.bound_at(symbols).ok()?);
        bounds.flat_map(Bound::for_each_claimant)
    }
}

/// The cap that an algorithm needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    /// A fixed number. The algorithm makes no use of more.
    Fixed(u64),
    /// Any k from 2 to n-1.
    Free,
    /// All n stations, which are always on.
    All,
}

impl Cap {
    /// The cap of a run with `stations` stations that does not set one.
    pub fn default_for(self, stations: u64) -> u64 {
        match self {
            Cap::Fixed(cap) => cap,
            Cap::Free => 3.min(stations - 1),
            Cap::All => stations,
        }
    }

    /// Whether the algorithm works in a system of this size.
    pub fn allows(self, Size { n, k }: Size) -> bool {
        match self {
            Cap::Free => (2..n).contains(&k),
            _ => (self.default_for(n)..=n).contains(&k),
        }
    }

    /// What the algorithm needs with `stations` stations, in words.
    pub fn needed(self, stations: u64) -> String {
        match self {
            Cap::Free if stations > 3 => format!("a cap from 2 to {}", stations - 1),
            _ => format!("cap {}", self.default_for(stations)),
        }
    }
}

impl fmt::Display for Cap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cap::Fixed(cap) => cap.fmt(f),
            Cap::Free => f.write_str("k"),
            Cap::All => f.write_str("n"),
        }
    }
}

/// Where an algorithm is from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// The paper.
    Paper,
    /// This project.
    Ours,
    /// Earlier work, for comparison.
    Baseline,
}

/// A number that a scenario may set for an algorithm.
#[derive(Debug)]
pub struct Parameter {
    /// The parameter's key under `[parameters]`.
    pub name: &'static str,
    /// The value when none is set.
    pub default: fn(Size) -> Fraction,
    /// The values that are allowed, in words.
    pub allowed: &'static str,
    /// Whether a value is allowed.
    pub allows: fn(Fraction) -> bool,
    /// The values among which `compare` searches, in any order. With none, the default stays.
    pub tried: fn(Size) -> Vec<Fraction>,
}

/// The whole numbers from `low` to `high`, thinned to steps of about 6%.
pub fn thinned_range(low: u64, high: u64) -> impl Iterator<Item = u64> {
    let next = move |&last: &u64| (last < high).then(|| high.min(last + 1 + last / 18));
    std::iter::successors(Some(low), next)
}

impl Parameter {
    /// A whole-number parameter's value among `symbols`, if that is allowed, or else its default.
    pub(crate) fn whole(&self, symbols: Symbols) -> u64 {
        let given = symbols.parameters.get(self.name).and_then(|text| text.parse().ok());
        let value = given.filter(|&value| (self.allows)(value));
        value.unwrap_or((self.default)(symbols.size)).numerator() as u64
    }
}
