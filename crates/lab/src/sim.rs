//! Stations within this process.

use channel_engine::{CallLog, Ending, Observer, TrafficSource, drive};
use channel_model::{Program, Setup};
use channel_record::Summary;
use channel_run::console::{self, Status};
use channel_run::{History, RunArgs, Session, traffic_source};
use channel_scenario::{Algorithms, Registry, Scenario};

/// `channel-lab sim`.
pub(crate) fn command(args: &RunArgs, registry: &Registry) -> Result<Status, Status> {
    let session = Session::prepare(args, registry, Algorithms::BuiltIn)?;
    let scenario = session.scenario.clone();
    Ok(play(session, starter(&scenario), None))
}

/// What makes the stations of an algorithm that is built in or linked.
fn starter(scenario: &Scenario) -> &dyn Fn(Setup) -> Program {
    match scenario.linked() {
        Some(linked) => &linked.start,
        None => &channel_algorithms::start,
    }
}

/// The calls that led to a violation. The run is made again for them, so that one without a
/// violation loses no time.
fn explain_violation(scenario: &Scenario) -> Option<String> {
    let mut history = History::new(scenario.stations);
    let mut traffic = traffic_source(scenario).ok()?;
    let unobserved: &mut dyn Observer = &mut ();
    let ending =
        drive(scenario, &mut *traffic, unobserved, &mut starter(scenario), Some(&mut history));
    history.leading_to(ending.failure.as_ref())
}

/// Plays a session's run on the programs that `start` makes, and writes its results.
pub(crate) fn play(
    mut session: Session,
    mut start: impl FnMut(Setup) -> Program,
    mut history: Option<History>,
) -> Status {
    let ending = session.begin().and_then(|()| {
        let Session { scenario, outputs, .. } = &mut session;
        let mut traffic = traffic_source(scenario)?;
        let calls = history.as_mut().map(|history| history as &mut dyn CallLog);
        let ending = drive(scenario, &mut *traffic, outputs, &mut start, calls);
        outputs.end_progress(&ending);
        Ok(ending)
    });
    let ending = ending.unwrap_or_else(|problem| Ending::before_start(&session.scenario, problem));
    let is_violation = ending.failure.as_ref().is_some_and(|failure| failure.kind.is_violation());
    let calls = match history {
        Some(history) => history.leading_to(ending.failure.as_ref()),
        None if is_violation && session.scenario.info().is_none() => {
            explain_violation(&session.scenario)
        }
        None => None,
    };
    let status = session.finish(&ending);
    if let Some(calls) = calls {
        console::say(calls);
    }
    status
}

/// Runs a scenario of a built-in or linked algorithm, and writes nothing.
///
/// The observer is `dyn`, as each type of observer would otherwise get its own copy of the engine.
pub fn simulate(scenario: &Scenario, observer: &mut dyn Observer) -> Summary {
    match traffic_source(scenario) {
        Ok(mut traffic) => simulate_against(scenario, &mut *traffic, observer),
        Err(problem) => Summary::of(scenario, &Ending::before_start(scenario, problem)),
    }
}

/// Like [`simulate`], with other traffic than the scenario's.
pub(crate) fn simulate_against(
    scenario: &Scenario,
    traffic: &mut dyn TrafficSource,
    observer: &mut dyn Observer,
) -> Summary {
    Summary::of(scenario, &drive(scenario, traffic, observer, &mut starter(scenario), None))
}
