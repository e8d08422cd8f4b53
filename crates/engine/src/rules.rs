//! What the referee enforces.

use std::collections::BTreeMap;
use std::ops::Range;

use channel_model::{Class, DEFAULT_CONTROL_WORDS, Delivery, Load, Name, Round, Setup};
use serde::{Deserialize, Serialize};

use crate::energy_model::EnergyModel;
use crate::impairments::Impairments;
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
    /// The number of stations (n).
    pub stations: u64,
    /// The most stations that may be on in one round (k).
    pub cap: u64,
    /// The run's length. With none the run ends once the traffic is over and all is delivered.
    pub rounds: Option<u64>,
    /// After `rounds` the traffic stops, and the run goes on for at most this many more, until nothing
    /// is queued.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drain: Option<u64>,
    /// The source of handles, content and the stations' own seeds.
    #[serde(default)]
    pub seed: u64,
    /// The (ρ, β) that the traffic is held to.
    #[serde(flatten)]
    pub load: Load,
    /// What the channel is like. A scenario serialises these itself, after its traffic.
    #[serde(flatten, skip_serializing)]
    pub channel: ChannelRules,
    /// The rounds about which the stations' sentences are read. With none, their stages are not
    /// recorded either. This changes nothing in the run, so it is no part of a summary.
    #[serde(skip)]
    pub explain: Vec<Range<Round>>,
}

/// What the channel is like.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelRules {
    /// When a packet is done.
    #[serde(skip_serializing_if = "Delivery::is_routing")]
    pub delivery: Delivery,
    /// Whether a collision sounds different from silence.
    pub collision_detection: bool,
    /// Whether a sender is told that its packet was delivered or adopted.
    pub acknowledgements: bool,
    /// The size of a packet's content, unless it is injected with its own.
    pub content_bytes: usize,
    /// The limit on the control words in one message, if the scenario or its algorithm sets one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub control_words: Option<usize>,
    /// The run stops when more packets than this are queued.
    pub queue_limit: u64,
    /// Whether a station may be called with its radio off.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub peek: bool,
    /// What makes the channel imperfect.
    #[serde(flatten)]
    pub impairments: Impairments,
    /// What the stations' radios cost, if their charge is asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radio: Option<EnergyModel>,
    /// Set if real programs send over the channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<Live>,
}

impl Rules {
    /// The value of [`explain`](Rules::explain) for a reader of the whole run.
    pub const EVERY_ROUND: [Range<Round>; 1] = [Round(0)..Round::NEVER];

    /// A run of 100 rounds with no cap.
    #[cfg(test)]
    pub(crate) fn for_tests(stations: u64, impairments: Impairments) -> Rules {
        Rules {
            algorithm: "test".into(),
            class: Class::default(),
            parameters: BTreeMap::new(),
            stations,
            cap: stations,
            rounds: Some(100),
            drain: None,
            seed: 1,
            load: Load { rate: 1.into(), burst: 1.into() },
            channel: ChannelRules { impairments, ..ChannelRules::default() },
            explain: Vec::new(),
        }
    }

    /// The run ends before this round, if not sooner.
    #[inline]
    pub fn end(&self) -> Round {
        self.rounds.map_or(ROUND_LIMIT, |rounds| Round(rounds) + self.drain.unwrap_or(0))
    }

    /// No packet is injected in this round or later. Any drain begins here.
    pub fn traffic_end(&self) -> Round {
        self.rounds.map_or(Round::NEVER, Round)
    }

    /// The most control words in one message.
    #[inline]
    pub fn most_control_words(&self) -> usize {
        self.channel.control_words.unwrap_or(DEFAULT_CONTROL_WORDS)
    }

    /// Whether `load` only stands in for what is measured at the end.
    pub fn measures_load(&self) -> bool {
        self.channel.live == Some(Live::Measured)
    }

    /// Whether a packet may end up neither delivered nor queued.
    pub fn may_drop(&self) -> bool {
        let impairments = &self.channel.impairments;
        self.class.best_effort || impairments.queue_capacity.is_some() || impairments.reboots()
    }

    /// What station `name` is told when it starts in `round`: before round 0, or after a reboot.
    pub fn welcome(&self, name: Name, round: Round) -> Setup {
        Setup {
            algorithm: self.algorithm.clone(),
            name,
            stations: self.stations,
            cap: self.cap,
            delivery: self.channel.delivery,
            seed: Secrets::new(self.seed).station_seed(name, round),
            collision_detection: self.channel.collision_detection,
            acknowledgements: self.channel.acknowledgements,
            parameters: self.parameters.clone(),
            first_round: round,
            imperfect: self.channel.impairments.any(),
            peek: self.channel.peek,
            best_effort: self.class.best_effort,
            queue_capacity: self.channel.impairments.queue_capacity,
            control_words: self.most_control_words(),
            explain: self.explain.clone(),
        }
    }
}
