//! The traffic of a run that may start processes.

use channel_engine::{Problem, TrafficSource};
use channel_scenario::{OwnAdversary, Scenario};
use channel_traffic::{CustomAdversary, Terms};

use crate::adversary::AdversaryProcess;

/// The source of a scenario's traffic, for one run. An adversary that is a program is started here.
pub fn traffic_source(scenario: &Scenario) -> Result<Box<dyn TrafficSource + '_>, Problem> {
    let Some(OwnAdversary::Command { command, timeout }) = scenario.own_adversary() else {
        return scenario.traffic_in_process();
    };
    let process = AdversaryProcess::spawn(command, *timeout, Terms::of(scenario))?;
    Ok(Box::new(CustomAdversary::new(process)))
}
