//! What happened in a round. Serialised, this is a line of the trace.

use std::borrow::Cow;

use channel_model::{Control, Name, Round};
use channel_traffic::View;
use serde::{Deserialize, Serialize};

/// How a round went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// Nobody transmitted.
    #[default]
    Silent,
    /// Several did.
    Collision,
    /// A message without a packet was heard.
    Light,
    /// A packet reached its destination.
    Delivered,
    /// A listener took a packet over.
    Adopted,
    /// A packet was heard, and stayed with its sender.
    Unclaimed,
}

/// One round.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RoundRecord {
    /// Its number.
    pub round: Round,
    /// The stations that were on, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub on: Vec<Name>,
    /// Those of them that transmitted, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transmit: Vec<Name>,
    /// The id of the packet that was heard.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packet: Option<u64>,
    /// The control words that were heard.
    #[serde(default, skip_serializing_if = "Control::is_empty")]
    pub control: Control,
    /// How it went.
    pub outcome: Outcome,
    /// Who adopted the packet.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adopter: Option<Name>,
    /// The id, source and destination of each injected packet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inject: Vec<(u64, Name, Name)>,
    /// The algorithm's name for the stage that begins here. For display only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stage: Option<Cow<'static, str>>,
    /// The packet that was delivered.
    #[serde(skip)]
    pub delivered: Option<PacketRecord>,
    /// The queue size after injection.
    #[serde(skip)]
    pub queued: u64,
}

impl RoundRecord {
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View { round: self.round, on: &self.on, transmitters: &self.transmit }
    }

    /// Makes this the empty record of `round`, keeping its memory.
    #[inline]
    pub(crate) fn begin(&mut self, round: Round) {
        self.round = round;
        self.on.clear();
        self.transmit.clear();
        self.packet = None;
        self.control.clear();
        self.outcome = Outcome::Silent;
        self.adopter = None;
        self.inject.clear();
        self.delivered = None;
    }
}

/// A packet's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketRecord {
    /// Counted from 0 in order of injection. Stations never see it.
    pub id: u64,
    /// Where it was injected.
    pub source: Name,
    /// Where it must go.
    pub destination: Name,
    /// When it was injected.
    pub injected: Round,
    /// How often it has changed hands, its delivery included.
    pub hops: u32,
}
