//! A bound's value for one run.

use channel_model::Load;
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr};

/// What a bound limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display, IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Quantity {
    /// The packets queued in a round.
    Queue,
    /// The rounds from a packet's injection to its delivery.
    Delay,
    /// How often a packet changes hands.
    Hops,
}

impl Quantity {
    /// Every quantity.
    pub const ALL: [Quantity; 3] = [Quantity::Delay, Quantity::Queue, Quantity::Hops];

    /// The quantity's name in claims.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// What the quantity is counted in.
    pub fn unit(self) -> &'static str {
        match self {
            Quantity::Queue => "packets",
            Quantity::Delay => "rounds",
            Quantity::Hops => "hops",
        }
    }
}

/// How a summary files a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Whose {
    /// We stand by the bound, and a run that exceeds it fails.
    Checked,
    /// The paper prints the bound. Some of these are wrong, so a run that exceeds it does not fail.
    Paper,
    /// The user claims the bound, and a run that exceeds it fails.
    Yours,
}

/// A bound for one system and one adversary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    /// What the bound limits.
    pub what: Quantity,
    /// Who claims the bound.
    pub whose: Whose,
    /// The bound as it is printed, with any conditions.
    pub formula: String,
    /// The bound's value, rounded to floating point.
    pub limit: f64,
    /// The largest whole number within the bound, exactly. A stored summary does not have it.
    #[serde(skip)]
    pub most: u64,
    /// Whether both the paper and we claim the bound. A summary lists such a bound twice: as
    /// checked, and as the paper's.
    #[serde(skip)]
    pub is_shared: bool,
    /// How many bytes at the end of `formula` are the word "for" and the conditions.
    #[serde(skip)]
    pub(crate) tail: usize,
}

impl Bound {
    /// The formula's expression, and the conditions that follow it, if any do.
    pub fn parts(&self) -> (&str, Option<&str>) {
        let (expression, tail) = self.formula.split_at(self.formula.len() - self.tail);
        (expression, tail.trim_start().strip_prefix("for").map(str::trim_start))
    }

    /// The bound's entries in a summary: two if it is shared, and else one.
    pub(crate) fn for_each_claimant(self) -> impl Iterator<Item = Bound> {
        let papers = self.is_shared.then(|| Bound { whose: Whose::Paper, ..self.clone() });
        std::iter::once(self).chain(papers)
    }

    /// Whether a run of so many `rounds` and `packets` could exceed the bound at all.
    pub fn is_within_reach(&self, rounds: u64, packets: u64) -> bool {
        let harmless_packets = if self.what == Quantity::Queue { self.most } else { 0 };
        let outlasts_the_run = self.what == Quantity::Delay && self.most >= rounds;
        packets > harmless_packets && !outlasts_the_run
    }

    /// Whether any traffic of type `load` could exceed the bound in a run of so many `rounds`.
    pub fn is_within_reach_of(&self, load: Load, rounds: u64) -> bool {
        let most_packets = load.rate.to_f64() * rounds as f64 + load.burst.to_f64();
        self.is_within_reach(rounds, most_packets as u64)
    }
}
