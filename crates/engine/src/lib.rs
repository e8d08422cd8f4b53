//! The referee: rounds, collisions, the cap, the packet ledger and the metrics.
//!
//! This crate has no sockets, no clock, no algorithm and no traffic. The [`Engine`] is a state machine that
//! its caller drives, and what it asks for depends on the run alone, so the hub and the simulator
//! get the same result.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod account;
mod airtime;
mod bucket;
mod calls;
mod collections;
mod commentary;
mod diagnosis;
mod driver;
mod energy_model;
mod engine;
mod failure;
mod impairments;
mod intake;
mod ledger;
mod live;
mod load_meter;
mod mail;
mod medium;
mod metrics;
mod observer;
mod plans;
mod queues;
mod reboots;
mod record;
mod rules;
mod scheduler;
mod secrets;
mod simulator;
mod traffic_source;

pub use airtime::{Airtime, Frames, TIME_SOURCE};
pub use bucket::{Bucket, BurstMeter};
pub use diagnosis::{MissCause, MissedReception};
pub use driver::Driver;
pub use energy_model::EnergyModel;
pub use engine::{Ending, Engine, Injector, Next};
pub use failure::{Failure, FailureKind, Problem, list_names};
pub use impairments::{FaultKind, Impairments, Jam, MAX_BOOKED_JAMS, MAX_FAULTS, StationFault};
pub use intake::{Injection, RefusedPacket};
pub use live::{Live, PortCounts};
pub use metrics::{Delays, Dropped, Energy, Meter, Metrics, WaitEnd, Waits};
pub use observer::Observer;
pub use reboots::Reboots;
pub use record::{DropCause, Outcome, PacketRecord, RoundRecord};
pub use rules::{ChannelRules, ROUND_LIMIT, Rules};
pub use simulator::{CallLog, drive};
pub use traffic_source::{TrafficSource, WithJams};
