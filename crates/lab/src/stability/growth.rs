//! What the rule for stability needs to know of a run's queue.

use std::collections::HashMap;

use channel_engine::RoundRecord;
use channel_model::Name;

/// The queue size, summed over all rounds so far, also those in which nothing happened.
#[derive(Clone, Default)]
pub(crate) struct QueueSum {
    /// The sum of the rounds before `since`, and the size from then on.
    sum: u128,
    since: u64,
    queued: u64,
    /// The rounds at which the sum is kept, in ascending order, and the sums of those passed.
    marks: Vec<u64>,
    sums: Vec<u128>,
}

impl QueueSum {
    /// A sum that can give the mean from any of `marks`, which are in ascending order.
    pub(crate) fn new(marks: Vec<u64>) -> QueueSum {
        QueueSum { marks, ..QueueSum::default() }
    }

    #[inline]
    pub(crate) fn add(&mut self, record: &RoundRecord) {
        let round = record.round.0;
        while let Some(&mark) = self.marks.get(self.sums.len()).filter(|&&mark| mark <= round) {
            self.sums.push(self.extended_to(mark));
        }
        self.sum = self.extended_to(round);
        self.since = round;
        self.queued = record.queued;
    }

    fn extended_to(&self, round: u64) -> u128 {
        self.sum + u128::from(round.saturating_sub(self.since)) * u128::from(self.queued)
    }

    /// The mean size in the rounds from `first` to before `end`. Each of the two is a mark, or comes
    /// after the last round that was added.
    pub(crate) fn mean(&self, first: u64, end: u64) -> Option<f64> {
        let before = |round| {
            let kept = self.marks.iter().zip(&self.sums).find(|(mark, _)| **mark == round);
            kept.map_or_else(|| self.extended_to(round), |(_, sum)| *sum)
        };
        (first < end).then(|| (before(end) - before(first)) as f64 / (end - first) as f64)
    }
}

/// Watches the queue over the first `rounds` rounds of a run.
pub(crate) struct Growth {
    pub(super) rounds: u64,
    /// The queue's sum, with marks at `rounds`, half of that, a quarter and so on.
    pub(super) queue: QueueSum,
    /// The most packets injected in one round.
    pub(super) burst: u64,
    /// The least size of the queue in the first half.
    pub(super) least: u64,
    /// The delay of the first packet that was delivered.
    pub(super) first_delay: Option<u64>,
    /// The packets injected in the first half, and in the second.
    pub(super) injected: [u64; 2],
    /// The packets dropped in the second half.
    pub(super) dropped: u64,
    /// By how much each pair's queue changed in the second half. Only kept after a large burst.
    pairs: HashMap<(Name, Name), i64>,
}

impl Growth {
    pub(crate) fn new(rounds: u64) -> Growth {
        Growth {
            rounds,
            queue: QueueSum::new((0..u64::BITS).rev().map(|halvings| rounds >> halvings).collect()),
            burst: 0,
            least: u64::MAX,
            first_delay: None,
            injected: [0; 2],
            dropped: 0,
            pairs: HashMap::new(),
        }
    }

    /// What some pairs' queues gained in the second half, which a backlog that drains from others
    /// would hide in the total. It is 0 if no burst was large enough to hide much.
    pub(super) fn hidden(&self) -> u64 {
        self.pairs.values().filter_map(|change| u64::try_from(*change).ok()).sum()
    }

    #[inline]
    pub(crate) fn add(&mut self, record: &RoundRecord) {
        let round = record.round.0;
        let new = record.inject.len() as u64;
        self.queue.add(record);
        if round >= self.rounds {
            return;
        }
        let is_late = round >= self.rounds / 2;
        self.injected[usize::from(is_late)] += new;
        self.dropped += if is_late { record.dropped.len() as u64 } else { 0 };
        self.burst = self.burst.max(new);
        let delay = record.delivered.map(|packet| record.round - packet.injected);
        self.first_delay = self.first_delay.or(delay);
        if !is_late {
            self.least = self.least.min(record.queued);
        } else if self.burst > 2 + self.injected[0] / super::HIDDEN_PART {
            for &(_, source, destination) in &record.inject {
                *self.pairs.entry((source, destination)).or_default() += 1;
            }
            for packet in record.delivered.iter().chain(&record.dropped) {
                *self.pairs.entry((packet.source, packet.destination)).or_default() -= 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use channel_model::Round;

    use super::*;

    #[test]
    fn idle_rounds_count_in_the_means() {
        let mut queue = QueueSum::new(vec![10, 20, 40]);
        for (round, queued) in [(15, 4), (50, 8)] {
            queue.add(&RoundRecord { round: Round(round), queued, ..RoundRecord::default() });
        }
        let means = [(10, 20), (20, 40), (40, 80), (90, 80)].map(|(from, to)| queue.mean(from, to));
        assert_eq!(means, [Some(2.0), Some(4.0), Some(7.0), None]);
    }
}
