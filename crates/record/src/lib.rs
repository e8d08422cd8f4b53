//! What a run leaves behind: its [`Summary`], the lines of its packet list and its trace, the blocks of
//! its capture, and the audit that reads a trace back. It opens no file.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

pub mod capture;
mod claims;
pub mod flaws;
mod flows;
pub mod format;
pub mod lines;
pub mod live;
mod power;
mod shortfall;
mod summary;
mod text;
pub mod trace;
pub mod words;

pub use flows::small_flow_note;
pub use power::{Draw, Power, WorstBattery, describe_radio, radio_notes};
pub use shortfall::{Shortfall, leaves_out_many, offers_less, shorter_than_cycle};
pub use summary::{Busiest, DelaySeconds, Finding, Summary, Verdict, largest};
pub use text::describe_setting;

/// The version of the summary's and the trace's format.
const FORMAT: u32 = 1;
/// The version of the programs.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
