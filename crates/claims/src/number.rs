//! The arithmetic of formulas. It is exact, but for irrational results and numbers with too many
//! digits. Those are rounded to floating point, alike on every machine.

use std::cmp::Ordering;

use channel_model::Fraction;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

/// The most bits of a numerator or a denominator. C(4096, 2048) has 4,090.
const MAX_BITS: u64 = 8192;
/// Rounded numbers that differ by less than this part of their size, and by less than a millionth,
/// count as equal.
const TOLERANCE: f64 = 1e-12;

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Undefined {
    #[error("this divides by zero")]
    DivisionByZero,
    #[error("this is too large (the limit is 2^{MAX_BITS}, or 10^308 if it is not exact)")]
    TooLarge,
    #[error("this takes the logarithm of a number that is not above 0")]
    Logarithm,
    #[error("this takes the root of a negative number")]
    Root,
    #[error("this takes the binomial of numbers that are not whole, or are negative")]
    Binomial,
}

pub(crate) type Computed = Result<Number, Undefined>;

pub(crate) fn whole(number: u64) -> BigRational {
    BigRational::from_integer(number.into())
}

pub(crate) fn exact(fraction: Fraction) -> BigRational {
    BigRational::new(fraction.numerator().into(), fraction.denominator().into())
}

/// The number of ways to choose `k` of `n`.
pub(crate) fn binomial(n: u64, k: u64) -> BigRational {
    let product = |from: u64, to: u64| {
        (from..=to).fold(whole(1).to_integer(), |product, factor| product * factor)
    };
    (product(n - k + 1, n) / product(1, k)).into()
}

fn bits(value: &BigRational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

#[derive(Clone, Debug)]
pub(crate) struct Number {
    pub(crate) value: BigRational,
    is_exact: bool,
}

impl From<BigRational> for Number {
    fn from(value: BigRational) -> Number {
        Number { value, is_exact: true }
    }
}

impl Number {
    fn rounded(value: f64) -> Computed {
        let value = BigRational::from_float(value).ok_or(Undefined::TooLarge)?;
        Ok(Number { value, is_exact: false })
    }

    /// The number `value`, which was worked out from `self` and `other`.
    fn with(&self, other: &Number, value: BigRational) -> Computed {
        let number = Number { value, is_exact: self.is_exact && other.is_exact };
        if bits(&number.value) > MAX_BITS { Number::rounded(number.to_f64()) } else { Ok(number) }
    }

    pub(crate) fn to_f64(&self) -> f64 {
        self.value.to_f64().unwrap_or(f64::INFINITY)
    }

    pub(crate) fn plus(&self, other: &Number) -> Computed {
        self.with(other, &self.value + &other.value)
    }

    pub(crate) fn minus(&self, other: &Number) -> Computed {
        match self.compare(other) {
            Ordering::Equal => self.with(other, whole(0)),
            _ => self.with(other, &self.value - &other.value),
        }
    }

    pub(crate) fn times(&self, other: &Number) -> Computed {
        self.with(other, &self.value * &other.value)
    }

    pub(crate) fn over(&self, other: &Number) -> Computed {
        if other.value.is_zero() {
            return Err(Undefined::DivisionByZero);
        }
        self.with(other, &self.value / &other.value)
    }

    pub(crate) fn power(&self, exponent: &Number) -> Computed {
        let base = &self.value;
        let by = exponent.settled();
        if base.is_zero() && by.is_negative() {
            return Err(Undefined::DivisionByZero);
        } else if base.is_negative() && !by.is_integer() {
            return Err(Undefined::Root);
        }
        let exactly = || {
            let times = by.numer().to_i16()?;
            let degree = u32::from(by.denom().to_u8()?);
            let root =
                BigRational::new(base.numer().nth_root(degree), base.denom().nth_root(degree));
            let fits = (bits(&root) - 1) * u64::from(times.unsigned_abs()) <= MAX_BITS;
            (fits && root.pow(degree as i32) == *base).then(|| root.pow(times.into()))
        };
        match exactly() {
            Some(value) => self.with(exponent, value),
            None => Number::rounded(libm::pow(self.to_f64(), Number::from(by).to_f64())),
        }
    }

    pub(crate) fn sqrt(&self) -> Computed {
        self.power(&(whole(1) / whole(2)).into())
    }

    pub(crate) fn log2(&self) -> Computed {
        if !self.value.is_positive() {
            return Err(Undefined::Logarithm);
        }
        let [above, below] = [self.value.numer(), self.value.denom()].map(|part| part.magnitude());
        if above.count_ones() == 1 && below.count_ones() == 1 {
            return self.with(self, whole(above.bits()) - whole(below.bits()));
        }
        // Scaled, as the logarithm of a number beyond floating point is well within it.
        let halvings = above.bits() as i32 - below.bits() as i32;
        let halvings = if halvings.abs() > 1000 { halvings } else { 0 };
        let rest = Number::from(&self.value / whole(2).pow(halvings));
        Number::rounded(libm::log2(rest.to_f64()) + f64::from(halvings))
    }

    pub(crate) fn ln(&self) -> Computed {
        Number::rounded(self.log2()?.to_f64() * std::f64::consts::LN_2)
    }

    pub(crate) fn binomial(&self, chosen: &Number) -> Computed {
        let from = self.settled();
        let count = chosen.settled();
        if [&from, &count].iter().any(|value| !value.is_integer() || value.is_negative()) {
            return Err(Undefined::Binomial);
        } else if count > from {
            return Ok(whole(0).into());
        }
        // Each of these steps at least doubles the result.
        let steps = (&from - &count).min(count).to_u64().ok_or(Undefined::TooLarge)?;
        let mut result = whole(1).to_integer();
        for step in 0..steps {
            result = result * (from.numer() - step) / (step + 1);
            if result.bits() > MAX_BITS {
                return Err(Undefined::TooLarge);
            }
        }
        Ok(BigRational::from(result).into())
    }

    pub(crate) fn floor(&self) -> Number {
        self.settled().floor().into()
    }

    pub(crate) fn ceil(&self) -> Number {
        self.settled().ceil().into()
    }

    pub(crate) fn compare(&self, other: &Number) -> Ordering {
        let is_close = || {
            let gap = Number::from((&self.value - &other.value).abs());
            gap.to_f64() < (TOLERANCE * self.to_f64().abs()).min(1e-6)
        };
        let is_rounded = !self.is_exact || !other.is_exact;
        if is_rounded && is_close() { Ordering::Equal } else { self.value.cmp(&other.value) }
    }

    /// The value, or the whole number that it only misses by rounding, as sqrt(3)^2 does 3.
    fn settled(&self) -> BigRational {
        let nearest = Number::from(self.value.round());
        if self.compare(&nearest).is_eq() { nearest.value } else { self.value.clone() }
    }
}
