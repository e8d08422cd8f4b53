//! Timers that expire when a counter reaches some value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many timers are kept at least, before those that are no longer wanted are cleared out.
const SLACK: usize = 16;

/// Timers on one counter. A timer is never cancelled: the owner ignores one that it no longer
/// wants, and unwanted timers are cleared out before they outnumber the rest.
#[derive(Default)]
pub(crate) struct Timers<T> {
    /// Each timer's count and item.
    heap: BinaryHeap<Reverse<(u64, T)>>,
    clear_out_at: usize,
}

impl<T: Copy + Ord> Timers<T> {
    /// Sets a timer for `item`, which expires once the counter has reached `count`.
    #[inline]
    pub(crate) fn set(&mut self, count: u64, item: T, is_wanted: impl Fn(T) -> bool) {
        if self.heap.len() >= self.clear_out_at {
            self.heap.retain(|&Reverse((_, item))| is_wanted(item));
            self.clear_out_at = 2 * self.heap.len() + SLACK;
        }
        self.heap.push(Reverse((count, item)));
    }

    /// Whether a timer has expired with the counter at `count`.
    #[inline]
    pub(crate) fn is_due(&self, count: u64) -> bool {
        self.first().is_some_and(|expiry| expiry <= count)
    }

    /// The count at which the first timer expires, wanted or not.
    #[inline]
    pub(crate) fn first(&self) -> Option<u64> {
        self.heap.peek().map(|&Reverse((expiry, _))| expiry)
    }

    /// Takes the item of a timer that has expired with the counter at `count`.
    #[inline]
    pub(crate) fn take(&mut self, count: u64) -> Option<T> {
        self.is_due(count).then(|| self.heap.pop())?.map(|Reverse((_, item))| item)
    }
}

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
