//! Generated traffic: a pattern, paced by the bucket.

use channel_model::{Load, Random, Round};
use serde::Serialize;

use crate::adaptive::{BehindToken, LeastOn, Sleeper, Starve};
use crate::pacing::Pacer;
use crate::pattern::{Aim, AllPairs, Fixed, Moving};
use crate::{Adversary, Arrivals, Bursts, Injection, Pattern, View};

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
        let pacer = Pacer::new(load, self.arrivals, self.bursts, Random::new(seed, 1));
        let fixed = |source, destination| Fixed { stations, source, destination };
        match self.pattern {
            Pattern::Uniform => generator(pacer, seed, fixed(None, None)),
            Pattern::Pair { source, destination } => {
                generator(pacer, seed, fixed(Some(source), Some(destination)))
            }
            Pattern::OneSource { source } => generator(pacer, seed, fixed(Some(source), None)),
            Pattern::OneSink { destination } => {
                generator(pacer, seed, fixed(None, Some(destination)))
            }
            Pattern::AllPairs => generator(pacer, seed, AllPairs { stations, count: 0 }),
            Pattern::Moving { dwell } => {
                generator(pacer, seed, Moving { stations, dwell, pair: 0, moves_at: Round(0) })
            }
            Pattern::Sleeper => generator(pacer, seed, Sleeper::new(stations)),
            Pattern::LeastOn => generator(pacer, seed, LeastOn::new(stations, false)),
            Pattern::LeastPaired => generator(pacer, seed, LeastOn::new(stations, true)),
            Pattern::BehindToken => generator(pacer, seed, BehindToken::new(stations)),
            Pattern::Starve => generator(pacer, seed, Starve::new(stations)),
        }
    }
}

fn generator(pacer: Pacer, seed: u64, aim: impl Aim + 'static) -> Box<dyn Adversary> {
    Box::new(Generator { pacer, aim, random: Random::new(seed, 0) })
}

struct Generator<A> {
    pacer: Pacer,
    aim: A,
    random: Random,
}

impl<A: Aim> Adversary for Generator<A> {
    fn next_round(&self) -> Option<Round> {
        Some(self.pacer.next_round())
    }

    fn watches(&self) -> bool {
        A::WATCHES
    }

    fn observe(&mut self, view: &View) {
        self.aim.observe(view);
    }

    fn inject(&mut self, view: &View, packets: &mut Vec<Injection>) -> std::io::Result<()> {
        self.pacer.release(|| packets.push(self.aim.next(view.round, &mut self.random)));
        Ok(())
    }
}
