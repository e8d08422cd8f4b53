//! Formulas as trees, and their values.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

use channel_model::{Fraction, Load};

use crate::Symbols;
use crate::error::{Mistake, VOCABULARY};
use crate::number::{Computed, Number, exact, whole};
use crate::symbols::Definition;

pub(crate) type Unary = fn(&Number) -> Computed;
pub(crate) type Binary = fn(&Number, &Number) -> Computed;

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Constant(Fraction),
    Symbol(Definition),
    /// The value of the algorithm's parameter of this name.
    Parameter(String),
    Sum(Box<[Expression; 2]>),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) term: Term,
    /// The expression's bytes in the claim.
    pub(crate) at: Range<usize>,
}

impl Expression {
    pub(crate) fn binary(operation: Binary, left: Expression, right: Expression) -> Expression {
        let at = left.at.start..right.at.end;
        Expression { term: Term::Binary(operation, Box::new([left, right])), at }
    }

    pub(crate) fn sum(left: Expression, right: Expression) -> Expression {
        let at = left.at.start..right.at.end;
        Expression { term: Term::Sum(Box::new([left, right])), at }
    }

    pub(crate) fn value(&self, symbols: Symbols) -> Result<Number, Mistake> {
        let jammer = || symbols.jammer.unwrap_or(Load { rate: 0.into(), burst: 0.into() });
        let computed = match &self.term {
            Term::Constant(value) => Ok(exact(*value).into()),
            Term::Symbol(Definition::OfSystem(value)) => Ok(whole(value(symbols)).into()),
            Term::Symbol(Definition::Rate) => Ok(symbols.rho().into()),
            Term::Symbol(Definition::OfLoad(value)) => Ok(value(symbols).into()),
            Term::Symbol(Definition::JamRate) => Ok(exact(jammer().rate).into()),
            Term::Symbol(Definition::JamBurst) => Ok(exact(jammer().burst).into()),
            Term::Parameter(name) => Ok(exact(self.parameter(name, symbols)?).into()),
            Term::Sum(both) => both[0].value(symbols)?.plus(&both[1].value(symbols)?),
            Term::Unary(operation, operand) => operation(&operand.value(symbols)?),
            Term::Binary(operation, both) => {
                operation(&both[0].value(symbols)?, &both[1].value(symbols)?)
            }
        };
        computed.map_err(|why| self.mistake(why, symbols))
    }

    /// The value of the parameter `name`, which this expression is.
    fn parameter(&self, name: &str, symbols: Symbols) -> Result<Fraction, Mistake> {
        let problem = match symbols.parameters.get(name).map(|text| text.trim().parse()) {
            Some(Ok(value)) => return Ok(value),
            Some(Err(why)) => format!("the value of the parameter {name} {why}"),
            None => {
                let known = Vec::from_iter(symbols.parameters.keys().map(String::as_str));
                let known = if known.is_empty() { "none".into() } else { known.join(", ") };
                format!("{name:?} is not known; {VOCABULARY} (here {known})")
            }
        };
        Err(Mistake::new(self.at.clone(), problem))
    }

    /// Says that the expression has no usable value at `symbols`.
    pub(crate) fn mistake(&self, why: impl fmt::Display, symbols: Symbols) -> Mistake {
        let example =
            if symbols.jammer.is_some() { "rho + lambda < 1" } else { "rho < 1 and k > 2" };
        let cure =
            format!("correct it, or leave such runs out with a condition, as in \"for {example}\"");
        Mistake::new(self.at.clone(), format!("{why} at {symbols}; {cure}"))
    }

    /// The numbers, symbols and parameters in the expression, from the left.
    pub(crate) fn leaves(&self) -> Vec<&Expression> {
        match &self.term {
            Term::Constant(_) | Term::Symbol(_) | Term::Parameter(_) => vec![self],
            Term::Unary(_, operand) => operand.leaves(),
            Term::Sum(both) | Term::Binary(_, both) => {
                both.iter().flat_map(Expression::leaves).collect()
            }
        }
    }

    /// The first place at which the expression depends on ρ or β.
    pub(crate) fn mention_of_load(&self) -> Option<Range<usize>> {
        let is_of_load = |leaf: &&Expression| {
            matches!(leaf.term, Term::Symbol(Definition::Rate | Definition::OfLoad(_)))
        };
        self.leaves().into_iter().find(is_of_load).map(|leaf| leaf.at.clone())
    }

    /// If the expression is ρ, or ρ plus something: the value of ρ at which it equals `limit`.
    fn rate_at(&self, limit: Expression) -> Option<Expression> {
        match &self.term {
            Term::Symbol(Definition::Rate) => Some(limit),
            Term::Sum(both) => [[0, 1], [1, 0]].into_iter().find_map(|[rate, other]| {
                let term =
                    Term::Binary(Number::minus, Box::new([limit.clone(), both[other].clone()]));
                both[rate].rate_at(Expression { term, at: limit.at.clone() })
            }),
            _ => None,
        }
    }
}

/// The orders of its two sides in which a comparison is true.
pub(crate) type Relation = &'static [Ordering];

/// One of the conditions after `for`.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub(crate) sides: [Expression; 2],
    pub(crate) relation: Relation,
}

impl Comparison {
    pub(crate) fn holds(&self, symbols: Symbols) -> Result<bool, Mistake> {
        let [left, right] = &self.sides;
        Ok(self.relation.contains(&left.value(symbols)?.compare(&right.value(symbols)?)))
    }

    pub(crate) fn mention_of_load(&self) -> Option<Range<usize>> {
        self.sides.iter().find_map(Expression::mention_of_load)
    }

    /// If the comparison keeps ρ below a formula without ρ and β, as `ρ < 1/n` and `ρ+λ < 1` do: that
    /// formula, and whether ρ may equal it.
    pub(crate) fn rate_limit(&self) -> Option<(Expression, bool)> {
        let [left, right] = &self.sides;
        let (rate, limit) = match self.relation {
            [Ordering::Less, ..] => (left, right),
            [Ordering::Greater, ..] => (right, left),
            _ => return None,
        };
        let limit =
            rate.rate_at(limit.clone()).filter(|limit| limit.mention_of_load().is_none())?;
        Some((limit, self.relation.contains(&Ordering::Equal)))
    }
}
