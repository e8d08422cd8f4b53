//! Formulas as trees, and their values.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

use channel_model::{Fraction, Load};
use num_rational::BigRational;

use crate::Size;
use crate::error::Flaw;
use crate::number::{Number, Outcome, whole};

/// The values that a formula is about.
#[derive(Clone, Copy)]
pub(crate) struct Case {
    pub(crate) size: Size,
    /// A claim of stability is about all loads at once.
    pub(crate) load: Option<Load>,
}

impl Case {
    fn load(&self) -> Load {
        self.load.expect("a formula with ρ or β is only worked out for a load")
    }

    pub(crate) fn rho(&self) -> BigRational {
        exact(self.load().rate)
    }

    pub(crate) fn beta(&self) -> BigRational {
        exact(self.load().burst)
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n = {}, k = {}", self.size.n, self.size.k)?;
        self.load.map_or(Ok(()), |it| write!(f, ", rho = {}, beta = {}", it.rate, it.burst))
    }
}

pub(crate) fn exact(fraction: Fraction) -> BigRational {
    BigRational::new(fraction.numerator().into(), fraction.denominator().into())
}

/// A name that a built-in claim has for one of its algorithm's quantities, and its value.
pub(crate) type Symbol = (&'static str, fn(&Case) -> BigRational);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Stations,
    Cap,
    Rate,
    Burst,
}

pub(crate) type Unary = fn(&Number) -> Outcome;
pub(crate) type Binary = fn(&Number, &Number) -> Outcome;

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Constant(Fraction),
    Variable(Variable),
    Symbol(Symbol),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) term: Term,
    /// Its characters in the claim.
    pub(crate) at: Range<usize>,
}

impl Expression {
    pub(crate) fn binary(operation: Binary, left: Expression, right: Expression) -> Expression {
        let at = left.at.start..right.at.end;
        Expression { term: Term::Binary(operation, Box::new([left, right])), at }
    }

    pub(crate) fn value(&self, case: &Case) -> Result<Number, Flaw> {
        let outcome = match &self.term {
            Term::Constant(value) => Ok(exact(*value).into()),
            Term::Variable(Variable::Stations) => Ok(whole(case.size.n).into()),
            Term::Variable(Variable::Cap) => Ok(whole(case.size.k).into()),
            Term::Variable(Variable::Rate) => Ok(case.rho().into()),
            Term::Variable(Variable::Burst) => Ok(case.beta().into()),
            Term::Symbol((_, value)) => Ok(value(case).into()),
            Term::Unary(operation, operand) => operation(&operand.value(case)?),
            Term::Binary(operation, both) => {
                operation(&both[0].value(case)?, &both[1].value(case)?)
            }
        };
        outcome.map_err(|why| self.flaw(why, case))
    }

    /// It has no value that can be used in `case`.
    pub(crate) fn flaw(&self, why: impl fmt::Display, case: &Case) -> Flaw {
        let cure =
            "correct it, or leave such runs out with a condition, as in \"for rho < 1 and k > 2\"";
        Flaw::new(self.at.clone(), format!("{why} at {case}; {cure}"))
    }

    /// The first place at which it has ρ or β.
    pub(crate) fn mention_of_load(&self) -> Option<Range<usize>> {
        match &self.term {
            Term::Variable(Variable::Rate | Variable::Burst) => Some(self.at.clone()),
            Term::Constant(_) | Term::Variable(_) | Term::Symbol(_) => None,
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
    pub(crate) fn holds(&self, case: &Case) -> Result<bool, Flaw> {
        let [left, right] = &self.sides;
        Ok(self.relation.contains(&left.value(case)?.compare(&right.value(case)?)))
    }

    pub(crate) fn mention_of_load(&self) -> Option<Range<usize>> {
        self.sides.iter().find_map(Expression::mention_of_load)
    }

    /// If it keeps ρ below a formula in n and k: that formula, and whether ρ may equal it.
    pub(crate) fn rate_limit(&self) -> Option<(&Expression, bool)> {
        let [left, right] = &self.sides;
        let (rate, limit) = match self.relation {
            [Ordering::Less, ..] => (left, right),
            [Ordering::Greater, ..] => (right, left),
            _ => return None,
        };
        (matches!(rate.term, Term::Variable(Variable::Rate)) && limit.mention_of_load().is_none())
            .then(|| (limit, self.relation.contains(&Ordering::Equal)))
    }
}
