//! One run from flags to results: what `channel-hub` and `channel-lab sim` share, so that they
//! write the same bytes.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod adversary;
pub mod console;
pub mod deadline;
mod driver;
pub mod files;
pub mod guard;
mod history;
mod outputs;
mod ports;
pub mod process;
mod session;
pub mod shell;

use channel_engine::{FailureKind, Problem};
use channel_scenario::{Scenario, Traffic};
use channel_traffic::Adversary;

pub use channel_record::capture::address;
pub use channel_record::words;
pub use driver::Driver;
pub use history::History;
pub use ports::PortQueues;
pub use process::sibling_program;
pub use session::{RunArgs, Session};

/// The traffic that a scenario describes. That of the user's own adversary comes from
/// [`Driver::against_own`] instead.
pub fn adversary(scenario: &Scenario) -> Result<Box<dyn Adversary + '_>, Problem> {
    match &scenario.traffic {
        Traffic::Unstated {} | Traffic::Own { .. } => Ok(Box::new(channel_traffic::Listed(&[]))),
        Traffic::Replay { replay } => {
            replay.adversary().map_err(|error| FailureKind::Input.problem([], error.to_string()))
        }
        Traffic::Flows(flows) => {
            Ok(flows.adversary(scenario.stations, scenario.seed, scenario.channel.queue_limit))
        }
        Traffic::Generated(recipe) => {
            Ok(recipe.adversary(scenario.stations, scenario.load, scenario.seed))
        }
    }
}
