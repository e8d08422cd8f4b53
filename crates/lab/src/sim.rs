//! Stations within this process.

use std::ops::DerefMut;

use channel_engine::{Ending, Next, Observer};
use channel_model::protocol::Plan;
use channel_model::{Name, Program, Round, Setup};
use channel_record::Summary;
use channel_run::console::{self, Status};
use channel_run::{Driver, History, RunArgs, Session};
use channel_scenario::{Algorithms, Linked, Scenario};
use channel_traffic::Adversary;

/// The simulator's loop: carries the engine's reports to the programs that `start` makes, and the
/// answers back. The programs share nothing but the engine.
pub fn drive(
    mut driver: Driver<impl DerefMut<Target: Adversary>, impl Observer>,
    start: &mut dyn FnMut(Setup) -> Program,
) -> Ending {
    let names = Name::all(driver.rules().stations);
    let mut programs = Vec::from_iter(names.map(|name| start(driver.welcome(name))));
    let mut plan = Plan::default();
    loop {
        match driver.poll(Round::NEVER) {
            Next::Call(name) => programs[name.index()].tell(driver.report(name)),
            Next::Plan(name) => {
                programs[name.index()].answer(&mut plan);
                driver.take_plan(name, &mut plan);
            }
            Next::Restart(name) => programs[name.index()] = start(driver.welcome(name)),
            Next::Account(name) => driver.take_account(programs[name.index()].account()),
            Next::Played | Next::Limit | Next::Pause => {}
            Next::Done => return driver.finish(),
        }
    }
}

/// `channel-lab sim`.
pub(crate) fn command(args: &RunArgs) -> Result<Status, Status> {
    let session = Session::prepare(args, Algorithms::BuiltIn)?;
    let start = starter(session.scenario());
    Ok(play(session, start, None))
}

/// What makes the stations of an algorithm that is built in or linked.
fn starter(scenario: &Scenario) -> &'static dyn Fn(Setup) -> Program {
    match Linked::get().algorithm(&scenario.algorithm) {
        Some(linked) => &linked.start,
        None => &channel_algorithms::start,
    }
}

/// The calls that led to a violation. The run is made again for them, so that one without a
/// violation loses no time.
fn explain_violation(scenario: &Scenario) -> Option<String> {
    let (mut history, mut unseen) = (History::new(scenario.stations), ());
    let mut adversary = channel_run::adversary(scenario).ok()?;
    let driver = Driver::new(scenario, &mut *adversary, &mut unseen as &mut dyn Observer);
    let driver = driver.against_own(scenario).ok()?.noting(Some(&mut history));
    let ending = drive(driver, &mut starter(scenario));
    history.leading_to(ending.failure.as_ref())
}

/// Plays a session's run on the programs that `start` makes, and writes its results.
pub(crate) fn play(
    mut session: Session,
    mut start: impl FnMut(Setup) -> Program,
    mut history: Option<History>,
) -> Status {
    let ending = session.begin(Ok(()), history.as_mut()).map(|driver| drive(driver, &mut start));
    let ending = ending.unwrap_or_else(|problem| Ending::before_start(session.rules(), problem));
    let is_violation = ending.failure.as_ref().is_some_and(|it| it.kind.is_violation());
    let calls = match history {
        Some(history) => history.leading_to(ending.failure.as_ref()),
        None if is_violation && !session.scenario().claims.built_in => {
            explain_violation(session.scenario())
        }
        None => None,
    };
    let status = session.finish(&ending);
    calls.into_iter().for_each(console::say);
    status
}

/// Runs a scenario of a built-in or linked algorithm, and writes nothing.
pub fn simulate(scenario: &Scenario, observer: &mut impl Observer) -> Summary {
    match channel_run::adversary(scenario) {
        Ok(mut adversary) => simulate_against(scenario, &mut *adversary, observer),
        Err(problem) => Summary::of(scenario, &Ending::before_start(scenario, problem)),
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
    let ending = driver.against_own(scenario).map(|driver| drive(driver, &mut starter(scenario)));
    Summary::of(scenario, &ending.unwrap_or_else(|problem| Ending::before_start(scenario, problem)))
}
