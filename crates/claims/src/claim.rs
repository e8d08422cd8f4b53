//! A claim as a value, whether a user wrote it or it is built in. docs/claims.md has the language.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use channel_model::Fraction;
use num_traits::{Signed, ToPrimitive};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::error::{ClaimError, Mistake};
use crate::expression::{Comparison, Expression, Term};
use crate::number::{Number, whole};
use crate::parse::{Statement, parse};
use crate::symbols::{Definition, Symbol};
use crate::tokens::is_in_name;
use crate::{Bound, Quantity, Rates, Symbols, Whose};

/// The largest bound that tables and charts take.
const MAX_BOUND: f64 = 1e100;
/// A limit on the rate that needs a larger denominator is rounded down, so that a share of it is
/// still a rate that a scenario can have.
const RATE_GRID: u64 = 1_000_000_000;

/// Who makes a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claimant {
    /// The paper prints the claim, and we do not stand by it.
    Paper,
    /// The paper prints the claim, and we stand by it.
    PaperAndUs,
    /// The claim is this project's.
    Us,
    /// The claim is from other work, by these authors, and we stand by it.
    OtherAuthors(&'static str),
    /// The user made the claim.
    User,
}

impl Claimant {
    /// How a summary files a bound of this claimant's.
    pub fn whose(self) -> Whose {
        match self {
            Claimant::Paper => Whose::Paper,
            Claimant::PaperAndUs | Claimant::Us | Claimant::OtherAuthors(_) => Whose::Checked,
            Claimant::User => Whose::Yours,
        }
    }

    /// Whether we stand by the claim.
    pub fn is_checked(self) -> bool {
        self.whose() == Whose::Checked
    }

    /// Whether the paper prints the claim.
    pub fn is_paper(self) -> bool {
        matches!(self, Claimant::Paper | Claimant::PaperAndUs)
    }
}

/// The claimant as a table's column "Whose" names it.
impl fmt::Display for Claimant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Claimant::Paper => "paper",
            Claimant::PaperAndUs => "both",
            Claimant::Us => "ours",
            Claimant::OtherAuthors(authors) => authors,
            Claimant::User => "yours",
        })
    }
}

/// How much a run can tell about a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    /// The bound is claimed as it stands, so one run can refute it.
    Exact,
    /// The bound is claimed only from some size on that is not stated.
    ForLargeN,
    /// The bound is an order of growth, and is claimed only up to a factor that is not stated.
    Order,
}

/// A bound such as `delay <= 8*(n+beta) for rho < 1/2`, or a claim such as `stable for rho < 1/2`.
///
/// A user's claim is read with [`str::parse`], and prints and is stored as its text.
///
/// ```
/// use channel_claims::{Claim, Size, Symbols};
/// use channel_model::Load;
///
/// let claim: Claim = "delay <= 2(n+beta)/(1-rho) for rho < 1".parse()?;
/// let load = Load { rate: "1/3".parse()?, burst: 1.into() };
/// let symbols = Symbols::of(Size { n: 8, k: 2 }).under(load);
/// assert_eq!(claim.bound_at(symbols)?.map(|bound| bound.most), Some(27));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Claim {
    /// Who makes the claim.
    pub claimant: Claimant,
    /// How much a run can tell about the claim.
    pub strength: Strength,
    /// Whether only `verify` tries the claim, and no other run is held to it.
    pub is_only_verified: bool,
    /// What was parsed.
    text: Arc<str>,
    statement: Arc<Statement>,
    /// What is printed after `delay ≤` or `stable for`. A theorem may be printed more loosely than
    /// `text` states it.
    formula: Arc<str>,
    /// How many bytes at the end of a bound's `formula` are the word "for" and the conditions.
    tail: usize,
}

impl Claim {
    /// Parses `text`, which may use the `own` symbols beside those of every claim.
    pub(crate) fn new(claimant: Claimant, text: &str, own: &[Symbol]) -> Result<Claim, ClaimError> {
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        let statement = parse(&text, own).map_err(|mistake| mistake.within(&text))?;
        let printed = match &statement.bound {
            Some((_, expression)) => expression.at.clone(),
            None => statement.conditions[0].sides[0].at.start..text.len(),
        };
        Ok(Claim {
            claimant,
            strength: Strength::Exact,
            is_only_verified: false,
            formula: text[printed.start..].into(),
            tail: text.len() - printed.end,
            text: text.into(),
            statement: statement.into(),
        })
    }

    /// This claim, printed as its source has it.
    pub(crate) fn printed_as(self, expression: &str, conditions: Option<&str>) -> Claim {
        let tail = conditions.map(|conditions| format!(" for {conditions}")).unwrap_or_default();
        Claim { formula: format!("{expression}{tail}").into(), tail: tail.len(), ..self }
    }

    /// This bound, printed without its conditions, which are understood.
    pub(crate) fn printed_bare(self) -> Claim {
        Claim { formula: self.formula[..self.formula.len() - self.tail].into(), tail: 0, ..self }
    }

    pub(crate) fn with_strength(self, strength: Strength) -> Claim {
        Claim { strength, ..self }
    }

    pub(crate) fn only_verified(self) -> Claim {
        Claim { is_only_verified: true, ..self }
    }

    /// What the claim limits. `None` for a claim of stability.
    pub fn quantity(&self) -> Option<Quantity> {
        self.statement.bound.as_ref().map(|(what, _)| *what)
    }

    /// The bound or the stable rates as they are printed, such as `2n³+β` or `ρ < 1`.
    pub fn formula(&self) -> &str {
        &self.formula
    }

    /// Whether the claim has λ or b in it. A built-in claim that has neither is about the perfect
    /// channel.
    pub fn mentions_jammer(&self) -> bool {
        self.statement.leaves().any(is_of_jammer)
    }

    /// Whether the claim has the jammer's burst b in it.
    pub fn mentions_jam_burst(&self) -> bool {
        self.statement.leaves().any(|leaf| matches!(leaf.term, Term::Symbol(Definition::JamBurst)))
    }

    /// The values that `symbols` gives the jammer's rate and the parameters in the claim, such as
    /// `patience = 1`.
    pub fn constants_at(&self, symbols: Symbols) -> BTreeSet<String> {
        let constant = |leaf: &Expression| match &leaf.term {
            Term::Symbol(Definition::JamRate) => Some(format!("lambda = {}", symbols.jammer?.rate)),
            Term::Parameter(name) => Some(format!("{name} = {}", symbols.parameters.get(name)?)),
            _ => None,
        };
        self.statement.leaves().filter_map(constant).collect()
    }

    /// Fails if the claim names a parameter that `symbols` has no number for, or has a word that
    /// could be a parameter as well as the jammer's λ or b.
    fn check_names(&self, symbols: Symbols) -> Result<(), Mistake> {
        for leaf in self.statement.leaves() {
            if let Term::Parameter(_) = leaf.term {
                leaf.value(symbols)?;
            } else if is_of_jammer(leaf) {
                let start = self.text[..leaf.at.start].trim_end_matches(is_in_name).len();
                let word = self.text[start..].split(|letter| !is_in_name(letter)).next();
                let word = word.unwrap_or_default().trim_start_matches(char::is_numeric);
                if symbols.parameters.contains_key(word) {
                    let problem = format!(
                        "in a claim this is the jammer's, and not the parameter {word}; rename that"
                    );
                    return Err(Mistake::new(leaf.at.clone(), problem));
                }
            }
        }
        Ok(())
    }

    /// The bound's value. `None` if the claim is no bound, if a condition fails, or if `symbols`
    /// has no load.
    pub fn bound_at(&self, symbols: Symbols) -> Result<Option<Bound>, ClaimError> {
        self.placed(self.check_names(symbols))?;
        let Some((what, expression)) = &self.statement.bound else { return Ok(None) };
        if symbols.load.is_none() || !self.all_hold(self.statement.conditions.iter(), symbols)? {
            return Ok(None);
        }
        let value = self.placed(bound_value(expression, symbols))?;
        Ok(Some(Bound {
            what: *what,
            whose: self.claimant.whose(),
            formula: self.formula.to_string(),
            limit: value.to_f64(),
            most: value.floor().value.to_u64().unwrap_or(u64::MAX),
            is_shared: self.claimant == Claimant::PaperAndUs,
            tail: self.tail,
        }))
    }

    /// The rates that conditions such as `rho < 1/n` leave, which are all rates if there are none.
    /// `None` if a condition without ρ and β fails, or the jammer leaves no rate. Other conditions
    /// on ρ and β play no part.
    pub fn rates_at(&self, symbols: Symbols) -> Result<Option<Rates>, ClaimError> {
        let symbols = Symbols { load: None, ..symbols };
        let conditions = self.statement.conditions.iter();
        let on_size = conditions.clone().filter(|condition| condition.mention_of_load().is_none());
        if !self.all_hold(on_size, symbols)? {
            return Ok(None);
        }
        let mut rates = Rates::UpTo(Fraction::ONE);
        for (limit, is_included) in conditions.filter_map(Comparison::rate_limit) {
            if limit.leaves().into_iter().any(is_of_jammer)
                && !self.placed(limit.value(symbols))?.value.is_positive()
            {
                return Ok(None);
            }
            rates = rates.min(self.placed(rates_within(&limit, is_included, symbols))?);
        }
        Ok(Some(rates))
    }

    /// The rates that are claimed to be stable, if this is such a claim about this system.
    pub fn stable_rates_at(&self, symbols: Symbols) -> Result<Option<Rates>, ClaimError> {
        if self.quantity().is_some() { Ok(None) } else { self.rates_at(symbols) }
    }

    /// Whether the claim speaks of this system and adversary.
    pub fn applies_at(&self, symbols: Symbols) -> Result<bool, ClaimError> {
        let stable = self.stable_rates_at(symbols)?.zip(symbols.load);
        let is_stable = stable.is_some_and(|(rates, load)| rates.contains(load.rate));
        Ok(is_stable || self.bound_at(symbols)?.is_some())
    }

    /// Whether all `conditions` hold. Those without ρ and β come first, and none is evaluated
    /// once one has failed. So `rho < 1/(k-2) and k > 2` never divides by zero.
    fn all_hold<'a>(
        &self,
        conditions: impl Iterator<Item = &'a Comparison>,
        symbols: Symbols,
    ) -> Result<bool, ClaimError> {
        let mut conditions = Vec::from_iter(conditions);
        conditions.sort_by_key(|condition| condition.mention_of_load().is_some());
        for condition in conditions {
            if !self.placed(condition.holds(symbols))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn placed<T>(&self, result: Result<T, Mistake>) -> Result<T, ClaimError> {
        result.map_err(|mistake| mistake.within(&self.text))
    }
}

fn is_of_jammer(leaf: &Expression) -> bool {
    matches!(leaf.term, Term::Symbol(Definition::JamRate | Definition::JamBurst))
}

fn bound_value(expression: &Expression, symbols: Symbols) -> Result<Number, Mistake> {
    let value = expression.value(symbols)?;
    if value.value.is_negative() {
        Err(expression.mistake("this bound is negative", symbols))
    } else if value.to_f64() > MAX_BOUND {
        Err(expression.mistake("this bound is above 10^100", symbols))
    } else {
        Ok(value)
    }
}

fn rates_within(limit: &Expression, is_included: bool, symbols: Symbols) -> Result<Rates, Mistake> {
    let mut value = limit.value(symbols)?;
    let grid = Number::from(whole(RATE_GRID));
    if value.compare(&whole(1).into()).is_gt() {
        return Ok(Rates::UpTo(Fraction::ONE));
    } else if value.value.denom() > grid.value.numer() {
        let rounded = value.times(&grid).and_then(|steps| steps.floor().over(&grid));
        value = rounded.map_err(|why| limit.mistake(why, symbols))?;
    }
    match (value.value.numer().to_u64(), value.value.denom().to_u64()) {
        (Some(above @ 1..), Some(below)) if is_included => {
            Ok(Rates::UpTo(Fraction::new(above, below)))
        }
        (Some(above @ 1..), Some(below)) => Ok(Rates::Below(Fraction::new(above, below))),
        _ => Err(limit.mistake("this rate is below 10^-9", symbols)),
    }
}

impl FromStr for Claim {
    type Err = ClaimError;
    fn from_str(text: &str) -> Result<Claim, ClaimError> {
        Claim::new(Claimant::User, text, &[])
    }
}

/// A user's claim as it was written, and any other as its source prints it.
impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.quantity() {
            _ if self.claimant == Claimant::User => f.write_str(&self.text),
            None => write!(f, "stable for {}", self.formula),
            Some(what) if self.strength == Strength::Order => {
                write!(f, "{what} of {}", self.formula)
            }
            Some(what) => write!(f, "{what} ≤ {}", self.formula),
        }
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
