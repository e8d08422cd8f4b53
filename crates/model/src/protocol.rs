//! What passes between the hub and a station, whether over TCP or within one process.
//!
//! The hub keeps each station's outstanding [`Step`]s and carries them out. It sends a [`Report`]
//! when a step asks for that, and the station answers with a [`Plan`] of further steps.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{Handle, Heard, Listen, Message, Packet, Record, Round, Slots, Then};

/// The source of every type of this crate that can be sent. Programs compare a checksum of it when
/// they meet, as their binary frames are derived from these types.
#[doc(hidden)]
pub const SOURCE: &str = concat!(
    include_str!("class.rs"),
    include_str!("delivery.rs"),
    include_str!("fraction.rs"),
    include_str!("listen.rs"),
    include_str!("message.rs"),
    include_str!("packet.rs"),
    include_str!("protocol.rs"),
    include_str!("round.rs"),
    include_str!("setup.rs"),
    include_str!("slots.rs"),
);

/// The most steps that a station may have outstanding, beyond one for each packet that it holds.
pub const MAX_STEPS: usize = 1 << 21;
/// The most sentences in one plan, beyond eight for each packet that the station holds.
pub const MAX_SENTENCES: usize = 1 << 22;
/// The most plans of one station whose guards are outstanding.
pub const MAX_GUARDED_PLANS: usize = 1 << 16;
/// The most tags in one report, which must fit a frame.
pub const MAX_TAGS: usize = 1 << 15;

/// The most bytes in a [`Step::Label`].
pub const MAX_LABEL_BYTES: usize = 64;

/// The most bytes that are shown of a [`Step::Explain`].
pub const MAX_SENTENCE_BYTES: usize = 256;

/// One thing for the hub to do on a station's behalf.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    /// Be on in this round, and be called at its start.
    Wake(Round),
    /// Be on in this round, and transmit.
    Transmit(Round, Message),
    /// Listen, and perhaps be called afterwards.
    Listen(Listen, Option<Watch>),
    /// Adopt the packet heard in the round just reported, unless it was delivered.
    Adopt(Handle),
    /// Add to the station's periodic on/off schedule. Only in the first plan, in order of rounds.
    Declare {
        /// The schedule's period.
        period: u64,
        /// Slots within the first period.
        slots: Slots,
        /// Which feedback to keep from them.
        record: Record,
    },
    /// End the run: the algorithm cannot go on, for this reason.
    GiveUp(String),
    /// Name the stage of the algorithm that begins in this round, for display only.
    Label(Round, Cow<'static, str>),
    /// Transmit, and keep the packet: it does not return if nobody receives or adopts it.
    Attempt(Round, Message),
    /// Drop a packet for good.
    Drop(Handle),
    /// Be called at the start of this round with the radio off, and with this tag.
    Peek(Round, u32),
    /// Peek, with this tag, in the first of these slots that follows an arrival.
    PeekAfterArrival(Slots, u32),
    /// On an imperfect channel, hear a collision as a silence. Only in the first plan.
    IgnoreCollisions,
    /// Say in a sentence what the station does in this round, or why, for display only.
    Explain(Round, String),
    /// A [`Wake`](Step::Wake) that a guard earlier in the plan may withdraw.
    ProvisionalWake(Round),
    /// A [`Listen`](Step::Listen) that a guard earlier in the plan may withdraw.
    ProvisionalListen(Listen, Option<Watch>),
    /// Listen in one round, on which the provisional steps after this one depend.
    Guard(Guard),
}

/// A request to be called when a listening step ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    /// Comes back in [`Report::ended`].
    pub tag: u32,
    /// When to call.
    pub then: Then,
}

/// A round in which a station listens and records, to see whether the rest of its plan holds.
///
/// A guard *passes* if the station hears a message that is not [flagged](Message::is_flagged).
/// Otherwise it *fails*: the provisional steps and the guards that follow it in its plan are
/// withdrawn, and the station is called after the round. Those steps must begin after the round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Guard {
    /// The round in which to listen.
    pub round: Round,
    /// If the guard fails: the promise for the answer to that call, in place of
    /// [`Plan::idle_until`].
    pub idle_until: Round,
    /// If the guard fails, this comes back in [`Report::ended`].
    pub tag: u32,
}

/// A station's answer to a call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    /// Steps to add to the outstanding ones.
    pub steps: Vec<Step>,
    /// A promise that the *next* plan has no step before this round, so that the hub need not
    /// wait for it sooner. 0 promises nothing.
    pub idle_until: Round,
    /// Whether this is a chunk, which more steps follow.
    pub more: bool,
}

/// Why the hub sends a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Call {
    /// Only to pass on news, which may be a chunk of a longer report. Do not answer.
    #[default]
    News,
    /// The station starts before this round: 0, or the first after a reboot. Answer with a plan.
    Start(Round),
    /// This round is about to begin, with the station on. Answer with a plan.
    Before(Round),
    /// This round is over, and the station was on. Answer with a plan.
    After(Round),
    /// The run has ended before this round. Answer with an [`Account`].
    End(Round),
}

/// What a station has not yet been told.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// What is asked of the station.
    pub call: Call,
    /// Packets that have joined the station's queue, in order.
    pub arrivals: Vec<Arrival>,
    /// Packets delivered to the station, in order.
    pub received: Vec<Packet>,
    /// The feedback that the station asked to keep, in order.
    pub heard: Vec<Heard>,
    /// The tags of the watched steps that this call is for, in ascending order.
    pub ended: Vec<u32>,
    /// Packets that the station gave up and nobody received or adopted, in the order sent.
    pub returned: Vec<Arrival>,
    /// The rounds in which the station would have adopted a packet, but had no room.
    pub refused: Vec<Round>,
}

impl Report {
    /// Empties the lists, keeping their memory.
    #[inline]
    pub fn clear(&mut self) {
        self.arrivals.clear();
        self.received.clear();
        self.heard.clear();
        self.ended.clear();
        self.returned.clear();
        self.refused.clear();
    }
}

/// A packet that joined a station's queue.
// These fields, with their names, are also an arrival of docs/protocol.md.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arrival {
    /// The round in which the packet came. It can be sent from the next one.
    pub round: Round,
    /// Whether the packet was adopted, and not injected.
    pub adopted: bool,
    /// The packet.
    pub packet: Packet,
}

/// A station's own record at the end of a run, which must agree with the hub's ledger.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account {
    /// The packets delivered to the station.
    pub received: Tally,
    /// The packets that the station still holds, those planned but unsent included.
    pub held: Tally,
}

/// The size and the digest of a set of packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `count` and `digest`")]
pub struct Tally {
    /// How many packets there are.
    pub count: u64,
    /// The sum, modulo 2^32, of the packets' hashes.
    pub digest: u32,
}

impl Tally {
    /// Adds a packet. Its hash is FNV-1a over 32-bit words instead of bytes: the handle's low and
    /// high half, the destination, and the content in little-endian words padded with zeros.
    #[inline(always)]
    pub fn add(&mut self, packet: &Packet) {
        self.add_hash(Tally::hash(packet));
    }

    #[inline]
    pub(crate) fn add_hash(&mut self, hash: u32) {
        self.count += 1;
        self.digest = self.digest.wrapping_add(hash);
    }

    #[inline(always)]
    pub(crate) fn hash(packet: &Packet) -> u32 {
        let Handle(handle) = packet.handle;
        let header = [handle as u32, (handle >> 32) as u32, packet.destination.0.into()];
        let hash = header.into_iter().fold(2_166_136_261, mix);
        match packet.content.word() {
            Some(word) => mix(mix(hash, word as u32), (word >> 32) as u32),
            None => mix_bytes(hash, &packet.content),
        }
    }
}

#[inline(always)]
fn mix(hash: u32, word: u32) -> u32 {
    (hash ^ word).wrapping_mul(16_777_619)
}

#[inline(never)]
fn mix_bytes(hash: u32, bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    let hash = words.iter().map(|&word| u32::from_le_bytes(word)).fold(hash, mix);
    match rest {
        [] => hash,
        _ => mix(hash, rest.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte))),
    }
}
