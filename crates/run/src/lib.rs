//! One run from flags to results: what `channel-hub` and `channel-lab sim` share, so that they
//! write the same bytes.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

pub mod console;
mod driver;
mod history;
mod lines;
mod outputs;
mod session;
mod sibling;
mod summary;
mod text;
pub mod trace;

use channel_engine::{FailureKind, Problem, Rules};
use channel_model::Round;
use channel_scenario::{REPLAY_ROUND_LIMIT, Scenario, Traffic};
use channel_traffic::Adversary;

pub use driver::Driver;
pub use history::History;
pub use lines::is_same_file;
pub use session::{RunArgs, Session};
pub use sibling::sibling_program;
pub use summary::{Finding, Summary, Verdict};
pub use text::{grouped, limit_text};

/// The rules that a scenario sets.
pub fn rules(scenario: &Scenario) -> Rules {
    Rules {
        algorithm: scenario.algorithm.clone(),
        parameters: scenario.parameters.clone(),
        class: scenario.class,
        stations: scenario.stations,
        cap: scenario.cap,
        load: scenario.load,
        end: scenario.rounds.map_or(REPLAY_ROUND_LIMIT, Round),
        until_delivered: scenario.rounds.is_none(),
        seed: scenario.seed,
        collision_detection: scenario.collision_detection,
        acknowledgements: scenario.acknowledgements,
        content_bytes: scenario.content_bytes,
        queue_limit: scenario.queue_limit,
    }
}

/// The adversary that a scenario describes.
pub fn adversary(scenario: &Scenario) -> Result<Box<dyn Adversary + '_>, Problem> {
    match &scenario.traffic {
        Traffic::Replay(replay) => {
            replay.adversary().map_err(|error| FailureKind::Input.problem([], error.to_string()))
        }
        Traffic::Generated(recipe) => {
            Ok(recipe.adversary(scenario.stations, scenario.load, scenario.seed))
        }
    }
}
