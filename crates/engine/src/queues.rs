//! What can happen to a queued packet beyond the paper's model: a full queue refuses it, it returns
//! to its sender, or its holder drops it. The [ledger](crate::ledger) knows who holds what.

use channel_model::{Handle, Name, Round};

use crate::failure::Failures;
use crate::impairments::Impairments;
use crate::ledger::{self, Ledger, PacketKey};
use crate::mail::Mail;
use crate::medium::Transmission;
use crate::record::{DropCause, RoundRecord};

pub(crate) struct Queues {
    /// How many packets a station has room for, unless any number.
    capacity: Option<u64>,
    /// Whether a packet that nobody takes returns to its sender, as on any imperfect channel.
    returns_packets: bool,
    /// When each packet was last adopted, by key. A packet that returns keeps its round of arrival.
    adopted_in: Vec<Option<Round>>,
    /// The packets that their holders drop at the end of the current round.
    drops: Vec<(Name, Handle)>,
}

impl Queues {
    pub(crate) fn new(impairments: &Impairments) -> Queues {
        Queues {
            capacity: impairments.queue_capacity,
            returns_packets: impairments.any(),
            adopted_in: Vec::new(),
            drops: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn is_full(&self, name: Name, ledger: &Ledger) -> bool {
        self.capacity.is_some_and(|capacity| ledger.held_by(name) as u64 >= capacity)
    }

    /// Takes the stations that have no room out of the round's `adopters`, and tells them.
    #[inline]
    pub(crate) fn refuse_full(
        &self,
        adopters: &mut Vec<Name>,
        ledger: &Ledger,
        mail: &mut Mail,
        record: &mut RoundRecord,
    ) {
        if self.capacity.is_none() {
            return;
        }
        for name in adopters.extract_if(.., |&mut name| self.is_full(name, ledger)) {
            mail.refuse(name, record.round);
            record.refused.push(name);
        }
    }

    #[inline]
    pub(crate) fn note_adoption(&mut self, key: PacketKey, round: Round) {
        if self.returns_packets {
            ledger::set(&mut self.adopted_in, key, round);
        }
    }

    /// Returns a packet that nobody took to its sender, and says whether it did. No return is needed
    /// if the sender has kept the packet, or has yet to be told of it anyway.
    pub(crate) fn send_back(
        &self,
        sent: &Transmission,
        ledger: &mut Ledger,
        mail: &mut Mail,
    ) -> bool {
        let returns = self.returns_packets && sent.returns;
        let Some(key) = sent.key.filter(|&key| returns && ledger.is_told(key)) else {
            return false;
        };
        let packet = ledger.record(key);
        let arrived = match packet.hops {
            0 => packet.injected,
            _ => self.adopted_in[key].expect("each adoption is noted"),
        };
        ledger.untell(key);
        mail.send_back(sent.sender, key, arrived);
        true
    }

    /// Notes that a station drops a packet at the end of the current round.
    pub(crate) fn plan_drop(&mut self, name: Name, handle: Handle) {
        self.drops.push((name, handle));
    }

    #[inline]
    pub(crate) fn has_drops(&self) -> bool {
        !self.drops.is_empty()
    }

    /// Carries out the round's drops. To drop a packet that has left meanwhile is a violation.
    #[inline(never)]
    pub(crate) fn carry_out_drops(
        &mut self,
        ledger: &mut Ledger,
        mail: &mut Mail,
        record: &mut RoundRecord,
        failures: &mut Failures,
    ) {
        for (name, handle) in self.drops.drain(..) {
            match ledger.check_drop(name, handle) {
                Ok(key) => {
                    if !ledger.is_told(key) {
                        mail.withdraw(name, key);
                    }
                    record.add_drop(ledger.record(key), DropCause::GivenUp);
                    ledger.remove(key);
                }
                Err(problem) => failures.note(problem, record.round),
            }
        }
    }
}
