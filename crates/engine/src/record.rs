//! What happened in a round. Serialised, this is a line of the trace.

use std::borrow::Cow;

use channel_model::{Content, Control, Delivery, Name, Round};
use serde::{Deserialize, Serialize};

/// How a round went.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::VariantArray,
)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// Nobody transmitted.
    #[default]
    Silent,
    /// Several stations transmitted.
    Collision,
    /// A message without a packet was heard.
    Light,
    /// A packet reached its destination, or in a broadcast was on the air alone.
    Delivered,
    /// A listener took a packet over.
    Adopted,
    /// A packet was heard, and stayed with its sender.
    Unclaimed,
    /// A loss or an outage kept a packet from its receiver, so it stayed with its sender.
    Missed,
    /// The jammer made noise, whatever was sent.
    Jammed,
}

/// Why a packet will never be delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum DropCause {
    /// The packet was injected into a station with no room.
    QueueFull,
    /// The packet's holder dropped it.
    GivenUp,
    /// The packet's holder rebooted, or the packet was injected into a station that was down.
    Rebooted,
}

/// One round.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RoundRecord {
    /// The round's number.
    pub round: Round,
    /// The stations that were on, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub on: Vec<Name>,
    /// The stations that transmitted, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transmit: Vec<Name>,
    /// The id of the packet that was on the air alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packet: Option<u64>,
    /// The control words that were on the air alone.
    #[serde(default, skip_serializing_if = "Control::is_empty")]
    pub control: Control,
    /// How the round went.
    pub outcome: Outcome,
    /// Who adopted the packet.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adopter: Option<Name>,
    /// The id, source and destination of each injected packet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inject: Vec<(u64, Name, Name)>,
    /// The algorithm's name for the stage that begins here, after those of the stages that it is
    /// within: "phase 2, receiver 0, counts". Only observers see it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stage: Option<Cow<'static, str>>,
    /// The stations that went down for a reboot before this round, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reboot: Vec<Name>,
    /// The stations that were on but in an outage, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outage: Vec<Name>,
    /// The stations that were on and missed the message, through a loss or an outage, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missed: Vec<Name>,
    /// The stations that would have adopted the packet, but had no room, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<Name>,
    /// The id of each packet that was dropped, and why.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub drop: Vec<(u64, DropCause)>,
    /// The stations' sentences about this round, in order of station. Only observers see them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub explain: Vec<(Name, String)>,
    /// The packets of `drop`, in the same order.
    #[serde(skip)]
    pub dropped: Vec<PacketRecord>,
    /// Whether a loss or an outage kept a packet from its receiver, even if another then adopted it.
    #[serde(skip)]
    pub receiver_missed: bool,
    /// The run's rule of delivery.
    #[serde(skip)]
    pub delivery: Delivery,
    /// The packet that was delivered.
    #[serde(skip)]
    pub delivered: Option<PacketRecord>,
    /// The bytes of the packet that was delivered. A stored trace does not have them.
    #[serde(skip)]
    pub content: Option<Content>,
    /// The queue size after injection.
    #[serde(skip)]
    pub queued: u64,
}

impl RoundRecord {
    /// Whether nobody was on, and nothing else happened. Observers are shown such a round only if
    /// it has a stage or a sentence.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.on.is_empty()
            && self.inject.is_empty()
            && self.reboot.is_empty()
            && self.drop.is_empty()
    }

    /// Whether `station` was on, and did not miss the round's message.
    #[inline(never)]
    pub fn is_heard_by(&self, station: Name) -> bool {
        self.on.binary_search(&station).is_ok() && self.missed.binary_search(&station).is_err()
    }

    /// The station that received or adopted the round's packet. A broadcast may be delivered
    /// without one.
    pub fn receiver(&self) -> Option<Name> {
        let destination = self.delivered.map(|packet| packet.destination);
        destination.filter(|&name| self.is_heard_by(name)).or(self.adopter)
    }

    /// The packets that were dropped, and why.
    pub fn drops(&self) -> impl Iterator<Item = (&PacketRecord, DropCause)> {
        self.dropped.iter().zip(self.drop.iter().map(|&(_, cause)| cause))
    }

    /// Notes that a packet was dropped.
    pub fn add_drop(&mut self, packet: PacketRecord, cause: DropCause) {
        self.drop.push((packet.id, cause));
        self.dropped.push(packet);
    }

    /// Once a packet for `destination` is settled, in a round that somebody missed: notes whether
    /// that kept the packet from a receiver. If stations `may_adopt`, any listener could have been one.
    pub(crate) fn note_missed_receiver(&mut self, destination: Name, may_adopt: bool) {
        let is_unclaimed = self.outcome == Outcome::Unclaimed;
        let lacks_adopter = is_unclaimed && may_adopt && self.refused.is_empty();
        self.receiver_missed = lacks_adopter || self.missed.contains(&destination);
        if is_unclaimed && self.receiver_missed {
            self.outcome = Outcome::Missed;
        }
    }

    /// Makes this the record of `round`, keeping its memory. The scheduler renews `on`.
    #[inline]
    pub(crate) fn begin(&mut self, round: Round) {
        self.round = round;
        self.transmit.clear();
        self.packet = None;
        self.control.clear();
        self.outcome = Outcome::Silent;
        self.adopter = None;
        self.inject.clear();
        self.delivered = None;
        self.content = None;
        self.reboot.clear();
        self.outage.clear();
        self.missed.clear();
        self.refused.clear();
        self.drop.clear();
        self.dropped.clear();
        self.receiver_missed = false;
    }
}

/// A packet's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketRecord {
    /// The packet's number, counted from 0 in order of injection. Stations never see it.
    pub id: u64,
    /// Where the packet was injected.
    pub source: Name,
    /// Where the packet must go.
    pub destination: Name,
    /// When the packet was injected.
    pub injected: Round,
    /// How often the packet has changed hands, its delivery included.
    pub hops: u32,
}
