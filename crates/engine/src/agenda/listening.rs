//! Listening steps that last. None is looked at round by round: each waits for the events that can
//! end it, which are its last slot, an arrival, and a count on its [track](crate::tracks).

use channel_model::protocol::Watch;
use channel_model::{Adopt, Listen, MAX_ROUNDS, Name, Packet, Record, Round, Slots, Then, Until};
use slab::Slab;

use super::{Agenda, Due, Task};
use crate::calls::Calls;
use crate::mail::Mail;
use crate::medium::{Medium, Sound};
use crate::tracks::{Count, Duty, pattern};

pub(super) struct Listening {
    name: Name,
    serial: u64,
    slots: Slots,
    until: Until,
    watch: Option<Watch>,
    /// With none, the declared schedule has the station on, and there is nothing to count.
    track: Option<u32>,
    has_begun: bool,
    /// Its tag, if it does not listen, but only waits for an arrival to peek.
    peek: Option<u32>,
    /// For `Until::Turn`: how many packets had ever arrived when the step was planned, and the
    /// track's silences when it began.
    arrived: u64,
    silences: u64,
}

impl Listening {
    #[inline(always)]
    fn new(name: Name, slots: Slots) -> Listening {
        let (until, watch, track, peek) = (Until::End, None, None, None);
        let [serial, arrived, silences] = [0; 3];
        Listening {
            name,
            serial,
            slots,
            until,
            watch,
            track,
            has_begun: false,
            peek,
            arrived,
            silences,
        }
    }
}

/// Names a step in an alarm, which may outlive it.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    key: u32,
    serial: u64,
}

fn is_open(steps: &Slab<Listening>, ticket: Ticket) -> bool {
    steps.get(ticket.key as usize).is_some_and(|step| step.serial == ticket.serial)
}

/// The last of `slots`, which are not empty.
fn last_slot(slots: &Slots) -> u64 {
    let bound = slots.end.0 - 1;
    bound - ((bound - slots.origin.0) % slots.period).saturating_sub(slots.run - 1)
}

impl Agenda {
    /// Takes on a step as for [`Agenda::listen`].
    #[inline(never)]
    pub(super) fn open_step(
        &mut self,
        name: Name,
        first: Round,
        &Listen { slots, until, adopt, record, .. }: &Listen,
        watch: Option<Watch>,
        arrived: u64,
        mail: &Mail,
    ) {
        let pattern = pattern(&slots);
        let counts = !matches!(until, Until::End | Until::Arrival);
        let has_duty = record != Record::Nothing
            || adopt != Adopt::Nothing
            || counts && !self.all_hear_alike
            || !self.schedules[name.index()].covers(&pattern);
        let track = (has_duty || counts).then(|| {
            self.tracks.reserve(pattern, has_duty.then_some(Duty { name, record, adopt }))
        });
        let step = Listening { until, watch, track, arrived, ..Listening::new(name, slots) };
        let ticket = self.add_step(step);

        let last = last_slot(&slots);
        if last < MAX_ROUNDS {
            self.last_slots.set(last, ticket, |other| is_open(&self.listening, other));
        }
        if track.is_some() {
            self.calendar.book(first, Due { key: ticket.key, name, task: Task::Begin });
        }
        match until {
            Until::Arrival if mail.has_arrivals(name) => self.alert(ticket.key, first),
            Until::Arrival => self.await_arrival(name, ticket),
            _ => {}
        }
    }

    /// Has a station called with its radio off, in the first of `slots` after its next arrival.
    pub(crate) fn peek_after_arrival(&mut self, name: Name, slots: Slots, tag: u32) {
        let ticket = self.add_step(Listening { peek: Some(tag), ..Listening::new(name, slots) });
        self.await_arrival(name, ticket);
    }

    #[inline(always)]
    fn add_step(&mut self, step: Listening) -> Ticket {
        self.serial += 1;
        self.stations[step.name.index()].outstanding += 1;
        let serial = self.serial;
        Ticket { key: self.listening.insert(Listening { serial, ..step }) as u32, serial }
    }

    fn await_arrival(&mut self, name: Name, ticket: Ticket) {
        let awaiting = &mut self.stations[name.index()].awaiting_arrival;
        awaiting.set(0, ticket, |other| is_open(&self.listening, other));
    }

    /// Has a step's first slot from `round` on, if it has one, see whether it is the last.
    fn alert(&mut self, key: u32, round: Round) {
        let Listening { name, slots, .. } = &self.listening[key as usize];
        let slot = slots.next(round);
        if slot < slots.end {
            self.calendar.book(slot, Due { key, name: *name, task: Task::Alert });
        }
    }

    /// Has an alarm ring when `track` has counted some `more`.
    fn await_count(&mut self, ticket: Ticket, track: u32, count: Count, more: u64) {
        let counter = &mut self.tracks[track].counters[count as usize];
        let is_wanted = |other| is_open(&self.listening, other);
        counter.alarms.set(counter.count.saturating_add(more), ticket, is_wanted);
    }

    /// A step's first slot begins. Returns its track, if that was not running.
    #[inline(never)]
    pub(super) fn begin_step(&mut self, key: u32, round: Round, mail: &Mail) -> Option<u32> {
        let step = &mut self.listening[key as usize];
        let (ticket, name, key) = (Ticket { key, serial: step.serial }, step.name, step.track?);
        let track = &mut self.tracks[key];
        (step.has_begun, step.silences) = (true, track.counters[Count::Silences as usize].count);
        track.begun += 1;
        let starts = !track.is_running;
        if starts {
            track.start(round);
        }
        match step.until {
            Until::Turn(_) if mail.arrived(name) == step.arrived => {
                self.await_arrival(name, ticket)
            }
            Until::Silences(more) | Until::Turn(more) => {
                self.await_count(ticket, key, Count::Silences, more)
            }
            Until::Messages(more) => self.await_count(ticket, key, Count::Messages, more),
            Until::Flag => self.await_count(ticket, key, Count::Flags, 1),
            Until::End | Until::Arrival => {}
        }
        starts.then_some(key)
    }

    /// Tells the steps that wait for it of a packet's arrival, once `round` has been heard.
    #[inline(always)]
    pub(crate) fn note_arrival(&mut self, name: Name, round: Round) {
        if self.stations[name.index()].awaiting_arrival.is_due(0) {
            self.pass_on_arrival(name, round);
        }
    }

    #[inline(never)]
    fn pass_on_arrival(&mut self, name: Name, round: Round) {
        while let Some(ticket) = self.stations[name.index()].awaiting_arrival.take(0) {
            if !is_open(&self.listening, ticket) {
                continue;
            }
            let step = &self.listening[ticket.key as usize];
            if let Some(tag) = step.peek {
                let slot = self.remove_step(ticket.key as usize).slots.from(round + 1).first();
                self.stations[name.index()].outstanding -= 1;
                slot.into_iter().for_each(|slot| self.peek(name, slot, tag));
                continue;
            }
            if let (Until::Turn(members), Some(key)) = (step.until, step.track) {
                let track = &self.tracks[key];
                let silences = track.counters[Count::Silences as usize].count - step.silences;
                let passes = silences % members;
                if passes > 0 || silences == 0 || !track.last_was_silent {
                    self.await_count(ticket, key, Count::Silences, members - passes);
                    continue;
                }
            }
            self.alert(ticket.key, round + 1);
        }
    }

    /// Makes the slot that begins a step's last, unless its station has been told of the arrival
    /// that this was for.
    #[inline(never)]
    pub(super) fn heed_alert(&mut self, key: u32, mail: &mut Mail, calls: &mut Calls) {
        let step = &mut self.listening[key as usize];
        let (name, ticket) = (step.name, Ticket { key, serial: step.serial });
        if step.until == Until::Arrival && !mail.has_arrivals(name) {
            return self.await_arrival(name, ticket);
        }
        if let Some(watch) = step.watch.take_if(|watch| watch.then == Then::Wake) {
            mail.end_step(name, watch.tag);
            calls.add(name);
        }
        self.hearers.push(Due { key, name, task: Task::Alert });
        // It ends by this, so its alarms are void.
        step.serial = 0;
    }

    /// Lets a track hear its slot, and ends the steps that have waited for that.
    #[inline(always)]
    pub(super) fn hear_track(
        &mut self,
        due: Due,
        round: Round,
        medium: &Medium,
        mail: &mut Mail,
        calls: &mut Calls,
    ) {
        let track = &mut self.tracks[due.key];
        let sound = medium.sound(due.name);
        if let Some(Duty { name, record: keeps, adopt }) = track.duty {
            mail.record_if(keeps, name, round, sound);
            let covers = |packet: &Packet| adopt.covers(packet.destination);
            if sound.packet().is_some_and(covers) && medium.sender() != name {
                self.adopters.push(name);
            }
        }
        self.calendar.book(track.advance(round), due);
        track.last_was_silent = matches!(sound, Sound::Silence);
        match sound {
            Sound::Silence => self.count(due.key, Count::Silences, round, mail, calls),
            Sound::Collision => {}
            Sound::Message(message) => {
                self.count(due.key, Count::Messages, round, mail, calls);
                if message.is_flagged() {
                    self.count(due.key, Count::Flags, round, mail, calls);
                }
            }
        }
    }

    #[inline(always)]
    fn count(&mut self, key: u32, count: Count, round: Round, mail: &mut Mail, calls: &mut Calls) {
        let counter = &mut self.tracks[key].counters[count as usize];
        counter.count += 1;
        if counter.alarms.is_due(counter.count) {
            self.ring(key, count, round, mail, calls);
        }
    }

    #[inline(never)]
    fn ring(&mut self, key: u32, count: Count, round: Round, mail: &mut Mail, calls: &mut Calls) {
        while let counter = &mut self.tracks[key].counters[count as usize]
            && let Some(ticket) = counter.alarms.take(counter.count)
        {
            if is_open(&self.listening, ticket) {
                match self.listening[ticket.key as usize].until {
                    Until::Turn(_) => self.alert(ticket.key, round + 1),
                    _ => self.end_step(ticket.key, round, mail, calls),
                }
            }
        }
    }

    /// Ends the steps whose last slot is `round`.
    #[inline(never)]
    pub(super) fn end_steps(&mut self, round: Round, mail: &mut Mail, calls: &mut Calls) {
        while let Some(ticket) = self.last_slots.take(round.0) {
            if is_open(&self.listening, ticket) {
                self.end_step(ticket.key, round, mail, calls);
            }
        }
    }

    /// Ends a step with its slot in `round`.
    #[inline(never)]
    pub(super) fn end_step(&mut self, key: u32, round: Round, mail: &mut Mail, calls: &mut Calls) {
        let Listening { name, slots, watch, .. } = self.remove_step(key as usize);
        self.stations[name.index()].outstanding -= 1;
        match watch {
            Some(Watch { tag, then: Then::Wake }) => {
                self.wake(name, slots.next(round + 1), Some(tag))
            }
            Some(Watch { tag, then: Then::Report }) => {
                mail.end_step(name, tag);
                calls.add(name);
            }
            None => {}
        }
    }

    #[inline(always)]
    fn remove_step(&mut self, key: usize) -> Listening {
        let step = self.listening.remove(key);
        if let Some(track) = step.track {
            self.tracks[track].planned -= 1;
            self.tracks[track].begun -= usize::from(step.has_begun);
        }
        step
    }

    pub(super) fn remove_steps_of(&mut self, name: Name) {
        let own = self.listening.iter().filter(|(_, step)| step.name == name);
        Vec::from_iter(own.map(|(key, _)| key))
            .into_iter()
            .for_each(|key| _ = self.remove_step(key));
    }
}
