//! The channel's rules once more, written apart from the engine, over a trace's lines.

use std::collections::HashMap;

use channel_engine::{Outcome, PacketRecord, RoundRecord, Rules};
use channel_model::{MAX_CONTROL_WORDS, MAX_ROUNDS, Name, Round};
use channel_traffic::BurstMeter;

/// What the lines so far add up to.
pub(super) struct Channel {
    /// Each queued packet and its holder, by id.
    queued: HashMap<u64, (PacketRecord, Name)>,
    injected: u64,
    played: Round,
    burst: BurstMeter,
}

/// The rule that a line breaks, in words.
pub(super) struct Breach(pub(super) String);

/// Whether `station` heard the round's message. On the perfect channel all that are on do.
fn heard(record: &RoundRecord, station: Name) -> bool {
    record.on.contains(&station)
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach(otherwise())) }
}

impl Channel {
    pub(super) fn new(rules: &Rules) -> Channel {
        Channel {
            queued: HashMap::new(),
            injected: 0,
            played: Round(0),
            burst: BurstMeter::new(rules.load.rate),
        }
    }

    /// The round after the last line's.
    pub(super) fn played(&self) -> Round {
        self.played
    }

    pub(super) fn waiting(&self) -> impl Iterator<Item = PacketRecord> {
        self.queued.values().map(|(packet, _)| *packet)
    }

    /// Checks a line, and fills in its delivery and its queue size.
    pub(super) fn play(&mut self, rules: &Rules, record: &mut RoundRecord) -> Result<(), Breach> {
        let RoundRecord { round, on, transmit, .. } = &*record;
        require(*round >= self.played, || "the rounds are out of order".into())?;
        require(round.0 < rules.rounds.unwrap_or(MAX_ROUNDS), || {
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
        self.played = *round + 1;

        let outcome = self.carry(rules, record)?;
        require(outcome == record.outcome, || {
            format!("the outcome must be {outcome:?}, not {:?}", record.outcome).to_lowercase()
        })?;
        require(record.adopter.is_none() || outcome == Outcome::Adopted, || {
            "there is nothing to adopt".into()
        })?;
        self.inject(rules, record)?;
        record.queued = self.queued.len() as u64;
        Ok(())
    }

    /// Works out what must come of the round's transmissions.
    fn carry(&mut self, rules: &Rules, record: &mut RoundRecord) -> Result<Outcome, Breach> {
        let &[sender] = &record.transmit[..] else {
            require(record.packet.is_none() && record.control.is_empty(), || {
                "something is heard without a lone transmitter".into()
            })?;
            return Ok(if record.transmit.is_empty() {
                Outcome::Silent
            } else {
                Outcome::Collision
            });
        };
        require(record.control.len() <= MAX_CONTROL_WORDS, || {
            format!("station {sender} sends too many control words")
        })?;
        let plain = record.control.is_empty() && record.packet.is_some();
        require(plain || !rules.class.plain, || {
            format!("station {sender}'s message is not a plain packet")
        })?;
        let Some(id) = record.packet else { return Ok(Outcome::Light) };
        let held = self.queued.get_mut(&id).filter(|(_, holder)| *holder == sender);
        let (packet, holder) = held.ok_or_else(|| {
            Breach(format!("station {sender} sends packet {id}, which it does not hold"))
        })?;

        if heard(record, packet.destination) {
            record.delivered =
                Some(PacketRecord { hops: packet.hops.saturating_add(1), ..*packet });
            self.queued.remove(&id);
            return Ok(Outcome::Delivered);
        }
        let Some(adopter) = record.adopter else { return Ok(Outcome::Unclaimed) };
        require(adopter != sender && heard(record, adopter), || {
            format!("station {adopter} adopts what it did not hear")
        })?;
        require(!rules.class.direct, || {
            format!("station {adopter} adopts a packet in a direct algorithm")
        })?;
        (packet.hops, *holder) = (packet.hops.saturating_add(1), adopter);
        Ok(Outcome::Adopted)
    }

    fn inject(&mut self, rules: &Rules, record: &RoundRecord) -> Result<(), Breach> {
        for &(id, source, destination) in &record.inject {
            require(id == self.injected, || {
                format!("packet {id} is injected where {} is next", self.injected)
            })?;
            let known = source.max(destination).number() < rules.stations;
            require(known && source != destination, || {
                format!("packet {id} does not go between two stations")
            })?;
            self.queued.insert(
                id,
                (PacketRecord { id, source, destination, injected: record.round, hops: 0 }, source),
            );
            self.injected += 1;
            self.burst.add(record.round);
        }
        let within = record.inject.is_empty() || self.burst.burst() <= rules.load.burst;
        require(within, || {
            format!("the traffic exceeds rate {} and burst {}", rules.load.rate, rules.load.burst)
        })
    }
}
