//! Bounds, in exact arithmetic.

use std::borrow::Cow;
use std::fmt;

use channel_model::{Fraction, Load};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::Size;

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

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Quantity::Queue => "queue",
            Quantity::Delay => "delay",
            Quantity::Hops => "hops",
        })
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
}

/// The values that a formula is about.
pub(crate) struct Case {
    pub(crate) n: u64,
    k: u64,
    pub(crate) rate: Fraction,
    pub(crate) rho: BigRational,
    pub(crate) beta: BigRational,
}

impl Case {
    pub(crate) fn size(&self) -> Size {
        Size { n: self.n, k: self.k }
    }

    /// 1 - ρ, if that is above 0.
    pub(crate) fn slack(&self) -> Option<BigRational> {
        (self.rho < whole(1)).then(|| whole(1) - &self.rho)
    }
}

pub(crate) fn whole(number: u64) -> BigRational {
    BigRational::from_integer(number.into())
}

fn exact(fraction: Fraction) -> BigRational {
    BigRational::new(fraction.numerator().into(), fraction.denominator().into())
}

/// A bound in general.
#[derive(Debug)]
pub struct Formula {
    /// What it limits.
    pub what: Quantity,
    /// Who claims it.
    pub whose: Whose,
    /// How it is written.
    pub text: &'static str,
    /// Whether it is claimed only from some size on that is not stated.
    pub for_large_n: bool,
    /// `None` where it does not apply.
    pub(crate) value: fn(&Case) -> Option<BigRational>,
}

impl Formula {
    pub(crate) const fn new(
        what: Quantity,
        whose: Whose,
        text: &'static str,
        value: fn(&Case) -> Option<BigRational>,
    ) -> Formula {
        Formula { what, whose, text, for_large_n: false, value }
    }

    pub(crate) fn evaluate(&self, Size { n, k }: Size, load: Load) -> Option<Bound> {
        let value = (self.value)(&Case {
            n,
            k,
            rate: load.rate,
            rho: exact(load.rate),
            beta: exact(load.burst),
        })?;
        Some(Bound {
            what: self.what,
            whose: self.whose,
            formula: self.text.into(),
            limit: value.to_f64()?,
            most: value.to_integer().to_u64().unwrap_or(u64::MAX),
        })
    }
}
