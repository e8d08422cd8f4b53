//! A claim as a value, whether a user wrote it or it is built in. docs/claims.md has the language.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use channel_model::{Fraction, Load};
use num_traits::{Signed, ToPrimitive};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::error::{ClaimError, Flaw};
use crate::expression::{Case, Comparison, Expression, Symbol};
use crate::number::{Number, whole};
use crate::parse::{Statement, parse};
use crate::{Bound, Quantity, Rates, Size, Whose};

/// The most claims of one run.
pub const MAX_CLAIMS: usize = 32;
/// The largest bound that tables and charts take.
const MAX_BOUND: f64 = 1e100;
/// A limit on the rate that needs a larger denominator is rounded down, so that a share of it is
/// still a rate that a scenario can have.
const RATE_GRID: u64 = 1_000_000_000;

/// A bound such as `delay <= 8*(n+beta) for rho < 1/2`, or a claim such as `stable for rho < 1/2`.
///
/// It is read with [`str::parse`], and prints and is stored as its text.
///
/// ```
/// use channel_claims::{Claim, Size};
/// use channel_model::Load;
///
/// let claim: Claim = "delay <= 2(n+beta)/(1-rho) for rho < 1".parse()?;
/// let load = Load { rate: "1/3".parse()?, burst: 1.into() };
/// assert_eq!(claim.bound(Size { n: 8, k: 2 }, load)?.map(|bound| bound.most), Some(27));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Claim {
    text: Arc<str>,
    statement: Arc<Statement>,
}

impl Claim {
    pub(crate) fn with_symbols(text: &str, symbols: &[Symbol]) -> Result<Claim, ClaimError> {
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        let statement = parse(&text, symbols).map_err(|flaw| flaw.within(&text))?;
        Ok(Claim { text: text.into(), statement: statement.into() })
    }

    /// What it limits. `None` for a claim of stability.
    pub fn quantity(&self) -> Option<Quantity> {
        self.statement.bound.as_ref().map(|(what, _)| *what)
    }

    /// Its value for this system and adversary. `None` if it is no bound, or if a condition fails.
    pub fn bound(&self, size: Size, load: Load) -> Result<Option<Bound>, ClaimError> {
        let case = Case { size, load: Some(load) };
        let Some((what, formula)) = &self.statement.bound else { return Ok(None) };
        if !self.all_hold(self.statement.conditions.iter(), &case)? {
            return Ok(None);
        }
        let value = self.placed(bound_value(formula, &case))?;
        Ok(Some(Bound {
            what: *what,
            whose: Whose::Yours,
            formula: String::from_iter(self.text.chars().skip(formula.at.start)).into(),
            limit: value.to_f64(),
            most: value.floor().value.to_u64().unwrap_or(u64::MAX),
        }))
    }

    /// The rates that its conditions such as `rho < 1/n` leave, which are all if it has none.
    /// `None` if a condition on n and k fails. Other conditions on ρ and β play no part.
    pub fn rates(&self, size: Size) -> Result<Option<Rates>, ClaimError> {
        let (case, conditions) = (Case { size, load: None }, self.statement.conditions.iter());
        if !self.all_hold(conditions.clone().filter(|it| it.mention_of_load().is_none()), &case)? {
            return Ok(None);
        }
        let mut rates = Rates::UpTo(Fraction::ONE);
        for (limit, is_included) in conditions.filter_map(Comparison::rate_limit) {
            rates = rates.min(self.placed(rates_within(limit, is_included, &case))?);
        }
        Ok(Some(rates))
    }

    /// The rates that it claims to be stable, if it claims that of this system.
    pub fn stable_rates(&self, size: Size) -> Result<Option<Rates>, ClaimError> {
        if self.quantity().is_some() { Ok(None) } else { self.rates(size) }
    }

    /// Whether it speaks of this system and adversary.
    pub fn applies(&self, size: Size, load: Load) -> Result<bool, ClaimError> {
        let is_stable = self.stable_rates(size)?.is_some_and(|rates| rates.contains(load.rate));
        Ok(is_stable || self.bound(size, load)?.is_some())
    }

    /// Those on n and k alone come first, and none is worked out once one has failed. So
    /// `rho < 1/(k-2) and k > 2` never divides by zero.
    fn all_hold<'a>(
        &self,
        conditions: impl Iterator<Item = &'a Comparison>,
        case: &Case,
    ) -> Result<bool, ClaimError> {
        let mut conditions = Vec::from_iter(conditions);
        conditions.sort_by_key(|it| it.mention_of_load().is_some());
        let failed = conditions.iter().map(|it| it.holds(case)).find(|holds| *holds != Ok(true));
        self.placed(failed.unwrap_or(Ok(true)))
    }

    fn placed<T>(&self, result: Result<T, Flaw>) -> Result<T, ClaimError> {
        result.map_err(|flaw| flaw.within(&self.text))
    }
}

fn bound_value(formula: &Expression, case: &Case) -> Result<Number, Flaw> {
    match formula.value(case)? {
        value if value.value.is_negative() => Err(formula.flaw("this bound is negative", case)),
        value if value.to_f64() > MAX_BOUND => {
            Err(formula.flaw("this bound is above 10^100", case))
        }
        value => Ok(value),
    }
}

fn rates_within(limit: &Expression, is_included: bool, case: &Case) -> Result<Rates, Flaw> {
    let (mut value, grid) = (limit.value(case)?, Number::from(whole(RATE_GRID)));
    if value.compare(&whole(1).into()).is_gt() {
        return Ok(Rates::UpTo(Fraction::ONE));
    } else if value.value.denom() > grid.value.numer() {
        let rounded = value.times(&grid).and_then(|it| it.floor().over(&grid));
        value = rounded.map_err(|why| limit.flaw(why, case))?;
    }
    match (value.value.numer().to_u64(), value.value.denom().to_u64()) {
        (Some(above @ 1..), Some(below)) if is_included => {
            Ok(Rates::UpTo(Fraction::new(above, below)))
        }
        (Some(above @ 1..), Some(below)) => Ok(Rates::Below(Fraction::new(above, below))),
        _ => Err(limit.flaw("this rate is below 10^-9", case)),
    }
}

impl FromStr for Claim {
    type Err = ClaimError;
    fn from_str(text: &str) -> Result<Claim, ClaimError> {
        Claim::with_symbols(text, &[])
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl PartialEq for Claim {
    fn eq(&self, other: &Claim) -> bool {
        self.text == other.text
    }
}

impl Serialize for Claim {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Claim {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Claim, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
