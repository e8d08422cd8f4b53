//! Monitors, each of which follows the channel in a periodic set of rounds for many listening steps.
//!
//! A monitor counts the silences, the messages and the flags in its slots. A step that waits for
//! some of these sets a timer on the count, and costs nothing until that expires.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use channel_model::{Adopt, Name, Record, Round, Slots};
use slab::Slab;

use super::schedule::Cursor;
use crate::collections::Timers;

/// How many monitors are kept at least, before those that no step uses are cleared out.
const SLACK: usize = 64;

/// What a monitor counts.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    Silences,
    Messages,
    Flags,
}

/// The one station that a monitor serves. In each slot the monitor switches that station on, hears
/// what it hears, and records and adopts for it.
#[derive(Clone, Copy)]
pub(crate) struct Owner {
    pub(crate) name: Name,
    pub(crate) record: Record,
    pub(crate) adopt: Adopt,
}

pub(crate) struct Monitor<T> {
    /// The monitor's rounds, with no start and no end.
    slots: Slots,
    cursor: Cursor,
    /// A monitor without an owner only counts, for any stations that are on anyway.
    pub(crate) owner: Option<Owner>,
    /// How many outstanding steps need the monitor.
    pub(crate) planned: usize,
    /// How many of the `planned` steps have had their first slot.
    pub(crate) begun: usize,
    /// Whether the monitor's next slot is booked, or under way.
    pub(crate) is_running: bool,
    pub(crate) last_was_silent: bool,
    /// A counter for each kind of [`Count`].
    pub(crate) counters: [Counter<T>; 3],
}

pub(crate) struct Counter<T> {
    pub(crate) count: u64,
    pub(crate) timers: Timers<T>,
}

impl<T> Monitor<T> {
    /// Starts the monitor in `round`, which is one of its slots.
    pub(crate) fn start(&mut self, round: Round) {
        self.is_running = true;
        self.cursor = Cursor::at(&self.slots, round);
    }

    /// The slot after the one in `round`.
    #[inline]
    pub(crate) fn advance(&mut self, round: Round) -> Round {
        self.cursor.advance(&self.slots, round)
    }
}

/// All monitors, whose timers carry a `T`.
pub(crate) struct Monitors<T> {
    monitors: Slab<Monitor<T>>,
    /// Each monitor's key, by its slots' origin, run and period, and its [`Owner::number`].
    keys: BTreeMap<(u64, u64, u64, u64), u32>,
    clear_out_at: usize,
}

impl<T> Default for Monitors<T> {
    fn default() -> Monitors<T> {
        Monitors { monitors: Slab::new(), keys: BTreeMap::new(), clear_out_at: SLACK }
    }
}

/// The runs of `slots` without start or end, in a form that is equal for equal sets of rounds.
#[inline]
pub(crate) fn pattern(slots: &Slots) -> Slots {
    if slots.run < slots.period {
        Slots::runs(Round(slots.origin.0 % slots.period), slots.run, slots.period)
    } else {
        Slots::every(Round(0), 1)
    }
}

impl Owner {
    /// A number that differs for each station, record and rule of adoption, and is never 0.
    fn number(self) -> u64 {
        let (kind, first, last) = match self.adopt {
            Adopt::Nothing => (1, 0, 0),
            Adopt::Any => (2, 0, 0),
            Adopt::For(first, last) => (3, first.number(), last.number()),
        };
        self.name.number() << 48 | first << 32 | last << 16 | kind << 8 | self.record as u64
    }
}

impl<T> Monitors<T> {
    /// The key of the monitor with this [`pattern`] and owner, for a step that has been planned.
    pub(crate) fn reserve(&mut self, slots: Slots, owner: Option<Owner>) -> u32 {
        if self.keys.len() >= self.clear_out_at {
            self.monitors.retain(|_, monitor| monitor.planned > 0 || monitor.is_running);
            self.keys.retain(|_, key| self.monitors.contains(*key as usize));
            self.clear_out_at = 2 * self.keys.len() + SLACK;
        }
        let identity = (slots.origin.0, slots.run, slots.period, owner.map_or(0, Owner::number));
        let key = *self.keys.entry(identity).or_insert_with(|| {
            self.monitors.insert(Monitor {
                slots,
                cursor: Cursor::default(),
                owner,
                planned: 0,
                begun: 0,
                is_running: false,
                last_was_silent: false,
                counters: [(); 3].map(|()| Counter { count: 0, timers: Timers::default() }),
            }) as u32
        });
        self[key].planned += 1;
        key
    }
}

impl<T> Index<u32> for Monitors<T> {
    type Output = Monitor<T>;
    #[inline]
    fn index(&self, key: u32) -> &Monitor<T> {
        &self.monitors[key as usize]
    }
}

impl<T> IndexMut<u32> for Monitors<T> {
    #[inline]
    fn index_mut(&mut self, key: u32) -> &mut Monitor<T> {
        &mut self.monitors[key as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_rounds_share_a_monitor_and_unused_monitors_do_not_pile_up() {
        let mut monitors = Monitors::<()>::default();
        let every_fifth = |first| pattern(&Slots::every(Round(first), 5).before(Round(first + 9)));
        let kept = monitors.reserve(every_fifth(2), None);
        for period in 6..10_000 {
            let key = monitors.reserve(Slots::every(Round(2), period), None);
            monitors[key].planned -= 1;
            assert!(key != kept && monitors.monitors.len() <= 2 + SLACK);
        }
        assert_eq!(monitors.reserve(every_fifth(702), None), kept);
        assert_ne!(monitors.reserve(every_fifth(703), None), kept);
    }
}
