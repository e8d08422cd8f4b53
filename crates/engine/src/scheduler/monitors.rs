//! Monitors, each of which follows the channel in a periodic set of rounds for many listening steps.
//!
//! A monitor counts the silences, the messages and the flags in its slots. A step that waits for
//! some of these sets a timer on the count, and costs nothing until that expires.

use channel_model::{Adopt, Name, Record, Round, Slots};
use hashbrown::HashMap;
use slab::Slab;

use crate::collections::Timers;

/// How many monitors are kept at least, before those that no step uses are cleared out.
const SLACK: usize = 64;

/// Names a lasting listening step in a timer, which may outlive the step.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StepId {
    pub(super) serial: u64,
    pub(super) key: usize,
}

/// What a monitor counts.
#[derive(Clone, Copy)]
pub(super) enum Count {
    Silences,
    Messages,
    Flags,
}

/// The one station that a monitor serves. In each slot the monitor switches that station on, hears
/// what it hears, and records and adopts for it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Owner {
    pub(super) name: Name,
    pub(super) record: Record,
    pub(super) adopt: Adopt,
}

pub(super) struct Monitor {
    /// The monitor's rounds, with no start and no end.
    pub(super) slots: Slots,
    /// A monitor without an owner only counts, for any stations that are on anyway.
    pub(super) owner: Option<Owner>,
    /// How many outstanding steps need the monitor.
    pub(super) planned: usize,
    /// How many of the `planned` steps have had their first slot.
    pub(super) begun: usize,
    /// Whether the monitor's next slot is booked, or under way.
    pub(super) is_running: bool,
    pub(super) last_was_silent: bool,
    /// A counter for each kind of [`Count`].
    pub(super) counters: [Counter; 3],
}

#[derive(Default)]
pub(super) struct Counter {
    pub(super) count: u64,
    pub(super) timers: Timers<StepId>,
}

#[derive(Default)]
pub(super) struct Monitors {
    pub(super) all: Slab<Monitor>,
    /// Each monitor's key, by its slots and its owner.
    keys: HashMap<(Slots, Option<Owner>), usize>,
    clear_out_at: usize,
}

/// The runs of `slots` without start or end, in a form that is equal for equal sets of rounds.
#[inline]
pub(super) fn pattern(slots: &Slots) -> Slots {
    if slots.run < slots.period {
        Slots::runs(Round(slots.origin.0 % slots.period), slots.run, slots.period)
    } else {
        Slots::every(Round(0), 1)
    }
}

impl Monitors {
    /// The key of the monitor with this [`pattern`] and owner, for a step that has been planned.
    pub(super) fn reserve(&mut self, slots: Slots, owner: Option<Owner>) -> usize {
        if self.keys.len() >= self.clear_out_at {
            self.all.retain(|_, monitor| monitor.planned > 0 || monitor.is_running);
            self.keys.retain(|_, key| self.all.contains(*key));
            self.clear_out_at = 2 * self.keys.len() + SLACK;
        }
        let key = *self.keys.entry((slots, owner)).or_insert_with(|| {
            self.all.insert(Monitor {
                slots,
                owner,
                planned: 0,
                begun: 0,
                is_running: false,
                last_was_silent: false,
                counters: Default::default(),
            })
        });
        self.all[key].planned += 1;
        key
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_rounds_share_a_monitor_and_unused_monitors_do_not_pile_up() {
        let mut monitors = Monitors::default();
        let every_fifth = |first| pattern(&Slots::every(Round(first), 5).before(Round(first + 9)));
        let kept = monitors.reserve(every_fifth(2), None);
        for period in 6..10_000 {
            let key = monitors.reserve(Slots::every(Round(2), period), None);
            monitors.all[key].planned -= 1;
            assert!(key != kept && monitors.all.len() <= 2 + SLACK);
        }
        assert_eq!(monitors.reserve(every_fifth(702), None), kept);
        assert_ne!(monitors.reserve(every_fifth(703), None), kept);
    }
}
