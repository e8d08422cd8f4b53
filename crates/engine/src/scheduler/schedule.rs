//! An oblivious station's declared schedule.

use channel_model::{Record, Round, Slots};

#[derive(Default)]
pub(crate) struct Schedule {
    period: u64,
    /// The declared slots of the first period, in order, with what to record. No part is empty.
    parts: Vec<(Slots, Record)>,
    /// The index of the part that has the station's next slot, if no slot table has the schedule.
    part: usize,
    /// The round in which the period of that slot begins.
    period_start: Round,
}

/// The slot that follows `slot`, as if `slots` had no end. That mostly needs no division.
#[inline]
pub(super) fn slot_after(slots: &Slots, slot: Round) -> Round {
    if slots.run == 1 { slot + slots.period } else { slots.next(slot + 1) }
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

    /// Moves to the first slot from `round` on, and returns that, unless the schedule is empty.
    pub(crate) fn enter(&mut self, round: Round) -> Option<Round> {
        let offset = Round(round.0 % self.period()?);
        self.period_start = Round(round - offset);
        let next_slots = self.parts.iter().map(|(slots, _)| slots.from(offset).first());
        let found = next_slots.enumerate().find_map(|(part, slot)| Some((part, slot?)));
        let (part, slot) = found.unwrap_or_else(|| {
            self.period_start += self.period;
            (0, self.parts[0].0.start)
        });
        self.part = part;
        Some(self.period_start + slot.0)
    }

    /// Moves past the current slot, which is `round`. Returns what to record in it, and the next
    /// slot. A large system comes here in every round, so this searches for nothing.
    #[inline]
    pub(crate) fn advance(&mut self, round: Round) -> (Record, Round) {
        let (slots, record) = self.parts[self.part];
        let mut next = slot_after(&slots, Round(round.0 - self.period_start.0));
        if next >= slots.end {
            self.part += 1;
            if self.part == self.parts.len() {
                self.part = 0;
                self.period_start += self.period;
            }
            next = self.parts[self.part].0.start;
        }
        (record, self.period_start + next.0)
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
        let part = self.parts.partition_point(|(part, _)| part.end <= offset);
        self.parts.get(part).is_some_and(|(part, _)| {
            let has_whole_run = slots.run == 1 || part.run == part.period;
            has_whole_run && part.next(offset) == offset && slots.run <= part.end - offset
        })
    }
}
