//! Exact rates and bursts.

use std::fmt;
use std::str::FromStr;

use num_rational::Ratio;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Keeps every product in the leaky bucket within 128 bits.
const MAX_DENOMINATOR: u128 = 1_000_000_000_000;
const MAX_VALUE: u128 = 1_000_000_000_000;

/// The adversary's type (ρ, β): at most ρt + β packets in any t consecutive rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Load {
    /// The injection rate ρ.
    pub rate: Fraction,
    /// The burstiness coefficient β.
    pub burst: Fraction,
}

/// An exact non-negative number. It is written `1`, `0.9` or `2/7`, and prints so that it reads
/// back unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fraction(Ratio<u128>);

impl Fraction {
    /// The number 1.
    pub const ONE: Fraction = Fraction(Ratio::new_raw(1, 1));

    /// `numerator / denominator`.
    ///
    /// # Panics
    /// If the denominator is 0.
    pub fn new(numerator: impl Into<u128>, denominator: impl Into<u128>) -> Fraction {
        Fraction(Ratio::new(numerator.into(), denominator.into()))
    }

    /// The numerator, in lowest terms.
    pub fn numerator(self) -> u128 {
        *self.0.numer()
    }

    /// The denominator, in lowest terms.
    pub fn denominator(self) -> u128 {
        *self.0.denom()
    }

    /// A close floating-point number, for display and statistics.
    pub fn to_f64(self) -> f64 {
        self.numerator() as f64 / self.denominator() as f64
    }
}

impl From<u64> for Fraction {
    fn from(whole: u64) -> Fraction {
        Fraction::new(whole, 1u8)
    }
}

impl std::ops::Mul for Fraction {
    type Output = Fraction;
    fn mul(self, other: Fraction) -> Fraction {
        Fraction(self.0 * other.0)
    }
}

fn digits(text: &str) -> Option<u128> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// Reads `12`, `0.75`, `.5` or `1e-3` as a numerator and a denominator.
fn decimal(text: &str) -> Option<(u128, u128)> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, places) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let numerator = digits(&format!("{whole}{places}"))?;
    let shift = exponent.parse::<i32>().ok()?.checked_sub(places.len().try_into().ok()?)?;
    let scale = 10u128.checked_pow(shift.unsigned_abs())?;
    Some(if shift < 0 { (numerator, scale) } else { (numerator.checked_mul(scale)?, 1) })
}

impl FromStr for Fraction {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Fraction, Self::Err> {
        let text = text.trim();
        if text.starts_with('-') {
            return Err("is negative");
        }
        let text = text.strip_prefix('+').unwrap_or(text);
        let parts = match text.split_once('/') {
            Some((above, below)) => digits(above.trim()).zip(digits(below.trim())),
            None => decimal(text),
        };
        let value = match parts {
            None => return Err("is not a number such as 1, 0.9 or 2/7"),
            Some((_, 0)) => return Err("divides by zero"),
            Some((numerator, denominator)) => Fraction::new(numerator, denominator),
        };
        if value.denominator() > MAX_DENOMINATOR {
            return Err(
                "has more than 12 decimal places; round it, or write a fraction such as 2/7",
            );
        }
        if value.numerator() > MAX_VALUE * value.denominator() {
            return Err("is larger than 10^12");
        }
        Ok(value)
    }
}

impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (numerator, denominator) = (self.numerator(), self.denominator());
        let (whole, rest) = (numerator / denominator, numerator % denominator);
        let text = if rest == 0 {
            whole.to_string()
        } else if MAX_DENOMINATOR.is_multiple_of(denominator) {
            let places = format!("{:012}", rest * (MAX_DENOMINATOR / denominator));
            format!("{whole}.{}", places.trim_end_matches('0'))
        } else {
            format!("{numerator}/{denominator}")
        };
        f.pad(&text)
    }
}

impl Serialize for Fraction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Fraction {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Fraction, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(|why| de::Error::custom(format!("{text:?} {why}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_read_exactly_and_prints_as_it_reads() {
        for (text, numerator, denominator, printed) in [
            ("0.9", 9u64, 10u64, "0.9"),
            (" 2 / 7 ", 2, 7, "2/7"),
            ("1.000", 1, 1, "1"),
            (".5", 1, 2, "0.5"),
            ("25e-3", 1, 40, "0.025"),
            ("+1E6", 1_000_000, 1, "1000000"),
            ("22/7", 22, 7, "22/7"),
        ] {
            let value: Fraction = text.parse().unwrap();
            assert_eq!(value, Fraction::new(numerator, denominator), "{text}");
            assert_eq!(value.to_string(), printed);
            assert_eq!(printed.parse(), Ok(value));
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", ".", "-1", "1/0", "0,9", "nan", "1e99", "1e-13", "1e-2147483648", "1/2/3"]
        {
            assert!(text.parse::<Fraction>().is_err(), "{text}");
        }
    }
}
