//! From a scenario file and flags to one validated run.
//!
//! A file and flags are [`Texts`]: what was written for each [`Key`], and where. Each key has one
//! reader, so it means the same in a file and as a flag, and every error can name its place. The
//! readers give [`Settings`], which are typed, and which programs edit. Resolving those fills in the
//! defaults, checks the limits, and gives a [`Scenario`].
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod adversary;
mod choice;
mod claims;
mod command_line;
mod fields;
mod file;
mod flags;
mod flows;
mod grid;
mod impairments;
mod keys;
mod length;
mod limits;
mod live;
mod radio;
mod ranges;
mod registry;
mod resolve;
mod scenario;
mod setting;
mod settings;
pub mod shell;
mod stations;
mod text;
mod traffic;
mod worst;

pub use adversary::{OwnAdversary, seconds};
pub use channel_replay::ReplayFile;
pub use command_line::CommandLine;
pub use flags::{ScenarioArgs, Texts, path_parser};
pub use grid::{Grid, check_station_names};
pub use keys::{About, Key, Role, Settings};
pub use length::{Length, WarmUp, seconds as duration};
pub use radio::{OWN_PROFILE, RadioCaveat};
pub use registry::{Algorithms, LinkedAdversary, LinkedAlgorithm, Registry};
pub use resolve::{UNNAMED, default_queue_limit, queued_packet_bytes};
pub use scenario::{Envelope, Replaced, Scenario, Traffic};
pub use setting::Setting;
pub use settings::flag;
pub use stations::{MostOn, station_list};
pub use text::{count, expand_home, needed_share, share};
pub use worst::{Search, Worst};

/// What is wrong with a scenario. The text says what, where, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(String);

impl ScenarioError {
    /// An error with this text.
    pub fn new(text: impl std::fmt::Display) -> ScenarioError {
        ScenarioError(text.to_string())
    }
}
