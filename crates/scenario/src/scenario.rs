//! One run, as summaries and traces describe it.

use std::ops::Deref;

use channel_claims::{Claim, Claimed, Size};
use channel_engine::{ChannelRules, Live, Rules};
use channel_model::{Fraction, Load, Name};
use channel_replay::Replay;
use channel_traffic::{Flows, Generated};
use serde::{Deserialize, Serialize, Serializer};

use crate::OwnAdversary;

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
    /// In seconds. The traces of the first release have it only within their replay.
    #[serde(default, deserialize_with = "channel_replay::stored_round_time")]
    pub(crate) round_time: Option<Fraction>,
    /// The user's own claims, whether or not they apply to this run.
    #[serde(default, rename = "claims")]
    pub your_claims: Vec<Claim>,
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
            #[serde(skip_serializing_if = "Option::is_none")]
            round_time: Option<Fraction>,
            #[serde(skip_serializing_if = "<[Claim]>::is_empty")]
            claims: &'a [Claim],
        }
        let (round_time, claims) = (self.round_time(), &self.your_claims);
        InOrder { rules: self, traffic: &self.traffic, channel: &self.channel, round_time, claims }
            .serialize(serializer)
    }
}

impl Scenario {
    /// The same with `change` made to its rules. The claims and (ρ, β) stay, so it is for the seed or
    /// the length; and flows, whose (ρ, β) depends on both, must be resolved again to be run.
    pub fn with(&self, change: impl FnOnce(&mut Rules)) -> Scenario {
        let mut scenario = self.clone();
        change(&mut scenario.rules);
        scenario
    }

    /// The same with the (ρ, β) that was measured, and with the bounds for that. A claim of the
    /// user's that has no value there sets none.
    pub fn measured_as(&self, load: Load) -> Scenario {
        let mut scenario = self.with(|rules| rules.load = load);
        scenario.claims = built_in_claims(&scenario);
        for claim in &self.your_claims {
            let _ = scenario.claims.add(claim, self.size(), load);
        }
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

    /// The adversary, if it is the user's own.
    pub fn own_adversary(&self) -> Option<&OwnAdversary> {
        if let Traffic::Own { adversary } = &self.traffic { Some(adversary) } else { None }
    }

    /// The flows, if the traffic is made of those.
    pub fn flows(&self) -> Option<&Flows> {
        if let Traffic::Flows(flows) = &self.traffic { Some(flows) } else { None }
    }

    /// The length of a round in seconds, if it is given or a replay has times.
    pub fn round_time(&self) -> Option<Fraction> {
        self.round_time.or_else(|| self.replay()?.round_time)
    }

    /// How many seconds `rounds` take, if a round has a length.
    pub fn seconds(&self, rounds: f64) -> Option<f64> {
        self.round_time().map(|time| rounds * time.numerator() as f64 / time.denominator() as f64)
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

/// What is claimed of a run with these rules, if its algorithm is built in. The bounds are theorems
/// about the perfect channel, so on another there are none.
pub fn built_in_claims(rules: &Rules) -> Claimed {
    let Some(claims) = channel_claims::find(&rules.algorithm) else { return Claimed::default() };
    let size = Size { n: rules.stations, k: rules.cap };
    match rules.channel.flaws.any() || rules.load == Live::unlimited() {
        true => claims.about_system(size, &rules.parameters),
        false => claims.about(size, rules.load, &rules.parameters),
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
    /// `[[flow]]` tables.
    Flows(Flows),
    /// A pattern.
    Generated(Generated),
    /// An adversary of the user's own.
    Own {
        /// Which.
        adversary: OwnAdversary,
    },
    /// Only the ports of a live run. And a trace that another program wrote need not say.
    Unstated {},
}
