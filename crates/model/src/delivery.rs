//! When a packet is done: the choice between routing and broadcast.

use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

/// The rule by which a packet is delivered.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    Serialize,
    Deserialize,
    Display,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Delivery {
    /// Routing, as in the paper: a packet is delivered when its destination hears it.
    #[default]
    Destination,
    /// Broadcast: a packet is delivered once it is on the air alone and not jammed, whoever listens.
    Heard,
}

impl Delivery {
    /// Whether a packet must reach its destination.
    #[inline]
    pub fn is_routing(&self) -> bool {
        *self == Delivery::Destination
    }

    /// The fewest stations of a run. The paper's results on routing begin at three.
    pub fn least_stations(self) -> u64 {
        if self.is_routing() { 3 } else { crate::MIN_STATIONS }
    }
}
