//! The queues between a live run's ports and its stations. They know neither sockets nor a clock.

use std::collections::{HashSet, VecDeque};

use channel_engine::{Engine, PortCounts};
use channel_model::{Content, Name, Packet, Round};
use channel_record::capture::address;
use channel_traffic::Injection;
use etherparse::Ipv4HeaderSlice;

/// The most packets by which all queues together grow to make up for lost time.
const MAX_SLACK: usize = 65_536;

#[derive(Default)]
struct Queue {
    /// Each packet's destination and bytes, and the first round that it could have had.
    waiting: VecDeque<(Name, Content, Round)>,
    /// How many of its packets are on the channel.
    under_way: usize,
    /// Room beyond the capacity, for what came while the hub was late.
    slack: usize,
}

/// Where an IP packet is going.
enum Aim {
    Station(Name),
    Everybody,
    Nobody,
}

/// What each port has handed in and the channel has yet to take.
pub struct PortQueues {
    /// By name. `None` for a station without a port.
    queues: Vec<Option<Queue>>,
    /// The most packets of one port that wait, and the most that are under way.
    capacity: usize,
    /// The ids of the packets that are under way.
    ids: HashSet<u64>,
    /// The port whose turn it is, so that all get their share of the bucket.
    turn: usize,
    next_round: Round,
    delivered: Option<Packet>,
    /// What has become of the packets so far. The caller adds what only it can see.
    pub counts: PortCounts,
}

impl PortQueues {
    /// Empty queues for those of the `stations` that have `ports`.
    pub fn new(stations: u64, ports: &[Name], capacity: usize) -> PortQueues {
        let queue = |name| ports.contains(&name).then(Queue::default);
        PortQueues {
            queues: Name::all(stations).map(queue).collect(),
            capacity,
            ids: HashSet::new(),
            turn: 0,
            next_round: Round(0),
            delivered: None,
            counts: PortCounts::default(),
        }
    }

    fn aim(&self, from: Name, packet: &[u8]) -> Aim {
        let Ok(header) = Ipv4HeaderSlice::from_slice(packet) else {
            // In IPv6, a destination that begins with ff is a group.
            let is_ipv6 = packet.first().is_some_and(|first| first >> 4 == 6);
            return if is_ipv6 && packet.get(24) == Some(&0xff) {
                Aim::Everybody
            } else {
                Aim::Nobody
            };
        };
        let to = header.destination_addr();
        let number = to.to_bits().wrapping_sub(address(Name(0)).to_bits()) as usize;
        if to.is_broadcast() || to.is_multicast() || number == 254 {
            Aim::Everybody
        } else if number != from.index() && self.queues.get(number).is_some_and(Option::is_some) {
            Aim::Station(Name(number as u16))
        } else {
            Aim::Nobody
        }
    }

    /// Takes an IP packet from the port of station `from`, for the next round or a later one.
    pub fn offer(&mut self, from: Name, packet: Content) {
        let aim = self.aim(from, &packet);
        let Some(queue) = &mut self.queues[from.index()] else { return };
        match aim {
            Aim::Everybody => self.counts.broadcast += 1,
            Aim::Nobody => self.counts.no_station += 1,
            Aim::Station(_) if queue.waiting.len() >= self.capacity + queue.slack => {
                self.counts.queue_full += 1;
            }
            Aim::Station(to) => {
                queue.waiting.push_back((to, packet, self.next_round));
                self.counts.held += 1;
            }
        }
    }

    /// Makes room for what the channel could have carried in `rounds` that the hub has lost.
    pub fn make_up_for(&mut self, rounds: u64) {
        let most = MAX_SLACK / self.queues.iter().flatten().count().max(1);
        for queue in self.queues.iter_mut().flatten() {
            queue.slack = queue.slack.saturating_add(rounds as usize).min(most);
        }
    }

    /// The packet that was delivered in the last round, if it is from a port.
    pub fn delivered(&self) -> Option<&Packet> {
        self.delivered.as_ref()
    }

    /// After a round was played: injects all that may go now.
    pub(crate) fn serve(&mut self, engine: &mut Engine) {
        let (round, ports) = (engine.record().round, self.queues.len());
        self.next_round = round + 1;
        let is_real = engine.record().delivered.is_some_and(|it| self.strike_off(it.id, it.source));
        self.delivered = engine.delivered().filter(|_| is_real).cloned();
        let mut passes = 0;
        while passes < ports && engine.allowance() > 0 && !engine.has_failed() {
            let source = Name(self.turn as u16);
            self.turn = (self.turn + 1) % ports;
            passes = if self.inject_from(source, engine) { 0 } else { passes + 1 };
        }
        for packet in &engine.record().dropped {
            self.strike_off(packet.id, packet.source);
        }
        for queue in self.queues.iter_mut().flatten() {
            let hold = queue.waiting.front().map_or(0, |&(.., since)| self.next_round - since);
            self.counts.longest_hold = self.counts.longest_hold.max(hold);
            if queue.waiting.len() * 2 < self.capacity {
                queue.slack = queue.slack.saturating_sub(1);
            }
        }
    }

    /// Returns whether that port had a packet to go.
    fn inject_from(&mut self, source: Name, engine: &mut Engine) -> bool {
        let queue = self.queues[source.index()].as_mut().filter(|it| it.under_way < self.capacity);
        let Some(queue) = queue else { return false };
        let Some((destination, content, _)) = queue.waiting.pop_front() else { return false };
        engine.inject(Injection { source, destination }, Some(content));
        self.ids.extend(engine.record().inject.last().map(|&(id, ..)| id));
        queue.under_way += 1;
        self.counts.held -= 1;
        self.counts.injected += 1;
        true
    }

    /// Forgets a packet that has left the channel, and returns whether it is from a port.
    fn strike_off(&mut self, id: u64, source: Name) -> bool {
        let queue = self.queues[source.index()].as_mut().filter(|_| self.ids.remove(&id));
        queue.map(|queue| queue.under_way -= 1).is_some()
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
            (0..40_000).for_each(|_| queues.offer(Name(1), datagram([10, 77, 0, 3])));
            assert_eq!((queues.counts.held, queues.counts.queue_full), (room, 40_000 - room));
        }
    }
}
