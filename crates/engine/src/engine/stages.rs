//! The stages of a round, in order.

use channel_model::protocol::Call;
use channel_model::{Name, Round};

use super::{Engine, Next, Stage};
use crate::agenda::SLICE;
use crate::calls::Turn;
use crate::failure::{FailureKind, list_names};
use crate::ledger::Slot;
use crate::record::{Outcome, PacketRecord};
use crate::rules::Rules;

/// About how many packets fit in the processor's own cache, and how far ahead to fetch more.
const CACHED_PACKETS: u64 = 8192;
const WARM_ROUNDS: u64 = 128;

impl Engine {
    /// Goes on at `then`, after a batch of calls if anybody is due one. Returns whether so.
    #[inline(always)]
    pub(super) fn begin_calls(&mut self, call: Option<Call>, then: Stage) -> bool {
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
    pub(super) fn talk(&mut self) -> Option<Next> {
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
    pub(super) fn open(&mut self, last: Round) -> Option<Next> {
        let round = self.agenda.next_round(self.played).min(last);
        if self.failures.any() {
            return Some(Next::Done);
        } else if round.max(self.played) >= self.horizon {
            if self.horizon < self.end {
                return self.open_reboots(last);
            }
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
    pub(super) fn gather(&mut self) {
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
        if self.has_flaws {
            return self.play_imperfect();
        } else if self.record.transmit.len() > 1 {
            self.record.outcome = Outcome::Collision;
            self.note_misses(None);
        }
        self.agenda.send(&mut self.medium);
    }

    /// Notes that the round's packets stay with their senders, but for that of the one who is `heard`.
    pub(super) fn note_misses(&mut self, heard: Option<Name>) {
        self.in_flight = None;
        for (name, message) in self.agenda.transmissions() {
            let slot = message.packet.as_ref().and_then(|packet| self.ledger.find(packet.handle));
            match slot {
                Some(slot) if heard != Some(name) => {
                    self.ledger.note_miss(slot, self.record.round, true)
                }
                _ => self.in_flight = self.in_flight.or(slot),
            }
        }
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
    pub(super) fn hear(&mut self) {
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
                    self.sender_waits = calls.remove(medium.sender());
                }
            }
        }
        if self.has_flaws {
            self.after_hearing();
        }
        self.begin_calls(Some(Call::After(self.record.round)), Stage::Settle);
    }

    /// Hands an undelivered packet to its adopter, if it has one.
    #[inline(always)]
    pub(super) fn settle(&mut self) {
        self.stage = Stage::Played;
        let round = self.record.round;
        let Some(slot) = self.in_flight else { return };
        if self.has_flaws && !self.rules.class.direct {
            self.refuse_full_adopters();
        }
        match &self.agenda.adopters()[..] {
            [] => {}
            &[first, ..] if self.rules.class.direct => {
                let what =
                    format!("adopted a packet, but {} routes directly", self.rules.algorithm);
                self.fail(FailureKind::NotDirect.blame(first, what));
            }
            &[adopter] => {
                self.release(slot);
                self.ledger.hand_over(slot, adopter);
                if self.has_flaws {
                    self.ledger.note_adoption(slot, round);
                }
                self.arrive(adopter, slot);
                (self.record.outcome, self.record.adopter) = (Outcome::Adopted, Some(adopter));
            }
            several => {
                let message = format!("stations {} adopted the same packet", list_names(several));
                self.failures.note(FailureKind::TwoAdopters.problem(several, message), round);
            }
        }
        if self.has_flaws {
            self.after_settling();
        }
        if let Some(slot) = self.in_flight.take() {
            self.ledger.note_miss(slot, round, false);
        }
        if std::mem::take(&mut self.sender_waits) {
            self.calls.add(self.medium.sender());
            self.begin_calls(Some(Call::After(round)), Stage::Played);
        }
    }

    /// Puts a packet in a station's queue.
    #[inline(always)]
    pub(super) fn arrive(&mut self, name: Name, slot: Slot) {
        self.mail.arrive(name, slot, self.record.round);
        self.agenda.note_arrival(name, self.record.round);
    }

    /// Lets the sender know, as far as it may, that its packet was delivered or adopted.
    #[inline(always)]
    fn release(&mut self, slot: Slot) {
        self.in_flight = None;
        if !self.ledger.is_told(slot) {
            self.mail.withdraw(self.medium.sender(), slot);
        }
        if self.rules.channel.acknowledgements {
            self.mail.acknowledge(self.medium.sender(), self.record.round);
        }
    }

    /// Counts the round, and sends news to the stations whose lists it has filled.
    #[inline(always)]
    pub(super) fn close(&mut self) {
        self.stage = Stage::Open;
        if !self.record.is_idle() {
            self.meter.add_without_energy(&self.record);
            // Only now, so that a label of an idle round is shown with the next round that is not.
            self.record.stage = None;
        }
        if self.has_flaws {
            self.meter.add_extras(&self.record);
            self.record.clear_flaws();
        }
        if self.mail.take_has_full() {
            let full = self.record.on.iter().filter(|&&name| self.mail.is_full(name));
            full.for_each(|&name| self.calls.add(name));
            self.begin_calls(Some(Call::News), Stage::Open);
        }
    }

    pub(super) fn announce_end(&mut self) {
        self.unaudited = Name::all(self.rules.stations).zip(self.ledger.accounts()).collect();
        self.unaudited.retain(|&(name, _)| !self.imperfect.reboots.is_down(name));
        self.unaudited.iter().for_each(|&(name, _)| self.calls.add(name));
        self.unaudited.reverse();
        self.begin_calls(Some(Call::End(self.played)), Stage::Audit);
    }
}
