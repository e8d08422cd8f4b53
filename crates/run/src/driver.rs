//! What every loop round the engine does, wherever its stations are: feed it the adversary's
//! packets, show its rounds to an observer, and tell the user how far it has come.

use std::ops::DerefMut;
use std::time::Instant;

use channel_engine::{Ending, Engine, FailureKind, Next, Observer, Problem, RoundRecord, Rules};
use channel_model::protocol::{Account, Plan, Report};
use channel_model::{Name, Round, Setup};
use channel_record::words::grouped;
use channel_scenario::Scenario;
use channel_traffic::{Adversary, Injection};
use indicatif::{ProgressBar, ProgressDrawTarget};

use crate::adversary::Opponent;
use crate::console;
use crate::history::History;
use crate::ports::PortQueues;

/// An [`Engine`] with its traffic and its observer. It has the same contract, but leaves only the
/// stations to its caller: what `Played` and `Pause` call for otherwise is done when they come.
pub struct Driver<'a, A, O> {
    engine: Engine,
    adversary: A,
    /// Whether every round needs more than its injections: for an adversary that watches, for
    /// ports, or for an observer that wants content.
    watches: bool,
    /// The next round in which the adversary may inject, or never; and a buffer for its packets.
    injection: Round,
    packets: Vec<Injection>,
    /// An adversary of the user's own, which takes the place of the other.
    opponent: Option<Box<Opponent>>,
    /// Those of a live run. They go before the adversary.
    ports: Option<Box<PortQueues>>,
    observer: O,
    history: Option<&'a mut History>,
    progress: Option<(ProgressBar, Instant)>,
}

impl<'a, A: DerefMut<Target: Adversary>, O: Observer> Driver<'a, A, O> {
    /// A run that says nothing and heeds no signal.
    pub fn new(rules: &Rules, adversary: A, observer: O) -> Self {
        let mut engine = Engine::new(rules);
        let (watches, injection) = (
            adversary.watches() || observer.wants_content(),
            adversary.next_round().unwrap_or(Round::NEVER),
        );
        if injection == Round::NEVER {
            engine.end_if_delivered();
        }
        let (packets, opponent, history, progress) = (Vec::new(), None, None, None);
        Driver {
            engine,
            adversary,
            watches,
            injection,
            packets,
            opponent,
            ports: None,
            observer,
            history,
            progress,
        }
    }

    /// Starts the user's own adversary, if `scenario` has one.
    pub fn against_own(mut self, scenario: &Scenario) -> Result<Self, Problem> {
        if let Some(own) = scenario.own_adversary() {
            let (opponent, first) = Opponent::start(own, scenario, &mut self.engine)?;
            (self.opponent, self.injection, self.watches) = (Some(Box::new(opponent)), first, true);
        }
        Ok(self)
    }

    /// Makes it take packets from `ports` too, in every round that its caller lets it play.
    pub fn live(self, ports: PortQueues) -> Self {
        self.progress.iter().for_each(|(bar, _)| bar.set_draw_target(ProgressDrawTarget::hidden()));
        Driver { ports: Some(Box::new(ports)), watches: true, ..self }
    }

    /// Makes it note the stations' calls in `history`.
    pub fn noting(self, history: Option<&'a mut History>) -> Self {
        Driver { history, ..self }
    }

    /// Makes it a user's run, which shows its progress towards round `expected` and heeds signals.
    pub(crate) fn attended(self, expected: Round) -> Self {
        let progress = Some((console::progress_bar(expected.0, "rounds"), Instant::now()));
        Driver { progress, ..self }
    }

    /// As [`Engine::poll`].
    #[inline(always)]
    pub fn poll(&mut self, last: Round) -> Next {
        let next = self.engine.poll(self.injection.min(last));
        match (next, &mut self.history) {
            (Next::Played, _) => self.complete_round(),
            (Next::Pause, _) => self.pulse().unwrap_or_else(|problem| self.fail(problem)),
            (Next::Call(name), Some(history)) => history.note_call(name, self.engine.report(name)),
            _ => {}
        }
        next
    }

    #[inline(always)]
    fn complete_round(&mut self) {
        if self.watches {
            return self.complete_watched_round();
        }
        self.inject(usize::MAX);
        self.show_round();
    }

    #[inline(never)]
    fn complete_watched_round(&mut self) {
        let mut room = usize::MAX;
        if let Some(ports) = &mut self.ports {
            ports.serve(&mut self.engine);
            room = self.engine.allowance() as usize;
        }
        if let Some(opponent) = &mut self.opponent {
            match opponent.play(&mut self.engine, self.injection) {
                Ok(next) => self.injection = next,
                Err(problem) => self.fail(problem),
            }
        } else {
            self.adversary.observe(&self.engine.record().view());
            self.inject(room);
        }
        self.show_round();
        if let Some(packet) = self.engine.delivered() {
            let real = self.ports.as_ref().is_some_and(|ports| ports.delivered().is_some());
            let shown = self.observer.content(self.engine.record(), &packet.content, real);
            shown.unwrap_or_else(|problem| self.fail(problem));
        }
    }

    /// Injects the adversary's packets of this round, as far as there is `room`.
    #[inline(always)]
    fn inject(&mut self, room: usize) {
        let view = self.engine.record().view();
        if self.injection == view.round {
            if let Err(error) = self.adversary.inject(&view, &mut self.packets) {
                self.fail(FailureKind::Input.problem([], error.to_string()));
            }
            self.packets.truncate(room);
            for &packet in &self.packets {
                self.engine.inject(packet, None);
            }
            self.packets.clear();
            self.injection = self.adversary.next_round().unwrap_or(Round::NEVER);
        }
        if self.injection == Round::NEVER {
            self.engine.end_if_delivered();
        }
    }

    #[inline(always)]
    fn show_round(&mut self) {
        if !self.engine.record().is_idle() {
            self.observer.round(self.engine.record()).unwrap_or_else(|problem| self.fail(problem));
        }
    }

    fn pulse(&mut self) -> Result<(), Problem> {
        let round = self.engine.record().round;
        if let Some((bar, _)) = &self.progress {
            bar.set_position(round.0);
            console::check_signals()?;
        }
        self.observer.pulse(round)
    }

    /// The rules of the run.
    pub fn rules(&self) -> &Rules {
        self.engine.rules()
    }

    /// If the run is live: the last round, as [`Engine::record`] has it, and the ports' queues.
    pub fn ports(&mut self) -> Option<(&RoundRecord, &mut PortQueues)> {
        Some((self.engine.record(), self.ports.as_deref_mut()?))
    }

    /// As [`Engine::end_now`].
    pub fn end_now(&mut self) {
        self.engine.end_now();
    }

    /// As [`Engine::report`].
    #[inline]
    pub fn report(&mut self, to: Name) -> &mut Report {
        self.engine.report(to)
    }

    /// As [`Engine::welcome`].
    pub fn welcome(&self, name: Name) -> Setup {
        self.engine.welcome(name)
    }

    /// As [`Engine::take_plan`].
    #[inline(always)]
    pub fn take_plan(&mut self, from: Name, plan: &mut Plan) {
        if let Some(history) = &mut self.history {
            history.note_plan(from, plan);
        }
        self.engine.take_plan(plan);
    }

    /// As [`Engine::take_account`].
    pub fn take_account(&mut self, account: Account) {
        self.engine.take_account(account);
    }

    /// As [`Engine::fail`].
    pub fn fail(&mut self, problem: Problem) {
        self.engine.fail(problem);
    }

    /// As [`Engine::finish`].
    pub fn finish(self) -> Ending {
        let mut ending = self.engine.finish();
        ending.metrics.ports = self.ports.map(|ports| ports.counts);
        let Some((bar, began)) = self.progress else { return ending };
        let (rounds, seconds) = (ending.metrics.rounds_completed, began.elapsed().as_secs_f64());
        bar.finish_and_clear();
        tracing::info!(rounds, seconds, failed = ending.failure.is_some(), "the run has ended");
        let speed = grouped((rounds as f64 / seconds) as u64);
        let (exchanges, rounds) = (ending.exchanges as f64 / rounds.max(1) as f64, grouped(rounds));
        console::progress(format!(
            "{rounds} rounds in {seconds:.2} s: {speed} a second, {exchanges:.3} exchanges a round"
        ));
        ending
    }
}
