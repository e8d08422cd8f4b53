//! One round on the channel (section 2, "Messages" and "Routing packets").

use channel_model::{Control, Feedback, Heard, Message, Name, Record, Then, Until};

use crate::agenda::{Due, Task};
use crate::engine::Engine;
use crate::ledger::Slot;
use crate::seat::Seat;
use crate::{FailureKind, Outcome, Stations, list_names};

/// Sorts what is nearly always two to four names, without a call or an unpredictable branch.
#[inline]
fn sort_few(names: &mut [Name]) {
    let order = |low: &mut Name, high: &mut Name| {
        (*low, *high) = (Name(low.0.min(high.0)), Name(low.0.max(high.0)))
    };
    match names {
        [a, b] => order(a, b),
        [a, b, c] => {
            order(a, b);
            order(b, c);
            order(a, b);
        }
        [a, b, c, d] => {
            order(a, b);
            order(c, d);
            order(a, c);
            order(b, d);
            order(b, c);
        }
        _ => names.sort_unstable(),
    }
}

impl<S: Stations> Engine<'_, S> {
    /// Looks for violations in what the stations are about to do.
    #[inline]
    pub(crate) fn check_round(&mut self) {
        self.on_air = None;
        sort_few(&mut self.record.on);
        if self.agenda.transmitters.len() > 1 {
            self.agenda.transmitters.sort_unstable_by_key(|due| (due.name, due.key));
        }
        for index in 0..self.agenda.transmitters.len() {
            let Due { name, key, .. } = self.agenda.transmitters[index];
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
        let &[Due { key, .. }] = &self.agenda.transmitters[..] else {
            while let Some(due) = self.agenda.transmitters.pop() {
                if let Some(packet) = self.agenda.messages.remove(due.key as usize).packet {
                    self.ledger.note_miss(packet.handle, self.record.round, true);
                }
                (self.record.outcome, self.on_air) = (Outcome::Collision, None);
            }
            self.feed_listeners(None);
            return None;
        };
        self.agenda.transmitters.clear();
        let message = self.agenda.messages.remove(key as usize);
        if self.agenda.messages.is_empty() {
            // So that the next long plan is stored in order, and not in the gaps of the last.
            self.agenda.messages.clear();
        }
        self.feed_listeners(Some(&message));

        let Message { packet, control } = message;
        if !control.is_empty() {
            self.record.control = control;
        }
        self.record.outcome = Outcome::Light;
        let (packet, (_, slot)) = (packet?, self.on_air?);
        self.record.packet = Some(self.ledger.record(slot).id);
        let destination = &mut self.seats[packet.destination.index()];
        if destination.on_mark != self.record.round.0 + 1 {
            self.record.outcome = Outcome::Unclaimed;
            return Some(slot);
        }
        destination.delivered.add(&packet);
        destination.news.received.push(packet);
        self.agenda.has_news |= destination.news.received.len() >= self.chunk;
        self.release(slot);
        self.record.outcome = Outcome::Delivered;
        self.record.delivered = Some(self.ledger.deliver(slot));
        None
    }

    /// Records feedback, applies adoption rules, and ends or renews each listening step.
    #[inline]
    fn feed_listeners(&mut self, message: Option<&Message>) {
        let (round, agenda) = (self.record.round, &mut self.agenda);
        if agenda.listeners.is_empty() && agenda.recorders.is_empty() {
            return;
        }
        let detected = self.record.outcome == Outcome::Collision && self.rules.collision_detection;
        let silent = message.is_none() && !detected;
        let destination = message.and_then(|message| Some(message.packet.as_ref()?.destination));

        let wanted = if silent { Record::Silences } else { Record::Messages };
        let mut keep = |seat: &mut Seat| {
            let heard = &mut seat.news.heard;
            if heard.last().is_none_or(|last| last.round < round) {
                match message {
                    Some(Message { packet, control }) => {
                        let message = Message {
                            packet: packet.clone(),
                            control: Control::from_slice(control),
                        };
                        heard.push(Heard { round, feedback: Feedback::Message(message) });
                    }
                    None if silent => heard.push(Heard { round, feedback: Feedback::Silence }),
                    None => heard.push(Heard { round, feedback: Feedback::Collision }),
                }
                agenda.has_news |= heard.len() >= self.chunk;
            }
        };
        while let Some((name, record)) = agenda.recorders.pop() {
            if record == wanted {
                keep(&mut self.seats[name.index()]);
            }
        }

        while let Some(due @ Due { key, name, task }) = agenda.listeners.pop() {
            let seat = &mut self.seats[name.index()];
            if task == Task::Hear {
                if !silent {
                    keep(seat);
                }
                seat.news.ended.push(key);
                seat.outstanding -= 1;
                self.callers.push(name);
                continue;
            }
            let step = &mut agenda.listening[key as usize];
            let listen = &mut step.listen;
            if listen.record == wanted {
                keep(seat);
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
                Until::Turn(_) => {
                    step.silences += u64::from(silent);
                    false
                }
                Until::Silences(left) => count_down(left, silent),
                Until::Messages(left) => count_down(left, message.is_some()),
                Until::Flag => message.is_some_and(Message::is_flagged),
            };
            let next = step.cursor.advance(&listen.slots, round);
            if !stops && next < listen.slots.end {
                agenda.calendar.book(next, due);
                continue;
            }
            match agenda.listening.remove(key as usize).watch {
                Some(watch) if watch.then == Then::Wake => {
                    agenda.calendar.book(next, Task::WakeFor.of(name, watch.tag));
                    continue;
                }
                Some(watch) => {
                    seat.news.ended.push(watch.tag);
                    self.callers.push(name);
                }
                None => {}
            }
            seat.outstanding -= 1;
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
            && let Some(heard) = sender.news.heard.last_mut()
            && heard.round == self.record.round
            && let Feedback::Message(message) = &mut heard.feedback
        {
            heard.feedback = Feedback::Acknowledged(std::mem::take(message));
        }
    }
}
