//! The ways in which algorithms arrange their packets. In each, the first to arrive goes first.

use std::collections::{BTreeMap, VecDeque};
use std::convert::identity;

use channel_model::{Held, Name};

/// The room that a queue keeps when it is empty. So a burst that has left leaves no memory behind.
const KEPT_ROOM: usize = 1024;

pub(crate) fn pop_and_shrink(queue: &mut VecDeque<Held>) -> Option<Held> {
    let packet = queue.pop_front();
    if queue.is_empty() && queue.capacity() > KEPT_ROOM {
        *queue = VecDeque::new();
    }
    packet
}

/// Gives the group that a station is in, by a number that has the same range as a name.
pub(crate) trait Group: Fn(Name) -> Name + Copy {}

impl<F: Fn(Name) -> Name + Copy> Group for F {}

/// A fixed set of packets, sent in order of destination.
#[derive(Default)]
pub(crate) struct Batch(VecDeque<Held>);

impl Batch {
    /// Replaces an empty batch.
    pub(crate) fn fill(&mut self, packets: impl Iterator<Item = Held>) {
        self.fill_by(identity, packets);
    }

    /// The same, but in order of the destinations' groups, and within one of arrival.
    pub(crate) fn fill_by(&mut self, group: impl Group, packets: impl Iterator<Item = Held>) {
        self.0.clear();
        self.0.shrink_to(KEPT_ROOM);
        packets.for_each(|packet| self.0.push_back(packet));
        self.0.make_contiguous().sort_by_key(|packet| group(packet.destination()));
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len() as u64
    }

    /// How many packets there are for `destination`, if those for earlier ones are the `first`.
    pub(crate) fn count_after(&self, first: u64, destination: Name) -> u64 {
        let is_for = |place: &u64| {
            self.0.get(*place as usize).is_some_and(|packet| packet.destination() == destination)
        };
        (first..).take_while(is_for).count() as u64
    }

    /// Each group that has packets, in order, and how many.
    pub(crate) fn counts(&mut self, group: impl Group) -> Vec<[u64; 2]> {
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
        group: impl Group,
        wanted: Name,
    ) -> impl Iterator<Item = Held> {
        std::iter::from_fn(move || self.0.pop_front_if(|it| group(it.destination()) == wanted))
    }
}

/// A queue for each destination that has packets.
#[derive(Default)]
pub(crate) struct ByDestination(BTreeMap<Name, VecDeque<Held>>);

impl ByDestination {
    pub(crate) fn push(&mut self, packet: Held) {
        self.0.entry(packet.destination()).or_default().push_back(packet);
    }

    pub(crate) fn destinations(&self) -> Vec<Name> {
        self.0.keys().copied().collect()
    }

    pub(crate) fn count(&self, destination: Name) -> u64 {
        self.0.get(&destination).map_or(0, |queue| queue.len() as u64)
    }

    pub(crate) fn pop(&mut self, destination: Name) -> Option<Held> {
        let queue = self.0.get_mut(&destination)?;
        let packet = queue.pop_front();
        if queue.is_empty() {
            self.0.remove(&destination);
        }
        packet
    }

    /// The first to have arrived, whatever its destination.
    pub(crate) fn pop_first(&mut self) -> Option<Held> {
        let first = self.0.values().filter_map(VecDeque::front).min_by(|a, b| a.cmp_arrival(b))?;
        self.pop(first.destination())
    }

    /// Restores the order of arrival, after packets were pushed in another.
    pub(crate) fn sort(&mut self) {
        self.0.values_mut().for_each(|queue| queue.make_contiguous().sort_by(Held::cmp_arrival));
    }
}
