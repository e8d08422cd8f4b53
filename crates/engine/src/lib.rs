//! The referee: rounds, collisions, the cap, the packet ledger and the metrics.
//!
//! It has no sockets, no clock, no algorithm and no traffic. The [`Engine`] is a state machine that
//! its caller drives, and what it asks for depends on the run alone, so the hub and the simulator
//! get the same result.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod account;
mod adversary;
mod agenda;
mod alarms;
mod calendar;
mod calls;
mod charge;
mod engine;
mod failure;
mod flaws;
mod intake;
mod ledger;
mod live;
mod mail;
mod medium;
mod messages;
mod metrics;
mod plans;
mod record;
mod roster;
mod rules;
mod schedule;
mod secrets;
mod table;
mod timetable;
mod tracks;

pub use adversary::{Adversary, Moves, Seen, Terms};
pub use charge::{Airtime, Frames, Hardware};
pub use engine::{Ending, Engine, Mishap, MishapCause, Next};
pub use failure::{Failure, FailureKind, Problem, list_names};
pub use flaws::{FaultKind, Flaws, Jam, MAX_FAULTS, Reboots, StationFault};
pub use live::{Live, PortCounts};
pub use metrics::{Delays, Dropped, Energy, Meter, Metrics, WaitEnd, Waits};
pub use record::{DropCause, Observer, Outcome, PacketRecord, RoundRecord};
pub use rules::{ChannelRules, ROUND_LIMIT, Rules};
