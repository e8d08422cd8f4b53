//! The state machine that takes the engine's parts through a run, round by round.

mod exchange;
mod injector;
mod lifecycle;
mod round;
mod work;

use channel_model::protocol::{Account, Report};
use channel_model::{Content, Name, Round, Setup};

use crate::account;
use crate::calls::Calls;
use crate::commentary::Commentary;
use crate::diagnosis::{Diagnosis, MissedReception};
use crate::failure::{Failure, FailureKind, Failures, Problem};
use crate::intake::{Injection, Intake, RefusedPacket};
use crate::ledger::Ledger;
use crate::mail::Mail;
use crate::medium::Medium;
use crate::metrics::{Meter, Metrics};
use crate::observer::Observer;
use crate::plans::PlanLength;
use crate::queues::Queues;
use crate::reboots::Reboots;
use crate::record::{DropCause, PacketRecord, RoundRecord};
use crate::rules::Rules;
use crate::scheduler::{OpenChain, Scheduler};
pub use injector::Injector;
use work::Work;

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

/// Where the engine goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// In a batch of calls, after which the engine goes on at `Engine::resume`.
    Talk,
    /// The stations' first plans have been read.
    Started,
    // Before a round with reboots, some stations go down and then others start again.
    TakeDown,
    Restart,
    // The stages of a round, which `round` describes.
    Open,
    Gather,
    Receive,
    Settle,
    Played,
    Close,
    /// The last plans have been read.
    End,
    /// The stations give their accounts.
    Accounts,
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
    scheduler: Scheduler,
    medium: Medium,
    intake: Intake,
    ledger: Ledger,
    queues: Queues,
    reboots: Reboots,
    calls: Calls,
    mail: Mail,
    meter: Meter,
    diagnosis: Diagnosis,
    commentary: Commentary,
    failures: Failures,
    work: Work,
    stage: Stage,
    /// The stage after the current batch of calls.
    resume: Stage,
    /// The current round, as far as it has come.
    record: RoundRecord,
    /// The first round that has not been played.
    played: Round,
    /// The first round that never will be played.
    end: Round,
    /// The round before which quiet rounds may be skipped.
    skip_until: Round,
    /// Whether the sender's call is put off until it is known whether somebody adopts its packet.
    sender_waits: bool,
    /// The station whose plan the caller is getting.
    awaited: Option<Name>,
    /// Between the chunks of a plan: its length so far, and its chain of guards.
    unfinished_plan: Option<(PlanLength, Option<OpenChain>)>,
    /// The stations that the caller has yet to restart before the current round, the lowest last.
    to_restart: Vec<Name>,
    /// The right accounts of the stations that have yet to give theirs, the lowest last.
    accounts_due: Vec<(Name, Account)>,
    /// The round up to which the packets to be sent have been fetched into the cache.
    warm_until: Round,
}

/// How a run ended.
pub struct Ending {
    /// The run's results, up to where it ended.
    pub metrics: Metrics,
    /// What stopped the run, unless it ran to its end.
    pub failure: Option<Failure>,
    /// How often a station was called and had to answer. This decides the speed on a network.
    pub exchanges: u64,
    /// If the run failed: the first message that the channel kept from a station at fault, or else
    /// from any station.
    pub first_miss: Option<MissedReception>,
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

/// What the caller does.
impl Engine {
    /// A run before its start.
    pub fn new(rules: &Rules) -> Engine {
        let stations = rules.stations;
        let content_bytes = rules.channel.content_bytes;
        let mut engine = Engine {
            rules: rules.clone(),
            scheduler: Scheduler::new(stations, Medium::all_hear_alike(rules)),
            medium: Medium::new(rules),
            intake: Intake::new(stations, rules.load),
            ledger: Ledger::new(stations, rules.seed, content_bytes),
            queues: Queues::new(&rules.channel.impairments),
            reboots: Reboots::new(&rules.channel.impairments, stations),
            calls: Calls::new(stations),
            mail: Mail::new(stations, content_bytes),
            meter: Meter::new(rules),
            diagnosis: Diagnosis::new(stations),
            commentary: Commentary::new(rules),
            failures: Failures::default(),
            work: Work::new(content_bytes),
            stage: Stage::Open,
            resume: Stage::Open,
            record: RoundRecord { delivery: rules.channel.delivery, ..RoundRecord::default() },
            played: Round(0),
            end: rules.end(),
            skip_until: Round(0),
            sender_waits: false,
            awaited: None,
            unfinished_plan: None,
            to_restart: Vec::new(),
            accounts_due: Vec::new(),
            warm_until: Round(0),
        };
        engine.begin_start();
        engine
    }

    /// Goes on until the engine needs something, and no further than round `last`.
    #[inline(always)]
    pub fn poll(&mut self, last: Round) -> Next {
        // Each stage sets the next. They come in order, as a round mostly runs straight through.
        loop {
            if self.work.take_pause(self.stage == Stage::Close) {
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
            if self.stage == Stage::Receive {
                self.receive();
            }
            if self.stage == Stage::Settle {
                self.settle();
            }
            match self.stage {
                Stage::Played => {
                    self.await_injections();
                    return Next::Played;
                }
                Stage::Started => {
                    self.scheduler.follow_schedules(self.end, self.skip_until, self.rules.cap);
                    self.stage = Stage::Open;
                }
                Stage::TakeDown => self.take_down(),
                Stage::Restart => {
                    if let Some(next) = self.restart() {
                        return next;
                    }
                }
                Stage::End => self.announce_end(),
                Stage::Accounts => {
                    let due = self.accounts_due.last().filter(|_| !self.failures.any());
                    return due.map_or(Next::Done, |&(name, _)| Next::Account(name));
                }
                _ => {}
            }
        }
    }

    /// Before the first `poll`: lets the engine skip [quiet](crate::Observer::needs_quiet_rounds)
    /// rounds as it does idle ones. That changes no result.
    pub fn skip_quiet_rounds(&mut self) {
        let channel = &self.rules.channel;
        self.skip_until = if channel.impairments.jams() || !self.rules.explain.is_empty() {
            // Any round in which somebody is on may be counted as jammed, or have commentary.
            Round(0)
        } else if channel.radio.is_some() {
            // The meter counts the rounds on during the drain, to leave them out of the charge.
            self.rules.traffic_end()
        } else {
            Round::NEVER
        };
    }

    /// The rules of the run.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The report for [`Next::Call`]. The caller may take the report's lists away.
    #[inline]
    pub fn report(&mut self, to: Name) -> &mut Report {
        self.mail.report(to)
    }

    /// What a station is told before round 0, or for [`Next::Restart`].
    pub fn welcome(&self, name: Name) -> Setup {
        self.rules.welcome(name, self.played)
    }

    /// Answers [`Next::Account`].
    pub fn take_account(&mut self, said: Account) {
        let (name, truth) = self.accounts_due.pop().expect("an account was asked for");
        if let Err(problem) = account::check(name, said, truth, &self.ledger) {
            self.fail(problem);
        }
    }

    /// Ends the run in the current round. A plan that was asked for is no longer awaited.
    #[cold]
    pub fn fail(&mut self, problem: Problem) {
        self.work.is_interrupted |= problem.kind() == FailureKind::Interrupted;
        self.failures.note(problem, self.record.round);
        if let Some(name) = self.awaited.take() {
            self.unfinished_plan = None;
            self.calls.answered(name, Round(0));
        }
    }

    /// After [`Next::Played`]: injects a packet in that round, with its own `content` or else some
    /// from the seed. One that breaks the rules of traffic is left out, and the caller should
    /// [`fail`](Engine::fail) the run.
    #[inline(always)]
    pub fn inject(
        &mut self,
        packet: Injection,
        content: Option<Content>,
    ) -> Result<(), RefusedPacket> {
        assert!(self.stage == Stage::Close, "packets are injected once a round was played");
        let round = self.record.round;
        let bytes = content.as_ref().map(|content| content.len());
        self.intake.admit(round, packet, bytes.unwrap_or(0))?;
        if let Some(bytes) = bytes {
            self.work.expect_content(bytes);
        }
        if self.reboots.is_down(packet.source) {
            self.turn_away(packet, DropCause::Rebooted);
        } else if self.queues.is_full(packet.source, &self.ledger) {
            self.turn_away(packet, DropCause::QueueFull);
        } else {
            self.enqueue(packet, content);
        }
        Ok(())
    }

    /// Gives an admitted packet to its source.
    #[inline(always)]
    fn enqueue(&mut self, packet: Injection, content: Option<Content>) {
        let (key, id) = self.ledger.inject(self.record.round, packet, content);
        self.arrive(packet.source, key);
        self.record.inject.push((id, packet.source, packet.destination));
        self.record.queued += 1;
        if self.record.queued > self.rules.channel.queue_limit {
            self.exceed_queue_limit("are queued; lower the rate or the rounds");
        }
    }

    /// Drops a packet as it is injected.
    #[inline(never)]
    fn turn_away(&mut self, packet: Injection, cause: DropCause) {
        let dropped = self.ledger.turn_away(self.record.round, packet);
        self.record.inject.push((dropped.id, packet.source, packet.destination));
        self.record.add_drop(dropped, cause);
        if self.record.inject.len() as u64 > self.rules.channel.queue_limit {
            self.exceed_queue_limit("come in one round; lower the burst");
        }
    }

    #[cold]
    fn exceed_queue_limit(&mut self, how: &str) {
        if !self.failures.any() {
            let limit = self.rules.channel.queue_limit;
            let message = format!("more than {limit} packets {how}, or raise --queue-limit");
            self.fail(FailureKind::QueueLimit.problem([], message));
        }
    }

    /// After [`Next::Played`]: what happened in that round.
    #[inline]
    pub fn record(&self) -> &RoundRecord {
        &self.record
    }

    /// After [`Next::Played`] and its injections: shows `observer` that round, unless it was idle.
    /// The idle rounds before it that have a stage or a sentence come first.
    #[inline(always)]
    pub fn show_round(&mut self, observer: &mut (impl Observer + ?Sized)) -> Result<(), Problem> {
        if self.record.is_idle() {
            Ok(())
        } else if self.commentary.is_empty() {
            observer.round(&self.record)
        } else {
            self.commentary.show(&mut self.record, observer)
        }
    }

    /// After [`Next::Done`]: shows `observer` the last idle rounds that have a stage or a sentence.
    #[cold]
    pub fn show_rest(&mut self, observer: &mut (impl Observer + ?Sized)) -> Result<(), Problem> {
        self.commentary.show_idle_rounds(self.played, self.ledger.queued(), observer)
    }

    /// Between rounds: says that no more packets come. If none is queued, that ends a run which
    /// lasts until all is delivered, and leaves another with no drain.
    #[inline]
    pub fn end_if_delivered(&mut self) {
        if self.ledger.queued() == 0 {
            let earliest = self.played.max(Round(self.rules.rounds.unwrap_or(0)));
            self.end = self.end.min(earliest);
        }
    }

    /// Between rounds: ends the run as if it had no more of them.
    pub fn end_now(&mut self) {
        self.end = self.played;
    }

    /// After [`Next::Done`]: the results.
    pub fn finish(self) -> Ending {
        let Engine { mut meter, scheduler, ledger, failures, calls, played, diagnosis, .. } = self;
        let active = scheduler.active;
        meter.set_energy(active.energy(played), active.most_on_by_slot_table(played) as u64);
        let metrics = meter.finish(played, ledger.waiting());
        let failure = failures.into_reported();
        let first_miss =
            failure.as_ref().and_then(|failure| diagnosis.likely_cause(&failure.stations));
        Ending { metrics, failure, exchanges: calls.exchanges, first_miss, ledger }
    }
}
