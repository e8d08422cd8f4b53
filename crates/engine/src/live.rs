//! What the referee knows of a run whose packets come from real programs.

use channel_model::{Fraction, Load, MAX_ROUNDS};
use serde::{Deserialize, Serialize};

/// How a live run's traffic relates to its (ρ, β).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Live {
    /// The ports hold packets back until the bucket allows them.
    Shaped,
    /// Any traffic is let in, and its (ρ, β) is known at the end.
    Measured,
}

impl Live {
    /// What stands for a (ρ, β) that is yet to be measured. It admits all traffic.
    pub fn unlimited() -> Load {
        Load { rate: Fraction::ONE, burst: MAX_ROUNDS.into() }
    }
}

/// What became of the packets at a live run's ports. docs/live.md defines each count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[allow(missing_docs)]
pub struct PortCounts {
    pub injected: u64,
    pub queue_full: u64,
    pub held: u64,
    pub longest_hold: u64,
    pub broadcast: u64,
    pub no_station: u64,
    pub unread: u64,
}
