//! The state machine that takes the engine's parts through a run, round by round.

mod imperfect;
mod stages;
mod turns;

use channel_model::protocol::{Account, Call, Plan, Report};
use channel_model::{Content, Name, Packet, Round, Setup};
use channel_traffic::Injection;

use crate::account;
use crate::agenda::Agenda;
use crate::calls::Calls;
use crate::failure::{Failure, FailureKind, Failures, Problem};
use crate::intake::Intake;
use crate::ledger::{Ledger, Slot};
use crate::mail::Mail;
use crate::medium::Medium;
use crate::metrics::{Meter, Metrics};
use crate::plans::PlanReader;
use crate::record::{PacketRecord, RoundRecord};
use crate::rules::Rules;
use imperfect::Imperfect;
pub use imperfect::{Mishap, MishapCause};

/// What the engine needs from its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Send this station its [`report`](Engine::report).
    Call(Name),
    /// Get this station's plan, or its next chunk, for [`take_plan`](Engine::take_plan).
    Plan(Name),
    /// This station has rebooted. Start it anew with its [`welcome`](Engine::welcome).
    Restart(Name),
    /// Get this station's account for [`take_account`](Engine::take_account).
    Account(Name),
    /// A round was played. [`inject`](Engine::inject) its packets, and then its
    /// [`record`](Engine::record) is whole.
    Played,
    /// All the rounds that were allowed have been played.
    Limit,
    /// Nothing, but some milliseconds of work have passed: look for signals and lost stations.
    Pause,
    /// The run is over. [`finish`](Engine::finish) gives its results.
    Done,
}

/// Where the engine goes on. Those from `Open` to `Close` are the stages of a round.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// In a batch of calls, after which it goes on at `Engine::resume`.
    Talk,
    /// The first plans have been read.
    Begin,
    /// Before a round in which stations reboot: these go down, and then others start.
    Down,
    Up,
    Open,
    Gather,
    Hear,
    Settle,
    Played,
    Close,
    End,
    Audit,
}

/// The referee of one run.
///
/// # The contract
///
/// Call [`poll`](Engine::poll), do what its [`Next`] says, and repeat until that is `Done`.
///
/// - `poll` is told the last round that it may play, and calls no station for a later one. It skips
///   idle rounds, but not that last one: to inject in a round, make it the last.
/// - Stations are called and read in an order that depends on the run alone.
/// - If something cannot be done, or the run must stop, [`fail`](Engine::fail) at any point and
///   poll on. The engine winds the round up, and looks for a lower station's violation in it.
/// - `poll` never blocks, and returns after a bounded amount of work, whatever was planned.
pub struct Engine {
    rules: Rules,
    agenda: Agenda,
    calls: Calls,
    intake: Intake,
    ledger: Ledger,
    mail: Mail,
    medium: Medium,
    meter: Meter,
    failures: Failures,
    stage: Stage,
    resume: Stage,
    /// The current round as far as it has come, the first round that has not been played, and the
    /// first that never will be.
    record: RoundRecord,
    played: Round,
    end: Round,
    /// The packet that was sent in the current round, until somebody takes it.
    in_flight: Option<Slot>,
    /// Whether its sender's call is put off until it is known whether somebody adopts it.
    sender_waits: bool,
    /// The station whose plan the caller is getting, and its steps with those of earlier chunks.
    awaited: Option<Name>,
    plan_length: Option<usize>,
    /// The right accounts of the stations that have yet to give theirs, the lowest last.
    unaudited: Vec<(Name, Account)>,
    /// The steps, calls and rounds since the last pause, and how many call for the next.
    work: usize,
    budget: usize,
    /// Whether a signal has come, so that a crowded round is not seen through.
    is_interrupted: bool,
    warm_until: Round,
    /// Whether the run has more than the paper's model, and what it needs for that.
    has_flaws: bool,
    imperfect: Imperfect,
    /// The first round that needs more than playing: `end`, or that of the next reboot.
    horizon: Round,
}

/// How a run ended.
pub struct Ending {
    /// Its results, up to where it ended.
    pub metrics: Metrics,
    /// What stopped it, unless it ran to its end.
    pub failure: Option<Failure>,
    /// How often a station was called and had to answer. This decides the speed on a network.
    pub exchanges: u64,
    /// If it failed: the first message that the channel kept from a station at fault, or else from any.
    pub mishap: Option<Mishap>,
    ledger: Ledger,
}

impl Ending {
    /// A run that failed before it began.
    pub fn before_start(rules: &Rules, problem: Problem) -> Ending {
        let mut engine = Engine::new(rules);
        engine.fail(problem);
        engine.finish()
    }

    /// The packets that were not delivered, in order of injection.
    pub fn undelivered(&self) -> impl Iterator<Item = PacketRecord> {
        self.ledger.waiting_in_order()
    }
}

/// How much work may pass between pauses, if packets have this much content to copy and check.
fn budget(content_bytes: usize) -> usize {
    (1 << 16) / (1 + content_bytes / 1024)
}

#[cold]
fn over_queue_limit(limit: u64) -> Problem {
    let way_out = "lower the rate or the rounds, or raise --queue-limit";
    FailureKind::QueueLimit.problem([], format!("more than {limit} packets are queued; {way_out}"))
}

/// What the caller does.
impl Engine {
    /// A run before its start.
    pub fn new(rules: &Rules) -> Engine {
        let (flaws, imperfect) = (&rules.channel.flaws, Imperfect::new(rules));
        let hear_differently = flaws.loses() || flaws.any() && rules.channel.collision_detection;
        let (stations, content_bytes) = (rules.stations, rules.channel.content_bytes);
        let mut engine = Engine {
            rules: rules.clone(),
            agenda: Agenda::new(stations, !hear_differently),
            calls: Calls::new(stations),
            intake: Intake::new(stations, rules.load),
            ledger: Ledger::new(stations, rules.seed, content_bytes),
            mail: Mail::new(stations, content_bytes),
            medium: Medium::new(rules),
            meter: Meter::new(rules),
            failures: Failures::default(),
            stage: Stage::Open,
            resume: Stage::Open,
            record: RoundRecord::default(),
            played: Round(0),
            end: rules.end(),
            in_flight: None,
            sender_waits: false,
            awaited: None,
            plan_length: None,
            unaudited: Vec::new(),
            work: 0,
            budget: budget(content_bytes),
            is_interrupted: false,
            warm_until: Round(0),
            has_flaws: flaws.any()
                || rules.class.best_effort
                || rules.channel.radio.is_some()
                || rules.measures_load(),
            horizon: rules.end().min(imperfect.reboots.next_round()),
            imperfect,
        };
        engine.mail.disappointed = flaws.any().then(Vec::new);
        Name::all(stations).for_each(|name| engine.calls.add(name));
        engine.begin_calls(Some(Call::Start(Round(0))), Stage::Begin);
        engine
    }

    /// Goes on until it needs something, and no further than round `last`.
    #[inline(always)]
    pub fn poll(&mut self, last: Round) -> Next {
        // Each stage sets the next. They come in order, as a round mostly runs straight through.
        loop {
            // Only a very busy round is broken into.
            if self.work >= self.budget
                && (self.stage == Stage::Close || self.work >= 2 * self.budget)
            {
                self.work = 0;
                return Next::Pause;
            }
            if self.stage == Stage::Talk
                && let Some(next) = self.talk()
            {
                return next;
            }
            if self.stage == Stage::Close {
                self.close();
            }
            if self.stage == Stage::Open
                && let Some(next) = self.open(last)
            {
                return next;
            }
            if self.stage == Stage::Gather {
                self.gather();
            }
            if self.stage == Stage::Hear {
                self.hear();
            }
            if self.stage == Stage::Settle {
                self.settle();
            }
            match self.stage {
                Stage::Played => {
                    if self.has_flaws {
                        self.end_round();
                    }
                    (self.stage, self.record.queued) = (Stage::Close, self.ledger.queued());
                    return Next::Played;
                }
                Stage::Begin => {
                    self.agenda.follow_schedules(self.end);
                    self.stage = Stage::Open;
                }
                Stage::Down => self.take_down(),
                Stage::Up => {
                    if let Some(next) = self.bring_up() {
                        return next;
                    }
                }
                Stage::End => self.announce_end(),
                Stage::Audit => {
                    let due = self.unaudited.last().filter(|_| !self.failures.any());
                    return due.map_or(Next::Done, |&(name, _)| Next::Account(name));
                }
                _ => {}
            }
        }
    }

    /// The rules of the run.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The report for [`Next::Call`]. Its lists may be taken away.
    #[inline]
    pub fn report(&mut self, to: Name) -> &mut Report {
        self.mail.report(to)
    }

    /// What a station is told before round 0, or for [`Next::Restart`].
    pub fn welcome(&self, name: Name) -> Setup {
        self.rules.welcome(name, self.played)
    }

    /// Answers [`Next::Plan`]. It leaves the steps of `plan` in no state to be used.
    #[inline(always)]
    pub fn take_plan(&mut self, plan: &mut Plan) {
        let name = self.awaited.take().expect("a plan was asked for");
        let asked = self.calls.asked(name).expect("an awaited station owes a plan");
        let steps = plan.steps.len();
        let length = self.plan_length.take().unwrap_or(self.agenda.outstanding(name)) + steps;
        self.work += steps;
        let Engine { rules, ledger, mail, medium, record, .. } = self;
        let drops = &mut self.imperfect.drops;
        let mut reader = PlanReader { name, asked, rules, ledger, mail, medium, record, drops };
        match reader.read(plan, length, &mut self.agenda) {
            Ok(()) if plan.more => self.plan_length = Some(length),
            Ok(()) => self.calls.answered(name, plan.idle_until),
            Err(problem) => {
                self.awaited = Some(name);
                self.fail(problem);
            }
        }
    }

    /// Answers [`Next::Account`].
    pub fn take_account(&mut self, said: Account) {
        let (name, truth) = self.unaudited.pop().expect("an account was asked for");
        account::check(name, said, truth, &self.ledger)
            .unwrap_or_else(|problem| self.fail(problem));
    }

    /// Ends the run in the current round. A plan that was asked for is no longer awaited.
    #[cold]
    pub fn fail(&mut self, problem: Problem) {
        self.is_interrupted |= problem.kind() == FailureKind::Interrupted;
        self.failures.note(problem, self.record.round);
        if let Some(name) = self.awaited.take() {
            self.plan_length = None;
            self.calls.answered(name, Round(0));
        }
    }

    /// After [`Next::Played`]: injects a packet in that round, with its own `content` or else some
    /// from the seed. One that breaks the rules of traffic is left out, and fails the run.
    #[inline(always)]
    pub fn inject(&mut self, packet: Injection, content: Option<Content>) {
        assert!(self.stage == Stage::Close, "packets are injected once a round was played");
        let (round, bytes) = (self.record.round, content.as_ref().map(|content| content.len()));
        if let Err(problem) = self.intake.admit(round, packet, bytes.unwrap_or(0)) {
            return self.fail(problem);
        }
        if let Some(bytes) = bytes {
            self.budget = self.budget.min(budget(bytes));
            self.mail.expect_long_packets();
        }
        if self.has_flaws && self.turns_away(packet) {
            return;
        }
        let (slot, id) = self.ledger.inject(round, packet, content);
        self.arrive(packet.source, slot);
        self.record.inject.push((id, packet.source, packet.destination));
        self.record.queued += 1;
        if self.record.queued > self.rules.channel.queue_limit && !self.failures.any() {
            self.fail(over_queue_limit(self.rules.channel.queue_limit));
        }
    }

    /// After [`Next::Played`]: how many more packets that round may have.
    pub fn allowance(&mut self) -> u64 {
        self.intake.allowance(self.record.round)
    }

    /// After [`Next::Played`]: what happened in that round.
    #[inline]
    pub fn record(&self) -> &RoundRecord {
        &self.record
    }

    /// After [`Next::Played`]: the packet that was delivered in that round, with its bytes.
    pub fn delivered(&self) -> Option<&Packet> {
        self.record.delivered.and(self.medium.message()?.packet.as_ref())
    }

    /// Between rounds: says that no more packets come, which ends a run that lasts until all is
    /// delivered if none is queued.
    #[inline]
    pub fn end_if_delivered(&mut self) {
        let waits = self.rules.rounds.is_none() && self.rules.channel.live.is_none();
        if waits && self.ledger.queued() == 0 {
            self.end_now();
        }
    }

    /// Between rounds: ends the run as if it had no more of them.
    pub fn end_now(&mut self) {
        (self.end, self.horizon) = (self.played, self.played);
    }

    /// After [`Next::Done`]: the results.
    pub fn finish(self) -> Ending {
        let Engine { mut meter, agenda, ledger, failures, calls, played, imperfect, .. } = self;
        meter.set_energy(agenda.roster.energy(played));
        let metrics = meter.finish(played, ledger.waiting());
        let failure = failures.into_reported();
        let mishap = failure.as_ref().and_then(|failure| imperfect.mishap_of(&failure.stations));
        Ending { metrics, failure, exchanges: calls.exchanges(), mishap, ledger }
    }
}
