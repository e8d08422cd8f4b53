//! The channel's rules once more, written apart from the engine, over a trace's lines.

use std::collections::HashMap;

use channel_engine::{BurstMeter, DropCause, Outcome, PacketRecord, RoundRecord, Rules};
use channel_model::{Delivery, MAX_ROUNDS, Name, Round};

use super::impairments::ImpairmentAudit;
use super::{Breach, require};

/// What the lines so far add up to.
pub(super) struct Channel {
    /// Each queued packet and its holder, by id.
    queued: HashMap<u64, (PacketRecord, Name)>,
    /// How many packets each station holds.
    holds: Vec<u64>,
    pub(super) impairments: ImpairmentAudit,
    injected: u64,
    /// The round after the last line's.
    pub(super) played: Round,
    burst: BurstMeter,
}

/// Whether `station` heard the round's message.
fn heard(record: &RoundRecord, station: Name) -> bool {
    record.on.binary_search(&station).is_ok() && record.missed.binary_search(&station).is_err()
}

impl Channel {
    pub(super) fn new(rules: &Rules) -> Channel {
        Channel {
            queued: HashMap::new(),
            holds: vec![0; rules.stations as usize],
            impairments: ImpairmentAudit::new(rules),
            injected: 0,
            played: Round(0),
            burst: BurstMeter::new(rules.load.rate),
        }
    }

    pub(super) fn waiting(&self) -> impl Iterator<Item = PacketRecord> {
        self.queued.values().map(|(packet, _)| *packet)
    }

    /// Checks a line, and fills in its delivery, its drops and its queue size.
    pub(super) fn play(&mut self, rules: &Rules, record: &mut RoundRecord) -> Result<(), Breach> {
        let RoundRecord { round, on, transmit, .. } = &*record;
        require(*round >= self.played, || "the rounds are out of order".into())?;
        let drains = *round < rules.end() && !self.queued.is_empty() && record.inject.is_empty();
        require(round.0 < rules.rounds.unwrap_or(MAX_ROUNDS) || drains, || {
            "the run was already over".into()
        })?;
        let ascending = |names: &[Name]| names.is_sorted_by(|a, b| a < b);
        let known = on.last().is_none_or(|name| name.number() < rules.stations);
        require(known && ascending(on) && ascending(transmit), || {
            "the stations are not distinct, known and in order".into()
        })?;
        require(on.len() as u64 <= rules.cap, || {
            format!("{} stations are on, but the cap is {}", on.len(), rules.cap)
        })?;
        require(transmit.iter().all(|name| on.binary_search(name).is_ok()), || {
            "a station transmits while it is off".into()
        })?;
        require(record.explain.iter().all(|(name, _)| name.number() < rules.stations), || {
            "a sentence is of no known station".into()
        })?;
        self.played = *round + 1;
        record.delivery = rules.channel.delivery;

        let on_air = self.impairments.check(rules, record)?;
        // The line's list of drops is made anew, in the order of a round.
        let stated = std::mem::take(&mut record.drop);
        self.reboot(record);
        let outcome = self.carry(rules, record, &on_air)?;
        require(outcome == record.outcome, || {
            format!("the outcome must be {outcome:?}, not {:?}", record.outcome).to_lowercase()
        })?;
        require(record.adopter.is_none() || outcome == Outcome::Adopted, || {
            "there is nothing to adopt".into()
        })?;
        require(
            record.refused.is_empty() || record.packet.is_some() && record.delivered.is_none(),
            || "there is nothing to refuse".into(),
        )?;
        for &(id, _) in stated.iter().filter(|(_, cause)| *cause == DropCause::GivenUp) {
            require(rules.class.best_effort, || {
                format!("packet {id} is given up, but the class is not best-effort")
            })?;
            let packet = self
                .remove(id)
                .ok_or_else(|| Breach(format!("packet {id} is given up, but not queued")))?;
            record.add_drop(packet, DropCause::GivenUp);
        }
        self.inject(rules, record)?;
        require(record.drop == stated, || {
            "the drops are not those of the reboots and the full queues".into()
        })?;
        record.queued = self.queued.len() as u64;
        Ok(())
    }

    fn remove(&mut self, id: u64) -> Option<PacketRecord> {
        let (packet, holder) = self.queued.remove(&id)?;
        self.holds[holder.index()] -= 1;
        Some(packet)
    }

    fn is_full(&self, rules: &Rules, name: Name) -> bool {
        let capacity = rules.channel.impairments.queue_capacity;
        capacity.is_some_and(|most| self.holds[name.index()] >= most)
    }

    fn reboot(&mut self, record: &mut RoundRecord) {
        if record.reboot.iter().any(|name| self.holds[name.index()] > 0) {
            let lost = self.queued.iter().map(|(&id, &(_, holder))| (holder, id));
            let mut lost =
                Vec::from_iter(lost.filter(|(name, _)| record.reboot.binary_search(name).is_ok()));
            lost.sort_unstable();
            for packet in lost.into_iter().filter_map(|(_, id)| self.remove(id)) {
                record.add_drop(packet, DropCause::Rebooted);
            }
        }
    }

    /// Works out what must come of the round's transmissions, of which some are `on_air`.
    fn carry(
        &mut self,
        rules: &Rules,
        record: &mut RoundRecord,
        on_air: &[Name],
    ) -> Result<Outcome, Breach> {
        let is_jammed = record.outcome == Outcome::Jammed;
        let ((&[sender], _, false) | (&[], &[sender], false)) =
            (on_air, &record.transmit[..], is_jammed)
        else {
            require(record.packet.is_none() && record.control.is_empty(), || {
                "something is heard without a lone transmitter".into()
            })?;
            return Ok(match on_air {
                _ if is_jammed => Outcome::Jammed,
                [] => Outcome::Silent,
                _ => Outcome::Collision,
            });
        };
        require(record.control.len() <= rules.most_control_words(), || {
            format!("station {sender} sends too many control words")
        })?;
        let plain = record.control.is_empty() && record.packet.is_some();
        require(plain || !rules.class.plain, || {
            format!("station {sender}'s message is not a plain packet")
        })?;
        let Some(id) = record.packet else { return Ok(Outcome::Light) };
        let held = self.queued.get(&id).filter(|(_, holder)| *holder == sender);
        let &(packet, _) = held.ok_or_else(|| {
            Breach(format!("station {sender} sends packet {id}, which it does not hold"))
        })?;

        let passed_on = PacketRecord { hops: packet.hops.saturating_add(1), ..packet };
        let is_broadcast = rules.channel.delivery == Delivery::Heard;
        if is_broadcast && on_air.is_empty() {
            require(record.refused.is_empty(), || "there is nothing to refuse".into())?;
            record.receiver_missed = true;
            return Ok(Outcome::Missed);
        } else if is_broadcast || heard(record, packet.destination) {
            record.delivered = self.remove(id).map(|_| passed_on);
            return Ok(Outcome::Delivered);
        }
        let is_refused =
            |&name: &Name| name != sender && heard(record, name) && self.is_full(rules, name);
        require(record.refused.iter().all(is_refused), || "a station with room is refused".into())?;
        record.receiver_missed = record.missed.contains(&packet.destination);
        let Some(adopter) = record.adopter else {
            let could_adopt = !rules.class.direct && record.refused.is_empty();
            record.receiver_missed |= could_adopt && !record.missed.is_empty();
            return Ok(if record.receiver_missed { Outcome::Missed } else { Outcome::Unclaimed });
        };
        require(adopter != sender && heard(record, adopter), || {
            format!("station {adopter} adopts what it did not hear")
        })?;
        require(!rules.class.direct, || {
            format!("station {adopter} adopts a packet in a direct algorithm")
        })?;
        require(!self.is_full(rules, adopter), || {
            format!("station {adopter} adopts without room")
        })?;
        self.queued.insert(id, (passed_on, adopter));
        self.holds[sender.index()] -= 1;
        self.holds[adopter.index()] += 1;
        Ok(Outcome::Adopted)
    }

    fn inject(&mut self, rules: &Rules, record: &mut RoundRecord) -> Result<(), Breach> {
        for index in 0..record.inject.len() {
            let (id, source, destination) = record.inject[index];
            require(id == self.injected, || {
                format!("packet {id} is injected where {} is next", self.injected)
            })?;
            let known = source.max(destination).number() < rules.stations;
            require(known && source != destination, || {
                format!("packet {id} does not go between two stations")
            })?;
            let packet = PacketRecord { id, source, destination, injected: record.round, hops: 0 };
            if self.impairments.reboots.is_down(source) {
                record.add_drop(packet, DropCause::Rebooted);
            } else if self.is_full(rules, source) {
                record.add_drop(packet, DropCause::QueueFull);
            } else {
                self.queued.insert(id, (packet, source));
                self.holds[source.index()] += 1;
            }
            self.injected += 1;
            self.burst.add(record.round);
        }
        let within = record.inject.is_empty() || self.burst.burst() <= rules.load.burst;
        require(within, || {
            format!("the traffic exceeds rate {} and burst {}", rules.load.rate, rules.load.burst)
        })
    }
}
