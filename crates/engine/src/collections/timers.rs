//! Timers that expire when a counter reaches some value.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// How many timers are kept at least, before those that are no longer wanted are cleared out.
const SLACK: usize = 16;

/// Timers on one counter. A timer is never cancelled: the owner ignores one that it no longer
/// wants, and unwanted timers are cleared out before they outnumber the rest.
pub(crate) struct Timers<T> {
    heap: BinaryHeap<Timer<T>>,
    clear_out_at: usize,
}

/// A count and an item. The earliest timer is the greatest, so that the heap has it on top.
struct Timer<T>(u64, T);

impl<T> Default for Timers<T> {
    fn default() -> Timers<T> {
        Timers { heap: BinaryHeap::new(), clear_out_at: SLACK }
    }
}

impl<T: Copy> Timers<T> {
    /// Sets a timer for `item`, which expires once the counter has reached `count`.
    #[inline]
    pub(crate) fn set(&mut self, count: u64, item: T, is_wanted: impl Fn(T) -> bool) {
        if self.heap.len() >= self.clear_out_at {
            self.heap.retain(|timer| is_wanted(timer.1));
            self.clear_out_at = 2 * self.heap.len() + SLACK;
        }
        self.heap.push(Timer(count, item));
    }

    /// Whether a timer has expired with the counter at `count`.
    #[inline]
    pub(crate) fn is_due(&self, count: u64) -> bool {
        self.heap.peek().is_some_and(|timer| timer.0 <= count)
    }

    /// Takes the item of a timer that has expired with the counter at `count`.
    #[inline]
    pub(crate) fn take(&mut self, count: u64) -> Option<T> {
        self.is_due(count).then(|| self.heap.pop())?.map(|timer| timer.1)
    }
}

impl<T> Ord for Timer<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<T> PartialOrd for Timer<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Timer<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Timer<T> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wanted_timers_expire_in_order_and_the_others_do_not_pile_up() {
        let mut timers = Timers::default();
        let is_wanted = |item: u64| item.is_multiple_of(1000);
        for item in 0..10_000 {
            timers.set(10_000 - item, item, is_wanted);
            assert!(timers.heap.len() <= 20 + SLACK);
        }
        let expired = std::iter::from_fn(|| timers.take(3000)).filter(|&item| is_wanted(item));
        assert_eq!(Vec::from_iter(expired), [9000, 8000, 7000]);
    }
}
