//! Listening steps that last. None is looked at round by round: each waits for the events that can
//! end it, which are its last slot, an arrival, and a count on its [monitor](super::monitors).

use channel_model::protocol::Watch;
use channel_model::{Adopt, Listen, MAX_ROUNDS, Name, Packet, Record, Round, Slots, Then, Until};
use slab::Slab;

use super::monitors::{Count, Owner, StepId, pattern};
use super::schedule::slot_after;
use super::{Action, Event, Scheduler};
use crate::calls::Calls;
use crate::mail::Mail;
use crate::medium::{Medium, Reception};

/// A lasting listening step, or a peek that waits for an arrival.
pub(super) struct Listening {
    name: Name,
    /// Tells this step from earlier ones with the same key.
    serial: u64,
    slots: Slots,
    until: Until,
    watch: Option<Watch>,
    /// The step's monitor. None is needed if the declared schedule has the station on, and there is
    /// nothing to record, adopt or count.
    monitor: Option<usize>,
    has_begun: bool,
    /// The tag, if this is a peek.
    peek: Option<u32>,
    /// For `Until::Turn`: how many packets had ever arrived when the step was planned.
    arrived: u64,
    /// For `Until::Turn`: the monitor's count of silences when the step began.
    silences: u64,
}

impl Listening {
    #[inline]
    fn new(name: Name, slots: Slots) -> Listening {
        Listening {
            name,
            serial: 0,
            slots,
            until: Until::End,
            watch: None,
            monitor: None,
            has_begun: false,
            peek: None,
            arrived: 0,
            silences: 0,
        }
    }
}

fn is_open(steps: &Slab<Listening>, id: StepId) -> bool {
    steps.get(id.key).is_some_and(|step| step.serial == id.serial)
}

/// The last of `slots`, which are not empty.
fn last_slot(slots: &Slots) -> u64 {
    let bound = slots.end.0 - 1;
    bound - ((bound - slots.origin.0) % slots.period).saturating_sub(slots.run - 1)
}

impl Scheduler {
    /// Does the work of [`Scheduler::listen`] for a step that is not short and simple.
    #[inline(never)]
    pub(super) fn add_lasting_step(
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
        let needs_owner = record != Record::Nothing
            || adopt != Adopt::Nothing
            || counts && !self.all_hear_alike
            || !self.schedules[name.index()].covers(&pattern);
        let monitor = (needs_owner || counts).then(|| {
            self.monitors.reserve(pattern, needs_owner.then_some(Owner { name, record, adopt }))
        });
        let step = Listening { until, watch, monitor, arrived, ..Listening::new(name, slots) };
        let id = self.add_step(step);

        let last = last_slot(&slots);
        if last < MAX_ROUNDS {
            self.last_slots.set(last, id, |other| is_open(&self.listening, other));
        }
        if monitor.is_some() {
            self.wheel.book(first, Event::new(name, Action::BeginStep, id.key));
        }
        match until {
            Until::Arrival if mail.has_arrivals(name) => self.book_arrival_check(id.key, first),
            Until::Arrival => self.await_arrival(name, id),
            _ => {}
        }
    }

    /// Has a station called with its radio off, in the first of `slots` after its next arrival.
    pub(crate) fn peek_after_arrival(&mut self, name: Name, slots: Slots, tag: u32) {
        let id = self.add_step(Listening { peek: Some(tag), ..Listening::new(name, slots) });
        self.await_arrival(name, id);
    }

    #[inline(always)]
    fn add_step(&mut self, step: Listening) -> StepId {
        self.serial += 1;
        self.stations[step.name.index()].outstanding += 1;
        let serial = self.serial;
        StepId { key: self.listening.insert(Listening { serial, ..step }), serial }
    }

    fn await_arrival(&mut self, name: Name, id: StepId) {
        let awaiting = &mut self.stations[name.index()].awaiting_arrival;
        awaiting.set(0, id, |other| is_open(&self.listening, other));
    }

    /// Books a check in the step's next slot from `round` on, which ends the step if a packet has
    /// arrived.
    fn book_arrival_check(&mut self, key: usize, round: Round) {
        let Listening { name, slots, .. } = &self.listening[key];
        let slot = slots.next(round);
        if slot < slots.end {
            self.wheel.book(slot, Event::new(*name, Action::CheckArrival, key));
        }
    }

    /// Sets a timer for a step, which expires when `monitor` has counted so many `more`.
    fn await_count(&mut self, id: StepId, monitor: usize, count: Count, more: u64) {
        let counter = &mut self.monitors.all[monitor].counters[count as usize];
        let is_wanted = |other| is_open(&self.listening, other);
        counter.timers.set(counter.count.saturating_add(more), id, is_wanted);
    }

    /// Begins a step's first slot. Starts the step's monitor, unless that is running.
    #[inline(never)]
    pub(super) fn begin_step(&mut self, key: usize, round: Round, mail: &Mail) {
        let step = &mut self.listening[key];
        let id = StepId { key, serial: step.serial };
        let name = step.name;
        let Some(key) = step.monitor else { return };
        let monitor = &mut self.monitors.all[key];
        step.has_begun = true;
        step.silences = monitor.counters[Count::Silences as usize].count;
        monitor.begun += 1;
        if !monitor.is_running {
            monitor.is_running = true;
            self.wheel.book(round, Event::new(name, Action::Monitor, key));
        }
        match step.until {
            Until::Turn(_) if mail.arrived(name) == step.arrived => self.await_arrival(name, id),
            Until::Silences(more) | Until::Turn(more) => {
                self.await_count(id, key, Count::Silences, more)
            }
            Until::Messages(more) => self.await_count(id, key, Count::Messages, more),
            Until::Flag => self.await_count(id, key, Count::Flags, 1),
            Until::End | Until::Arrival => {}
        }
    }

    /// Tells a station's waiting steps that a packet has arrived, once `round` has been heard.
    #[inline]
    pub(crate) fn note_arrival(&mut self, name: Name, round: Round) {
        if self.stations[name.index()].awaiting_arrival.is_due(0) {
            self.pass_on_arrival(name, round);
        }
    }

    #[inline(never)]
    fn pass_on_arrival(&mut self, name: Name, round: Round) {
        while let Some(id) = self.stations[name.index()].awaiting_arrival.take(0) {
            if !is_open(&self.listening, id) {
                continue;
            }
            let step = &self.listening[id.key];
            if let Some(tag) = step.peek {
                let slot = self.remove_step(id.key).slots.from(round + 1).first();
                if let Some(slot) = slot {
                    self.peek(name, slot, tag);
                }
                continue;
            }
            if let (Until::Turn(members), Some(key)) = (step.until, step.monitor) {
                let monitor = &self.monitors.all[key];
                let silences = monitor.counters[Count::Silences as usize].count - step.silences;
                let passes = silences % members;
                if passes > 0 || silences == 0 || !monitor.last_was_silent {
                    self.await_count(id, key, Count::Silences, members - passes);
                    continue;
                }
            }
            self.book_arrival_check(id.key, round + 1);
        }
    }

    /// Ends a step that waits for an arrival in the current slot. If the station already knows of
    /// that packet, the step waits for the next.
    #[inline(never)]
    pub(super) fn check_arrival(&mut self, key: usize, mail: &Mail, calls: &mut Calls) {
        let step = &mut self.listening[key];
        let name = step.name;
        let id = StepId { key, serial: step.serial };
        if step.until == Until::Arrival && !mail.has_arrivals(name) {
            return self.await_arrival(name, id);
        }
        if let Some(watch) = step.watch.take_if(|watch| watch.then == Then::Wake) {
            calls.add_for(name, watch.tag);
        }
        self.listeners.push(Event::new(name, Action::CheckArrival, key));
        // The step ends in this round, so its timers must not end it again.
        step.serial = 0;
    }

    /// Lets a monitor hear its slot, and ends the steps that have waited for that.
    #[inline(always)]
    pub(super) fn hear_monitor(
        &mut self,
        event: Event,
        round: Round,
        medium: &Medium,
        mail: &mut Mail,
        calls: &mut Calls,
    ) {
        let key = event.key as usize;
        let monitor = &mut self.monitors.all[key];
        let reception = medium.reception(event.name);
        if let Some(Owner { name, record, adopt }) = monitor.owner {
            mail.record_if(record, name, round, reception);
            let covers = |packet: &Packet| adopt.covers(packet.destination);
            if reception.packet().is_some_and(covers) && medium.sender() != Some(name) {
                self.adopters.push(name);
            }
        }
        self.wheel.book(slot_after(&monitor.slots, round), event);
        monitor.last_was_silent = matches!(reception, Reception::Silence);
        match reception {
            Reception::Silence => self.count(key, Count::Silences, round, calls),
            Reception::Collision => {}
            Reception::Message(message) => {
                self.count(key, Count::Messages, round, calls);
                if message.is_flagged() {
                    self.count(key, Count::Flags, round, calls);
                }
            }
        }
    }

    #[inline]
    fn count(&mut self, key: usize, count: Count, round: Round, calls: &mut Calls) {
        let counter = &mut self.monitors.all[key].counters[count as usize];
        counter.count += 1;
        if counter.timers.is_due(counter.count) {
            self.expire(key, count, round, calls);
        }
    }

    /// Ends the steps whose timers on a monitor's counter have expired.
    #[inline(never)]
    fn expire(&mut self, key: usize, count: Count, round: Round, calls: &mut Calls) {
        while let counter = &mut self.monitors.all[key].counters[count as usize]
            && let Some(id) = counter.timers.take(counter.count)
        {
            if is_open(&self.listening, id) {
                match self.listening[id.key].until {
                    Until::Turn(_) => self.book_arrival_check(id.key, round + 1),
                    _ => self.end_step(id.key, round, calls),
                }
            }
        }
    }

    /// Ends the steps whose last slot is `round`.
    #[inline(never)]
    pub(super) fn end_steps(&mut self, round: Round, calls: &mut Calls) {
        while let Some(id) = self.last_slots.take(round.0) {
            if is_open(&self.listening, id) {
                self.end_step(id.key, round, calls);
            }
        }
    }

    /// Ends a step with its slot in `round`.
    #[inline(never)]
    pub(super) fn end_step(&mut self, key: usize, round: Round, calls: &mut Calls) {
        let Listening { name, slots, watch, .. } = self.remove_step(key);
        match watch {
            Some(Watch { tag, then: Then::Wake }) => {
                self.wake(name, slots.next(round + 1), Some(tag))
            }
            Some(Watch { tag, then: Then::Report }) => calls.add_for(name, tag),
            None => {}
        }
    }

    #[inline]
    fn remove_step(&mut self, key: usize) -> Listening {
        let step = self.listening.remove(key);
        self.stations[step.name.index()].outstanding -= 1;
        if let Some(monitor) = step.monitor {
            self.monitors.all[monitor].planned -= 1;
            self.monitors.all[monitor].begun -= usize::from(step.has_begun);
        }
        step
    }

    pub(super) fn remove_steps_of(&mut self, name: Name) {
        let own = self.listening.iter().filter(|(_, step)| step.name == name);
        for key in Vec::from_iter(own.map(|(key, _)| key)) {
            self.remove_step(key);
        }
    }
}
