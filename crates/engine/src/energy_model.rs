//! What a station's radio costs.

use channel_model::{Fraction, Name};
use serde::{Deserialize, Serialize};

/// A scenario's `[radio]` with every figure filled in. Charges are in µC for one round, and
/// docs/charge.md defines each. The model changes nothing that happens in a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct EnergyModel {
    pub profile: String,
    pub battery_mah: Fraction,
    /// The stations without a battery, in order.
    pub mains: Vec<Name>,
    pub header_bytes: u64,
    pub asleep_ua: Fraction,
    pub idle_uc: Fraction,
    pub transmit_uc: Fraction,
    pub transmit_byte_uc: Fraction,
    pub transmit_ack_uc: Fraction,
    pub transmit_ack_byte_uc: Fraction,
    pub receive_uc: Fraction,
    pub receive_byte_uc: Fraction,
    pub receive_ack_uc: Fraction,
    pub receive_ack_byte_uc: Fraction,
    /// How often a station must be in sync, in rounds. Format 1 had neither this nor the next.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sync_every: Option<u64>,
    /// The share of a battery's capacity that is lost each year.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub self_discharge: Option<Fraction>,
}
