//! What a station knows before round 0.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Name;

/// All that a station is told of a run. The rate, the burst and the run's length are not in it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setup {
    /// The algorithm to run.
    pub algorithm: String,
    /// This station's name.
    pub name: Name,
    /// n.
    pub stations: u64,
    /// k.
    pub cap: u64,
    /// This station's own random seed, of 53 bits.
    pub seed: u64,
    /// Whether a collision sounds different from silence.
    pub collision_detection: bool,
    /// Whether a sender is told that its packet was delivered or adopted.
    pub acknowledgements: bool,
    /// The algorithm's parameters, from the scenario.
    pub parameters: BTreeMap<String, String>,
}
