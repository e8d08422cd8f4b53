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
            _ => self.adopted_in[key.index()].expect("each adoption is noted"),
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

#[cfg(test)]
mod tests {
    use channel_model::Message;
    use channel_model::protocol::Call;

    use super::*;
    use crate::FailureKind;
    use crate::traffic::Injection;

    /// Three stations with room for one packet each. Station 0 has been told of a packet of round 4.
    fn one_packet() -> (Queues, Ledger, Mail, PacketKey) {
        let queues =
            Queues::new(&Impairments { queue_capacity: Some(1), ..Impairments::default() });
        let mut ledger = Ledger::new(3, 1, 8);
        let (key, _) =
            ledger.inject(Round(4), Injection { source: Name(0), destination: Name(2) }, None);
        ledger.tell(key, Round(4));
        (queues, ledger, Mail::new(3, 8), key)
    }

    fn sent(sender: u16, key: PacketKey, returns: bool) -> Transmission {
        Transmission { sender: Name(sender), message: Message::default(), returns, key: Some(key) }
    }

    #[test]
    fn only_a_full_station_is_refused_and_it_is_told() {
        let (queues, mut ledger, mut mail, _) = one_packet();
        let mut adopters = vec![Name(0), Name(1)];
        let mut record = RoundRecord { round: Round(7), ..RoundRecord::default() };
        queues.refuse_full(&mut adopters, &ledger, &mut mail, &mut record);
        assert_eq!((adopters, record.refused), (vec![Name(1)], vec![Name(0)]));
        assert_eq!(mail.compose(Name(0), Call::After(Round(7)), &mut ledger).refused, [Round(7)]);
    }

    #[test]
    fn a_packet_returns_once_with_the_round_in_which_it_came_to_its_sender() {
        let (mut queues, mut ledger, mut mail, key) = one_packet();
        for (holder, arrived) in [(0, Round(4)), (1, Round(9))] {
            assert!(queues.send_back(&sent(holder, key, true), &mut ledger, &mut mail));
            assert!(!queues.send_back(&sent(holder, key, true), &mut ledger, &mut mail));
            let returned =
                &mail.compose(Name(holder), Call::After(Round(20)), &mut ledger).returned;
            assert_eq!(Vec::from_iter(returned.iter().map(|packet| packet.round)), [arrived]);

            ledger.hand_over(key, Name(1));
            queues.note_adoption(key, Round(9));
            ledger.tell(key, Round(9));
        }
    }

    #[test]
    fn nothing_returns_after_an_attempt_or_on_the_perfect_channel() {
        let (queues, mut ledger, mut mail, key) = one_packet();
        assert!(!queues.send_back(&sent(0, key, false), &mut ledger, &mut mail));
        let perfect = Queues::new(&Impairments::default());
        assert!(!perfect.send_back(&sent(0, key, true), &mut ledger, &mut mail));
        assert!(!mail.has_arrivals(Name(0)));
    }

    #[test]
    fn a_drop_makes_room_and_a_second_drop_of_the_packet_is_a_violation() {
        let (mut queues, mut ledger, mut mail, key) = one_packet();
        let mut record = RoundRecord::default();
        let mut failures = Failures::default();
        let handle = ledger.packet(key).handle;
        queues.plan_drop(Name(0), handle);
        queues.plan_drop(Name(0), handle);
        assert!(queues.is_full(Name(0), &ledger));
        queues.carry_out_drops(&mut ledger, &mut mail, &mut record, &mut failures);
        assert!(!queues.is_full(Name(0), &ledger) && !queues.has_drops());
        assert_eq!(record.drop, [(0, DropCause::GivenUp)]);
        assert_eq!(failures.into_reported().unwrap().kind, FailureKind::NotHeld);
    }
}
