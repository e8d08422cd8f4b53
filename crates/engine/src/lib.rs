//! The referee: rounds, collisions, the cap, the packet ledger and the metrics.
//!
//! It has no sockets, no clock and no algorithm. [`run`] talks to whatever implements
//! [`Stations`], and reads their answers at points that depend on the run alone, so the hub and the
//! simulator get the same result.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod account;
mod agenda;
mod calendar;
mod channel;
mod engine;
mod exchange;
mod failure;
mod ledger;
mod metrics;
mod plans;
mod record;
mod rules;
mod schedule;
mod seat;
mod secrets;

use channel_model::protocol::{Account, Plan, Report};
use channel_model::{Name, Round};

pub use engine::{Ending, run};
pub use failure::{Failure, FailureKind, Problem, list_names};
pub use metrics::{Delays, Energy, Meter, Metrics};
pub use record::{Outcome, PacketRecord, RoundRecord};
pub use rules::Rules;

/// The engine's line to the stations.
#[allow(async_fn_in_trait, reason = "a run stays on one thread")]
pub trait Stations {
    /// Tells a station `report`. Its lists may be taken away.
    async fn send(&mut self, to: Name, report: &mut Report) -> Result<(), Problem>;

    /// Waits for a station's plan, or its next chunk, and puts it in `plan`.
    async fn plan(&mut self, from: Name, plan: &mut Plan) -> Result<(), Problem>;

    /// Waits for a station's answer to the end of the run.
    async fn account(&mut self, from: Name) -> Result<Account, Problem>;

    /// Called every so often, so that the line is looked after even while nobody is asked.
    async fn tend(&mut self) -> Result<(), Problem> {
        Ok(())
    }
}

/// Sees a run go by.
pub trait Observer {
    /// Called after each round in which a station was on or a packet was injected.
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem>;

    /// Called every so often, with the round that the run has reached.
    fn pulse(&mut self, _round: Round) -> Result<(), Problem> {
        Ok(())
    }
}

/// Watches nothing.
impl Observer for () {
    fn round(&mut self, _: &RoundRecord) -> Result<(), Problem> {
        Ok(())
    }
}

impl Observer for &mut dyn Observer {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        (**self).round(record)
    }

    fn pulse(&mut self, round: Round) -> Result<(), Problem> {
        (**self).pulse(round)
    }
}
