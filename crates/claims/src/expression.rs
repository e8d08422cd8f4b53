//! Formulas as trees, and their values.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

use channel_model::Fraction;

use crate::Symbols;
use crate::error::Mistake;
use crate::number::{Computed, Number, exact, whole};
use crate::symbols::Definition;

pub(crate) type Unary = fn(&Number) -> Computed;
pub(crate) type Binary = fn(&Number, &Number) -> Computed;

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Constant(Fraction),
    Symbol(Definition),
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

    pub(crate) fn value(&self, symbols: Symbols) -> Result<Number, Mistake> {
        let computed = match &self.term {
            Term::Constant(value) => Ok(exact(*value).into()),
            Term::Symbol(Definition::OfSystem(value)) => Ok(whole(value(symbols)).into()),
            Term::Symbol(Definition::Rate) => Ok(symbols.rho().into()),
            Term::Symbol(Definition::OfLoad(value)) => Ok(value(symbols).into()),
            Term::Unary(operation, operand) => operation(&operand.value(symbols)?),
            Term::Binary(operation, both) => {
                operation(&both[0].value(symbols)?, &both[1].value(symbols)?)
            }
        };
        computed.map_err(|why| self.mistake(why, symbols))
    }

    /// Says that the expression has no usable value at `symbols`.
    pub(crate) fn mistake(&self, why: impl fmt::Display, symbols: Symbols) -> Mistake {
        let cure =
            "correct it, or leave such runs out with a condition, as in \"for rho < 1 and k > 2\"";
        Mistake::new(self.at.clone(), format!("{why} at {symbols}; {cure}"))
    }

    /// The first place at which the expression depends on ρ or β.
    pub(crate) fn mention_of_load(&self) -> Option<Range<usize>> {
        match &self.term {
            Term::Symbol(Definition::Rate | Definition::OfLoad(_)) => Some(self.at.clone()),
            Term::Constant(_) | Term::Symbol(Definition::OfSystem(_)) => None,
            Term::Unary(_, operand) => operand.mention_of_load(),
            Term::Binary(_, both) => both.iter().find_map(Expression::mention_of_load),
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

    /// If the comparison keeps ρ below a formula in n and k: that formula, and whether ρ may equal it.
    pub(crate) fn rate_limit(&self) -> Option<(&Expression, bool)> {
        let [left, right] = &self.sides;
        let (rate, limit) = match self.relation {
            [Ordering::Less, ..] => (left, right),
            [Ordering::Greater, ..] => (right, left),
            _ => return None,
        };
        (matches!(rate.term, Term::Symbol(Definition::Rate)) && limit.mention_of_load().is_none())
            .then(|| (limit, self.relation.contains(&Ordering::Equal)))
    }
}
