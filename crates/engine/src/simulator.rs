//! The loop of a run whose stations are within this process.

use channel_model::protocol::{Plan, Report};
use channel_model::{Name, Program, Round, Setup};

use crate::driver::Driver;
use crate::engine::{Ending, Next};
use crate::observer::Observer;
use crate::rules::Rules;
use crate::traffic_source::TrafficSource;

/// Is shown what passes between the engine and the stations.
pub trait CallLog {
    /// Notes the report that station `to` is about to be sent.
    fn note_call(&mut self, to: Name, report: &Report);

    /// Notes the plan with which station `from` has answered, before the engine takes it.
    fn note_plan(&mut self, from: Name, plan: &Plan);
}

/// The simulator's loop: carries the engine's reports to the programs that `start` makes, and the
/// answers back. The programs share nothing but the engine.
pub fn drive(
    rules: &Rules,
    traffic: &mut dyn TrafficSource,
    observer: &mut (impl Observer + ?Sized),
    start: &mut dyn FnMut(Setup) -> Program,
    mut history: Option<&mut dyn CallLog>,
) -> Ending {
    let mut driver = match Driver::new(rules, traffic, observer) {
        Ok(driver) => driver,
        Err(problem) => return Ending::before_start(rules, problem),
    };
    let names = Name::all(rules.stations);
    let mut programs = Vec::from_iter(names.map(|name| start(driver.engine.welcome(name))));
    let mut plan = Plan::default();
    loop {
        let next = driver.poll(Round::NEVER);
        let engine = &mut driver.engine;
        match next {
            Next::Call(name) => {
                let report = engine.report(name);
                if let Some(history) = &mut history {
                    history.note_call(name, report);
                }
                programs[name.index()].tell(report);
            }
            Next::Plan(name) => {
                programs[name.index()].answer(&mut plan);
                if let Some(history) = &mut history {
                    history.note_plan(name, &plan);
                }
                engine.take_plan(&mut plan);
            }
            Next::Restart(name) => programs[name.index()] = start(engine.welcome(name)),
            Next::Account(name) => engine.take_account(programs[name.index()].account()),
            Next::Played | Next::Limit | Next::Pause => {}
            Next::Done => return driver.engine.finish(),
        }
    }
}
