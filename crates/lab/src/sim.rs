//! Stations within this process.

use std::ops::DerefMut;

use channel_engine::{Ending, Next, Observer, Rules};
use channel_model::protocol::Plan;
use channel_model::{Name, Program, Round, Setup};
use channel_record::Summary;
use channel_run::console::{self, Status};
use channel_run::{Driver, History, RunArgs, Session};
use channel_scenario::{Algorithms, Scenario};
use channel_traffic::Adversary;

/// Starts each station's program with `start`. They share nothing but the engine.
pub fn programs(rules: &Rules, start: impl FnMut(Setup) -> Program) -> Vec<Program> {
    Name::all(rules.stations).map(|name| rules.setup(name)).map(start).collect()
}

/// The simulator's loop: carries the engine's reports to the programs, and the answers back.
pub fn drive(
    mut driver: Driver<impl DerefMut<Target: Adversary>, impl Observer>,
    programs: &mut [Program],
) -> Ending {
    let mut plan = Plan::default();
    loop {
        match driver.poll(Round::NEVER) {
            Next::Call(name) => programs[name.index()].tell(driver.report(name)),
            Next::Plan(name) => {
                programs[name.index()].answer(&mut plan);
                driver.take_plan(name, &mut plan);
            }
            Next::Account(name) => driver.take_account(programs[name.index()].account()),
            Next::Played | Next::Limit | Next::Pause => {}
            Next::Done => return driver.finish(),
        }
    }
}

/// `channel-lab sim`.
pub(crate) fn command(args: &RunArgs) -> Result<Status, Status> {
    Ok(play(Session::prepare(args, Algorithms::BuiltIn)?, channel_algorithms::start, None))
}

/// Plays a session's run on the programs that `start` makes, and writes its results.
pub(crate) fn play(
    mut session: Session,
    start: impl FnMut(Setup) -> Program,
    mut history: Option<History>,
) -> Status {
    let mut programs = programs(session.rules(), start);
    let ending = session.begin(Ok(()), history.as_mut()).map(|driver| drive(driver, &mut programs));
    let ending = ending.unwrap_or_else(|problem| Ending::before_start(session.rules(), problem));
    let calls = history.and_then(|history| history.leading_to(ending.failure.as_ref()));
    let status = session.finish(ending);
    calls.into_iter().for_each(console::say);
    status
}

/// Runs a scenario of a built-in algorithm, and writes nothing.
pub fn simulate(scenario: &Scenario, observer: &mut impl Observer) -> Summary {
    match channel_run::adversary(scenario) {
        Ok(mut adversary) => simulate_against(scenario, &mut *adversary, observer),
        Err(problem) => {
            let ending = Ending::before_start(scenario, problem);
            Summary::new(scenario, ending.metrics, ending.failure)
        }
    }
}

/// Like [`simulate`], with other traffic than the scenario's.
pub(crate) fn simulate_against(
    scenario: &Scenario,
    adversary: &mut dyn Adversary,
    observer: &mut impl Observer,
) -> Summary {
    // Through `dyn`, as each kind of observer would otherwise get its own copy of the engine.
    let driver = Driver::new(scenario, adversary, observer as &mut dyn Observer);
    let ending = drive(driver, &mut programs(scenario, channel_algorithms::start));
    Summary::new(scenario, ending.metrics, ending.failure)
}
