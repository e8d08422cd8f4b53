//! How a sweep looks for the worst case of each run.

use channel_claims::Quantity;
use strum::{IntoStaticStr, VariantArray};

use crate::length::Length;

/// Which other traffic of the same (ρ, β) is tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Search {
    /// Every pattern.
    Patterns,
    /// Every pattern, and then an attack.
    Attack,
}

/// The keys `worst`, `goal` and `budget` of a sweep.
#[derive(Clone, Debug)]
pub struct Worst {
    /// What is tried.
    pub search: Search,
    /// What an attack makes large, and the worst run is chosen by: the delay or the queue.
    pub goal: Quantity,
    /// What each attack may spend.
    pub budget: Option<Length>,
}
