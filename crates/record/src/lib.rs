//! What a run leaves behind: its [`Summary`], the lines of its packet list and its trace, the blocks of
//! its capture, and the audit that reads a trace back. This crate opens no file.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

pub mod capture;
pub mod flows;
pub mod format;
pub mod impairments;
pub mod lines;
mod live;
pub mod notes;
mod power;
pub mod sections;
mod shortfall;
mod summary;
pub mod trace;
pub mod words;

pub use power::{Consumption, Power, WorstBattery};
pub use sections::setting::{describe_radio, describe_setting};
pub use shortfall::{Shortfall, WAKE_TO_SEND, leaves_out_many, offers_less, shorter_than_cycle};
pub use summary::{Busiest, DelaySeconds, Finding, Summary, Verdict, largest};

/// The format of a summary and of a trace. `trace/stored.rs` brings older ones up to date.
const FORMAT: u64 = 2;
/// The version of the programs.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
