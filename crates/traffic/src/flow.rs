//! Flows: traffic as its senders would describe it, with no bucket to thin it.

use std::fmt;

use channel_model::{Fraction, Name, Round};
use serde::{Deserialize, Serialize};

/// When a flow's packets come. Gaps are in rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Timing {
    /// At the flow's start, and never again.
    Once,
    /// With this period, from a random phase.
    Every(Fraction),
    /// As a Poisson process with this mean gap.
    Poisson(Fraction),
}

/// Where a flow's packets go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Destination {
    /// To this station.
    One(Name),
    /// To each station from the first to the last.
    Each([Name; 2]),
    /// Each packet to a random other station.
    Random,
}

/// The destination as a scenario writes it.
impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Destination::One(station) => station.fmt(f),
            Destination::Each([first, last]) => write!(f, "{first}-{last}"),
            Destination::Random => f.write_str("random"),
        }
    }
}

/// What is asked of some packets, all taken together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Need {
    /// The longest delay that is in time, in rounds. With none, any delivery is in time.
    pub within: Option<u64>,
    /// The share of the injected packets that must be in time.
    pub share: Fraction,
}

impl Need {
    /// The share of a need that states only its time.
    pub fn usual_share() -> Fraction {
        Fraction::new(99u8, 100u8)
    }
}

/// What some stations send. Each pair of a source and another destination has its own *copy* of the
/// flow.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flow {
    /// The first source and the last.
    pub source: [Name; 2],
    /// Where the packets go.
    pub destination: Destination,
    /// When packets come.
    pub timing: Timing,
    /// How many packets a copy brings in each turn.
    pub packets: u64,
    /// Whether all copies share their turns.
    pub together: bool,
    /// No packet comes before this round.
    pub start: Round,
    /// No packet comes in this round or later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stop: Option<Round>,
    /// The name that the user gave the flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// What the flow's packets need.
    #[serde(flatten)]
    pub need: Option<Need>,
}

impl Flow {
    /// One packet, in round 0.
    pub fn single(source: Name, destination: Name) -> Flow {
        Flow {
            source: [source; 2],
            destination: Destination::One(destination),
            timing: Timing::Once,
            packets: 1,
            together: false,
            start: Round(0),
            stop: None,
            name: None,
            need: None,
        }
    }

    /// The first destination and the last, unless they are random.
    pub fn destinations(&self) -> Option<[Name; 2]> {
        match self.destination {
            Destination::One(station) => Some([station; 2]),
            Destination::Each(range) => Some(range),
            Destination::Random => None,
        }
    }

    /// Each copy's source, and its destination unless that is random.
    pub(crate) fn copies(&self) -> Vec<(Name, Option<Name>)> {
        let all = |[first, last]: [Name; 2]| (first.0..=last.0).map(Name);
        let Some(destinations) = self.destinations() else {
            return all(self.source).map(|source| (source, None)).collect();
        };
        let pairs = all(self.source).flat_map(|source| {
            all(destinations).filter(move |to| *to != source).map(move |to| (source, Some(to)))
        });
        pairs.collect()
    }

    /// How many copies the flow has.
    pub fn copy_count(&self) -> u64 {
        let count = |[first, last]: [Name; 2]| (last.number() + 1).saturating_sub(first.number());
        let Some([first, last]) = self.destinations() else { return count(self.source) };
        let in_both = [first.max(self.source[0]), last.min(self.source[1])];
        count(self.source) * count([first, last]) - count(in_both)
    }

    /// How many packets the flow brings when each copy has one turn.
    pub fn batch(&self) -> u64 {
        self.packets.saturating_mul(self.copy_count())
    }

    /// The mean gap between a copy's turns, unless it has only one.
    pub fn gap(&self) -> Option<f64> {
        match self.timing {
            Timing::Once => None,
            Timing::Every(gap) | Timing::Poisson(gap) => Some(gap.to_f64()),
        }
    }

    /// The mean number of packets that the flow brings in a round, while it lasts.
    pub fn mean_rate(&self) -> f64 {
        self.gap().map_or(0.0, |gap| self.batch() as f64 / gap)
    }

    /// How many turns a copy can expect in a run of `rounds`.
    pub fn times_within(&self, rounds: u64) -> f64 {
        let end = self.stop.unwrap_or(Round::NEVER).min(Round(rounds));
        let left = (end - self.start) as f64;
        self.gap().map_or(left.min(1.0), |gap| left / gap)
    }
}

/// All the traffic of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flows {
    /// The flows, in the order in which they inject within a round.
    #[serde(rename = "flows")]
    pub each: Vec<Flow>,
    /// The mean rate that the flows' gaps have been scaled to, if they were scaled.
    #[serde(rename = "load")]
    pub scaled_to: Option<Fraction>,
}

impl Flows {
    /// The packets that all flows together bring in a round, in the long run.
    pub fn mean_rate(&self) -> f64 {
        self.each.iter().filter(|flow| flow.stop.is_none()).map(Flow::mean_rate).sum()
    }

    /// What tables call the flow at `index`.
    pub fn name(&self, index: usize) -> String {
        self.each[index].name.clone().unwrap_or_else(|| format!("flow {}", index + 1))
    }
}
