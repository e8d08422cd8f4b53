//! Generated traffic: a pattern, paced by the bucket.

use channel_engine::{Injector, Problem, RoundRecord, TrafficSource};
use channel_model::{Load, Name, Random, Round};
use serde::{Deserialize, Serialize};

use crate::adaptive::{BehindToken, FeedSender, LeastOn, Sleeper, Starve};
use crate::pacing::Pacer;
use crate::pattern::{Aim, AllPairs, Fixed, Moving};
use crate::{Arrivals, Bursts, Pattern};

/// A recipe for traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Generated {
    /// Where packets go.
    pub pattern: Pattern,
    /// The source, if the pattern has a fixed one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<Name>,
    /// The destination, if the pattern has a fixed one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<Name>,
    /// How long a moving pattern stays with one pair.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dwell: Option<u64>,
    /// How packets arrive within what the bucket allows.
    pub arrivals: Arrivals,
    /// The periods with and without traffic, if the traffic pauses.
    #[serde(flatten)]
    pub bursts: Option<Bursts>,
}

impl Generated {
    /// The source that follows the recipe.
    pub fn traffic_source(self, stations: u64, load: Load, seed: u64) -> Box<dyn TrafficSource> {
        let Generated { source, destination, dwell, .. } = self;
        match self.pattern {
            Pattern::Uniform | Pattern::Pair | Pattern::OneSource | Pattern::OneSink => {
                self.with(load, seed, Fixed { stations, source, destination })
            }
            Pattern::AllPairs => self.with(load, seed, AllPairs { stations, count: 0 }),
            Pattern::Moving => {
                let dwell = dwell.unwrap_or(1);
                self.with(load, seed, Moving { stations, dwell, pair: 0, moves_at: Round(0) })
            }
            Pattern::Sleeper => self.with(load, seed, Sleeper::new(stations)),
            Pattern::LeastOn => self.with(load, seed, LeastOn::new(stations, false)),
            Pattern::LeastPaired => self.with(load, seed, LeastOn::new(stations, true)),
            Pattern::BehindToken => self.with(load, seed, BehindToken::new(stations)),
            Pattern::Starve => self.with(load, seed, Starve::new(stations)),
            Pattern::FeedSender => self.with(load, seed, FeedSender::new(stations)),
        }
    }

    fn with(self, load: Load, seed: u64, aim: impl Aim + 'static) -> Box<dyn TrafficSource> {
        let pacer = Pacer::new(load, self.arrivals, self.bursts, Random::new(seed, 1));
        let watches = self.pattern.watches();
        Box::new(Generator { pacer, aim, watches, random: Random::new(seed, 0) })
    }
}

struct Generator<A> {
    pacer: Pacer,
    aim: A,
    watches: bool,
    random: Random,
}

impl<A: Aim> TrafficSource for Generator<A> {
    fn next_round(&self) -> Option<Round> {
        Some(self.pacer.next_round())
    }

    fn watches(&self) -> bool {
        self.watches
    }

    fn observe(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.aim.observe(record);
        Ok(())
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        let round = self.pacer.next_round();
        for _ in 0..self.pacer.release() {
            injector.inject(self.aim.next(round, &mut self.random))?;
        }
        Ok(())
    }
}
