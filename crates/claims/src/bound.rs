//! A bound's value for one run.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

/// What a bound limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Quantity {
    /// The packets queued in a round.
    Queue,
    /// The rounds from a packet's injection to its delivery.
    Delay,
    /// How often a packet changes hands.
    Hops,
}

impl Quantity {
    /// All of them.
    pub const ALL: [Quantity; 3] = [Quantity::Delay, Quantity::Queue, Quantity::Hops];

    /// Its name in claims.
    pub fn name(self) -> &'static str {
        match self {
            Quantity::Queue => "queue",
            Quantity::Delay => "delay",
            Quantity::Hops => "hops",
        }
    }

    /// What it is counted in.
    pub fn unit(self) -> &'static str {
        match self {
            Quantity::Queue => "packets",
            Quantity::Delay => "rounds",
            Quantity::Hops => "hops",
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Who claims a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Whose {
    /// We do, and a run that exceeds it fails.
    Checked,
    /// The paper prints it. Some of these are wrong, so a run that exceeds it does not fail.
    Paper,
    /// The user does, and a run that exceeds it fails.
    Yours,
}

/// A bound for one system and one adversary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    /// What it limits.
    pub what: Quantity,
    /// Who claims it.
    pub whose: Whose,
    /// How it is written.
    pub formula: Cow<'static, str>,
    /// Its value, rounded to floating point.
    pub limit: f64,
    /// The largest whole number within it, exactly. A stored summary does not have it.
    #[serde(skip)]
    pub most: u64,
}

impl Bound {
    /// The formula's expression, and the condition that follows it, if one does.
    pub fn parts(&self) -> (&str, Option<&str>) {
        self.formula.split_once(" for ").map_or((&self.formula, None), |it| (it.0, Some(it.1)))
    }

    /// Whether it is a delay that no run of `rounds` can exceed, so that such a run does not test it.
    pub fn outlasts(&self, rounds: u64) -> bool {
        self.what == Quantity::Delay && self.most >= rounds
    }
}
