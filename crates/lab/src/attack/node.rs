//! The nodes of the lookahead: prefixes of traffic, each with what follows if no more comes.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use channel_model::Round;

use super::evaluator::{Packets, Scored};
use super::mutate::{Mutator, bucket_after};

/// A prefix of traffic, and how the queues drain after its last packet.
pub(super) struct Node {
    pub(super) traffic: Packets,
    /// The round of the last packet.
    pub(super) now: Round,
    /// The rounds from `now` until every packet has left.
    pub(super) drain: u64,
    /// The place in `traffic` of the packet that leaves last.
    pub(super) last_to_leave: usize,
    /// How many packets wait.
    pub(super) queue: u64,
    /// The rounds that the queued packets have yet to wait, added up.
    pub(super) waits: u64,
    /// Whether the burst is still in the bucket.
    pub(super) has_burst: bool,
    /// A hash of the bucket's level, and of each waiting packet's source and remaining wait. Nodes
    /// that agree in these are taken to have the same future.
    pub(super) fingerprint: u64,
    /// A random number. The fingerprint will not do as one, as it may differ between compilers.
    pub(super) lot: u64,
}

impl Node {
    /// The node of traffic that has been run. `None` if there are no packets.
    pub(super) fn new(
        Scored { traffic, departures, .. }: Scored,
        mutator: &mut Mutator,
    ) -> Option<Node> {
        let load = mutator.load;
        let now = traffic.last()?.0;
        let waiting = traffic.iter().zip(&departures).filter(|(_, left)| **left > now);
        let waiting = waiting.map(|((_, packet), left)| (*left - now, packet.source));
        let mut waiting = Vec::from_iter(waiting);
        waiting.sort_unstable();

        let bucket = bucket_after(load, &traffic);
        let mut hasher = DefaultHasher::new();
        bucket.level().hash(&mut hasher);
        // Sources are numbered as they are served. Otherwise the rankings fill up with one backlog
        // under all its namings.
        let mut numbers = HashMap::new();
        for (wait, source) in &waiting {
            let next = numbers.len();
            (wait, numbers.entry(source).or_insert(next)).hash(&mut hasher);
        }
        Some(Node {
            now,
            drain: waiting.last().map_or(0, |(wait, _)| *wait),
            last_to_leave: (0..traffic.len()).max_by_key(|place| departures[*place])?,
            queue: waiting.len() as u64,
            waits: waiting.iter().map(|(wait, _)| wait).sum(),
            has_burst: bucket.tokens() + 1 >= load.burst.to_f64() as u64,
            fingerprint: hasher.finish(),
            lot: mutator.random.below(u64::MAX),
            traffic,
        })
    }
}

/// What makes a node promising. The greater value is the better.
pub(super) type Merit = fn(&Node) -> (bool, u64);

/// The best nodes by one merit, best first. Of two equals the shorter is first, as it is cheaper to run.
#[derive(Clone)]
pub(super) struct Ranking {
    pub(super) merit: Merit,
    nodes: Vec<Rc<Node>>,
    capacity: usize,
}

impl Ranking {
    pub(super) fn new(merit: Merit, capacity: usize) -> Ranking {
        Ranking { merit, nodes: Vec::new(), capacity }
    }

    pub(super) fn add(&mut self, node: &Rc<Node>) {
        let key = |node: &Node| ((self.merit)(node), Reverse(node.now));
        let place = self.nodes.partition_point(|other| key(other) >= key(node));
        self.nodes.insert(place, node.clone());
        self.nodes.truncate(self.capacity);
    }

    /// Removes a node, most often one of the first few.
    pub(super) fn take(&mut self, mutator: &mut Mutator) -> Option<Rc<Node>> {
        let place = mutator.length(self.nodes.len() as u64) as usize;
        (place < self.nodes.len()).then(|| self.nodes.remove(place))
    }
}
