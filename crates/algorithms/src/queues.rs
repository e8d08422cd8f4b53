//! The ways in which algorithms arrange their packets. In each, the first to arrive goes first.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::convert::identity;

use channel_model::{Held, Name};

/// The room that a queue keeps when it is empty. So a burst that has left leaves no memory behind.
const KEPT_ROOM: usize = 1024;

/// Gives the group that a station is in, by a number that has the same range as a name.
pub(crate) trait Grouping: Fn(Name) -> Name + Copy {}

impl<F: Fn(Name) -> Name + Copy> Grouping for F {}

/// A fixed set of packets, sent in order of destination.
#[derive(Default)]
pub(crate) struct Batch(VecDeque<Held>);

impl Batch {
    /// Fills an empty batch, in order of destination and then of arrival.
    pub(crate) fn fill(&mut self, packets: impl Iterator<Item = Held>) {
        self.fill_by(identity, packets);
    }

    /// Fills an empty batch, in order of the destinations' groups and then of arrival.
    pub(crate) fn fill_by(&mut self, group: impl Grouping, packets: impl Iterator<Item = Held>) {
        self.0.clear();
        self.0.shrink_to(KEPT_ROOM);
        for packet in packets {
            self.0.push_back(packet);
        }
        self.0.make_contiguous().sort_by_key(|packet| group(packet.destination()));
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len() as u64
    }

    /// How many packets there are for `destination`, given that `earlier` are for lower names.
    pub(crate) fn count_after(&self, earlier: u64, destination: Name) -> u64 {
        let is_for = |place: &u64| {
            self.0.get(*place as usize).is_some_and(|packet| packet.destination() == destination)
        };
        (earlier..).take_while(is_for).count() as u64
    }

    /// Each group that has packets, in order, and how many.
    pub(crate) fn counts(&mut self, group: impl Grouping) -> Vec<[u64; 2]> {
        let of = |packet: &Held| group(packet.destination());
        let runs = self.0.make_contiguous().chunk_by(|a, b| of(a) == of(b));
        runs.map(|run| [of(&run[0]).number(), run.len() as u64]).collect()
    }

    pub(crate) fn pop(&mut self) -> Option<Held> {
        self.0.pop_front()
    }

    /// Takes the packets for `destination`, once those for earlier ones are gone.
    pub(crate) fn take_for(&mut self, destination: Name) -> impl Iterator<Item = Held> {
        self.take_in(identity, destination)
    }

    /// Takes the packets for the group `wanted`, once those for earlier ones are gone.
    pub(crate) fn take_in(
        &mut self,
        group: impl Grouping,
        wanted: Name,
    ) -> impl Iterator<Item = Held> {
        std::iter::from_fn(move || {
            self.0.pop_front_if(|packet| group(packet.destination()) == wanted)
        })
    }
}

/// A queue for each key that has packets, such as a destination. Memory follows the packets,
/// however they are spread.
pub(crate) struct Queues<K = Name>(BTreeMap<K, VecDeque<Held>>);

impl<K> Default for Queues<K> {
    fn default() -> Queues<K> {
        Queues(BTreeMap::new())
    }
}

impl<K: Ord + Copy> Queues<K> {
    /// Adds a packet at the end, or if it has returned, before those that came after it.
    pub(crate) fn push(&mut self, key: K, packet: Held) {
        let queue = self.0.entry(key).or_insert_with(|| VecDeque::with_capacity(1));
        if packet.is_returned() {
            let earlier = queue.iter().take_while(|other| other.cmp_arrival(&packet).is_lt());
            queue.insert(earlier.count(), packet);
        } else {
            queue.push_back(packet);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn keys(&self) -> Vec<K> {
        self.0.keys().copied().collect()
    }

    pub(crate) fn count(&self, key: K) -> u64 {
        self.0.get(&key).map_or(0, |queue| queue.len() as u64)
    }

    pub(crate) fn first(&self, key: K) -> Option<&Held> {
        self.0.get(&key)?.front()
    }

    pub(crate) fn pop(&mut self, key: K) -> Option<Held> {
        let Entry::Occupied(mut entry) = self.0.entry(key) else { return None };
        let queue = entry.get_mut();
        let packet = queue.pop_front();
        if queue.is_empty() {
            entry.remove();
        } else if queue.capacity() > 4 * queue.len() {
            queue.shrink_to(2 * queue.len());
        }
        packet
    }

    /// Takes the packet that arrived first, whatever its key.
    pub(crate) fn pop_first(&mut self) -> Option<Held> {
        let (&key, _) =
            self.0.iter().min_by(|(_, one), (_, other)| one[0].cmp_arrival(&other[0]))?;
        self.pop(key)
    }

    /// Restores the order of arrival, after packets were pushed in another order.
    pub(crate) fn sort(&mut self) {
        for queue in self.0.values_mut() {
            queue.make_contiguous().sort_by(Held::cmp_arrival);
        }
    }
}

impl Queues {
    /// Adds a packet to the queue of its destination.
    pub(crate) fn add(&mut self, packet: Held) {
        self.push(packet.destination(), packet);
    }

    pub(crate) fn add_all(&mut self, packets: impl Iterator<Item = Held>) {
        for packet in packets {
            self.add(packet);
        }
    }
}
