//! From a scenario file and flags to one validated run.
//!
//! Both become [`Settings`]: text for each key, and where it was set. One validator reads those,
//! so a key means the same in a file and as a flag, and every error can name its place.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod file;
mod flags;
mod grid;
mod keys;
mod ranges;
mod resolve;
mod settings;
mod traffic;

use std::collections::BTreeMap;

use channel_claims::{Claims, Size};
use channel_model::{Class, Load};
use channel_replay::Replay;
use channel_traffic::Generated;
use serde::Serialize;

pub use flags::ScenarioArgs;
pub use grid::{Grid, Point, WarmUp};
pub use keys::KEYS;
pub use resolve::{Algorithms, REPLAY_ROUND_LIMIT};
pub use settings::Settings;
pub use traffic::pattern_names;

/// What is wrong with a scenario. The text says what, where, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(String);

impl ScenarioError {
    /// An error with this text.
    pub fn new(text: impl Into<String>) -> ScenarioError {
        ScenarioError(text.into())
    }
}

/// Every value that decides a run's result, and no other.
#[derive(Clone, Debug, Serialize)]
#[allow(missing_docs, reason = "the fields are the scenario keys of the same names")]
pub struct Scenario {
    pub algorithm: String,
    pub class: Class,
    pub parameters: BTreeMap<String, String>,
    pub stations: u64,
    pub cap: u64,
    /// `None` for a replay that runs until all is delivered.
    pub rounds: Option<u64>,
    pub seed: u64,
    #[serde(flatten)]
    pub load: Load,
    #[serde(flatten)]
    pub traffic: Traffic,
    pub collision_detection: bool,
    pub acknowledgements: bool,
    pub content_bytes: usize,
    pub queue_limit: u64,
}

impl Scenario {
    /// What is claimed of the algorithm, unless it is the user's own.
    pub fn claims(&self) -> Option<&'static Claims> {
        channel_claims::find(&self.algorithm)
    }

    /// n and k.
    pub fn size(&self) -> Size {
        Size { n: self.stations, k: self.cap }
    }
}

/// Where a run's packets come from.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Traffic {
    /// A file.
    Replay(Box<Replay>),
    /// A pattern.
    #[serde(untagged)]
    Generated(Generated),
}
