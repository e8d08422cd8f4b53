//! The [traffic sources](TrafficSource) that need nothing from outside the process: patterns,
//! flows, a list of packets, and the adapter for an adversary of the user's own.
//!
//! [`Adversary`], [`Moves`], [`Seen`] and [`Terms`] are stable, as `channel_lab` exports them. The
//! rest is internal to Capped Channel.

mod adaptive;
mod adversary;
mod flow;
mod flow_stream;
mod generator;
mod pacing;
mod pattern;

use channel_engine::{Injection, Injector, Problem, TrafficSource};
use channel_model::Round;

pub use adversary::{Adversary, CustomAdversary, Moves, Seen, Strategy, Terms};
pub use flow::{Destination, Flow, Flows, Need, Timing};
pub use generator::Generated;
pub use pacing::{Arrivals, Bursts};
pub use pattern::{Pattern, PatternPart};

/// Traffic from a list, in order of rounds.
pub struct Listed<'a>(pub &'a [(Round, Injection)]);

impl TrafficSource for Listed<'_> {
    fn next_round(&self) -> Option<Round> {
        self.0.first().map(|(round, _)| *round)
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        while let [(round, packet), rest @ ..] = self.0
            && *round <= injector.record().round
        {
            injector.inject(*packet)?;
            self.0 = rest;
        }
        Ok(())
    }
}
