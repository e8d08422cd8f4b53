//! One run, as summaries and traces describe it.

use std::ops::Deref;

use channel_claims::{Claimed, Size};
use channel_engine::{ChannelRules, Rules};
use channel_model::Name;
use channel_replay::Replay;
use channel_traffic::Generated;
use serde::{Deserialize, Serialize, Serializer};

/// Every value that decides a run's result, and no other. It dereferences to its rules.
#[derive(Clone, Debug, Deserialize)]
pub struct Scenario {
    /// What the engine enforces.
    #[serde(flatten)]
    pub rules: Rules,
    /// Where the packets come from.
    #[serde(flatten)]
    pub traffic: Traffic,
    /// What the result is held to.
    #[serde(skip)]
    pub claims: Claimed,
}

impl Deref for Scenario {
    type Target = Rules;
    fn deref(&self) -> &Rules {
        &self.rules
    }
}

/// With the fields in the order that summaries have always had.
impl Serialize for Scenario {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct InOrder<'a> {
            #[serde(flatten)]
            rules: &'a Rules,
            #[serde(flatten)]
            traffic: &'a Traffic,
            #[serde(flatten)]
            channel: &'a ChannelRules,
        }
        InOrder { rules: self, traffic: &self.traffic, channel: &self.channel }
            .serialize(serializer)
    }
}

impl Scenario {
    /// The same with `change` made to its rules. The claims stay, so it is for the seed or the length.
    pub fn with(&self, change: impl FnOnce(&mut Rules)) -> Scenario {
        let mut scenario = self.clone();
        change(&mut scenario.rules);
        scenario
    }

    /// n and k.
    pub fn size(&self) -> Size {
        Size { n: self.stations, k: self.cap }
    }

    /// The replay, if the traffic is one.
    pub fn replay(&self) -> Option<&Replay> {
        if let Traffic::Replay { replay } = &self.traffic { Some(replay) } else { None }
    }

    /// The endpoint that `station` stands for, in a replay that has those.
    pub fn endpoint(&self, station: Name) -> Option<&str> {
        Some(self.replay()?.endpoints.get(station.index())?)
    }

    /// How many of the first `rounds` rounds the traffic lasts for.
    pub fn traffic_within(&self, rounds: u64) -> u64 {
        self.replay().map_or(rounds, |replay| rounds.min((replay.last_round + 1).0))
    }

    /// The run's length if it has one, or else that of its replay.
    pub fn horizon(&self) -> u64 {
        self.rounds.unwrap_or(self.traffic_within(u64::MAX))
    }
}

/// Where a run's packets come from.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Traffic {
    /// A file.
    Replay {
        /// What is known of it.
        replay: Box<Replay>,
    },
    /// A pattern.
    Generated(Generated),
    /// A trace that another program wrote need not say.
    Unstated {},
}
