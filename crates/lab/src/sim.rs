//! Stations within this process.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use channel_engine::{Ending, Observer, Problem, Rules, Stations};
use channel_model::protocol::{Account, Plan, Report};
use channel_model::{Name, Program, Setup};
use channel_run::console::Status;
use channel_run::{RunArgs, Session, Summary};
use channel_scenario::{Algorithms, Scenario};
use channel_traffic::Adversary;

/// Every station's program. They share nothing but the engine.
pub struct Local(Vec<Program>);

impl Local {
    /// Starts each station with `start`.
    pub fn new(rules: &Rules, start: impl FnMut(Setup) -> Program) -> Local {
        Local(Name::all(rules.stations).map(|name| rules.setup(name)).map(start).collect())
    }
}

impl Stations for Local {
    #[inline]
    async fn send(&mut self, to: Name, report: &mut Report) -> Result<(), Problem> {
        self.0[to.index()].tell(report);
        Ok(())
    }

    #[inline]
    async fn plan(&mut self, from: Name, plan: &mut Plan) -> Result<(), Problem> {
        self.0[from.index()].answer(plan);
        Ok(())
    }

    async fn account(&mut self, from: Name) -> Result<Account, Problem> {
        Ok(self.0[from.index()].account())
    }
}

/// Runs a future that waits only for [`Local`] stations, which always answer at once.
pub fn at_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("local stations never keep the engine waiting"),
    }
}

/// `channel-lab sim`.
pub(crate) fn command(args: &RunArgs) -> Result<Status, Status> {
    let mut session = Session::prepare(args, Algorithms::BuiltIn)?;
    let mut stations = Local::new(session.rules(), channel_algorithms::start);
    let ending = at_once(session.play(Ok(&mut stations)));
    Ok(session.finish(ending))
}

/// Runs a scenario of a built-in algorithm, and writes nothing.
pub fn simulate(scenario: &Scenario, observer: &mut impl Observer) -> Summary {
    match channel_run::adversary(scenario) {
        Ok(mut adversary) => simulate_against(scenario, &mut *adversary, observer),
        Err(problem) => {
            let ending = Ending::before_start(&channel_run::rules(scenario), problem);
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
    let rules = channel_run::rules(scenario);
    let mut stations = Local::new(&rules, channel_algorithms::start);
    // Through `dyn`, as each kind of observer would otherwise get its own copy of the engine.
    let mut observer: &mut dyn Observer = observer;
    let ending = at_once(channel_engine::run(&rules, &mut stations, adversary, &mut observer));
    Summary::new(scenario, ending.metrics, ending.failure)
}
