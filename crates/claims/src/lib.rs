//! Claims about algorithms: their language, and what is known of each built-in algorithm.
//!
//! A [`Claim`] is parsed once, whoever makes it, and is evaluated against the [`Symbols`] of a run.
//! An [`AlgorithmInfo`] has a built-in algorithm's claims, beside its cap, class and parameters.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod algorithm;
mod bound;
mod claim;
mod error;
mod expression;
mod number;
mod parse;
mod rates;
mod shapes;
mod survival;
mod symbols;
mod table;
mod tokens;

pub use algorithm::{AlgorithmInfo, Cap, Origin, Parameter, thinned_range};
pub use bound::{Bound, Quantity, Whose};
pub use claim::{Claim, Claimant, Strength};
pub use error::ClaimError;
pub use rates::Rates;
pub use survival::{Survival, Survives};
pub use symbols::{Parameters, Size, Symbols};
pub use table::built_in_algorithms;
