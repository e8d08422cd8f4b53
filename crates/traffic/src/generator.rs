//! Generated traffic: a pattern, paced by the bucket.

use channel_model::{Load, Round};
use serde::Serialize;

use crate::pacing::Pacer;
use crate::pattern::Pairs;
use crate::{Adversary, Arrivals, Bursts, Injection, Pattern, Random, ReplayError, View};

/// A recipe for traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Generated {
    /// Where packets go.
    #[serde(flatten)]
    pub pattern: Pattern,
    /// How they arrive.
    pub arrivals: Arrivals,
    /// Whether they pause.
    #[serde(flatten)]
    pub bursts: Option<Bursts>,
}

impl Generated {
    /// The adversary that follows the recipe.
    pub fn adversary(self, stations: u64, load: Load, seed: u64) -> Box<dyn Adversary> {
        Box::new(Generator {
            pacer: Pacer::new(load, self.arrivals, self.bursts, Random::new(seed, 1)),
            pairs: Pairs::new(self.pattern, stations, Random::new(seed, 0)),
        })
    }
}

struct Generator {
    pacer: Pacer,
    pairs: Pairs,
}

impl Adversary for Generator {
    fn next_round(&self) -> Option<Round> {
        Some(self.pacer.next_round())
    }

    fn inject(&mut self, view: &View, packets: &mut Vec<Injection>) -> Result<(), ReplayError> {
        self.pacer.release(|| packets.push(self.pairs.next(view.round)));
        Ok(())
    }
}
