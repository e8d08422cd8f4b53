//! The referee: rounds, collisions, the cap, the packet ledger and the metrics.
//!
//! This crate has no sockets, no clock, no algorithm and no traffic. The [`Engine`] is a state machine that
//! its caller drives, and what it asks for depends on the run alone, so the hub and the simulator
//! get the same result.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod account;
mod adversary;
mod calls;
mod collections;
mod diagnosis;
mod energy_model;
mod engine;
mod failure;
mod impairments;
mod intake;
mod ledger;
mod live;
mod mail;
mod medium;
mod metrics;
mod plans;
mod queues;
mod reboots;
mod record;
mod rules;
mod scheduler;
mod secrets;

pub use adversary::{Adversary, Moves, Seen, Terms};
pub use diagnosis::{MissCause as MishapCause, MissedReception as Mishap};
pub use energy_model::{Airtime, EnergyModel as Hardware, Frames};
pub use engine::{Ending, Engine, Next};
pub use failure::{Failure, FailureKind, Problem, list_names};
pub use impairments::{FaultKind, Impairments as Flaws, Jam, MAX_FAULTS, StationFault};
pub use live::{Live, PortCounts};
pub use metrics::{Delays, Dropped, Energy, Meter, Metrics, WaitEnd, Waits};
pub use reboots::Reboots;
pub use record::{DropCause, Observer, Outcome, PacketRecord, RoundRecord};
pub use rules::{ChannelRules, ROUND_LIMIT, Rules};
