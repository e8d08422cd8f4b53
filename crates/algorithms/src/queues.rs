//! The ways in which algorithms arrange their packets. In each, the first to arrive goes first.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::convert::identity;
use std::iter::successors;

use channel_model::{Held, Name};
use slab::Slab;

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
        packets.for_each(|packet| self.0.push_back(packet));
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

/// A queue for each key that has packets, such as a destination. The queues share one store, so
/// memory follows the packets however they are spread.
pub(crate) struct Queues<K = Name> {
    ends: BTreeMap<K, Ends>,
    store: Slab<Node>,
}

/// A packet, and the place in the store of the next in its queue.
struct Node {
    packet: Held,
    next: u32,
}

/// A queue's first and last place in the store, and its length.
#[derive(Clone, Copy)]
struct Ends {
    first: u32,
    last: u32,
    count: u32,
}

impl<K> Default for Queues<K> {
    fn default() -> Queues<K> {
        Queues { ends: BTreeMap::new(), store: Slab::new() }
    }
}

impl<K: Ord + Copy> Queues<K> {
    /// Adds a packet at the end, or if it has returned, before those that came after it.
    pub(crate) fn push(&mut self, key: K, packet: Held) {
        let is_returned = packet.is_returned();
        let new = self.store.insert(Node { packet, next: 0 }) as u32;
        let ends = self.ends.entry(key).or_insert(Ends { first: new, last: new, count: 0 });
        ends.count += 1;
        let (mut before, mut after) = (None, ends.first);
        if is_returned {
            let came_before = |other: u32| {
                self.store[other as usize]
                    .packet
                    .cmp_arrival(&self.store[new as usize].packet)
                    .is_lt()
            };
            while before != Some(ends.last) && came_before(after) {
                (before, after) = (Some(after), self.store[after as usize].next);
            }
        } else {
            before = Some(ends.last);
        }
        self.store[new as usize].next = after;
        match before {
            Some(before) => self.store[before as usize].next = new,
            None => ends.first = new,
        }
        if before == Some(ends.last) {
            ends.last = new;
        }
    }

    pub(crate) fn keys(&self) -> Vec<K> {
        self.ends.keys().copied().collect()
    }

    pub(crate) fn count(&self, key: K) -> u64 {
        self.ends.get(&key).map_or(0, |ends| ends.count.into())
    }

    pub(crate) fn first(&self, key: K) -> Option<&Held> {
        Some(&self.store[self.ends.get(&key)?.first as usize].packet)
    }

    pub(crate) fn pop(&mut self, key: K) -> Option<Held> {
        let Entry::Occupied(mut entry) = self.ends.entry(key) else { return None };
        let ends = entry.get_mut();
        let Node { packet, next } = self.store.remove(ends.first as usize);
        ends.first = next;
        ends.count -= 1;
        if ends.count == 0 {
            entry.remove();
        }
        if self.store.is_empty() && self.store.capacity() > KEPT_ROOM {
            self.store = Slab::new();
        }
        Some(packet)
    }

    /// Takes the packet that arrived first, whatever its key.
    pub(crate) fn pop_first(&mut self) -> Option<Held> {
        let first = |ends: &Ends| &self.store[ends.first as usize].packet;
        let (&key, _) = self.ends.iter().min_by(|a, b| first(a.1).cmp_arrival(first(b.1)))?;
        self.pop(key)
    }

    /// Restores the order of arrival, after packets were pushed in another order.
    pub(crate) fn sort(&mut self) {
        for ends in self.ends.values_mut() {
            let places = successors(Some(ends.first), |&place| {
                (place != ends.last).then(|| self.store[place as usize].next)
            });
            let mut places = Vec::from_iter(places);
            places.sort_by(|&a, &b| {
                self.store[a as usize].packet.cmp_arrival(&self.store[b as usize].packet)
            });
            for pair in places.windows(2) {
                self.store[pair[0] as usize].next = pair[1];
            }
            (ends.first, ends.last) = (places[0], places[places.len() - 1]);
        }
    }
}

impl Queues {
    /// Adds a packet to the queue of its destination.
    pub(crate) fn add(&mut self, packet: Held) {
        self.push(packet.destination(), packet);
    }

    pub(crate) fn add_all(&mut self, packets: impl Iterator<Item = Held>) {
        packets.for_each(|packet| self.add(packet));
    }
}
