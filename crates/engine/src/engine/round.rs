//! The one way through a round, on any channel. Its stages come in this order:
//!
//! | Stage | What it does |
//! |---|---|
//! | `open` | Skips to the next round in which something may happen. |
//! | `gather` | Finds who is on and who transmits, calls the stations that wake, and checks the rules. |
//! | `resolve` | Has the [medium](crate::medium) decide who hears what. From here on the round counts. |
//! | `receive` | Lets the listeners hear, carries out a delivery, and calls the stations that asked. |
//! | `settle` | Hands an undelivered packet to its adopter, or leaves it with its sender. |
//! | `await_injections` | Drops the packets that stations gave up, and lets the caller inject. |
//! | `close` | Shows the whole record to the meter. |

use channel_model::protocol::Call;
use channel_model::{Delivery, Name, Round};

use super::{Engine, Next, Stage};
use crate::failure::{FailureKind, list_names};
use crate::ledger::PacketKey;
use crate::medium::Transmission;
use crate::record::{Outcome, PacketRecord};
use crate::rules::Rules;
use crate::scheduler::SLICE;

/// About how many packets fit in the processor's own cache.
const CACHED_PACKETS: u64 = 8192;
/// How many rounds ahead the packets of a longer queue are fetched into the cache.
const WARM_ROUNDS: u64 = 128;

impl Engine {
    /// Moves to the next round in which something may happen, or to the end of the run.
    #[inline(always)]
    pub(super) fn open(&mut self, last: Round) -> Option<Next> {
        let round = self.scheduler.next_round(self.played).min(last);
        let reboot = self.reboots.next_round();
        if self.failures.any() {
            return Some(Next::Done);
        } else if round.max(self.played) >= self.end.min(reboot) {
            if self.end <= reboot {
                self.begin_end();
            } else if reboot <= last {
                self.begin_reboots();
            } else {
                return Some(Next::Limit);
            }
            return None;
        } else if round < self.played {
            return Some(Next::Limit);
        }
        self.move_to(round);
        self.begin_gathering();
        if self.ledger.queued() > CACHED_PACKETS && round >= self.warm_until {
            self.ledger.warm(&self.scheduler.upcoming_packets(WARM_ROUNDS));
            self.warm_until = round + WARM_ROUNDS;
        }
        None
    }

    /// Makes `round` the current one, in which nothing has happened yet.
    #[inline(always)]
    pub(super) fn move_to(&mut self, round: Round) {
        self.played = round;
        self.record.begin(round);
        self.medium.begin();
    }

    #[inline(always)]
    pub(super) fn begin_gathering(&mut self) {
        self.scheduler.begin(&mut self.record);
        self.stage = Stage::Gather;
    }

    /// Finds who is on and who transmits, and resolves the round if that breaks no rule. The stations
    /// that wake are called first, and this stage is repeated for the steps of their plans.
    #[inline(always)]
    pub(super) fn gather(&mut self) {
        let Engine { scheduler, record, medium, mail, calls, failures, .. } = self;
        let taken = scheduler.take_due(record, medium, mail, calls, failures);
        self.work.add(1 + taken + record.on.len() / 8);
        if taken == SLICE {
            self.stage = if self.work.is_interrupted { Stage::Open } else { Stage::Gather };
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
        } else {
            self.resolve();
        }
    }

    /// Looks for violations in what the stations are about to do.
    #[inline(always)]
    fn check_round(&mut self) {
        let Engine { scheduler, record, failures, rules, .. } = self;
        let round = record.round;
        let has_unlisted = scheduler.active.complete(&mut record.on);
        for &mut Transmission { sender, ref message, ref mut key, .. } in
            self.medium.transmissions()
        {
            if record.transmit.last() == Some(&sender) {
                let problem = FailureKind::BadPlan.blame(sender, "transmitted twice in one round");
                failures.note(problem, round);
            }
            record.transmit.push(sender);
            match message.packet.as_ref().map(|packet| self.ledger.check(sender, packet)) {
                Some(Ok(found)) => *key = Some(found),
                Some(Err(problem)) => failures.note(problem, round),
                None => {}
            }
        }
        let on = &record.on;
        let Rules { algorithm, cap, class, .. } = &*rules;
        if has_unlisted
            && class.oblivious
            && let Some(&name) = on.iter().find(|&&name| !scheduler.is_scheduled(name, round))
        {
            let what =
                format!("was on outside its declared schedule, but {algorithm} is oblivious");
            failures.note(FailureKind::NotOblivious.blame(name, what), round);
        } else if on.len() as u64 > *cap {
            let message = format!("stations {} were on, but the cap is {cap}", list_names(on));
            failures.note(FailureKind::OverCap.problem(on.clone(), message), round);
        }
    }

    /// Decides who hears what. From here on the round has happened, whatever else goes wrong in it.
    #[inline(always)]
    fn resolve(&mut self) {
        let round = self.record.round;
        self.played = round + 1;
        self.stage = Stage::Receive;
        if !self.record.reboot.is_empty() {
            self.lose_packets_in_reboots();
        }
        self.medium.resolve(&mut self.record, |name| self.scheduler.active.is_on(name, round));
        if self.diagnosis.needs_to_see(&self.record) {
            self.diagnose_miss();
        }
    }

    #[inline(never)]
    fn diagnose_miss(&mut self) {
        if let Some(Transmission { message, key, .. }) = self.medium.only_transmission() {
            let packet = key.map(|key| self.ledger.record(key).id);
            let recorders = self.scheduler.message_recorders();
            self.diagnosis.observe(&self.record, &message.control, packet, recorders);
        }
    }

    /// Lets the stations that are on hear the round, delivers its packet, and calls those that asked.
    #[inline(always)]
    pub(super) fn receive(&mut self) {
        let Engine { scheduler, record, medium, mail, calls, .. } = self;
        if !scheduler.hear(record.round, medium, mail, calls) && !self.work.is_interrupted {
            self.work.add(SLICE);
            return;
        }
        medium.take_control(&mut record.control);
        if let Some(&Transmission { sender, ref message, key: Some(key), .. }) = medium.carried()
            && let Some(packet) = &message.packet
        {
            let so_far = self.ledger.record(key);
            record.packet = Some(so_far.id);
            if record.outcome == Outcome::Delivered {
                if record.delivery.is_routing() || record.is_heard_by(packet.destination) {
                    mail.receive(packet);
                    self.ledger.note_receipt(packet);
                }
                record.delivered =
                    Some(PacketRecord { hops: so_far.hops.saturating_add(1), ..so_far });
                record.content = Some(packet.content.clone());
                self.release(sender, key);
                self.ledger.remove(key);
            } else if self.rules.channel.acknowledgements {
                self.sender_waits = calls.remove(sender);
            }
        }
        while let Some(lost) = self.medium.take_lost() {
            self.leave_with_sender(&lost, true);
        }
        self.begin_calls(Some(Call::After(self.record.round)), Stage::Settle);
    }

    /// Hands an undelivered packet to its adopter, or else leaves it with its sender.
    #[inline(always)]
    pub(super) fn settle(&mut self) {
        self.stage = Stage::Played;
        if self.record.outcome != Outcome::Unclaimed {
            return;
        }
        let Some(&Transmission { sender, key: Some(key), .. }) = self.medium.carried() else {
            unreachable!("an unclaimed packet is carried, and has been checked");
        };
        let round = self.record.round;
        self.record.adopter = self.choose_adopter();
        if let Some(adopter) = self.record.adopter {
            self.record.outcome = Outcome::Adopted;
            self.release(sender, key);
            self.ledger.hand_over(key, adopter);
            self.queues.note_adoption(key, round);
            self.arrive(adopter, key);
        } else if let Some(unclaimed) = self.medium.take_carried() {
            self.leave_with_sender(&unclaimed, false);
        }
        if self.record.delivery == Delivery::Heard {
            // Only its sender's outage keeps a broadcast from being delivered.
            self.record.outcome = Outcome::Missed;
            self.record.receiver_missed = true;
        } else if !self.record.missed.is_empty() {
            let destination = self.ledger.record(key).destination;
            self.record.note_missed_receiver(destination, !self.rules.class.direct);
        }
        if std::mem::take(&mut self.sender_waits) {
            self.calls.add(sender);
            self.begin_calls(Some(Call::After(round)), Stage::Played);
        }
    }

    /// The one station that wants the round's packet, may adopt, and has room.
    #[inline(always)]
    fn choose_adopter(&mut self) -> Option<Name> {
        let adopters = self.scheduler.adopters();
        let problem = if self.rules.class.direct {
            let &first = adopters.first()?;
            let what = format!("adopted a packet, but {} routes directly", self.rules.algorithm);
            FailureKind::NotDirect.blame(first, what)
        } else {
            self.queues.refuse_full(adopters, &self.ledger, &mut self.mail, &mut self.record);
            if adopters.len() <= 1 {
                return adopters.first().copied();
            }
            let message = format!("stations {} adopted the same packet", list_names(adopters));
            FailureKind::TwoAdopters.problem(adopters.clone(), message)
        };
        self.failures.note(problem, self.record.round);
        None
    }

    /// Leaves a packet with its sender, as it has `collided` or gone unclaimed.
    #[inline(never)]
    fn leave_with_sender(&mut self, sent: &Transmission, collided: bool) {
        let Some(key) = sent.key else { return };
        let round = self.record.round;
        self.ledger.note_failed_send(key, round, collided);
        if self.queues.send_back(sent, &mut self.ledger, &mut self.mail) {
            self.scheduler.note_arrival(sent.sender, round);
        }
    }

    /// Puts a packet in a station's queue.
    #[inline(always)]
    pub(super) fn arrive(&mut self, name: Name, key: PacketKey) {
        self.mail.arrive(name, key, self.record.round);
        self.scheduler.note_arrival(name, self.record.round);
    }

    /// Lets the sender know, as far as it may, that its packet was delivered or adopted.
    #[inline(always)]
    fn release(&mut self, sender: Name, key: PacketKey) {
        if !self.ledger.is_told(key) {
            self.mail.withdraw(sender, key);
        }
        if self.rules.channel.acknowledgements {
            self.mail.acknowledge(sender, self.record.round);
        }
    }

    /// Drops the packets that stations have given up, after which the caller may inject.
    #[inline(always)]
    pub(super) fn await_injections(&mut self) {
        if self.queues.has_drops() {
            let Engine { queues, ledger, mail, record, failures, .. } = self;
            queues.carry_out_drops(ledger, mail, record, failures);
        }
        self.record.queued = self.ledger.queued();
        self.stage = Stage::Close;
    }

    /// Counts the round, and sends news to the stations whose lists it has filled.
    #[inline(always)]
    pub(super) fn close(&mut self) {
        self.stage = Stage::Open;
        if !self.record.is_idle() {
            self.meter.add_without_energy(&self.record);
        }
        if self.mail.take_has_full() {
            for &name in self.record.on.iter().filter(|&&name| self.mail.is_full(name)) {
                self.calls.add(name);
            }
            self.begin_calls(Some(Call::News), Stage::Open);
        }
    }
}
