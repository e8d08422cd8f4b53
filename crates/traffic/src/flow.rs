//! Flows: traffic as its senders would describe it, with no bucket to thin it.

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

/// What some stations send. Each has its own copy of the flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flow {
    /// The first source and the last. If the destination is among them, it sends nothing.
    pub source: [Name; 2],
    /// Where the packets go. With none, each goes to a random other station.
    pub destination: Option<Name>,
    /// When packets come.
    pub timing: Timing,
    /// How many packets a source gets each time.
    pub packets: u64,
    /// Whether all sources share their times.
    pub together: bool,
    /// No packet comes before this round.
    pub start: Round,
}

impl Flow {
    /// The stations that send.
    pub fn sources(&self) -> impl Iterator<Item = Name> + use<> {
        let Flow { source: [first, last], destination, .. } = *self;
        (first.0..=last.0).map(Name).filter(move |source| Some(*source) != destination)
    }

    /// How many packets the flow brings when each source has one turn.
    pub fn batch(&self) -> u64 {
        self.packets.saturating_mul(self.sources().count() as u64)
    }

    /// The mean gap between a source's turns, unless it has only one.
    pub fn gap(&self) -> Option<f64> {
        match self.timing {
            Timing::Once => None,
            Timing::Every(gap) | Timing::Poisson(gap) => Some(gap.to_f64()),
        }
    }

    /// The packets that the flow brings in a round, in the long run.
    pub fn mean_rate(&self) -> f64 {
        self.gap().map_or(0.0, |gap| self.batch() as f64 / gap)
    }

    /// How many turns a source can expect in a run of `rounds`.
    pub fn times_within(&self, rounds: u64) -> f64 {
        let left = (Round(rounds) - self.start) as f64;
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
        self.each.iter().map(Flow::mean_rate).sum()
    }
}
