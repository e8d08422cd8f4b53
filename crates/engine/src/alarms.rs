//! Things that wait for a counter to reach some value.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// How many alarms are kept at least, before those that are no longer wanted are cleared out.
const SLACK: usize = 16;

/// Alarms on one counter. None is taken back: the owner ignores one that it no longer wants, and
/// such are cleared out before they outnumber the rest.
pub(crate) struct Alarms<T> {
    heap: BinaryHeap<Alarm<T>>,
    clear_out_at: usize,
}

/// Ordered so that the earliest is the greatest.
struct Alarm<T>(u64, T);

impl<T> Default for Alarms<T> {
    fn default() -> Alarms<T> {
        Alarms { heap: BinaryHeap::new(), clear_out_at: SLACK }
    }
}

impl<T: Copy> Alarms<T> {
    /// Has `item` ring once the counter has reached `count`.
    #[inline]
    pub(crate) fn set(&mut self, count: u64, item: T, is_wanted: impl Fn(T) -> bool) {
        if self.heap.len() >= self.clear_out_at {
            self.heap.retain(|alarm| is_wanted(alarm.1));
            self.clear_out_at = 2 * self.heap.len() + SLACK;
        }
        self.heap.push(Alarm(count, item));
    }

    /// Whether an alarm rings with the counter at `count`.
    #[inline(always)]
    pub(crate) fn is_due(&self, count: u64) -> bool {
        self.heap.peek().is_some_and(|alarm| alarm.0 <= count)
    }

    /// Takes an alarm that rings with the counter at `count`.
    #[inline]
    pub(crate) fn take(&mut self, count: u64) -> Option<T> {
        self.is_due(count).then(|| self.heap.pop())?.map(|alarm| alarm.1)
    }
}

impl<T> Ord for Alarm<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<T> PartialOrd for Alarm<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Alarm<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Alarm<T> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wanted_alarms_ring_in_order_and_the_others_do_not_pile_up() {
        let (mut alarms, is_wanted) = (Alarms::default(), |item: u64| item.is_multiple_of(1000));
        for item in 0..10_000 {
            alarms.set(10_000 - item, item, is_wanted);
            assert!(alarms.heap.len() <= 20 + SLACK);
        }
        let rung = std::iter::from_fn(|| alarms.take(3000)).filter(|&item| is_wanted(item));
        assert_eq!(Vec::from_iter(rung), [9000, 8000, 7000]);
    }
}
