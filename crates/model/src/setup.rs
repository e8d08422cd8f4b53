//! What a station knows when it starts.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Delivery, Name, Round};

/// All that a station is told of a run. The rate, the burst and the run's length are not in it.
// These fields, with their names, are also the `welcome` of docs/protocol.md.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setup {
    /// The algorithm to run.
    pub algorithm: String,
    /// This station's name.
    pub name: Name,
    /// The number of stations (n).
    pub stations: u64,
    /// The most stations that may be on in one round (k).
    pub cap: u64,
    /// When a packet is done.
    pub delivery: Delivery,
    /// This station's own random seed, of 53 bits.
    pub seed: u64,
    /// Whether a collision sounds different from silence.
    pub collision_detection: bool,
    /// Whether a sender is told that its packet was delivered or adopted.
    pub acknowledgements: bool,
    /// The algorithm's parameters, from the scenario.
    pub parameters: BTreeMap<String, String>,
    /// The round in which the station starts, which after a reboot is not 0.
    #[serde(rename = "round")]
    pub first_round: Round,
    /// Whether messages may be lost or jammed, queues may be full, or stations may fail.
    pub imperfect: bool,
    /// Whether the station may be called with its radio off.
    pub peek: bool,
    /// Whether the station may drop packets.
    pub best_effort: bool,
    /// How many packets the station has room for, if there is a limit.
    pub queue_capacity: Option<u64>,
    /// The most control words in one message.
    pub control_words: usize,
    /// The rounds about which somebody reads the stations' sentences. Mostly there are none.
    pub explain: Vec<Range<Round>>,
}
