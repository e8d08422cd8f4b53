//! What is claimed of each built-in algorithm: its cap, its class, the rates that it is stable
//! for, and its bounds, both the paper's and those that runs are held to. A user's own
//! [`Claim`] is in the same language as those.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod bound;
mod claim;
mod error;
mod expression;
mod formula;
mod number;
mod parse;
mod shapes;
mod survival;
mod table;
mod tokens;

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

use channel_model::{Class, Fraction, Load};

pub use bound::{Bound, Quantity, Whose};
pub use claim::{Claim, MAX_CLAIMS};
pub use error::ClaimError;
pub use formula::{Formula, Stability};
pub use survival::{Survival, Survives};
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

impl Size {
    /// γ = C(n,k), if it fits in 64 bits.
    pub fn subsets(self) -> Option<u64> {
        shapes::subsets(self)
    }

    /// k/n: no oblivious algorithm is stable above this rate (Theorem 6).
    pub fn station_share(self) -> Fraction {
        Fraction::new(self.k, self.n)
    }

    /// k(k-1)/(n(n-1)): no oblivious and direct algorithm is stable above this rate (Theorem 9).
    pub fn pair_share(self) -> Fraction {
        Fraction::new(self.k * (self.k - 1), self.n * (self.n - 1))
    }
}

/// The cap that an algorithm needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    /// This many. It makes no use of more.
    Fixed(u64),
    /// Any k from 2 to n-1.
    Free,
    /// n: everybody is always on.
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

    /// What it needs with `stations` stations, in words.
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

    /// A rate that puts them to the test: the highest, or else nine tenths of the limit.
    pub fn high_rate(self) -> Fraction {
        match self {
            Rates::UpTo(limit) => limit,
            Rates::Below(limit) => limit * Fraction::new(9u8, 10u8),
        }
    }

    /// The highest, if there is one, or else half the limit.
    pub fn default_rate(self) -> Fraction {
        match self {
            Rates::UpTo(limit) => limit,
            Rates::Below(limit) => limit * Fraction::new(1u8, 2u8),
        }
    }
}

/// Those that include the others are the greater.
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
    /// Its key under `[parameters]`.
    pub name: &'static str,
    /// Its value when it is not set.
    pub default: fn(Size) -> Fraction,
    /// The values that it may have, in words.
    pub allowed: &'static str,
    /// Whether it may have this value.
    pub allows: fn(Fraction) -> bool,
    /// The values that `compare` tries when it tunes the algorithm. With none it leaves it alone.
    pub tried: fn(Size) -> Vec<Fraction>,
}

impl Parameter {
    /// Its value among those `given`, if that is allowed, or else its default.
    fn value(&self, size: Size, given: &Parameters) -> Fraction {
        let value = given.get(self.name).and_then(|text| text.parse().ok());
        value.filter(|&value| (self.allows)(value)).unwrap_or((self.default)(size))
    }
}

/// A run's parameters, by name. Those left out have their defaults.
pub type Parameters = BTreeMap<String, String>;

/// What an algorithm's parameters make of its claims.
struct Tuning {
    /// The values of some symbols.
    values: Vec<(&'static str, u64)>,
    cycle: u64,
    /// Set if nothing is claimed with these parameters: the rate of a run that sets none.
    unclaimed_rate: Option<Fraction>,
}

/// Everything claimed of one algorithm.
#[derive(Debug)]
pub struct Claims {
    /// Its name in scenarios.
    pub name: &'static str,
    /// Where it is from.
    pub origin: Origin,
    /// The cap that it needs.
    pub cap: Cap,
    /// What it never does. A best-effort one drops what is not acknowledged, so it needs acknowledgements.
    pub class: Class,
    /// Whether station 0 has a job of its own, for which it is on more than the others.
    pub has_coordinator: bool,
    /// The rates that it is stable for, if any are claimed.
    pub stable: Option<Stability>,
    /// The rates that the paper claims, where they differ.
    pub stable_as_printed: Option<Stability>,
    /// Its bounds.
    pub bounds: &'static [Formula],
    /// Bounds that `verify` tries, and that no run's summary lists.
    pub verified_only: &'static [Formula],
    /// What it survives of an imperfect channel.
    pub survives: Survives,
    /// What its parameters make of its claims, if anything.
    tuning: fn(Size, &Parameters) -> Option<Tuning>,
    /// Its parameters.
    pub parameters: &'static [Parameter],
    /// About how many rounds pass before every station has had its chance to send to every other.
    cycle: fn(Size) -> u64,
    too_large: fn(Size) -> Option<String>,
    /// The longest run that fits in memory, if its memory grows with the rounds.
    pub most_rounds: fn(Size) -> Option<u64>,
}

impl Claims {
    /// The rates that it is stable for, if any are claimed.
    pub fn rates(&self, size: Size) -> Option<Rates> {
        self.stable.map(|stable| stable.rates(size))
    }

    /// What the paper says of its stability, if it is the paper's.
    pub fn printed_stability(&self) -> Option<Stability> {
        self.stable_as_printed.or(self.stable).filter(|_| self.origin == Origin::Paper)
    }

    /// Why a system that its cap allows is too large to run, if it is. The text goes on from the
    /// algorithm's name.
    pub fn too_large(&self, size: Size) -> Option<String> {
        (self.too_large)(size)
    }

    /// The length of its natural cycle under light traffic, in rounds.
    pub fn cycle(&self, size: Size) -> u64 {
        (self.cycle)(size)
    }

    /// What it claims of this system with these parameters, under any adversary.
    pub fn about_system(&self, size: Size, parameters: &Parameters) -> Claimed {
        let tuning = (self.tuning)(size, parameters);
        let (values, cycle, unclaimed_rate) = tuning
            .map_or((Vec::new(), self.cycle(size), None), |it| {
                (it.values, it.cycle, it.unclaimed_rate)
            });
        let stable = self.stable.filter(|_| unclaimed_rate.is_none());
        let rates = stable.map(|stable| stable.rates_with(size, &values));
        Claimed {
            built_in: true,
            rates,
            default_rate: rates.map(Rates::default_rate).or(unclaimed_rate),
            cycle: Some(cycle),
            survives: Some(self.survives),
            ..Claimed::default()
        }
    }

    /// The same with the bounds for one adversary.
    pub fn about(&self, size: Size, load: Load, parameters: &Parameters) -> Claimed {
        let tuning = (self.tuning)(size, parameters);
        let values = tuning.as_ref().map_or(&[][..], |it| &it.values);
        let claimed = self
            .bounds
            .iter()
            .filter(|_| tuning.as_ref().is_none_or(|it| it.unclaimed_rate.is_none()));
        let bounds = claimed.filter_map(|it| it.evaluate_with(size, load, values)).collect();
        Claimed { bounds, ..self.about_system(size, parameters) }
    }
}

/// The names of the algorithms whose survival passes `test`, in words.
pub fn survivors(test: impl Fn(Survives) -> bool) -> String {
    let mut names =
        Vec::from_iter(ALGORITHMS.iter().filter(|it| test(it.survives)).map(|it| it.name));
    let last = names.pop().unwrap_or_default();
    format!("{} and {last}", names.join(", "))
}

/// What is claimed of one run. By default nothing is, as for a user's own algorithm.
#[derive(Clone, Debug, Default)]
pub struct Claimed {
    /// Whether the algorithm is built in.
    pub built_in: bool,
    /// The rates that it is stable for.
    pub rates: Option<Rates>,
    /// About how many rounds pass before every station has had its chance to send to every other.
    pub cycle: Option<u64>,
    /// The rate of a run that sets none.
    pub default_rate: Option<Fraction>,
    /// What it survives of an imperfect channel.
    pub survives: Option<Survives>,
    /// The bounds that apply.
    pub bounds: Vec<Bound>,
    /// The most rates that the user claims it to be stable for.
    pub your_rates: Option<Rates>,
}

impl Claimed {
    /// Adds what a user's `claim` says of this system under this adversary.
    pub fn add(&mut self, claim: &Claim, size: Size, load: Load) -> Result<(), ClaimError> {
        self.your_rates = self.your_rates.max(claim.stable_rates(size)?);
        self.bounds.extend(claim.bound(size, load)?);
        Ok(())
    }

    /// The rates that a `share` is a share of: the user's, or else the algorithm's own.
    pub fn shared_rates(&self) -> Option<Rates> {
        self.your_rates.or(self.rates)
    }
}
