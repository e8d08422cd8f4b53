//! From a scenario's description of its traffic to the source that injects it.

use channel_engine::{FailureKind, Problem, TrafficSource};
use channel_scenario::{OwnAdversary, Scenario, Traffic};
use channel_traffic::{CustomAdversary, Terms};

use crate::adversary::AdversaryProcess;

/// The source of a scenario's traffic, for one run.
pub fn traffic_source(scenario: &Scenario) -> Result<Box<dyn TrafficSource + '_>, Problem> {
    Ok(match &scenario.traffic {
        Traffic::Generated(recipe) => {
            recipe.traffic_source(scenario.stations, scenario.load, scenario.seed)
        }
        Traffic::Flows(flows) => flows.traffic_source(scenario.seed),
        Traffic::Replay { replay } => replay.traffic_source()?,
        Traffic::Own { adversary: OwnAdversary::Linked { name } } => {
            let linked = scenario.registry.adversary(name).expect("the scenario was checked");
            Box::new(CustomAdversary::linked(&*linked.start, &Terms::of(scenario))?)
        }
        Traffic::Own { adversary: OwnAdversary::Command { command, timeout } } => {
            let process = AdversaryProcess::spawn(command, *timeout, Terms::of(scenario))?;
            Box::new(CustomAdversary::new(process))
        }
        Traffic::Unstated {} => {
            return Err(FailureKind::Input.problem([], "the scenario does not state its traffic"));
        }
    })
}
