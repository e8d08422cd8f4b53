//! The stations' outstanding steps: whom they switch on in a round, and what comes of it.

mod active_set;
mod listening;
mod monitors;
mod provisional;
mod schedule;
mod slot_table;

use std::mem;

use channel_model::protocol::Watch;
use channel_model::{Adopt, Handle, Listen, Message, Name, Record, Round, Slots, Then, Until};
use slab::Slab;

use crate::calls::Calls;
use crate::collections::{TimerWheel, Timers};
use crate::failure::{Failures, Problem};
use crate::mail::Mail;
use crate::medium::{Medium, Transmission};
use crate::record::RoundRecord;
use active_set::ActiveSet;
use listening::Listening;
use monitors::{Monitors, StepId};
use provisional::Chain;
pub(crate) use provisional::{OpenChain, Provisional};
use schedule::Schedule;
use slot_table::SlotTable;

/// The most steps that are carried out in one go, so that a crowded round can be interrupted.
pub(crate) const SLICE: usize = 4096;

/// The most rounds of a listening step that is simply carried from each round to the next.
const SHORT: u64 = 64;

/// The size from which the store of messages is begun anew whenever it has run empty, so that the
/// next long plan is stored in order, and not in the gaps of the last.
const MANY_MESSAGES: usize = 256;

/// Something that is booked for a station in a round. An event fits in a register, as a round
/// handles many.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Event {
    /// What the action needs: the key of a message, step, chain, monitor or violation; a tag; or a
    /// number of rounds.
    key: u32,
    name: Name,
    action: Action,
}

impl Event {
    fn new(name: Name, action: Action, key: usize) -> Event {
        Event { key: key as u32, name, action }
    }

    /// The one event that carries out a listening step from its `first` round, unless the step is
    /// a lasting one. A step with no slots only wakes its station.
    #[inline(always)]
    fn of_listen(name: Name, first: Round, listen: &Listen, watch: Option<Watch>) -> Option<Event> {
        let Listen { slots, until, adopt, record, .. } = *listen;
        if first >= slots.end {
            return watch.map(|watch| Event::new(name, Action::WakeFor, watch.tag as usize));
        }
        let more = slots.end.0 - first.0 - 1;
        let is_short = more == 0 || more < SHORT && slots.run == slots.period;
        let is_simple = is_short && matches!((adopt, until), (Adopt::Nothing, Until::End));
        let (action, key) = match (is_simple, record, watch) {
            (true, Record::Nothing, None) => (Action::Listen, more as usize),
            (true, Record::Messages, None) => (Action::ListenAndRecord, more as usize),
            (true, Record::Messages, Some(Watch { tag, then: Then::Report })) if more == 0 => {
                (Action::ListenAndReport, tag as usize)
            }
            _ => return None,
        };
        Some(Event::new(name, action, key))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
enum Action {
    /// The station's promise to be idle runs out, so its plan must be read.
    ReadPlan,
    Wake,
    /// A wake at the end of the watched step with this tag.
    WakeFor,
    /// A call with the radio off, and this tag.
    Peek,
    /// A transmission whose packet returns to the station if nobody takes it.
    Transmit,
    /// A transmission whose packet the station keeps until it is acknowledged.
    Attempt,
    /// A transmission that was found wrong when it was planned, and fails the run in its round.
    DeferredViolation,
    /// A short listening step that only receives, in this round and so many more.
    Listen,
    /// A short listening step that records messages, in this round and so many more.
    ListenAndRecord,
    /// A listening step of one round, with this tag, that records a message and asks for a report.
    ListenAndReport,
    /// A guard, with the provisional steps that wait behind it.
    Guard,
    /// The first slot of a lasting listening step that has a monitor.
    BeginStep,
    /// A slot of a lasting listening step, which an arrival may have made the step's last.
    CheckArrival,
    /// A slot of a monitor.
    Monitor,
    /// A slot of a declared schedule that is not in the slot table.
    Scheduled,
}

#[derive(Default)]
struct Station {
    /// How many of the station's steps are still to be carried out.
    outstanding: usize,
    /// How many chains of guards the station has.
    chains: usize,
    /// The round after the station's latest [`Action::Scheduled`].
    scheduled_until: Round,
    /// The steps that wait for the station's next arrival. All are set for the count 0.
    awaiting_arrival: Timers<StepId>,
}

/// Keeps the stations' steps until their rounds come, and carries them out.
#[derive(Default)]
pub(crate) struct Scheduler {
    stations: Vec<Station>,
    schedules: Vec<Schedule>,
    pub(crate) active: ActiveSet,
    wheel: TimerWheel<Event>,
    messages: Slab<Message>,
    violations: Slab<Problem>,
    /// The lasting listening steps.
    listening: Slab<Listening>,
    /// How many lasting listening steps there have ever been.
    serial: u64,
    /// A timer for each lasting listening step, in the round of its last slot.
    last_slots: Timers<StepId>,
    monitors: Monitors,
    /// The guards, and the provisional steps that wait for one to pass.
    chains: Slab<Chain>,
    /// Whether all stations that are on hear the same, so that they can share a monitor.
    all_hear_alike: bool,
    /// The short listening steps that go on in the next round.
    short_listens: Vec<Event>,
    /// The current round's events that wait for the round to be heard.
    listeners: Vec<Event>,
    /// The stations that want the current round's packet.
    adopters: Vec<Name>,
}

/// Booking steps, which have been checked.
impl Scheduler {
    pub(crate) fn new(stations: u64, all_hear_alike: bool) -> Scheduler {
        Scheduler {
            stations: Name::all(stations).map(|_| Station::default()).collect(),
            schedules: Name::all(stations).map(|_| Schedule::default()).collect(),
            active: ActiveSet::new(stations),
            all_hear_alike,
            ..Scheduler::default()
        }
    }

    #[inline]
    fn book(&mut self, round: Round, name: Name, action: Action, key: usize) {
        self.stations[name.index()].outstanding += 1;
        self.wheel.book(round, Event::new(name, action, key));
    }

    /// Has a station called before `round`, perhaps for the watched step with this `tag`.
    #[inline]
    pub(crate) fn wake(&mut self, name: Name, round: Round, tag: Option<u32>) {
        let action = if tag.is_some() { Action::WakeFor } else { Action::Wake };
        self.book(round, name, action, tag.unwrap_or(0) as usize);
    }

    /// Books a transmission, whose packet [`returns`](Transmission::returns) or not, and takes its
    /// `message` away.
    #[inline(always)]
    pub(crate) fn transmit(
        &mut self,
        name: Name,
        round: Round,
        message: &mut Message,
        returns: bool,
    ) {
        let key = self.messages.insert(mem::take(message));
        self.book(round, name, if returns { Action::Transmit } else { Action::Attempt }, key);
    }

    pub(crate) fn peek(&mut self, name: Name, round: Round, tag: u32) {
        self.book(round, name, Action::Peek, tag as usize);
    }

    /// Books a transmission that is wrong in itself. The violation counts when `round` comes.
    #[cold]
    pub(crate) fn defer_violation(&mut self, name: Name, round: Round, problem: Problem) {
        let key = self.violations.insert(problem);
        self.book(round, name, Action::DeferredViolation, key);
    }

    /// Books a step that begins in round `first`, planned when `arrived` packets had ever arrived.
    #[inline(always)]
    pub(crate) fn listen(
        &mut self,
        name: Name,
        first: Round,
        listen: &Listen,
        watch: Option<Watch>,
        arrived: u64,
        mail: &Mail,
    ) {
        match Event::of_listen(name, first, listen, watch) {
            Some(event) => self.book(first, name, event.action, event.key as usize),
            None => self.add_lasting_step(name, first, listen, watch, arrived, mail),
        }
    }

    /// Notes that a station wants the packet of the current round.
    pub(crate) fn adopt(&mut self, name: Name) {
        self.adopters.push(name);
    }

    /// Adds a part to a station's schedule, or says what is wrong with it.
    pub(crate) fn declare(
        &mut self,
        name: Name,
        period: u64,
        slots: Slots,
        record: Record,
    ) -> Result<(), &'static str> {
        self.schedules[name.index()].declare(period, slots, record)
    }

    /// Puts the schedules into force, once all are declared, for a run that ends before `end`. Quiet
    /// rounds before `skip_until` are skipped, if the schedules keep to the `cap`.
    pub(crate) fn follow_schedules(&mut self, end: Round, skip_until: Round, cap: u64) {
        if let Some(table) = SlotTable::compile(&self.schedules, end) {
            let skip_until = if table.is_passive(cap) { skip_until } else { Round(0) };
            return self.active.follow(table, skip_until);
        }
        for name in Name::all(self.schedules.len() as u64) {
            self.follow_schedule(name, Round(0));
        }
    }

    /// Puts one station's schedule into force from `round` on, beside any slot table.
    pub(crate) fn follow_schedule(&mut self, name: Name, round: Round) {
        if let Some(first) = self.schedules[name.index()].enter(round) {
            self.wheel.book(first, Event { key: 0, name, action: Action::Scheduled });
        }
    }

    /// Has a station's deferred plan read when `round` begins.
    #[inline]
    pub(crate) fn expect_plan(&mut self, name: Name, round: Round) {
        self.wheel.book(round, Event { key: 0, name, action: Action::ReadPlan });
    }

    #[inline]
    pub(crate) fn outstanding(&self, name: Name) -> usize {
        self.stations[name.index()].outstanding
    }

    /// Drops a station's steps and its schedule, before round `next`.
    pub(crate) fn cancel(&mut self, name: Name, next: Round) {
        self.remove_steps_of(name);
        self.chains.retain(|_, chain| chain.name != name);
        self.stations[name.index()] = Station::default();
        self.schedules[name.index()] = Schedule::default();
        self.active.remove(name, next);
        self.short_listens.retain(|event| event.name != name);
        let is_step = |event: &Event| !matches!(event.action, Action::ReadPlan | Action::Monitor);
        for event in self.wheel.extract(|event| event.name == name && is_step(event)) {
            match (event.action, event.key as usize) {
                (Action::Transmit | Action::Attempt, key) => _ = self.messages.remove(key),
                (Action::DeferredViolation, key) => _ = self.violations.remove(key),
                _ => {}
            }
        }
    }
}

/// Carrying steps out, in the order of a round.
impl Scheduler {
    /// The first round, from `round` on, in which something may be due.
    #[inline]
    pub(crate) fn next_round(&self, round: Round) -> Round {
        if self.wheel.has(round) || !self.short_listens.is_empty() {
            return round;
        }
        match self.active.next_round(round, self.last_slots.first().map(Round)) {
            next if next == round => round,
            next => self.wheel.next().map_or(next, |booked| booked.min(next)),
        }
    }

    /// Begins the round of `record`, with the stations that the slot table has in it or that stay on.
    #[inline(always)]
    pub(crate) fn begin(&mut self, record: &mut RoundRecord) {
        self.wheel.move_to(record.round);
        self.active.begin(record.round, &mut record.on);
        self.adopters.clear();
        let mut index = 0;
        while let Some(event) = self.short_listens.get_mut(index) {
            self.active.switch_on(event.name, record.round, &mut record.on);
            if event.action == Action::ListenAndRecord {
                self.listeners.push(*event);
            }
            event.key -= 1;
            if event.key == 0 {
                self.stations[event.name.index()].outstanding -= 1;
                self.short_listens.swap_remove(index);
            } else {
                index += 1;
            }
        }
    }

    /// The packets that are to be sent within some `rounds`.
    pub(crate) fn upcoming_packets(&self, rounds: u64) -> Vec<Handle> {
        let all = self.wheel.upcoming(rounds).map(|(_, event)| event);
        let sent = Vec::from_iter(all.filter(|event| event.action == Action::Transmit));
        let packets =
            sent.iter().filter_map(|event| self.messages[event.key as usize].packet.as_ref());
        packets.map(|packet| packet.handle).collect()
    }

    /// Switches on the stations that have a step in the current round, hands their transmissions to
    /// the `medium`, and notes whom to call before the round. Returns how many events it took. After
    /// a whole [`SLICE`] there may be more.
    #[inline(always)]
    pub(crate) fn take_due(
        &mut self,
        record: &mut RoundRecord,
        medium: &mut Medium,
        mail: &Mail,
        calls: &mut Calls,
        failures: &mut Failures,
    ) -> usize {
        let round = record.round;
        for taken in 0..SLICE {
            let Some(&event @ Event { key, name, action }) = self.wheel.pop() else { return taken };
            match action {
                Action::ReadPlan => {
                    // The plan may have been read early, and another asked for since.
                    calls.add_if_owing(name, |asked| asked.earliest == round);
                    continue;
                }
                Action::Wake => {
                    self.stations[name.index()].outstanding -= 1;
                    calls.add(name);
                }
                Action::WakeFor => {
                    self.stations[name.index()].outstanding -= 1;
                    calls.add_for(name, key);
                }
                Action::Peek => {
                    self.stations[name.index()].outstanding -= 1;
                    calls.add_for(name, key);
                    continue;
                }
                Action::Transmit | Action::Attempt => {
                    self.stations[name.index()].outstanding -= 1;
                    let message = self.messages.remove(key as usize);
                    if self.messages.capacity() >= MANY_MESSAGES && self.messages.is_empty() {
                        self.messages.clear();
                    }
                    let returns = action == Action::Transmit;
                    medium.add(Transmission { sender: name, message, returns, key: None });
                }
                Action::Listen => self.continue_listening(event),
                Action::ListenAndRecord => {
                    self.continue_listening(event);
                    self.listeners.push(event);
                }
                Action::ListenAndReport | Action::Guard => self.listeners.push(event),
                Action::BeginStep => self.begin_step(key as usize, round, mail),
                Action::CheckArrival => self.check_arrival(key as usize, mail, calls),
                Action::Monitor => {
                    let monitor = &mut self.monitors.all[key as usize];
                    monitor.is_running = monitor.begun > 0;
                    if monitor.is_running {
                        self.listeners.push(event);
                    }
                    if !monitor.is_running || monitor.owner.is_none() {
                        continue;
                    }
                }
                Action::Scheduled => {
                    self.stations[name.index()].scheduled_until = round + 1;
                    let (records, next) = self.schedules[name.index()].advance(round);
                    self.wheel.book(next, event);
                    match records {
                        Record::Nothing => {}
                        Record::Messages => {
                            self.listeners.push(Event { action: Action::ListenAndRecord, ..event })
                        }
                        Record::Silences => self.listeners.push(event),
                    }
                }
                Action::DeferredViolation => {
                    failures.note(self.violations.remove(key as usize), round);
                    continue;
                }
            }
            self.active.switch_on(name, round, &mut record.on);
        }
        SLICE
    }

    /// Keeps a short listening step for the next round, unless this is its last.
    #[inline]
    fn continue_listening(&mut self, event: Event) {
        match event.key {
            0 => self.stations[event.name.index()].outstanding -= 1,
            _ => self.short_listens.push(event),
        }
    }

    /// Whether a station's declared schedule has the current `round`.
    #[inline]
    pub(crate) fn is_scheduled(&self, name: Name, round: Round) -> bool {
        self.stations[name.index()].scheduled_until > round || self.active.is_in_slot_table(name)
    }

    /// The stations that are to record the current round's message, before the round is heard.
    pub(crate) fn message_recorders(&self) -> impl Iterator<Item = Name> {
        let records_messages = |event: &&Event| match event.action {
            Action::ListenAndRecord | Action::ListenAndReport | Action::Guard => true,
            Action::Monitor => {
                let owner = self.monitors.all[event.key as usize].owner;
                owner.is_some_and(|owner| owner.record == Record::Messages)
            }
            _ => false,
        };
        let declared = self.active.recorders().iter().filter(|slot| slot.1 == Record::Messages);
        let listening = self.listeners.iter().filter(records_messages).map(|event| event.name);
        declared.map(|&(name, _)| name).chain(listening)
    }

    /// Lets a [`SLICE`] of the round's listening steps record, adopt, and end or go on, each by what
    /// its own station heard. Returns whether that was all of them.
    #[inline(always)]
    pub(crate) fn hear(
        &mut self,
        round: Round,
        medium: &Medium,
        mail: &mut Mail,
        calls: &mut Calls,
    ) -> bool {
        for &(name, records) in self.active.recorders() {
            mail.record_if(records, name, round, medium.reception(name));
        }
        for _ in 0..SLICE {
            let Some(event @ Event { key, name, action }) = self.listeners.pop() else {
                if self.last_slots.is_due(round.0) {
                    self.end_steps(round, calls);
                }
                return true;
            };
            match action {
                Action::Monitor => self.hear_monitor(event, round, medium, mail, calls),
                Action::Guard => self.hear_guard(event, round, medium, mail, calls),
                Action::CheckArrival => self.end_step(key as usize, round, calls),
                Action::Scheduled => {
                    mail.record_if(Record::Silences, name, round, medium.reception(name))
                }
                _ => {
                    mail.record_if(Record::Messages, name, round, medium.reception(name));
                    if action == Action::ListenAndReport {
                        self.stations[name.index()].outstanding -= 1;
                        calls.add_for(name, key);
                    }
                }
            }
        }
        false
    }

    /// The stations that want the current round's packet, in order.
    #[inline]
    pub(crate) fn adopters(&mut self) -> &mut Vec<Name> {
        if self.adopters.len() > 1 {
            self.adopters.sort_unstable();
            self.adopters.dedup();
        }
        &mut self.adopters
    }
}

#[cfg(test)]
mod tests {
    use channel_model::protocol::Guard;

    use super::*;
    use crate::{FailureKind, Rules};

    /// Carries out every step on a silent channel. Returns who was on in each of some `rounds`.
    fn on_in(scheduler: &mut Scheduler, rounds: std::ops::Range<u64>) -> Vec<(u64, Vec<u16>)> {
        let mail = &mut Mail::new(3, 8);
        let calls = &mut Calls::new(3);
        let failures = &mut Failures::default();
        let medium = &mut Medium::new(&Rules::for_tests(3, Default::default()));
        let mut next = Round(rounds.start);
        let end = Round(rounds.end);
        let mut rounds = Vec::new();
        let mut record = RoundRecord::default();
        while scheduler.next_round(next) < end {
            record.round = scheduler.next_round(next);
            next = record.round + 1;
            scheduler.begin(&mut record);
            while scheduler.take_due(&mut record, medium, mail, calls, failures) == SLICE {}
            while !scheduler.hear(record.round, medium, mail, calls) {}
            record.on.sort();
            rounds.push((record.round.0, record.on.iter().map(|name| name.0).collect()));
        }
        assert!(!failures.any());
        rounds.retain(|(_, on): &(_, Vec<_>)| !on.is_empty());
        rounds
    }

    #[test]
    fn a_round_with_more_than_a_slice_of_steps_carries_out_each_once() {
        let mut scheduler = Scheduler::new(3, true);
        let mail = Mail::new(3, 8);
        // Different periods, so that each has a monitor of its own.
        for period in 10..2 * SLICE as u64 + 11 {
            let listen = Listen::on(Slots::runs(Round(1), 3, period)).until(Until::Silences(2));
            scheduler.listen(Name(1), Round(1), &listen, None, 0, &mail);
        }
        assert_eq!(scheduler.outstanding(Name(1)), 2 * SLICE + 1);
        assert_eq!(on_in(&mut scheduler, 0..99), [(1, vec![1]), (2, vec![1])]);
        assert_eq!(scheduler.outstanding(Name(1)), 0);
    }

    #[test]
    fn steps_in_the_same_rounds_are_one_piece_of_work_in_each() {
        let mut scheduler = Scheduler::new(3, true);
        let mail = Mail::new(3, 8);
        for round in (0..500).map(Round) {
            let listen = Listen::on(Slots::every(round, 1)).until(Until::Flag);
            scheduler.listen(Name(1), round, &listen, None, 0, &mail);
        }
        assert_eq!(on_in(&mut scheduler, 0..600).len(), 600);
        assert_eq!(
            (scheduler.outstanding(Name(1)), scheduler.wheel.upcoming(99).count()),
            (500, 1)
        );
    }

    #[test]
    fn a_failed_guard_leaves_nothing_of_its_plan_behind() {
        let mut scheduler = Scheduler::new(3, true);
        let mail = Mail::new(3, 8);
        let guard = |round| Provisional::Guard(Guard { round, idle_until: round, tag: 0 });
        let lasting = Listen::on(Slots::every(Round(9), 2));
        for name in [Name(1), Name(2)] {
            let mut chain = None;
            let mut add = |round, step| {
                scheduler.add_provisional(name, round, step, &mut chain, 0, &mail);
            };
            add(Round(5), guard(Round(5)));
            add(Round(9), Provisional::Listen(&lasting, None));
            for _ in 0..300_000 {
                add(Round(9), Provisional::Wake);
            }
            add(Round(10), guard(Round(10)));
        }
        scheduler.cancel(Name(2), Round(0));
        assert_eq!((scheduler.outstanding(Name(1)), scheduler.chains.len()), (300_003, 1));
        assert_eq!(on_in(&mut scheduler, 0..99), [(5, vec![1])]);
        assert_eq!((scheduler.outstanding(Name(1)), scheduler.chains.len()), (0, 0));
    }

    #[test]
    fn cancelling_drops_every_step_of_one_station_and_none_of_another() {
        // With a slot table, and without.
        for end in [99_999, 9999] {
            let mut scheduler = Scheduler::new(3, true);
            let mail = Mail::new(3, 8);
            for name in [Name(0), Name(2)] {
                scheduler.declare(name, 6000, Slots::span(Round(1), 2), Record::Nothing).unwrap();
                scheduler.wake(name, Round(3), None);
                scheduler.transmit(name, Round(9000), &mut Message::default(), true);
                let listen = Listen::on(Slots::every(Round(0), 5000));
                scheduler.listen(name, Round(0), &listen, None, 0, &mail);
            }
            scheduler.follow_schedules(Round(end), Round(0), 3);
            scheduler.defer_violation(Name(0), Round(4), FailureKind::NotPlain.blame(Name(0), ""));
            assert_eq!(on_in(&mut scheduler, 0..2), [(0, vec![0, 2]), (1, vec![0, 2])]);

            scheduler.cancel(Name(0), Round(2));
            assert_eq!([0, 2].map(|name| scheduler.outstanding(Name(name))), [0, 3]);
            let Scheduler { messages, violations, listening, .. } = &scheduler;
            let lengths = [messages.len(), violations.len(), listening.len()];
            assert_eq!(lengths, [1, 0, 1]);
            let later = [2, 3, 5000, 6001, 6002, 9000].map(|round| (round, vec![2]));
            assert_eq!(on_in(&mut scheduler, 2..9999), later);
            assert_eq!(scheduler.active.energy(Round(9999)), [2, 0, 8]);
        }
    }
}
