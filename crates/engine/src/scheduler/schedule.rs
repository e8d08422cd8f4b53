//! Stepping through slots, and through an oblivious station's declared schedule.

use channel_model::{Record, Round, Slots};

/// A place in some slots, from which the next is found without a division.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cursor {
    /// The round after the current run.
    run_end: u64,
}

impl Cursor {
    /// A cursor at `slot`, which is one of `slots`.
    #[inline]
    pub(crate) fn at(slots: &Slots, slot: Round) -> Cursor {
        let into_run = if slots.run == 1 || slot == slots.origin {
            0
        } else {
            (slot - slots.origin) % slots.period
        };
        Cursor { run_end: (slot + (slots.run - into_run)).0 }
    }

    /// Moves from `slot` to the next, as if the slots had no end.
    #[inline]
    pub(crate) fn advance(&mut self, slots: &Slots, slot: Round) -> Round {
        if slot.0 + 1 < self.run_end {
            return Round(slot.0 + 1);
        }
        let next = Round(self.run_end) + (slots.period - slots.run);
        self.run_end = (next + slots.run).0;
        next
    }
}

/// The declared slots, and how far the run has come through them.
#[derive(Default)]
pub(crate) struct Schedule {
    period: u64,
    /// The declared slots of the first period, in order, with what to record. No part is empty.
    parts: Vec<(Slots, Record)>,
    /// The part that has the next slot.
    part: usize,
    cursor: Cursor,
    /// Where the current period began.
    base: Round,
}

impl Schedule {
    /// Adds a part, or says what is wrong with it.
    pub(crate) fn declare(
        &mut self,
        period: u64,
        slots: Slots,
        record: Record,
    ) -> Result<(), &'static str> {
        let Some(first) = slots.first() else { return Ok(()) };
        if slots.end.0 > period {
            return Err("its slots do not end within its period");
        }
        if let Some((last, _)) = self.parts.last() {
            if period != self.period {
                return Err("its parts have different periods");
            }
            if first < last.end {
                return Err("a part begins before the one before it ends");
            }
        }
        self.period = period;
        self.parts.push((slots.from(first), record));
        Ok(())
    }

    /// Moves to the first slot from `round` on and returns it, unless the schedule is empty.
    pub(crate) fn enter(&mut self, round: Round) -> Option<Round> {
        let offset = Round(round.0 % self.period()?);
        let later = |(part, (slots, _)): (usize, &(Slots, Record))| {
            Some((part, slots.from(offset).first()?))
        };
        self.base = Round(round - offset);
        let (part, slot) = self.parts.iter().enumerate().find_map(later).unwrap_or_else(|| {
            self.base += self.period;
            (0, self.parts[0].0.start)
        });
        self.part = part;
        self.cursor = Cursor::at(&self.parts[part].0, slot);
        Some(self.base + slot.0)
    }

    /// The period, unless the schedule is empty.
    pub(crate) fn period(&self) -> Option<u64> {
        self.parts.first().map(|_| self.period)
    }

    /// The slots of the first `rounds`, a multiple of the period, with what to record in each.
    pub(crate) fn slots(&self, rounds: u64) -> impl Iterator<Item = (u64, Record)> {
        let periods = self.period().map_or(0, |period| rounds / period);
        (0..periods).flat_map(move |count| {
            self.parts.iter().flat_map(move |&(slots, record)| {
                slots.rounds().map(move |round| (count * self.period + round.0, record))
            })
        })
    }

    /// Whether a quick test shows that the schedule has all of `slots`. A no may be wrong.
    #[inline]
    pub(crate) fn covers(&self, slots: &Slots) -> bool {
        if self.parts.is_empty() || !slots.period.is_multiple_of(self.period) {
            return false;
        }
        let offset = Round(slots.origin.0 % self.period);
        let part = self.parts.get(self.parts.partition_point(|(part, _)| part.end <= offset));
        part.is_some_and(|(part, _)| {
            let has_whole_run = slots.run == 1 || part.run == part.period;
            has_whole_run && part.next(offset) == offset && slots.run <= part.end - offset
        })
    }

    /// Moves past the slot in `round`. Returns what to record in it, and the next slot.
    #[inline]
    pub(crate) fn advance(&mut self, round: Round) -> (Record, Round) {
        let (slots, record) = &self.parts[self.part];
        let mut next = self.cursor.advance(slots, Round(round.0 - self.base.0));
        if next >= slots.end {
            self.part += 1;
            if self.part == self.parts.len() {
                self.part = 0;
                self.base += self.period;
            }
            let (slots, _) = &self.parts[self.part];
            next = slots.start;
            self.cursor = Cursor::at(slots, next);
        }
        (*record, self.base + next.0)
    }
}
