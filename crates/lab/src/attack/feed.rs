//! The second half of the lookahead: plants a packet behind a backlog, and keeps it waiting.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::evaluator::{Packets, Scored};
use super::mutate::Span;
use super::node::{Node, Ranking};
use super::search::Search;
use crate::error::Result;

/// The part of the feeding's budget in which each node gets one long span.
const FIRST_PERCENT: u64 = 60;
/// In each later pass, the traffic during a planted packet's wait is chosen in this many spans.
const PASSES: [usize; 3] = [4, 16, 64];
/// The most planted packets that are kept for those passes.
const KEPT: usize = 64;

/// Traffic with one packet that is to wait.
struct Planted {
    traffic: Packets,
    /// The packet's place in `traffic`.
    place: usize,
    wait: u64,
    /// The number of packets that were there before the feeding began.
    backlog: usize,
}

impl Search<'_> {
    /// Feeds many of the best nodes with one long span each. Then goes over the best results with
    /// ever shorter spans, until `until` rounds are spent.
    pub(super) fn feed(&mut self, mut rankings: Vec<Ranking>, until: u64) -> Result<()> {
        let first_until = self.share_of(until, FIRST_PERCENT);
        let mut fingerprints = HashSet::new();
        let mut all = Vec::new();
        for turn in (0..rankings.len()).cycle() {
            let node = rankings[turn].take(&mut self.mutator);
            let Some(node) = node.filter(|_| self.goes_on(first_until)) else { break };
            if fingerprints.insert(node.fingerprint) {
                let mut planted = self.plant(&node)?;
                self.feed_from(planted.backlog, &mut planted)?;
                all.push(planted);
                all.sort_by_key(|planted| Reverse(planted.wait));
                all.truncate(KEPT);
            }
        }
        for (pass, spans) in PASSES.into_iter().enumerate() {
            let pass_until = self.share_of(until, 100 / (PASSES.len() - pass) as u64);
            for planted in &mut all {
                let span = (planted.traffic.len() - planted.backlog).div_ceil(spans).max(1);
                let mut from = planted.backlog + span;
                while from <= planted.traffic.len() && self.goes_on(pass_until) {
                    self.feed_from(from, planted)?;
                    from += span;
                }
            }
            all.sort_by_key(|planted| Reverse(planted.wait));
        }
        Ok(())
    }

    /// Adds the packet to `node` that makes the queues take longest to drain. The packet that then
    /// leaves last is the one to keep waiting.
    fn plant(&mut self, node: &Node) -> Result<Planted> {
        let one_packet = Span { pause: 0, packets: 1, keeps_burst: false };
        let children = self.children(&node.traffic, one_packet, node.drain)?;
        let child = children.into_iter().max_by_key(|child| child.drain);
        let Node { traffic, last_to_leave, now, drain, .. } = child.expect("a run is always made");
        let wait = now + drain - traffic[last_to_leave].0;
        Ok(Planted { place: last_to_leave, wait, backlog: traffic.len(), traffic })
    }

    /// Floods each of some pairs in place of the packets `from` a place on, and keeps the flood that
    /// delays the planted packet most, unless that is a loss.
    fn feed_from(&mut self, from: usize, planted: &mut Planted) -> Result<()> {
        let since = planted.traffic[planted.place].0;
        let rounds = self.length_after(since, self.best.score.value);
        let prefix = &planted.traffic[..from];
        let flood = Span { pause: 0, packets: u64::MAX, keeps_burst: false };
        let times = self.mutator.times(prefix, flood, rounds);
        for Scored { mut traffic, departures, .. } in self.try_pairs(prefix, &times, rounds)? {
            let left = departures[planted.place];
            if left >= since + planted.wait {
                traffic.truncate(traffic.partition_point(|(round, _)| *round <= left));
                planted.traffic = traffic;
                planted.wait = left - since;
            }
        }
        Ok(())
    }
}
