//! The first half of the lookahead: builds backlogs, by extending the most promising prefixes.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use channel_engine::Injection;
use channel_model::Round;

use super::evaluator::Scored;
use super::jams::Jams;
use super::mutate::Span;
use super::node::{Merit, Node, Ranking};
use super::search::Search;
use crate::error::Result;

/// A node that has spent its burst looks better than one that still has it, but has less ahead of
/// it. So each merit comes twice, and once puts the nodes with a burst first.
const MERITS: [Merit; 6] = [
    |node| (node.has_burst, node.drain),
    |node| (node.has_burst, node.waits),
    |node| (node.has_burst, node.queue),
    |node| (true, node.drain),
    |node| (true, node.waits),
    |node| (true, node.queue),
];
/// The most nodes in a ranking, and the most packets that they may hold together.
const RANKED_NODES: u64 = 1024;
const RANKED_PACKETS: u64 = 1_000_000;
/// The most spans that are added in one descent.
const MOST_STEPS: u64 = 256;

/// The nodes that have been found.
struct Archive {
    fingerprints: HashSet<u64>,
    /// The nodes to extend, by each merit, and last a random sample.
    open: Vec<Ranking>,
    /// The best nodes by each merit, whether they have been extended or not.
    best: Vec<Ranking>,
    longest_drain: u64,
    longest_queue: u64,
}

impl Archive {
    fn new(capacity: usize) -> Archive {
        let best = Vec::from(MERITS.map(|merit| Ranking::new(merit, capacity)));
        let sample = Ranking::new(|node| (true, node.lot), capacity);
        let open = [best.clone(), vec![sample]].concat();
        Archive { fingerprints: HashSet::new(), open, best, longest_drain: 0, longest_queue: 0 }
    }

    /// Adds `node`, unless there has been one with its fingerprint. Returns whether it was new.
    fn add(&mut self, node: &Rc<Node>) -> bool {
        let is_new = self.fingerprints.insert(node.fingerprint);
        if is_new {
            self.longest_drain = self.longest_drain.max(node.drain);
            self.longest_queue = self.longest_queue.max(node.queue);
            self.open.iter_mut().chain(&mut self.best).for_each(|ranking| ranking.add(node));
        }
        is_new
    }
}

impl Search<'_> {
    /// Extends nodes until `until` rounds are spent. Returns the best nodes by each merit.
    pub(super) fn build(&mut self, until: u64) -> Result<Vec<Ranking>> {
        let load = self.mutator.load;
        let packets = load.rate.to_f64() * self.usual_length() as f64 + load.burst.to_f64();
        let capacity = (RANKED_PACKETS / packets as u64).clamp(1, RANKED_NODES);
        let mut archive = Archive::new(capacity as usize);
        let mut turn = 0;
        while self.goes_on(until) {
            turn = (turn + 1) % archive.open.len();
            let ranking = &mut archive.open[turn];
            let begins_anew = self.mutator.random.below(64) == 0;
            let node = if begins_anew { None } else { ranking.take(&mut self.mutator) };
            self.descend(node, ranking.merit, &mut archive, until)?;
        }
        Ok(archive.best)
    }

    /// Extends `node`, or no traffic at all, then its best new child by `merit`, and so on for a
    /// while. That crosses the dips which every merit has within an algorithm's cycle.
    fn descend(
        &mut self,
        mut node: Option<Rc<Node>>,
        merit: Merit,
        archive: &mut Archive,
        until: u64,
    ) -> Result<()> {
        let mut span = self.random_span(archive);
        for _ in 0..=self.mutator.length(MOST_STEPS) {
            let prefix = node.as_ref().map_or(&[][..], |node| &node.traffic);
            let children = self.children(prefix, span, archive.longest_drain)?;
            let new = children.into_iter().map(Rc::new).filter(|child| archive.add(child));
            node = new.max_by_key(|child| (merit(child), child.waits));
            if node.is_none() || !self.goes_on(until) {
                break;
            }
            span.pause = 0;
        }
        Ok(())
    }

    /// A span that mostly leaves the burst in the bucket, and sometimes follows a pause.
    fn random_span(&mut self, archive: &Archive) -> Span {
        let longest_pause = archive.longest_drain.max(self.cycle());
        let mutator = &mut self.mutator;
        let most_packets = (archive.longest_queue + mutator.load.burst.to_f64() as u64) / 2;
        let pauses = mutator.random.below(3) == 0;
        Span {
            pause: if pauses { 1 + mutator.length(longest_pause) } else { 0 },
            packets: 1 + mutator.length(most_packets),
            keeps_burst: mutator.random.below(3) > 0,
        }
    }

    /// The nodes that `span` makes of `prefix`. Their queues are expected to drain within about
    /// `drain` rounds.
    pub(super) fn children(
        &mut self,
        prefix: &[(Round, Injection)],
        span: Span,
        drain: u64,
    ) -> Result<Vec<Node>> {
        let times = self.mutator.times(prefix, span, self.longest);
        let now = times.last().or(prefix.last().map(|(round, _)| round));
        let rounds = self.length_after(now.copied().unwrap_or_default(), drain);
        let all = self.try_pairs(prefix, &times, rounds)?;
        Ok(all.into_iter().filter_map(|scored| Node::new(scored, &mut self.mutator)).collect())
    }

    /// Runs `prefix` for `rounds`, once for each of some pairs, with a packet for that pair at each
    /// of `times`.
    pub(super) fn try_pairs(
        &mut self,
        prefix: &[(Round, Injection)],
        times: &[Round],
        rounds: u64,
    ) -> Result<Vec<Scored>> {
        let mut pairs = self.mutator.pairs(prefix);
        // Until a destination has been seen to matter, most batches have one pair for each source.
        if !self.destinations_matter && self.mutator.random.below(8) > 0 {
            let mut sources = HashSet::new();
            pairs.retain(|pair| sources.insert(pair.source));
        }
        pairs.truncate(self.affordable_runs(rounds));
        let with = |pair: &Injection| {
            let added = times.iter().map(|round| (*round, *pair));
            (prefix.iter().copied().chain(added).collect(), Jams::by(self.jammer))
        };
        let all = self.score_all(pairs.iter().map(with).collect(), rounds)?;
        let mut by_source = HashMap::new();
        for (pair, Scored { departures, .. }) in pairs.iter().zip(&all) {
            let earlier = by_source.insert(pair.source, departures);
            self.destinations_matter |= earlier.is_some_and(|earlier| earlier != departures);
        }
        Ok(all)
    }
}
