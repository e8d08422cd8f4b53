//! What the referee enforces.

use std::collections::BTreeMap;

use channel_model::{Class, Load, Name, Round, Setup};
use serde::{Deserialize, Serialize};

use crate::secrets::Secrets;

/// A run that lasts until all is delivered ends before this round at the latest.
pub const ROUND_LIMIT: Round = Round(100_000_000);

/// The settings of one run, apart from where its packets come from. A summary and a trace have
/// them under these names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rules {
    /// The algorithm's name, which is only passed on to the stations.
    pub algorithm: String,
    /// What the algorithm promises not to do.
    pub class: Class,
    /// The algorithm's parameters, which are only passed on.
    #[serde(default)]
    pub parameters: BTreeMap<String, String>,
    /// n.
    pub stations: u64,
    /// k.
    pub cap: u64,
    /// The run's length. With none it ends once the traffic is over and all is delivered.
    pub rounds: Option<u64>,
    /// The source of handles, content and the stations' own seeds.
    #[serde(default)]
    pub seed: u64,
    /// The (ρ, β) that the traffic is held to.
    #[serde(flatten)]
    pub load: Load,
    /// A scenario writes these itself, after its traffic.
    #[serde(flatten, skip_serializing)]
    pub channel: ChannelRules,
}

/// What the channel is like.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelRules {
    /// Whether a collision sounds different from silence.
    pub collision_detection: bool,
    /// Whether a sender is told that its packet was delivered or adopted.
    pub acknowledgements: bool,
    /// The size of a packet's content, unless it is injected with its own.
    pub content_bytes: usize,
    /// The run stops when more packets than this are queued.
    pub queue_limit: u64,
}

impl Rules {
    /// The run ends before this round, if not sooner.
    #[inline]
    pub fn end(&self) -> Round {
        self.rounds.map_or(ROUND_LIMIT, Round)
    }

    /// What station `name` is told before round 0.
    pub fn setup(&self, name: Name) -> Setup {
        Setup {
            algorithm: self.algorithm.clone(),
            name,
            stations: self.stations,
            cap: self.cap,
            seed: Secrets::new(self.seed).station_seed(name),
            collision_detection: self.channel.collision_detection,
            acknowledgements: self.channel.acknowledgements,
            parameters: self.parameters.clone(),
        }
    }
}
