//! The built-in claims. They are written in the users' language, with symbols of their own.

use channel_model::Load;

use crate::claim::Claim;
use crate::expression::Symbol;
use crate::{Bound, Quantity, Rates, Size, Whose};

/// Some symbols may have `values`, in place of those that they have by default.
fn built_in(text: &str, symbols: &[Symbol], values: &[(&str, u64)]) -> Claim {
    let put_in =
        |text: String, (symbol, value): &(&str, u64)| text.replace(symbol, &format!("({value})"));
    Claim::with_symbols(&values.iter().fold(text.into(), put_in), symbols)
        .expect("a test reads every built-in claim")
}

/// A built-in bound in general.
#[derive(Debug)]
pub struct Formula {
    /// What it limits.
    pub what: Quantity,
    /// Who claims it.
    pub whose: Whose,
    /// How it is printed.
    pub text: &'static str,
    /// Whether it is claimed only from some size on that is not stated.
    pub for_large_n: bool,
    /// Whether it is an order of growth, and so is claimed only up to a factor that is not stated.
    pub is_order: bool,
    pub(crate) reading: &'static str,
    pub(crate) unprinted: Option<&'static str>,
    pub(crate) symbols: &'static [Symbol],
}

impl Formula {
    pub(crate) const fn new(what: Quantity, whose: Whose, text: &'static str) -> Formula {
        let (for_large_n, is_order) = (false, false);
        Formula {
            what,
            whose,
            text,
            for_large_n,
            is_order,
            reading: text,
            unprinted: None,
            symbols: &[],
        }
    }

    /// With conditions that the printed text leaves to be understood.
    pub(crate) const fn given(self, conditions: &'static str) -> Formula {
        Formula { unprinted: Some(conditions), ..self }
    }

    /// With an exact reading of a printed text that is loose.
    pub(crate) const fn read_as(self, reading: &'static str) -> Formula {
        Formula { reading, ..self }
    }

    pub(crate) const fn with(self, symbols: &'static [Symbol]) -> Formula {
        Formula { symbols, ..self }
    }

    pub(crate) fn claim(&self, values: &[(&str, u64)]) -> Claim {
        let conditions = self.unprinted.map(|it| format!(" for {it}")).unwrap_or_default();
        built_in(&format!("{} ≤ {}{conditions}", self.what, self.reading), self.symbols, values)
    }

    /// Its value, where it applies and has one.
    pub fn evaluate(&self, size: Size, load: Load) -> Option<Bound> {
        self.evaluate_with(size, load, &[])
    }

    pub(crate) fn evaluate_with(
        &self,
        size: Size,
        load: Load,
        values: &[(&str, u64)],
    ) -> Option<Bound> {
        let bound = self.claim(values).bound(size, load).ok()??;
        Some(Bound { whose: self.whose, formula: self.text.into(), ..bound })
    }
}

/// A built-in claim of stability.
#[derive(Clone, Copy, Debug)]
pub struct Stability {
    /// How its rates are printed.
    pub text: &'static str,
    reading: &'static str,
    symbols: &'static [Symbol],
}

impl Stability {
    pub(crate) const fn new(text: &'static str) -> Stability {
        Stability { text, reading: text, symbols: &[] }
    }

    /// With an exact reading of a printed text that is loose.
    pub(crate) const fn read_as(self, reading: &'static str) -> Stability {
        Stability { reading, ..self }
    }

    pub(crate) const fn with(self, symbols: &'static [Symbol]) -> Stability {
        Stability { symbols, ..self }
    }

    /// Its rates in a system that its algorithm allows.
    pub fn rates(self, size: Size) -> Rates {
        self.rates_with(size, &[])
    }

    pub(crate) fn rates_with(self, size: Size, values: &[(&str, u64)]) -> Rates {
        let rates =
            built_in(&format!("stable for {}", self.reading), self.symbols, values).rates(size);
        rates.ok().flatten().expect("a built-in algorithm is stable for some rate")
    }
}

#[cfg(test)]
mod tests {
    use channel_model::{Fraction, Load};

    use crate::{ALGORITHMS, Size};

    #[test]
    fn every_built_in_claim_is_read_and_has_a_value_wherever_its_algorithm_runs() {
        let sizes = [3, 4, 9, 24, 4096].map(|n| [2, 3, n / 2, n - 1, n].map(|k| Size { n, k }));
        for claims in ALGORITHMS {
            let runs =
                |size: &&Size| claims.cap.allows(**size) && claims.too_large(**size).is_none();
            for &size in sizes.as_flattened().iter().filter(runs) {
                claims.stable_as_printed.map(|stable| stable.rates(size));
                let low = claims.rates(size).map(|rates| rates.default_rate());
                for rate in low.into_iter().chain([Fraction::ONE]) {
                    for formula in claims.bounds.iter().chain(claims.verified_only) {
                        let bound = formula.claim(&[]).bound(size, Load { rate, burst: 2.into() });
                        assert!(bound.is_ok(), "{}: {bound:?}", claims.name);
                    }
                }
            }
        }
    }
}
