//! The stations' outstanding steps: whom they switch on in a round, and what comes of it.

use std::borrow::Cow;

use channel_model::protocol::Watch;
use channel_model::{
    Adopt, Handle, Listen, Message, Name, Packet, Record, Round, Slots, Then, Until,
};
use slab::Slab;

use crate::calendar::Calendar;
use crate::calls::Calls;
use crate::failure::{Failures, Problem};
use crate::mail::Mail;
use crate::medium::{Medium, Sound};
use crate::record::RoundRecord;
use crate::schedule::{Cursor, Schedule};

/// The most steps that are carried out in one go, so that a crowded round can be interrupted.
pub(crate) const SLICE: usize = 4096;

/// Something booked for a station in a round. It fits in a register, as a round handles many.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Due {
    /// A key of the slab that `task` needs, or a tag.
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
    Transmit,
    /// A transmission that was found wrong when it was planned.
    Offence,
    Listen,
    /// A listening step of one round that only receives. It needs no slab.
    On,
    /// A listening step of one round, with this tag, that records it and asks for a report.
    Hear,
    /// A slot of the station's declared schedule.
    Scheduled,
    Label,
}

/// A listening step under way. The count in its stop condition goes down to 0.
struct Listening {
    listen: Listen,
    watch: Option<Watch>,
    cursor: Cursor,
    /// For `Until::Turn`: the silences since the last turn, and how many packets had ever arrived
    /// when the step was planned.
    silences: u64,
    arrived: u64,
}

#[derive(Default)]
struct Station {
    /// How many of its steps are still to be carried out.
    outstanding: usize,
    schedule: Schedule,
    /// The round after the last in which it was on, and after the last of its declared slots.
    on_until: u64,
    scheduled_until: u64,
}

#[derive(Default)]
pub(crate) struct Agenda {
    stations: Vec<Station>,
    calendar: Calendar<Due>,
    messages: Slab<Message>,
    offences: Slab<Problem>,
    listening: Slab<Listening>,
    labels: Slab<Cow<'static, str>>,
    // The rest concerns the current round.
    transmitters: Vec<Due>,
    listeners: Vec<Due>,
    /// The stations whose declared slots keep some feedback.
    recorders: Vec<(Name, Record)>,
    adopters: Vec<Name>,
}

/// Taking steps on. They have been checked.
impl Agenda {
    pub(crate) fn new(stations: u64) -> Agenda {
        let stations = Name::all(stations).map(|_| Station::default()).collect();
        Agenda { stations, ..Agenda::default() }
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

    /// A problem in place of the message becomes a violation when `round` comes.
    #[inline(always)]
    pub(crate) fn transmit(&mut self, name: Name, round: Round, message: Result<Message, Problem>) {
        let (task, key) = match message {
            Ok(message) => (Task::Transmit, self.messages.insert(message)),
            Err(problem) => (Task::Offence, self.offences.insert(problem)),
        };
        self.book(round, name, task, key);
    }

    /// Books a step whose first slot is `first`, at a time when `arrived` packets had ever arrived.
    #[inline(always)]
    pub(crate) fn listen(
        &mut self,
        name: Name,
        first: Round,
        listen: Listen,
        watch: Option<Watch>,
        arrived: u64,
    ) {
        let Listen { slots, until, adopt, record, .. } = listen;
        let is_simple = slots.end == first + 1 && adopt == Adopt::Nothing && until == Until::End;
        let (task, key) = match (is_simple, record, watch) {
            (true, Record::Nothing, None) => (Task::On, 0),
            (true, Record::Messages, Some(Watch { tag, then: Then::Report })) => {
                (Task::Hear, tag as usize)
            }
            _ => {
                let cursor = Cursor::at(&slots, first);
                let step = Listening { listen, watch, cursor, silences: 0, arrived };
                (Task::Listen, self.listening.insert(step))
            }
        };
        self.book(first, name, task, key);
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
        if let Some(first) = self.stations[name.index()].schedule.declare(period, slots, record)? {
            self.calendar.book(first, Due { key: 0, name, task: Task::Scheduled });
        }
        Ok(())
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

    /// Drops a station's steps and its schedule, between two rounds.
    pub(crate) fn cancel(&mut self, name: Name) {
        self.stations[name.index()] = Station::default();
        for due in self.calendar.extract(|due| due.name == name && due.task != Task::ReadPlan) {
            match (due.task, due.key as usize) {
                (Task::Transmit, key) => _ = self.messages.remove(key),
                (Task::Offence, key) => _ = self.offences.remove(key),
                (Task::Listen, key) => _ = self.listening.remove(key),
                (Task::Label, key) => _ = self.labels.remove(key),
                _ => {}
            }
        }
    }
}

/// Carrying steps out, in the order of a round.
impl Agenda {
    /// The first round in which something is booked.
    #[inline]
    pub(crate) fn next_round(&self) -> Round {
        self.calendar.next().unwrap_or(Round::NEVER)
    }

    #[inline(always)]
    pub(crate) fn move_to(&mut self, round: Round) {
        self.calendar.move_to(round);
        self.adopters.clear();
    }

    /// The packets that are to be sent within some `rounds`.
    pub(crate) fn upcoming_packets(&self, rounds: u64) -> Vec<Handle> {
        let all = self.calendar.upcoming(rounds).map(|(_, due)| due);
        let sent = Vec::from_iter(all.filter(|due| due.task == Task::Transmit));
        let packets = sent.iter().filter_map(|due| self.messages[due.key as usize].packet.as_ref());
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
            let station = &mut self.stations[name.index()];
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
                    station.outstanding -= 1;
                    calls.add(name);
                }
                Task::Transmit => {
                    station.outstanding -= 1;
                    self.transmitters.push(due);
                }
                Task::On => station.outstanding -= 1,
                Task::Hear => self.listeners.push(due),
                Task::Listen => {
                    if let Some(tag) = self.listening[key as usize].begin_slot(name, round, mail) {
                        mail.end_step(name, tag);
                        calls.add(name);
                    }
                    self.listeners.push(due);
                }
                Task::Scheduled => {
                    let (keeps, next) = station.schedule.advance(round);
                    self.calendar.book(next, due);
                    if keeps != Record::Nothing {
                        self.recorders.push((name, keeps));
                    }
                    station.scheduled_until = round.0 + 1;
                }
                Task::Label => {
                    station.outstanding -= 1;
                    record.stage = Some(self.labels.remove(key as usize));
                    continue;
                }
                Task::Offence => {
                    failures.note(self.offences.remove(key as usize), round);
                    continue;
                }
            }
            if station.on_until != round.0 + 1 {
                station.on_until = round.0 + 1;
                record.on.push(name);
            }
        }
        SLICE
    }

    #[inline]
    pub(crate) fn is_on(&self, name: Name, round: Round) -> bool {
        self.stations[name.index()].on_until == round.0 + 1
    }

    #[inline]
    pub(crate) fn is_scheduled(&self, name: Name, round: Round) -> bool {
        self.stations[name.index()].scheduled_until == round.0 + 1
    }

    /// The current round's transmissions, in order of stations.
    #[inline]
    pub(crate) fn transmissions(&mut self) -> impl Iterator<Item = (Name, &Message)> {
        if self.transmitters.len() > 1 {
            self.transmitters.sort_unstable_by_key(|due| (due.name, due.key));
        }
        self.transmitters.iter().map(|due| (due.name, &self.messages[due.key as usize]))
    }

    /// Takes away one of the current round's messages.
    #[inline(always)]
    pub(crate) fn take_message(&mut self) -> Option<Message> {
        let message = self.messages.remove(self.transmitters.pop()?.key as usize);
        if self.messages.is_empty() {
            // So that the next long plan is stored in order, and not in the gaps of the last.
            self.messages.clear();
        }
        Some(message)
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
        let keep = |mail: &mut Mail, name, keeps, sound: Sound| {
            if keeps == if let Sound::Silence = sound { Record::Silences } else { Record::Messages }
            {
                mail.record(name, round, sound);
            }
        };
        while let Some((name, keeps)) = self.recorders.pop() {
            keep(mail, name, keeps, medium.sound(name));
        }
        let left = self.listeners.len().saturating_sub(SLICE);
        for &due @ Due { key, name, task } in self.listeners[left..].iter().rev() {
            let sound = medium.sound(name);
            let watch = if task == Task::Hear {
                keep(mail, name, Record::Messages, sound);
                Some(key)
            } else {
                let step = &mut self.listening[key as usize];
                keep(mail, name, step.listen.record, sound);
                let covers = |packet: &Packet| step.listen.adopt.covers(packet.destination);
                if sound.packet().is_some_and(covers) && record.transmit != [name] {
                    self.adopters.push(name);
                }
                let next = step.cursor.advance(&step.listen.slots, round);
                if !step.stops_at(sound) && next < step.listen.slots.end {
                    self.calendar.book(next, due);
                    continue;
                }
                match self.listening.remove(key as usize).watch {
                    Some(Watch { tag: key, then: Then::Wake }) => {
                        self.calendar.book(next, Due { key, name, task: Task::WakeFor });
                        continue;
                    }
                    watch => watch.map(|watch| watch.tag),
                }
            };
            self.stations[name.index()].outstanding -= 1;
            if let Some(tag) = watch {
                mail.end_step(name, tag);
                calls.add(name);
            }
        }
        self.listeners.truncate(left);
        left == 0
    }

    /// The stations that want the current round's packet, in order.
    #[inline]
    pub(crate) fn adopters(&mut self) -> &[Name] {
        if self.adopters.len() > 1 {
            self.adopters.sort_unstable();
            self.adopters.dedup();
        }
        &self.adopters
    }
}

impl Listening {
    /// Makes the slot that begins the last, if an arrival calls for that. Returns the step's tag if
    /// its station is to be woken in this slot.
    #[inline(always)]
    fn begin_slot(&mut self, name: Name, round: Round, mail: &Mail) -> Option<u32> {
        match self.listen.until {
            Until::Arrival if mail.has_arrivals(name) => {}
            Until::Turn(members) if self.silences == members => {
                self.silences = 0;
                (mail.arrived(name) > self.arrived).then_some(())?;
            }
            _ => return None,
        }
        self.listen.slots.end = round + 1;
        self.watch.take_if(|watch| watch.then == Then::Wake).map(|watch| watch.tag)
    }

    /// Counts what was heard in a slot. Returns whether that meets the stop condition.
    #[inline(always)]
    fn stops_at(&mut self, sound: Sound) -> bool {
        match (&mut self.listen.until, sound) {
            (Until::Turn(_), Sound::Silence) => {
                self.silences += 1;
                false
            }
            (Until::Silences(left), Sound::Silence)
            | (Until::Messages(left), Sound::Message(_)) => {
                *left -= 1;
                *left == 0
            }
            (Until::Flag, Sound::Message(message)) => message.is_flagged(),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::FailureKind;

    /// Carries out every step on a silent channel. Returns who was on in each round before `end`.
    fn on_until(agenda: &mut Agenda, end: u64) -> Vec<(u64, Vec<u16>)> {
        let (mail, calls, failures) =
            (&mut Mail::new(3, 8), &mut Calls::new(3), &mut Failures::default());
        let mut rounds = Vec::new();
        while agenda.next_round() < Round(end) {
            let mut record = RoundRecord { round: agenda.next_round(), ..RoundRecord::default() };
            agenda.move_to(record.round);
            while agenda.take_due(&mut record, mail, calls, failures) == SLICE {}
            while agenda.take_message().is_some() {}
            while !agenda.hear(&record, &Medium::default(), mail, calls) {}
            record.on.sort();
            rounds.push((record.round.0, record.on.iter().map(|name| name.0).collect()));
        }
        assert!(!failures.any());
        rounds
    }

    #[test]
    fn a_round_with_more_than_a_slice_of_steps_carries_out_each_once() {
        let mut agenda = Agenda::new(3);
        let listen = Listen::on(Slots::every(Round(1), 2)).until(Until::Silences(2));
        (0..2 * SLICE + 1).for_each(|_| agenda.listen(Name(1), Round(1), listen, None, 0));
        assert_eq!(agenda.outstanding(Name(1)), 2 * SLICE + 1);
        assert_eq!(on_until(&mut agenda, 99), [(1, vec![1]), (3, vec![1])]);
        assert_eq!(agenda.outstanding(Name(1)), 0);
    }

    #[test]
    fn cancelling_drops_every_step_of_one_station_and_none_of_another() {
        let mut agenda = Agenda::new(3);
        for name in [Name(0), Name(2)] {
            agenda.declare(name, 6000, Slots::span(Round(1), 1), Record::Nothing).unwrap();
            agenda.wake(name, Round(3), None);
            agenda.transmit(name, Round(9000), Ok(Message::default()));
            agenda.listen(name, Round(0), Listen::on(Slots::every(Round(0), 5000)), None, 0);
            agenda.label(name, Round(3), "stage".into());
        }
        agenda.transmit(Name(0), Round(4), Err(FailureKind::NotPlain.blame(Name(0), "")));
        assert_eq!(on_until(&mut agenda, 2), [(0, vec![0, 2]), (1, vec![0, 2])]);

        agenda.cancel(Name(0));
        assert_eq!([0, 2].map(|name| agenda.outstanding(Name(name))), [0, 4]);
        let Agenda { messages, offences, listening, labels, .. } = &agenda;
        assert_eq!([messages.len(), offences.len(), listening.len(), labels.len()], [1, 0, 1, 1]);
        assert_eq!(
            on_until(&mut agenda, 9999),
            [3, 5000, 6001, 9000].map(|round| (round, vec![2]))
        );
    }
}
