//! The stations' outstanding steps: whom they switch on in a round, and what comes of it.

mod listening;

use std::borrow::Cow;

use channel_model::protocol::Watch;
use channel_model::{Adopt, Handle, Listen, Message, Name, Record, Round, Slots, Then, Until};
use slab::Slab;

use crate::alarms::Alarms;
use crate::calendar::Calendar;
use crate::calls::Calls;
use crate::failure::{Failures, Problem};
use crate::mail::Mail;
use crate::medium::Medium;
use crate::messages::Messages;
use crate::record::RoundRecord;
use crate::roster::Roster;
use crate::schedule::Schedule;
use crate::timetable::Timetable;
use crate::tracks::Tracks;
use listening::{Listening, Ticket};

/// The most steps that are carried out in one go, so that a crowded round can be interrupted.
pub(crate) const SLICE: usize = 4096;

/// The most rounds of a listening step that is simply carried from each round to the next.
const SHORT: u64 = 64;

/// Something booked for a station in a round. It fits in a register, as a round handles many.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Due {
    /// A key of the slab that `task` needs, a tag, or a number of rounds.
    key: u32,
    name: Name,
    task: Task,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
enum Task {
    /// The station's promise to be idle runs out, so its plan must be read.
    ReadPlan,
    Wake,
    /// A wake at the end of the watched step with this tag.
    WakeFor,
    /// A call with the radio off, and this tag.
    Peek,
    Transmit,
    /// A transmission whose packet does not come back.
    Attempt,
    /// A transmission that was found wrong when it was planned.
    Offence,
    /// A short listening step that only receives, in this round and so many more.
    On,
    /// The same, but it records messages.
    Keep,
    /// A listening step of one round, with this tag, that records it and asks for a report.
    Hear,
    /// The first slot of any other listening step that has a track.
    Begin,
    /// A slot that an arrival may have made the step's last.
    Alert,
    /// A slot of a track.
    Track,
    /// A slot of the station's declared schedule, if there is no timetable.
    Scheduled,
    Label,
}

#[derive(Default)]
struct Station {
    /// How many of its steps are still to be carried out.
    outstanding: usize,
    /// The round after the last of its `Scheduled` slots.
    scheduled_until: Round,
    awaiting_arrival: Alarms<Ticket>,
}

#[derive(Default)]
pub(crate) struct Agenda {
    stations: Vec<Station>,
    schedules: Vec<Schedule>,
    pub(crate) roster: Roster,
    calendar: Calendar<Due>,
    messages: Messages,
    offences: Slab<Problem>,
    labels: Slab<Cow<'static, str>>,
    /// The lasting listening steps, how many there have been, and when their slots run out.
    listening: Slab<Listening>,
    serial: u64,
    last_slots: Alarms<Ticket>,
    tracks: Tracks<Ticket>,
    /// Whether the channel is such that stations can share a track.
    all_hear_alike: bool,
    // The rest concerns the current round.
    transmitters: Vec<Due>,
    /// The short listening steps that go on in the next round.
    spans: Vec<Due>,
    /// What has yet to be done once the round is heard.
    hearers: Vec<Due>,
    adopters: Vec<Name>,
}

/// Taking steps on. They have been checked.
impl Agenda {
    pub(crate) fn new(stations: u64, all_hear_alike: bool) -> Agenda {
        Agenda {
            stations: Name::all(stations).map(|_| Station::default()).collect(),
            schedules: Name::all(stations).map(|_| Schedule::default()).collect(),
            roster: Roster::new(stations),
            all_hear_alike,
            ..Agenda::default()
        }
    }

    #[inline(always)]
    fn book(&mut self, round: Round, name: Name, task: Task, key: usize) {
        self.stations[name.index()].outstanding += 1;
        self.calendar.book(round, Due { key: key as u32, name, task });
    }

    /// Has a station called before `round`, perhaps for the watched step with this `tag`.
    #[inline(always)]
    pub(crate) fn wake(&mut self, name: Name, round: Round, tag: Option<u32>) {
        let task = if tag.is_some() { Task::WakeFor } else { Task::Wake };
        self.book(round, name, task, tag.unwrap_or(0) as usize);
    }

    /// Takes the `message` away.
    #[inline(always)]
    pub(crate) fn transmit(&mut self, name: Name, round: Round, message: &mut Message) {
        let key = self.messages.insert(message);
        self.book(round, name, Task::Transmit, key as usize);
    }

    pub(crate) fn attempt(&mut self, name: Name, round: Round, message: &mut Message) {
        let key = self.messages.insert(message);
        self.book(round, name, Task::Attempt, key as usize);
    }

    pub(crate) fn peek(&mut self, name: Name, round: Round, tag: u32) {
        self.book(round, name, Task::Peek, tag as usize);
    }

    /// Books a transmission that is wrong in itself. It becomes a violation when `round` comes.
    #[cold]
    pub(crate) fn offend(&mut self, name: Name, round: Round, problem: Problem) {
        let key = self.offences.insert(problem);
        self.book(round, name, Task::Offence, key);
    }

    /// Books a step whose first slot is `first`, at a time when `arrived` packets had ever arrived.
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
        let Listen { slots, until, adopt, record, .. } = *listen;
        let more = slots.end.0 - first.0 - 1;
        let is_short = more == 0 || more < SHORT && slots.run == slots.period;
        let is_simple = is_short && matches!((adopt, until), (Adopt::Nothing, Until::End));
        match (is_simple, record, watch) {
            (true, Record::Nothing, None) => self.book(first, name, Task::On, more as usize),
            (true, Record::Messages, None) => self.book(first, name, Task::Keep, more as usize),
            (true, Record::Messages, Some(Watch { tag, then: Then::Report })) if more == 0 => {
                self.book(first, name, Task::Hear, tag as usize)
            }
            _ => self.open_step(name, first, listen, watch, arrived, mail),
        }
    }

    #[inline]
    pub(crate) fn label(&mut self, name: Name, round: Round, stage: Cow<'static, str>) {
        let key = self.labels.insert(stage);
        self.book(round, name, Task::Label, key);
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

    /// Puts the schedules into force, once all are declared, for a run that ends before `end`.
    pub(crate) fn follow_schedules(&mut self, end: Round) {
        if let Some(timetable) = Timetable::compile(&self.schedules, end) {
            return self.roster.follow(timetable);
        }
        Name::all(self.schedules.len() as u64)
            .for_each(|name| self.follow_schedule(name, Round(0)));
    }

    /// Puts one station's schedule into force from `round` on, beside any timetable.
    pub(crate) fn follow_schedule(&mut self, name: Name, round: Round) {
        if let Some(first) = self.schedules[name.index()].enter(round) {
            self.calendar.book(first, Due { key: 0, name, task: Task::Scheduled });
        }
    }

    /// Has a station's deferred plan read when `round` begins.
    #[inline]
    pub(crate) fn expect_plan(&mut self, name: Name, round: Round) {
        self.calendar.book(round, Due { key: 0, name, task: Task::ReadPlan });
    }

    #[inline]
    pub(crate) fn outstanding(&self, name: Name) -> usize {
        self.stations[name.index()].outstanding
    }

    /// Drops a station's steps and its schedule, before round `next`.
    pub(crate) fn cancel(&mut self, name: Name, next: Round) {
        self.stations[name.index()] = Station::default();
        self.schedules[name.index()] = Schedule::default();
        self.roster.remove(name, next);
        self.remove_steps_of(name);
        self.spans.retain(|due| due.name != name);
        let is_step = |due: &Due| !matches!(due.task, Task::ReadPlan | Task::Track);
        for due in self.calendar.extract(|due| due.name == name && is_step(due)) {
            match (due.task, due.key as usize) {
                (Task::Transmit | Task::Attempt, _) => self.messages.remove(due.key),
                (Task::Offence, key) => _ = self.offences.remove(key),
                (Task::Label, key) => _ = self.labels.remove(key),
                _ => {}
            }
        }
    }
}

/// Carrying steps out, in the order of a round.
impl Agenda {
    /// The first round, from `round` on, in which something may be due.
    #[inline(always)]
    pub(crate) fn next_round(&self, round: Round) -> Round {
        match self.roster.next_round(round) {
            next if next == round || !self.spans.is_empty() || self.calendar.has(round) => round,
            next => self.calendar.next().map_or(next, |booked| booked.min(next)),
        }
    }

    /// Begins the round of `record`, with the stations that the timetable has in it or that stay on.
    #[inline(always)]
    pub(crate) fn begin(&mut self, record: &mut RoundRecord) {
        self.calendar.move_to(record.round);
        self.roster.begin(record.round, &mut record.on);
        self.adopters.clear();
        self.transmitters.clear();
        let mut index = 0;
        while let Some(due) = self.spans.get_mut(index) {
            self.roster.switch_on(due.name, record.round, &mut record.on);
            if due.task == Task::Keep {
                self.hearers.push(*due);
            }
            due.key -= 1;
            if due.key == 0 {
                self.stations[due.name.index()].outstanding -= 1;
                self.spans.swap_remove(index);
            } else {
                index += 1;
            }
        }
    }

    /// The packets that are to be sent within some `rounds`.
    pub(crate) fn upcoming_packets(&self, rounds: u64) -> Vec<Handle> {
        let all = self.calendar.upcoming(rounds).map(|(_, due)| due);
        let sent = Vec::from_iter(all.filter(|due| due.task == Task::Transmit));
        let packets = sent.iter().filter_map(|due| self.messages[due.key].packet.as_ref());
        packets.map(|packet| packet.handle).collect()
    }

    /// Switches on the stations that have a step in the current round, and notes whom to call
    /// before it. Returns how many steps it took; if a whole [`SLICE`], there may be more.
    #[inline(always)]
    pub(crate) fn take_due(
        &mut self,
        record: &mut RoundRecord,
        mail: &mut Mail,
        calls: &mut Calls,
        failures: &mut Failures,
    ) -> usize {
        let round = record.round;
        for taken in 0..SLICE {
            let Some(&due @ Due { key, name, task }) = self.calendar.pop() else { return taken };
            match task {
                Task::ReadPlan => {
                    // The plan may have been read early, and another asked for since.
                    calls.add_if_owing(name, |asked| asked.earliest == round);
                    continue;
                }
                Task::Wake | Task::WakeFor => {
                    if task == Task::WakeFor {
                        mail.end_step(name, key);
                    }
                    self.stations[name.index()].outstanding -= 1;
                    calls.add(name);
                }
                Task::Peek => {
                    self.stations[name.index()].outstanding -= 1;
                    mail.end_step(name, key);
                    calls.add(name);
                    continue;
                }
                Task::Transmit | Task::Attempt => {
                    self.stations[name.index()].outstanding -= 1;
                    self.transmitters.push(due);
                }
                Task::On => self.go_on(due),
                Task::Keep => {
                    self.go_on(due);
                    self.hearers.push(due);
                }
                Task::Hear => self.hearers.push(due),
                Task::Begin => {
                    if let Some(key) = self.begin_step(key, round, mail) {
                        self.calendar.book(round, Due { key, name, task: Task::Track });
                    }
                }
                Task::Alert => self.heed_alert(key, mail, calls),
                Task::Track => {
                    let track = &mut self.tracks[key];
                    track.is_running = track.begun > 0;
                    if track.is_running {
                        self.hearers.push(due);
                    }
                    if !track.is_running || track.duty.is_none() {
                        continue;
                    }
                }
                Task::Scheduled => {
                    let (keeps, next) = self.schedules[name.index()].advance(round);
                    self.calendar.book(next, due);
                    match keeps {
                        Record::Nothing => {}
                        Record::Messages => self.hearers.push(Due { task: Task::Keep, ..due }),
                        Record::Silences => self.hearers.push(due),
                    }
                    self.stations[name.index()].scheduled_until = round + 1;
                }
                Task::Label => {
                    self.stations[name.index()].outstanding -= 1;
                    record.stage = Some(self.labels.remove(key as usize));
                    continue;
                }
                Task::Offence => {
                    failures.note(self.offences.remove(key as usize), round);
                    continue;
                }
            }
            self.roster.switch_on(name, round, &mut record.on);
        }
        SLICE
    }

    /// Keeps a short listening step for the next round, unless this is its last.
    #[inline(always)]
    fn go_on(&mut self, due: Due) {
        match due.key {
            0 => self.stations[due.name.index()].outstanding -= 1,
            _ => self.spans.push(due),
        }
    }

    /// Whether a station's declared schedule has the current `round`.
    #[inline]
    pub(crate) fn is_scheduled(&self, name: Name, round: Round) -> bool {
        self.stations[name.index()].scheduled_until > round || self.roster.is_in_shift(name)
    }

    /// The current round's transmissions, in order of stations.
    #[inline(always)]
    pub(crate) fn transmissions(&mut self) -> impl Iterator<Item = (Name, &Message)> {
        if self.transmitters.len() > 1 {
            self.transmitters.sort_unstable_by_key(|due| (due.name, due.key));
        }
        self.transmitters.iter().map(|due| (due.name, &self.messages[due.key]))
    }

    /// The stations that give up a packet in the current round, and which.
    pub(crate) fn given_up(&self) -> impl Iterator<Item = (Name, Handle)> {
        let sent = self.transmitters.iter().filter(|due| due.task == Task::Transmit);
        sent.filter_map(|due| Some((due.name, self.messages[due.key].packet.as_ref()?.handle)))
    }

    /// Hands the medium the message of the current round's only transmitter, or else none.
    #[inline(always)]
    pub(crate) fn send(&mut self, medium: &mut Medium) {
        match self.transmitters[..] {
            [only] => medium.carry(only.name, |message| self.messages.take(only.key, message)),
            [] => medium.carry_none(false),
            _ => self.send_only(None, true, medium),
        }
    }

    /// Hands it the message of `sender`, or else a collision or a silence.
    pub(crate) fn send_only(
        &mut self,
        sender: Option<Name>,
        is_collision: bool,
        medium: &mut Medium,
    ) {
        medium.carry_none(is_collision);
        for due in &self.transmitters {
            match sender == Some(due.name) {
                true => medium.carry(due.name, |message| self.messages.take(due.key, message)),
                false => self.messages.remove(due.key),
            }
        }
    }

    /// Lets a [`SLICE`] of the round's listening steps record, adopt, and end or go on, each by what
    /// its own station heard. Returns whether that was all of them.
    #[inline(always)]
    pub(crate) fn hear(
        &mut self,
        record: &RoundRecord,
        medium: &Medium,
        mail: &mut Mail,
        calls: &mut Calls,
    ) -> bool {
        let round = record.round;
        for &(name, keeps) in self.roster.recorders().unwrap_or_default() {
            mail.record_if(keeps, name, round, medium.sound(name));
        }
        for _ in 0..SLICE {
            let Some(due @ Due { key, name, task }) = self.hearers.pop() else {
                if self.last_slots.is_due(round.0) {
                    self.end_steps(round, mail, calls);
                }
                return true;
            };
            match task {
                Task::Track => self.hear_track(due, round, medium, mail, calls),
                Task::Alert => self.end_step(key, round, mail, calls),
                Task::Scheduled => {
                    mail.record_if(Record::Silences, name, round, medium.sound(name))
                }
                _ => {
                    mail.record_if(Record::Messages, name, round, medium.sound(name));
                    if task == Task::Hear {
                        self.stations[name.index()].outstanding -= 1;
                        mail.end_step(name, key);
                        calls.add(name);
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
    use super::*;
    use crate::FailureKind;

    /// Carries out every step on a silent channel. Returns who was on in each of some `rounds`.
    fn on_in(agenda: &mut Agenda, rounds: std::ops::Range<u64>) -> Vec<(u64, Vec<u16>)> {
        let (mail, calls, failures) =
            (&mut Mail::new(3, 8), &mut Calls::new(3), &mut Failures::default());
        let (mut next, end, mut rounds) = (Round(rounds.start), Round(rounds.end), Vec::new());
        let mut record = RoundRecord::default();
        while agenda.next_round(next) < end {
            record.round = agenda.next_round(next);
            next = record.round + 1;
            agenda.begin(&mut record);
            while agenda.take_due(&mut record, mail, calls, failures) == SLICE {}
            agenda.send(&mut Medium::default());
            while !agenda.hear(&record, &Medium::default(), mail, calls) {}
            record.on.sort();
            rounds.push((record.round.0, record.on.iter().map(|name| name.0).collect()));
        }
        assert!(!failures.any());
        rounds.retain(|(_, on): &(_, Vec<_>)| !on.is_empty());
        rounds
    }

    #[test]
    fn a_round_with_more_than_a_slice_of_steps_carries_out_each_once() {
        let (mut agenda, mail) = (Agenda::new(3, true), Mail::new(3, 8));
        // Different periods, so that each has a track of its own.
        for period in 10..2 * SLICE as u64 + 11 {
            let listen = Listen::on(Slots::runs(Round(1), 3, period)).until(Until::Silences(2));
            agenda.listen(Name(1), Round(1), &listen, None, 0, &mail);
        }
        assert_eq!(agenda.outstanding(Name(1)), 2 * SLICE + 1);
        assert_eq!(on_in(&mut agenda, 0..99), [(1, vec![1]), (2, vec![1])]);
        assert_eq!(agenda.outstanding(Name(1)), 0);
    }

    #[test]
    fn steps_in_the_same_rounds_are_one_piece_of_work_in_each() {
        let (mut agenda, mail) = (Agenda::new(3, true), Mail::new(3, 8));
        for round in (0..500).map(Round) {
            let listen = Listen::on(Slots::every(round, 1)).until(Until::Flag);
            agenda.listen(Name(1), round, &listen, None, 0, &mail);
        }
        assert_eq!(on_in(&mut agenda, 0..600).len(), 600);
        assert_eq!((agenda.outstanding(Name(1)), agenda.calendar.upcoming(99).count()), (500, 1));
    }

    #[test]
    fn cancelling_drops_every_step_of_one_station_and_none_of_another() {
        // With a timetable, and without.
        for end in [99_999, 9999] {
            let (mut agenda, mail) = (Agenda::new(3, true), Mail::new(3, 8));
            for name in [Name(0), Name(2)] {
                agenda.declare(name, 6000, Slots::span(Round(1), 2), Record::Nothing).unwrap();
                agenda.wake(name, Round(3), None);
                agenda.transmit(name, Round(9000), &mut Message::default());
                let listen = Listen::on(Slots::every(Round(0), 5000));
                agenda.listen(name, Round(0), &listen, None, 0, &mail);
                agenda.label(name, Round(3), "stage".into());
            }
            agenda.follow_schedules(Round(end));
            agenda.offend(Name(0), Round(4), FailureKind::NotPlain.blame(Name(0), ""));
            assert_eq!(on_in(&mut agenda, 0..2), [(0, vec![0, 2]), (1, vec![0, 2])]);

            agenda.cancel(Name(0), Round(2));
            assert_eq!([0, 2].map(|name| agenda.outstanding(Name(name))), [0, 4]);
            let Agenda { messages, offences, listening, labels, .. } = &agenda;
            let lengths = [messages.len(), offences.len(), listening.len(), labels.len()];
            assert_eq!(lengths, [1, 0, 1, 1]);
            let later = [2, 3, 5000, 6001, 6002, 9000].map(|round| (round, vec![2]));
            assert_eq!(on_in(&mut agenda, 2..9999), later);
            assert_eq!(agenda.roster.energy(Round(9999)), [2, 0, 8]);
        }
    }
}
