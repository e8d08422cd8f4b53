//! The adversary: who injects which packets, and when.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod adaptive;
mod bucket;
mod flow;
mod flow_stream;
mod generator;
mod measure;
mod pacing;
mod pattern;

use std::io;

use channel_model::{Name, Round};

pub use bucket::{Bucket, BurstMeter};
pub use flow::{Flow, Flows, Timing};
pub use generator::Generated;
pub use measure::LoadMeter;
pub use pacing::{Arrivals, Bursts};
pub use pattern::{Pattern, PatternPart};

/// One packet for the engine to inject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Injection {
    /// The station that gets it.
    pub source: Name,
    /// The station that it must reach.
    pub destination: Name,
}

/// What the hub saw in the round in which the adversary is about to inject.
#[derive(Clone, Copy, Debug, Default)]
pub struct View<'a> {
    /// The round.
    pub round: Round,
    /// The stations that were on, in order.
    pub on: &'a [Name],
    /// Those of them that transmitted, in order.
    pub transmitters: &'a [Name],
}

/// A source of traffic.
pub trait Adversary {
    /// The next round in which it may inject, or `None` if it never will again.
    fn next_round(&self) -> Option<Round>;

    /// Whether it wants to [`observe`](Adversary::observe) the rounds.
    fn watches(&self) -> bool {
        false
    }

    /// Shows it a round in which something happened, before any injection in that round.
    fn observe(&mut self, _view: &View) {}

    /// Appends the packets of the round that [`next_round`](Adversary::next_round) named. Only
    /// traffic that is read from outside can fail, and its error says where.
    fn inject(&mut self, view: &View, packets: &mut Vec<Injection>) -> io::Result<()>;
}

/// Traffic from a list, in order of rounds.
pub struct Listed<'a>(pub &'a [(Round, Injection)]);

impl Adversary for Listed<'_> {
    fn next_round(&self) -> Option<Round> {
        self.0.first().map(|(round, _)| *round)
    }

    fn inject(&mut self, view: &View, packets: &mut Vec<Injection>) -> io::Result<()> {
        while let [(round, packet), rest @ ..] = self.0
            && *round <= view.round
        {
            packets.push(*packet);
            self.0 = rest;
        }
        Ok(())
    }
}
