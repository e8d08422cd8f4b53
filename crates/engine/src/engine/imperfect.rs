//! What the stages of a round do beyond the paper's model: disturbances, returns, drops and reboots.

use std::mem;

use channel_model::protocol::Call;
use channel_model::{Handle, Name, Round};
use channel_traffic::Injection;

use super::{Engine, Next, Stage};
use crate::failure::FailureKind;
use crate::flaws::Reboots;
use crate::record::{DropCause, Outcome};
use crate::rules::Rules;

/// A message that the channel kept from a station.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mishap {
    /// When.
    pub round: Round,
    /// Who missed it.
    pub station: Name,
    /// Who sent it.
    pub sender: Name,
    /// Its control words.
    pub control: Vec<u64>,
    /// Its packet's id.
    pub packet: Option<u64>,
    /// Why it was missed.
    pub cause: MishapCause,
}

/// Why a message was missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum MishapCause {
    Loss,
    Outage,
    Jam,
}

pub(super) struct Imperfect {
    pub(super) reboots: Reboots,
    /// The stations that go down before the current round, those that start, and how many of those
    /// the caller has started.
    down: Vec<Name>,
    up: Vec<Name>,
    restarted: usize,
    /// The packets that were given up in the current round, and that come back unless they are taken.
    given_up: Vec<(Name, Handle)>,
    /// The packets that stations drop at the end of the current round.
    pub(super) drops: Vec<(Name, Handle)>,
    /// The current round's only message, if somebody misses it: its sender, words and packet.
    spoilt: Option<(Name, Vec<u64>, Option<u64>)>,
    /// By station, the first message that it was to record and missed; and the first that any missed.
    awaited: Vec<Option<Mishap>>,
    first: Option<Mishap>,
    /// How many stations have no such message yet.
    spared: u64,
}

impl Imperfect {
    pub(super) fn new(rules: &Rules) -> Imperfect {
        Imperfect {
            reboots: Reboots::new(&rules.channel.flaws, rules.stations),
            down: Vec::new(),
            up: Vec::new(),
            restarted: 0,
            given_up: Vec::new(),
            drops: Vec::new(),
            spoilt: None,
            awaited: vec![
                None;
                if rules.channel.flaws.any() { rules.stations as usize } else { 0 }
            ],
            first: None,
            spared: rules.stations,
        }
    }

    /// The message that most likely led some `stations` astray.
    pub(super) fn mishap_of(self, stations: &[Name]) -> Option<Mishap> {
        let awaited = || self.awaited.iter().flatten();
        let theirs =
            awaited().filter(|it| stations.contains(&it.station)).min_by_key(|it| it.round);
        theirs.or(awaited().min_by_key(|it| it.round)).cloned().or(self.first)
    }
}

/// Reboots. They come between two rounds, but lose their packets only if the second is played.
impl Engine {
    /// Reads the plans that the stations which go down still owe.
    pub(super) fn open_reboots(&mut self, last: Round) -> Option<Next> {
        if last < self.horizon {
            return Some(Next::Limit);
        }
        self.played = self.horizon;
        self.record.begin(self.played);
        let Imperfect { reboots, down, up, .. } = &mut self.imperfect;
        [*down, *up] = reboots.advance();
        self.horizon = self.end.min(reboots.next_round());
        down.iter().for_each(|&name| self.calls.add_if_owing(name, |_| true));
        self.begin_calls(None, Stage::Down);
        None
    }

    pub(super) fn take_down(&mut self) {
        for &name in &self.imperfect.down {
            self.agenda.cancel(name, self.played);
            self.mail.wipe(name);
            self.medium.ignore_collisions(name, false);
            self.calls.answered(name, Round(0));
            // Cancelling goes through the whole calendar.
            self.work += 4096;
        }
        (self.imperfect.restarted, self.stage) = (0, Stage::Up);
    }

    /// Has each station started, then calls them, and then opens the round.
    pub(super) fn bring_up(&mut self) -> Option<Next> {
        let Imperfect { up, restarted, .. } = &mut self.imperfect;
        *restarted += 1;
        if self.failures.any() {
            self.stage = Stage::Open;
        } else if let Some(&name) = up.get(*restarted - 1) {
            self.calls.add(name);
            return Some(Next::Restart(name));
        } else if !self.begin_calls(Some(Call::Start(self.played)), Stage::Up) {
            for &name in &self.imperfect.up {
                self.agenda.follow_schedule(name, self.played);
            }
            self.agenda.begin(&mut self.record);
            self.stage = Stage::Gather;
        }
        None
    }
}

/// In the order of a round.
impl Engine {
    /// Plays a round that breaks no rule.
    pub(super) fn play_imperfect(&mut self) {
        let Engine { agenda, medium, record, ledger, imperfect, .. } = self;
        for name in imperfect.down.drain(..) {
            record.reboot.push(name);
            ledger.wipe(name).into_iter().for_each(|it| record.add_drop(it, DropCause::Rebooted));
        }
        if self.rules.channel.flaws.any() {
            imperfect.given_up.extend(agenda.given_up());
        }
        let transmissions = agenda.transmissions().map(|(name, it)| (name, !it.control.is_empty()));
        let sender = medium.disturb(record, transmissions);
        let is_spoilt = record.outcome == Outcome::Jammed || !record.missed.is_empty();
        if is_spoilt && imperfect.spared > 0 && record.transmit.len() == 1 {
            imperfect.spoilt = agenda.transmissions().next().map(|(name, message)| {
                let slot = message.packet.as_ref().and_then(|packet| ledger.find(packet.handle));
                (name, message.control.to_vec(), slot.map(|slot| ledger.record(slot).id))
            });
        }
        let is_collision = record.outcome != Outcome::Silent;
        if sender.is_none() || record.transmit.len() > 1 {
            self.note_misses(sender);
        }
        self.agenda.send_only(sender, is_collision, &mut self.medium);
    }

    /// Notes who missed what, and sends back the packets that were not on the air alone.
    pub(super) fn after_hearing(&mut self) {
        if let Some(spoilt) = self.imperfect.spoilt.take() {
            self.note_mishaps(spoilt);
        }
        self.mail.disappointed.iter_mut().for_each(Vec::clear);
        let carried = self.medium.message().map(|_| self.medium.sender());
        while let Some(place) = self.imperfect.given_up.iter().rposition(|it| Some(it.0) != carried)
        {
            let (name, handle) = self.imperfect.given_up.swap_remove(place);
            self.send_back(name, handle);
        }
        if self.in_flight.is_none() {
            self.imperfect.given_up.clear();
        }
    }

    fn note_mishaps(&mut self, (sender, control, packet): (Name, Vec<u64>, Option<u64>)) {
        let (record, Imperfect { awaited, first, spared, .. }) =
            (&self.record, &mut self.imperfect);
        let mishap = |station: Name| {
            let cause = match record.outcome {
                Outcome::Jammed => MishapCause::Jam,
                _ if record.outage.iter().any(|it| [station, sender].contains(it)) => {
                    MishapCause::Outage
                }
                _ => MishapCause::Loss,
            };
            Mishap { round: record.round, station, sender, control: control.clone(), packet, cause }
        };
        if first.is_none() {
            let any = record.missed.iter().chain(&record.on).find(|&&name| name != sender);
            *first = any.copied().map(mishap);
        }
        for &name in self.mail.disappointed.iter().flatten() {
            if name != sender && awaited[name.index()].is_none() {
                awaited[name.index()] = Some(mishap(name));
                *spared -= 1;
            }
        }
    }

    fn send_back(&mut self, name: Name, handle: Handle) {
        let slot = self.ledger.find(handle).expect("a packet that nobody took is queued");
        if let Some(arrived) = self.ledger.send_back(slot) {
            self.mail.send_back(name, slot, arrived);
            self.agenda.note_arrival(name, self.record.round);
        }
    }

    fn is_full(&self, name: Name) -> bool {
        let capacity = self.rules.channel.flaws.queue_capacity;
        capacity.is_some_and(|capacity| self.ledger.held_by(name) as u64 >= capacity)
    }

    pub(super) fn refuse_full_adopters(&mut self) {
        let mut adopters = mem::take(self.agenda.adopters());
        let mut refused = mem::take(&mut self.record.refused);
        refused.extend(adopters.extract_if(.., |name| self.is_full(*name)));
        refused.iter().for_each(|&name| self.mail.refuse(name, self.record.round));
        (*self.agenda.adopters(), self.record.refused) = (adopters, refused);
    }

    /// Says whether the round's undelivered packet was missed, and sends it back unless it was adopted.
    pub(super) fn after_settling(&mut self) {
        let packet = self.medium.message().and_then(|message| message.packet.as_ref());
        let (record, is_left) = (&mut self.record, self.in_flight.is_some());
        let could_adopt = is_left && !self.rules.class.direct && record.refused.is_empty();
        record.taker_missed = packet.is_some_and(|it| record.missed.contains(&it.destination))
            || could_adopt && !record.missed.is_empty();
        if is_left && record.taker_missed {
            record.outcome = Outcome::Missed;
        }
        if let Some((name, handle)) = self.imperfect.given_up.pop().filter(|_| is_left) {
            self.send_back(name, handle);
        }
    }

    /// Drops the packets that stations have given up on.
    pub(super) fn end_round(&mut self) {
        for (name, handle) in mem::take(&mut self.imperfect.drops) {
            match self.ledger.check_drop(name, handle) {
                Ok(slot) => {
                    if !self.ledger.is_told(slot) {
                        self.mail.withdraw(name, slot);
                    }
                    self.record.add_drop(self.ledger.record(slot), DropCause::GivenUp);
                    self.ledger.remove(slot);
                }
                Err(problem) => self.fail(problem),
            }
        }
    }

    /// Drops a packet that is injected into a station which is down or full. Returns whether so.
    pub(super) fn turns_away(&mut self, packet: Injection) -> bool {
        let cause = match packet.source {
            source if self.imperfect.reboots.is_down(source) => DropCause::Rebooted,
            source if self.is_full(source) => DropCause::QueueFull,
            _ => return false,
        };
        let dropped = self.ledger.turn_away(self.record.round, packet);
        self.record.inject.push((dropped.id, packet.source, packet.destination));
        self.record.add_drop(dropped, cause);
        let limit = self.rules.channel.queue_limit;
        if self.record.inject.len() as u64 > limit && !self.failures.any() {
            let message = format!(
                "more than {limit} packets come in one round; lower the burst, or raise --queue-limit"
            );
            self.fail(FailureKind::QueueLimit.problem([], message));
        }
        true
    }
}
