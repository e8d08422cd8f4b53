//! One round on the channel (section 2, "Messages" and "Routing packets").

use channel_model::{Feedback, Heard, Message, Name, Record, Then, Until};

use crate::agenda::Due;
use crate::engine::Engine;
use crate::ledger::Slot;
use crate::{FailureKind, Outcome, Stations, list_names};

impl<S: Stations> Engine<'_, S> {
    /// Looks for violations in what the stations are about to do.
    #[inline]
    pub(crate) fn check_round(&mut self) {
        self.on_air = None;
        if self.agenda.transmitters.len() > 1 {
            self.agenda.transmitters.sort_unstable();
        }
        for index in 0..self.agenda.transmitters.len() {
            let (name, key) = self.agenda.transmitters[index];
            if self.record.transmit.last() == Some(&name) {
                self.fail(FailureKind::BadPlan.blame(name, "transmitted twice in one round"));
            }
            self.record.transmit.push(name);
            if let Some(packet) = &self.agenda.messages[key as usize].packet {
                match self.ledger.check(name, packet) {
                    Ok(slot) => self.on_air = Some((packet.handle, slot)),
                    Err(problem) => self.fail(problem),
                }
            }
        }
        if self.rules.class.oblivious {
            let mark = self.record.round.0 + 1;
            let unscheduled = |name: &&Name| self.seats[name.index()].scheduled_mark != mark;
            if let Some(&name) = self.record.on.iter().find(unscheduled) {
                let algorithm = &self.rules.algorithm;
                let what =
                    format!("was on outside its declared schedule, but {algorithm} is oblivious");
                return self.fail(FailureKind::NotOblivious.blame(name, what));
            }
        }
        let (on, cap) = (&self.record.on, self.rules.cap);
        if on.len() as u64 > cap {
            let message = format!("stations {} were on, but the cap is {cap}", list_names(on));
            self.fail(FailureKind::OverCap.problem(on.clone(), message));
        }
    }

    /// Lets everybody who is on hear the round, and delivers. Returns a packet that was heard and
    /// not delivered.
    #[inline]
    pub(crate) fn broadcast(&mut self) -> Option<Slot> {
        let agenda = &mut self.agenda;
        let mut message = None;
        for (_, key) in agenda.transmitters.drain(..) {
            message = Some(agenda.messages.remove(key as usize));
        }
        if self.record.transmit.len() > 1 {
            (self.record.outcome, message, self.on_air) = (Outcome::Collision, None, None);
        }
        if !agenda.listeners.is_empty() || !agenda.recorders.is_empty() {
            self.feed_listeners(message.as_ref());
        }

        let Message { packet, control } = message?;
        self.record.control = control;
        self.record.outcome = Outcome::Light;
        let (packet, (_, slot)) = packet.zip(self.on_air)?;
        self.record.packet = Some(self.ledger.record(slot).id);
        let destination = &mut self.seats[packet.destination.index()];
        if destination.on_mark != self.record.round.0 + 1 {
            self.record.outcome = Outcome::Unclaimed;
            return Some(slot);
        }
        destination.delivered.add(&packet);
        destination.received.push(packet);
        self.agenda.has_news |= destination.received.len() >= self.chunk;
        self.release(slot);
        self.record.outcome = Outcome::Delivered;
        self.record.delivered = Some(self.ledger.deliver(slot));
        None
    }

    /// Records feedback, applies adoption rules, and ends or renews each listening step.
    #[inline]
    fn feed_listeners(&mut self, message: Option<&Message>) {
        let (round, agenda) = (self.record.round, &mut self.agenda);
        let detected = self.record.outcome == Outcome::Collision && self.rules.collision_detection;
        let silent = message.is_none() && !detected;
        let destination = message.and_then(|message| Some(message.packet.as_ref()?.destination));

        for (name, key) in agenda.listeners.drain(..) {
            let step = &mut agenda.listening[key as usize];
            let listen = &mut step.listen;
            if listen.record != Record::Nothing {
                agenda.recorders.push((name, listen.record));
            }
            if destination.is_some_and(|to| listen.adopt.covers(to))
                && self.record.transmit != [name]
            {
                self.adopters.push(name);
            }
            let count_down = |left: &mut u64, counts: bool| {
                *left -= u64::from(counts);
                *left == 0
            };
            let stops = match &mut listen.until {
                Until::End | Until::Arrival => false,
                Until::Silences(left) => count_down(left, silent),
                Until::Messages(left) => count_down(left, message.is_some()),
                Until::Flag => message.is_some_and(Message::is_flagged),
            };
            let next = listen.slots.next(round + 1);
            if !stops && next < listen.slots.end {
                agenda.calendar.book(next, (name, Due::Listen(key)));
                continue;
            }
            let seat = &mut self.seats[name.index()];
            match agenda.listening.remove(key as usize).watch {
                Some(watch) if watch.then == Then::Wake => {
                    agenda.calendar.book(next, (name, Due::WakeFor(watch.tag)));
                    continue;
                }
                Some(watch) => {
                    seat.ended.push(watch.tag);
                    self.callers.push(name);
                }
                None => {}
            }
            seat.outstanding -= 1;
        }

        for (name, record) in agenda.recorders.drain(..) {
            let heard = &mut self.seats[name.index()].heard;
            if silent == (record == Record::Silences)
                && heard.last().is_none_or(|last| last.round < round)
            {
                let unheard = if silent { Feedback::Silence } else { Feedback::Collision };
                let feedback = message.cloned().map_or(unheard, Feedback::Message);
                heard.push(Heard { round, feedback });
                agenda.has_news |= heard.len() >= self.chunk;
            }
        }
    }

    /// Hands an undelivered packet to its adopter, if it has one.
    #[inline]
    pub(crate) fn settle(&mut self, undelivered: Option<Slot>) {
        if self.adopters.is_empty() {
            return;
        }
        self.adopters.sort_unstable();
        self.adopters.dedup();
        match (undelivered, &self.adopters[..]) {
            (None, _) => {}
            (Some(_), &[first, ..]) if self.rules.class.direct => {
                let what =
                    format!("adopted a packet, but {} routes directly", self.rules.algorithm);
                self.fail(FailureKind::NotDirect.blame(first, what));
            }
            (Some(slot), &[adopter]) => {
                self.release(slot);
                self.ledger.hand_over(slot, adopter);
                self.seats[adopter.index()].arrive(slot, self.record.round);
                (self.record.outcome, self.record.adopter) = (Outcome::Adopted, Some(adopter));
            }
            (Some(_), several) => {
                let message = format!("stations {} adopted the same packet", list_names(several));
                self.fail(FailureKind::TwoAdopters.problem(several, message));
            }
        }
        self.adopters.clear();
    }

    /// Takes a packet that was delivered or adopted away from its sender.
    #[inline]
    fn release(&mut self, slot: Slot) {
        let sender = &mut self.seats[self.record.transmit[0].index()];
        sender.holds -= 1;
        if !self.ledger.is_told(slot) {
            // An adopter may pass on what it heard before the hub has listed it as an arrival.
            sender.arrivals.retain(|(other, _)| *other != slot);
        }
        if self.rules.acknowledgements
            && let Some(heard) = sender.heard.last_mut()
            && heard.round == self.record.round
            && let Feedback::Message(message) = &mut heard.feedback
        {
            heard.feedback = Feedback::Acknowledged(std::mem::take(message));
        }
    }
}
