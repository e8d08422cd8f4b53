//! The state machine that takes the engine's parts through a run, round by round.

use channel_model::protocol::{Account, Call, Plan, Report};
use channel_model::{Content, Name, Packet, Round};
use channel_traffic::Injection;

use crate::account;
use crate::agenda::{Agenda, SLICE};
use crate::calls::{Calls, Turn};
use crate::failure::{Failure, FailureKind, Failures, Problem, list_names};
use crate::intake::Intake;
use crate::ledger::{Ledger, Slot};
use crate::mail::Mail;
use crate::medium::{Losses, Medium};
use crate::metrics::{Meter, Metrics};
use crate::plans::PlanReader;
use crate::record::{Outcome, PacketRecord, RoundRecord};
use crate::rules::Rules;

/// About how many packets fit in the processor's own cache, and how far ahead to fetch more.
const CACHED_PACKETS: u64 = 8192;
const WARM_ROUNDS: u64 = 128;

/// What the engine needs from its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Send this station its [`report`](Engine::report).
    Call(Name),
    /// Get this station's plan, or its next chunk, for [`take_plan`](Engine::take_plan).
    Plan(Name),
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
}

/// How a run ended.
pub struct Ending {
    /// Its results, up to where it ended.
    pub metrics: Metrics,
    /// What stopped it, unless it ran to its end.
    pub failure: Option<Failure>,
    /// How often a station was called and had to answer. This decides the speed on a network.
    pub exchanges: u64,
    ledger: Ledger,
}

impl Ending {
    /// A run that failed before it began.
    pub fn before_start(rules: &Rules, problem: Problem) -> Ending {
        let mut engine = Engine::new(rules, None);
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
    /// A run before its start. With no `losses` the channel is the paper's.
    pub fn new(rules: &Rules, losses: Option<Box<dyn Losses>>) -> Engine {
        let (stations, content_bytes) = (rules.stations, rules.channel.content_bytes);
        let mut engine = Engine {
            rules: rules.clone(),
            agenda: Agenda::new(stations, losses.is_none()),
            calls: Calls::new(stations),
            intake: Intake::new(stations, rules.load),
            ledger: Ledger::new(stations, rules.seed, content_bytes),
            mail: Mail::new(stations, content_bytes),
            medium: Medium::new(rules.channel.collision_detection, losses),
            meter: Meter::new(stations),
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
        };
        Name::all(stations).for_each(|name| engine.calls.add(name));
        engine.begin_calls(Some(Call::Start), Stage::Begin);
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
                    (self.stage, self.record.queued) = (Stage::Close, self.ledger.queued());
                    return Next::Played;
                }
                Stage::Begin => {
                    self.agenda.follow_schedules(self.end);
                    self.stage = Stage::Open;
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

    /// The report for [`Next::Call`]. Its lists may be taken away.
    #[inline]
    pub fn report(&mut self, to: Name) -> &mut Report {
        self.mail.report(to)
    }

    /// Answers [`Next::Plan`]. It leaves the steps of `plan` in no state to be used.
    #[inline(always)]
    pub fn take_plan(&mut self, plan: &mut Plan) {
        let name = self.awaited.take().expect("a plan was asked for");
        let asked = self.calls.asked(name).expect("an awaited station owes a plan");
        let length =
            self.plan_length.take().unwrap_or(self.agenda.outstanding(name)) + plan.steps.len();
        self.work += plan.steps.len();
        let Engine { rules, ledger, mail, medium, record, .. } = self;
        let reader = PlanReader { name, asked, rules, ledger, mail, medium, record };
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
        let (slot, id) = self.ledger.inject(round, packet, content);
        self.arrive(packet.source, slot);
        self.record.inject.push((id, packet.source, packet.destination));
        self.record.queued += 1;
        if self.record.queued > self.rules.channel.queue_limit && !self.failures.any() {
            self.fail(over_queue_limit(self.rules.channel.queue_limit));
        }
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

    /// After [`Next::Played`]: drops a station's outstanding steps and its declared schedule.
    pub fn cancel_steps(&mut self, name: Name) {
        assert!(self.stage == Stage::Close, "steps are cancelled once a round was played");
        self.agenda.cancel(name, self.played);
    }

    /// Between rounds: says that no more packets come, which ends a run that lasts until all is
    /// delivered if none is queued.
    #[inline]
    pub fn end_if_delivered(&mut self) {
        if self.rules.rounds.is_none() && self.ledger.queued() == 0 {
            self.end = self.played;
        }
    }

    /// After [`Next::Done`]: the results.
    pub fn finish(self) -> Ending {
        let Engine { mut meter, agenda, ledger, failures, calls, played, .. } = self;
        meter.set_energy(agenda.roster.energy(played));
        let metrics = meter.finish(played, ledger.waiting());
        Ending { metrics, failure: failures.into_reported(), exchanges: calls.exchanges(), ledger }
    }
}

/// The stages.
impl Engine {
    /// Goes on at `then`, after a batch of calls if anybody is due one. Returns whether so.
    #[inline(always)]
    fn begin_calls(&mut self, call: Option<Call>, then: Stage) -> bool {
        let talks = self.calls.begin(call);
        if talks {
            (self.stage, self.resume) = (Stage::Talk, then);
        } else {
            self.stage = then;
        }
        talks
    }

    /// Once the run cannot go on, stations are left alone. After a violation they are still asked
    /// for their plans, as a lower station may have one in the same round.
    #[inline(always)]
    fn talk(&mut self) -> Option<Next> {
        self.mail.discard_sent();
        while let Some(turn) = self.calls.next() {
            match turn {
                Turn::Read(name) if self.failures.is_fatal() => self.calls.answered(name, Round(0)),
                Turn::Read(name) => {
                    self.awaited = Some(name);
                    return Some(Next::Plan(name));
                }
                Turn::Send(_, Call::News | Call::End(_)) if self.failures.any() => {
                    self.calls.skip()
                }
                Turn::Send(..) if self.failures.is_fatal() => self.calls.skip(),
                Turn::Send(name, call) => {
                    let report = self.mail.compose(name, call, &mut self.ledger);
                    self.work += 1 + report.arrivals.len();
                    if (report.call != Call::News || call == Call::News)
                        && let Some(round) = self.calls.sent(name, call, self.mail.arrived(name))
                    {
                        self.agenda.expect_plan(name, round);
                    }
                    return Some(Next::Call(name));
                }
            }
        }
        self.stage = self.resume;
        None
    }

    /// Moves to the next round in which something may happen, or to the end of the run.
    #[inline(always)]
    fn open(&mut self, last: Round) -> Option<Next> {
        let round = self.agenda.next_round(self.played).min(last);
        if self.failures.any() {
            return Some(Next::Done);
        } else if round.max(self.played) >= self.end {
            self.played = self.end;
            self.record.begin(self.played);
            Name::all(self.rules.stations).for_each(|name| self.calls.add_if_owing(name, |_| true));
            self.begin_calls(None, Stage::End);
            return None;
        } else if round < self.played {
            return Some(Next::Limit);
        }
        (self.stage, self.played) = (Stage::Gather, round);
        self.record.begin(round);
        self.agenda.begin(&mut self.record);
        if self.ledger.queued() > CACHED_PACKETS && round >= self.warm_until {
            self.ledger.warm(&self.agenda.upcoming_packets(WARM_ROUNDS));
            self.warm_until = round + WARM_ROUNDS;
        }
        None
    }

    /// Finds out who is on and who transmits, asking the stations that wake, and plays the round if
    /// that breaks no rule.
    #[inline(always)]
    fn gather(&mut self) {
        let Engine { agenda, record, mail, calls, failures, .. } = self;
        let taken = agenda.take_due(record, mail, calls, failures);
        self.work += 1 + taken + record.on.len() / 8;
        if taken == SLICE {
            self.stage = if self.is_interrupted { Stage::Open } else { Stage::Gather };
            return;
        }
        let before = Some(Call::Before(self.record.round));
        if self.calls.any_due()
            && (self.begin_calls(None, Stage::Gather) || self.begin_calls(before, Stage::Gather))
        {
            return;
        }
        self.check_round();
        if self.failures.any() {
            self.stage = Stage::Open;
            return;
        }

        // From here on the round has happened, whatever else goes wrong in it.
        (self.stage, self.played) = (Stage::Hear, self.record.round + 1);
        if self.record.transmit.len() > 1 {
            (self.record.outcome, self.in_flight) = (Outcome::Collision, None);
            for (_, message) in self.agenda.transmissions() {
                let slot =
                    message.packet.as_ref().and_then(|packet| self.ledger.find(packet.handle));
                slot.inspect(|&slot| self.ledger.note_miss(slot, self.record.round, true));
            }
        }
        self.agenda.send(&self.record, &mut self.medium);
    }

    /// Looks for violations in what the stations are about to do.
    #[inline(always)]
    fn check_round(&mut self) {
        let Engine { agenda, record, failures, rules, .. } = self;
        let round = record.round;
        let has_unlisted = agenda.roster.complete(&mut record.on);
        for (name, message) in agenda.transmissions() {
            if record.transmit.last() == Some(&name) {
                failures.note(
                    FailureKind::BadPlan.blame(name, "transmitted twice in one round"),
                    round,
                );
            }
            record.transmit.push(name);
            match message.packet.as_ref().map(|packet| self.ledger.check(name, packet)) {
                Some(Ok(slot)) => self.in_flight = Some(slot),
                Some(Err(problem)) => failures.note(problem, round),
                None => {}
            }
        }
        let (on, Rules { algorithm, cap, .. }) = (&record.on, &*rules);
        if has_unlisted
            && rules.class.oblivious
            && let Some(&name) = on.iter().find(|&&name| !agenda.is_scheduled(name, round))
        {
            let what =
                format!("was on outside its declared schedule, but {algorithm} is oblivious");
            failures.note(FailureKind::NotOblivious.blame(name, what), round);
        } else if on.len() as u64 > *cap {
            let message = format!("stations {} were on, but the cap is {cap}", list_names(on));
            failures.note(FailureKind::OverCap.problem(on.clone(), message), round);
        }
    }

    /// Lets the stations that are on hear the round, delivers its packet, and calls those that asked.
    #[inline(always)]
    fn hear(&mut self) {
        let Engine { agenda, record, medium, mail, calls, .. } = self;
        if !agenda.hear(record, medium, mail, calls) && !self.is_interrupted {
            self.work += SLICE;
            return;
        }
        if medium.message().is_some() {
            medium.take_control(&mut record.control);
            record.outcome = Outcome::Light;
            let packet = medium.message().and_then(|message| message.packet.as_ref());
            if let (Some(packet), Some(slot)) = (packet, self.in_flight) {
                let so_far = self.ledger.record(slot);
                (record.outcome, record.packet) = (Outcome::Unclaimed, Some(so_far.id));
                let to = packet.destination;
                if agenda.roster.is_on(to, record.round) && medium.sound(to).packet().is_some() {
                    mail.receive(packet);
                    record.outcome = Outcome::Delivered;
                    let hops = so_far.hops.saturating_add(1);
                    record.delivered = Some(PacketRecord { hops, ..so_far });
                    self.ledger.deliver(slot, packet);
                    self.release(slot);
                } else if self.rules.channel.acknowledgements {
                    self.sender_waits = calls.remove(record.transmit[0]);
                }
            }
        }
        self.begin_calls(Some(Call::After(self.record.round)), Stage::Settle);
    }

    /// Hands an undelivered packet to its adopter, if it has one.
    #[inline(always)]
    fn settle(&mut self) {
        self.stage = Stage::Played;
        let round = self.record.round;
        let Some(slot) = self.in_flight else { return };
        match self.agenda.adopters() {
            [] => {}
            &[first, ..] if self.rules.class.direct => {
                let what =
                    format!("adopted a packet, but {} routes directly", self.rules.algorithm);
                self.fail(FailureKind::NotDirect.blame(first, what));
            }
            &[adopter] => {
                self.release(slot);
                self.ledger.hand_over(slot, adopter);
                self.arrive(adopter, slot);
                (self.record.outcome, self.record.adopter) = (Outcome::Adopted, Some(adopter));
            }
            several => {
                let message = format!("stations {} adopted the same packet", list_names(several));
                self.failures.note(FailureKind::TwoAdopters.problem(several, message), round);
            }
        }
        if let Some(slot) = self.in_flight.take() {
            self.ledger.note_miss(slot, round, false);
        }
        if std::mem::take(&mut self.sender_waits) {
            self.calls.add(self.record.transmit[0]);
            self.begin_calls(Some(Call::After(round)), Stage::Played);
        }
    }

    /// Puts a packet in a station's queue.
    #[inline(always)]
    fn arrive(&mut self, name: Name, slot: Slot) {
        self.mail.arrive(name, slot, self.record.round);
        self.agenda.note_arrival(name, self.record.round);
    }

    /// Lets the sender know, as far as it may, that its packet was delivered or adopted.
    #[inline(always)]
    fn release(&mut self, slot: Slot) {
        self.in_flight = None;
        if !self.ledger.is_told(slot) {
            self.mail.withdraw(self.record.transmit[0], slot);
        }
        if self.rules.channel.acknowledgements {
            self.mail.acknowledge(self.record.transmit[0], self.record.round);
        }
    }

    /// Counts the round, and sends news to the stations whose lists it has filled.
    #[inline(always)]
    fn close(&mut self) {
        self.stage = Stage::Open;
        if !self.record.is_idle() {
            self.meter.add_without_energy(&self.record);
            // Only now, so that a label of an idle round is shown with the next round that is not.
            self.record.stage = None;
        }
        if self.mail.take_has_full() {
            let full = self.record.on.iter().filter(|&&name| self.mail.is_full(name));
            full.for_each(|&name| self.calls.add(name));
            self.begin_calls(Some(Call::News), Stage::Open);
        }
    }

    fn announce_end(&mut self) {
        let names = Name::all(self.rules.stations);
        names.clone().for_each(|name| self.calls.add(name));
        self.unaudited = names.zip(self.ledger.accounts()).collect();
        self.unaudited.reverse();
        self.begin_calls(Some(Call::End(self.played)), Stage::Audit);
    }
}
