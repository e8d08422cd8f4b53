//! What the referee enforces.

use std::collections::BTreeMap;

use channel_model::{Class, Load, Name, Round, Setup};
use serde::{Deserialize, Serialize};

use crate::charge::Hardware;
use crate::flaws::Flaws;
use crate::live::Live;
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
    /// Whether a station may be called with its radio off.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub peek: bool,
    /// What makes it imperfect.
    #[serde(flatten)]
    pub flaws: Flaws,
    /// What the stations' radios cost, if their charge is asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radio: Option<Hardware>,
    /// Set if real programs send over it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<Live>,
}

impl Rules {
    /// The run ends before this round, if not sooner.
    #[inline]
    pub fn end(&self) -> Round {
        self.rounds.map_or(ROUND_LIMIT, Round)
    }

    /// Whether `load` only stands in for what is measured at the end.
    pub fn measures_load(&self) -> bool {
        self.channel.live == Some(Live::Measured)
    }

    /// Whether a packet may end up neither delivered nor queued.
    pub fn may_drop(&self) -> bool {
        let flaws = &self.channel.flaws;
        self.class.best_effort || flaws.queue_capacity.is_some() || flaws.reboots()
    }

    /// What station `name` is told when it starts in `round`: before round 0, or after a reboot.
    pub fn welcome(&self, name: Name, round: Round) -> Setup {
        Setup {
            algorithm: self.algorithm.clone(),
            name,
            stations: self.stations,
            cap: self.cap,
            seed: Secrets::new(self.seed).station_seed(name, round),
            collision_detection: self.channel.collision_detection,
            acknowledgements: self.channel.acknowledgements,
            parameters: self.parameters.clone(),
            first_round: round,
            imperfect: self.channel.flaws.any(),
            peek: self.channel.peek,
            best_effort: self.class.best_effort,
            queue_capacity: self.channel.flaws.queue_capacity,
        }
    }
}
