//! From a scenario file and flags to one validated run.
//!
//! Both become [`Settings`]: text for each [`Key`], and where it was set. Each key has one reader,
//! so it means the same in a file and as a flag, and every error can name its place.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod adversary;
mod claims;
mod command_line;
mod fields;
mod file;
mod flags;
mod flaws;
mod flows;
mod grid;
mod keys;
mod length;
mod linked;
mod live;
mod radio;
mod ranges;
mod resolve;
mod scenario;
mod settings;
mod traffic;
mod value;
mod worst;

pub use adversary::{OwnAdversary, seconds};
pub use channel_replay::ReplayFile;
pub use command_line::CommandLine;
pub use fields::Fields;
pub use flags::{ScenarioArgs, path_parser};
pub use flaws::share;
pub use grid::{Grid, check_station_names};
pub use keys::{About, Key, RadioValues, Role, SweepValues, Values};
pub use length::{Length, WarmUp};
pub use linked::{Algorithms, Linked, LinkedAdversary, LinkedAlgorithm};
pub use live::station_list;
pub use radio::OWN_PROFILE;
pub use resolve::{UNNAMED, default_queue_limit, queued_packet_bytes};
pub use scenario::{Scenario, Traffic, built_in_claims};
pub use settings::{Settings, flag};
pub use value::{count, expand_home};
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
