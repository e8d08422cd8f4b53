//! Tracks: periodic sets of rounds, in which the channel is followed once for many listening steps.
//!
//! A track counts the silences, the messages and the flags in its slots. A step that waits for some
//! of these sets an alarm on the count, and costs nothing until that rings.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use channel_model::{Adopt, Name, Record, Round, Slots};
use slab::Slab;

use crate::alarms::Alarms;
use crate::schedule::Cursor;

/// How many tracks are kept at least, before those that no step uses are cleared out.
const SLACK: usize = 64;

/// What a track counts.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    Silences,
    Messages,
    Flags,
}

/// What a station's own track does in each slot, beside switching it on and hearing as it does.
#[derive(Clone, Copy)]
pub(crate) struct Duty {
    pub(crate) name: Name,
    pub(crate) record: Record,
    pub(crate) adopt: Adopt,
}

pub(crate) struct Track<T> {
    /// They have no start and no end.
    slots: Slots,
    cursor: Cursor,
    /// With none, the track only counts, for any stations that are on anyway.
    pub(crate) duty: Option<Duty>,
    /// How many steps will use it or do, and how many of those have begun.
    pub(crate) planned: usize,
    pub(crate) begun: usize,
    /// Whether its next slot is in the calendar, or under way.
    pub(crate) is_running: bool,
    pub(crate) last_was_silent: bool,
    /// By [`Count`].
    pub(crate) counters: [Counter<T>; 3],
}

pub(crate) struct Counter<T> {
    pub(crate) count: u64,
    pub(crate) alarms: Alarms<T>,
}

impl<T> Track<T> {
    /// Sets it going in `round`, which is one of its slots.
    pub(crate) fn start(&mut self, round: Round) {
        (self.is_running, self.cursor) = (true, Cursor::at(&self.slots, round));
    }

    /// The slot after the one in `round`.
    #[inline(always)]
    pub(crate) fn advance(&mut self, round: Round) -> Round {
        self.cursor.advance(&self.slots, round)
    }
}

/// All tracks, whose alarms carry a `T`.
pub(crate) struct Tracks<T> {
    tracks: Slab<Track<T>>,
    /// By the slots' origin, run and period, and the duty as a number.
    keys: BTreeMap<(u64, u64, u64, u64), u32>,
    clear_out_at: usize,
}

impl<T> Default for Tracks<T> {
    fn default() -> Tracks<T> {
        Tracks { tracks: Slab::new(), keys: BTreeMap::new(), clear_out_at: SLACK }
    }
}

/// The same runs as in `slots`, without start or end, and written in one way only.
#[inline]
pub(crate) fn pattern(slots: &Slots) -> Slots {
    match slots.run < slots.period {
        true => Slots::runs(Round(slots.origin.0 % slots.period), slots.run, slots.period),
        false => Slots::every(Round(0), 1),
    }
}

impl Duty {
    /// Different for each duty, and never 0.
    fn number(self) -> u64 {
        let (kind, first, last) = match self.adopt {
            Adopt::Nothing => (1, 0, 0),
            Adopt::Any => (2, 0, 0),
            Adopt::For(first, last) => (3, first.number(), last.number()),
        };
        self.name.number() << 48 | first << 32 | last << 16 | kind << 8 | self.record as u64
    }
}

impl<T> Tracks<T> {
    /// The key of the track with this [`pattern`] and duty, for a step that has been planned.
    pub(crate) fn reserve(&mut self, slots: Slots, duty: Option<Duty>) -> u32 {
        if self.keys.len() >= self.clear_out_at {
            self.tracks.retain(|_, track| track.planned > 0 || track.is_running);
            self.keys.retain(|_, key| self.tracks.contains(*key as usize));
            self.clear_out_at = 2 * self.keys.len() + SLACK;
        }
        let identity = (slots.origin.0, slots.run, slots.period, duty.map_or(0, Duty::number));
        let key = *self.keys.entry(identity).or_insert_with(|| {
            self.tracks.insert(Track {
                slots,
                cursor: Cursor::default(),
                duty,
                planned: 0,
                begun: 0,
                is_running: false,
                last_was_silent: false,
                counters: [(); 3].map(|()| Counter { count: 0, alarms: Alarms::default() }),
            }) as u32
        });
        self[key].planned += 1;
        key
    }
}

impl<T> Index<u32> for Tracks<T> {
    type Output = Track<T>;
    #[inline(always)]
    fn index(&self, key: u32) -> &Track<T> {
        &self.tracks[key as usize]
    }
}

impl<T> IndexMut<u32> for Tracks<T> {
    #[inline(always)]
    fn index_mut(&mut self, key: u32) -> &mut Track<T> {
        &mut self.tracks[key as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_rounds_share_a_track_and_unused_tracks_do_not_pile_up() {
        let mut tracks = Tracks::<()>::default();
        let every_fifth = |first| pattern(&Slots::every(Round(first), 5).before(Round(first + 9)));
        let kept = tracks.reserve(every_fifth(2), None);
        for period in 6..10_000 {
            let key = tracks.reserve(Slots::every(Round(2), period), None);
            tracks[key].planned -= 1;
            assert!(key != kept && tracks.tracks.len() <= 2 + SLACK);
        }
        assert_eq!(tracks.reserve(every_fifth(702), None), kept);
        assert_ne!(tracks.reserve(every_fifth(703), None), kept);
    }
}
