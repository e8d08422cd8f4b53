//! The queues between a live run's ports and its stations. They know neither sockets nor a clock.

use std::collections::{HashSet, VecDeque};

use channel_engine::{Injection, Injector, PacketRecord, PortCounts, Problem};
use channel_model::{Content, Name, Round};
use channel_run::address;
use etherparse::Ipv4HeaderSlice;

/// The most packets by which all queues together grow to make up for lost time.
const MAX_SLACK: usize = 65_536;

struct Waiting {
    destination: Name,
    content: Content,
    /// The first round in which the packet could have been injected.
    since: Round,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Waiting>,
    /// How many of the port's packets are on the channel.
    under_way: usize,
    /// Room beyond the capacity, for what came while the hub was late.
    slack: usize,
}

/// What each port has handed in and the channel has yet to take.
pub(super) struct PortQueues {
    /// Each station's queue, or `None` for a station without a port.
    queues: Vec<Option<Queue>>,
    /// The most packets of one port that wait, and the most that are under way.
    capacity: usize,
    /// The ids of the packets that are under way.
    ids: HashSet<u64>,
    /// The port whose turn it is, so that all get their share of the bucket.
    turn: usize,
    /// The first round that has not been played.
    pub(super) next_round: Round,
    /// Whether the last round delivered a packet from a port, and not one of background traffic.
    pub(super) delivery_is_from_port: bool,
    /// What has become of the packets so far. The caller adds what only it can see.
    pub(super) counts: PortCounts,
}

impl PortQueues {
    /// Empty queues for those of the `stations` that have `ports`.
    pub(super) fn new(stations: u64, ports: &[Name], capacity: usize) -> PortQueues {
        let queue = |name| ports.contains(&name).then(Queue::default);
        PortQueues {
            queues: Name::all(stations).map(queue).collect(),
            capacity,
            ids: HashSet::new(),
            turn: 0,
            next_round: Round(0),
            delivery_is_from_port: false,
            counts: PortCounts::default(),
        }
    }

    /// Takes an IP packet from the port of station `from`, for the next round or a later one.
    pub(super) fn offer(&mut self, from: Name, content: Content) {
        let header = Ipv4HeaderSlice::from_slice(&content).ok();
        let to = header.map(|header| header.destination_addr());
        let number = to.map(|to| to.to_bits().wrapping_sub(address(Name(0)).to_bits()) as usize);
        // In IPv6, a destination that begins with ff is a group.
        let is_ipv6_group = content.get(24) == Some(&0xff) && content[0] >> 4 == 6;
        let is_ipv4_group = to.is_some_and(|to| to.is_broadcast() || to.is_multicast());
        let has_port = |&number: &usize| self.queues.get(number).is_some_and(Option::is_some);
        let destination = number.filter(has_port).map(|number| Name(number as u16));
        let Some(queue) = &mut self.queues[from.index()] else { return };
        match destination.filter(|&destination| destination != from) {
            _ if is_ipv6_group || is_ipv4_group || number == Some(254) => {
                self.counts.broadcast += 1
            }
            None => self.counts.no_station += 1,
            Some(_) if queue.waiting.len() >= self.capacity + queue.slack => {
                self.counts.queue_full += 1;
            }
            Some(destination) => {
                queue.waiting.push_back(Waiting { destination, content, since: self.next_round });
                self.counts.held += 1;
            }
        }
    }

    /// Makes room for what the channel could have carried in `rounds` that the hub has lost.
    pub(super) fn make_up_for(&mut self, rounds: u64) {
        let most = MAX_SLACK / self.queues.iter().flatten().count().max(1);
        for queue in self.queues.iter_mut().flatten() {
            queue.slack = queue.slack.saturating_add(rounds as usize).min(most);
        }
    }

    /// Injects all packets that may go in the round that was just played.
    pub(super) fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.next_round = injector.record().round + 1;
        let delivered = injector.record().delivered;
        self.delivery_is_from_port = delivered.is_some_and(|packet| self.strike_off(&packet));
        let stations = self.queues.len();
        let mut passes = 0;
        while passes < stations && injector.allowance() > 0 && !injector.has_failed() {
            let source = Name(self.turn as u16);
            self.turn = (self.turn + 1) % stations;
            passes = if self.inject_from(source, injector)? { 0 } else { passes + 1 };
        }
        for packet in &injector.record().dropped {
            self.strike_off(packet);
        }
        for queue in self.queues.iter_mut().flatten() {
            let hold = queue.waiting.front().map_or(0, |first| self.next_round - first.since);
            self.counts.longest_hold = self.counts.longest_hold.max(hold);
            if queue.waiting.len() * 2 < self.capacity {
                queue.slack = queue.slack.saturating_sub(1);
            }
        }
        Ok(())
    }

    /// Injects the first packet from the port of `source`, and returns whether one could go.
    fn inject_from(&mut self, source: Name, injector: &mut Injector) -> Result<bool, Problem> {
        if let Some(queue) = &mut self.queues[source.index()]
            && queue.under_way < self.capacity
            && let Some(Waiting { destination, content, .. }) = queue.waiting.pop_front()
        {
            self.ids.insert(injector.inject_content(Injection { source, destination }, content)?);
            queue.under_way += 1;
            self.counts.held -= 1;
            self.counts.injected += 1;
            return Ok(true);
        }
        Ok(false)
    }

    /// Forgets a packet that has left the channel, and returns whether it is from a port.
    fn strike_off(&mut self, packet: &PacketRecord) -> bool {
        let is_from_port = self.ids.remove(&packet.id);
        if is_from_port && let Some(queue) = &mut self.queues[packet.source.index()] {
            queue.under_way -= 1;
        }
        is_from_port
    }
}

#[cfg(test)]
mod tests {
    use etherparse::PacketBuilder;

    use super::*;

    fn datagram(to: [u8; 4]) -> Content {
        let mut bytes = Vec::new();
        PacketBuilder::ipv4([10, 77, 0, 2], to, 64).udp(1, 2).write(&mut bytes, &[]).unwrap();
        bytes[..].into()
    }

    #[test]
    fn only_a_packet_for_another_port_is_queued() {
        let mut queues = PortQueues::new(4, &[Name(1), Name(2)], 9);
        let nobodys = [0, 1, 2, 4, 5, 254].map(|last| [10, 77, 0, last]);
        let everybodys = [[10, 77, 0, 255], [255; 4], [224, 0, 0, 251]];
        for to in [&nobodys[..], &everybodys, &[[10, 77, 1, 3], [10, 77, 0, 3]]].concat() {
            queues.offer(Name(1), datagram(to));
        }
        let solicitation = [&[0x60][..], &[0; 23], &[0xff; 16]].concat();
        for bytes in [&solicitation[..], &[0x60; 40], &[0x45], &[]] {
            queues.offer(Name(1), bytes.into());
        }
        let expected = PortCounts { held: 1, broadcast: 4, no_station: 10, ..Default::default() };
        assert_eq!(queues.counts, expected);
    }

    #[test]
    fn lost_rounds_make_room_up_to_a_limit() {
        for (lost, room) in [(0, 5), (7, 12), (u64::MAX, 5 + MAX_SLACK as u64 / 2)] {
            let mut queues = PortQueues::new(3, &[Name(1), Name(2)], 5);
            queues.make_up_for(lost);
            for _ in 0..40_000 {
                queues.offer(Name(1), datagram([10, 77, 0, 3]));
            }
            assert_eq!((queues.counts.held, queues.counts.queue_full), (room, 40_000 - room));
        }
    }
}
