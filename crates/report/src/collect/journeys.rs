//! Where packets have been.

use std::collections::BTreeMap;

use channel_engine::{DropCause, PacketRecord, RoundRecord};
use channel_model::{Name, Round};

/// The most adoptions remembered of one packet, and of all queued packets together.
const MOST_OF_ONE: usize = 256;
const MOST_IN_ALL: usize = 1 << 20;

/// A packet's way from its injection on.
#[derive(Clone, Debug)]
pub(crate) struct Journey {
    pub(crate) packet: PacketRecord,
    /// When and by whom the packet was adopted. `packet.hops` also counts those that were forgotten.
    pub(crate) adoptions: Vec<(Round, Name)>,
    pub(crate) delivered: Option<Round>,
    pub(crate) dropped: Option<(Round, DropCause)>,
}

impl Journey {
    /// The rounds from the packet's injection to `round`.
    pub(super) fn age(&self, round: Round) -> u64 {
        round - self.packet.injected
    }
}

/// The adoptions of the packets that are queued.
#[derive(Default)]
pub(super) struct Relays {
    by_packet: BTreeMap<u64, Vec<(Round, Name)>>,
    count: usize,
}

impl Relays {
    /// Notes the round's adoption, and returns the journeys that end in it.
    pub(super) fn add(&mut self, record: &RoundRecord) -> impl Iterator<Item = Journey> {
        if let (Some(id), Some(adopter)) = (record.packet, record.adopter)
            && self.count < MOST_IN_ALL
        {
            let adoptions = self.by_packet.entry(id).or_default();
            if adoptions.len() < MOST_OF_ONE {
                adoptions.push((record.round, adopter));
                self.count += 1;
            }
        }
        let delivered = record.delivered.map(|packet| self.end(packet, Some(record.round)));
        delivered.into_iter().chain(record.drops().map(|(&packet, cause)| Journey {
            dropped: Some((record.round, cause)),
            ..self.end(packet, None)
        }))
    }

    pub(super) fn end(&mut self, packet: PacketRecord, delivered: Option<Round>) -> Journey {
        let adoptions = self.by_packet.remove(&packet.id).unwrap_or_default();
        self.count -= adoptions.len();
        Journey { packet, adoptions, delivered, dropped: None }
    }
}
