//! The values that a claim's symbols have in one run.

use std::collections::BTreeMap;
use std::fmt;

use channel_model::{Fraction, Load};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::number::{binomial, exact};

/// An algorithm's parameters, by name. Any that is left out has its default.
pub type Parameters = BTreeMap<String, String>;

/// The paper's n and k.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// The number of stations.
    pub n: u64,
    /// The energy cap.
    pub k: u64,
}

impl Size {
    /// γ = C(n,k), if it fits in 64 bits.
    pub fn subsets(self) -> Option<u64> {
        binomial(self.n, self.k).to_u64()
    }

    /// k/n: no oblivious algorithm is stable above this rate (Theorem 6).
    pub fn station_share(self) -> Fraction {
        Fraction::new(self.k, self.n)
    }

    /// k(k-1)/(n(n-1)): no oblivious and direct algorithm is stable above this rate (Theorem 9).
    pub fn pair_share(self) -> Fraction {
        Fraction::new(self.k * (self.k - 1), self.n * (self.n - 1))
    }
}

/// What a claim is evaluated against.
#[derive(Clone, Copy, Debug)]
pub struct Symbols<'a> {
    /// The number of stations and the cap (n and k).
    pub size: Size,
    /// The adversary's rate and burst (ρ and β), if they are known. Without them no bound applies.
    pub load: Option<Load>,
    /// The jammer's rate and burst (λ and b), if there is one.
    pub jammer: Option<Load>,
    /// The algorithm's parameters.
    pub parameters: &'a Parameters,
}

impl Symbols<'_> {
    /// A system of this size with default parameters, no jammer, and no adversary in particular.
    pub fn of(size: Size) -> Symbols<'static> {
        static DEFAULTS: Parameters = Parameters::new();
        Symbols { size, load: None, jammer: None, parameters: &DEFAULTS }
    }

    /// The symbols of this system under an adversary of type `load`.
    pub fn under(self, load: Load) -> Self {
        Symbols { load: Some(load), ..self }
    }

    fn known_load(self) -> Load {
        self.load.expect("a formula with ρ or β is only evaluated for a load")
    }

    pub(crate) fn rho(self) -> BigRational {
        exact(self.known_load().rate)
    }

    pub(crate) fn beta(self) -> BigRational {
        exact(self.known_load().burst)
    }
}

impl fmt::Display for Symbols<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n = {}, k = {}", self.size.n, self.size.k)?;
        if let Some(Load { rate, burst }) = self.load {
            write!(f, ", rho = {rate}, beta = {burst}")?;
        }
        if let Some(Load { rate, burst }) = self.jammer {
            write!(f, ", lambda = {rate}, b = {burst}")?;
        }
        Ok(())
    }
}

/// What a symbol stands for. Every claim may use n, k, ρ, β, λ and b, and a built-in claim also
/// defines symbols of its own, such as Dispatch's H.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Definition {
    /// A value that follows from n, k and the parameters.
    OfSystem(fn(Symbols) -> u64),
    /// The rate ρ itself, which a condition such as `ρ < 1/n` limits.
    Rate,
    /// Any other value that depends on ρ or β.
    OfLoad(fn(Symbols) -> BigRational),
    /// The jammer's rate (λ), or 0 without one.
    JamRate,
    /// The jammer's burst (b), or 0 without one.
    JamBurst,
}

/// A symbol's spelling, and what it stands for.
pub(crate) type Symbol = (&'static str, Definition);
