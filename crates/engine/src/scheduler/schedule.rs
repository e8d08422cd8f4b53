//! An oblivious station's declared schedule.

use channel_model::{Record, Round, Slots};

#[derive(Default)]
pub(crate) struct Schedule {
    period: u64,
    /// The declared slots of the first period, in order, with what to record. No part is empty.
    parts: Vec<(Slots, Record)>,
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

    /// The first slot from `round` on with what to record in it, unless the schedule is empty.
    #[inline]
    pub(crate) fn next(&self, round: Round) -> Option<(Round, Record)> {
        let offset = Round(round.0 % self.period()?);
        let base = Round(round - offset);
        for &(slots, record) in self.parts_from(offset) {
            if let Some(slot) = slots.from(offset).first() {
                return Some((base + slot.0, record));
            }
        }
        let (first, record) = self.parts[0];
        Some((base + self.period + first.start.0, record))
    }

    /// The parts that do not end by `offset` within the period.
    #[inline]
    fn parts_from(&self, offset: Round) -> &[(Slots, Record)] {
        &self.parts[self.parts.partition_point(|(slots, _)| slots.end <= offset)..]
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
        self.parts_from(offset).first().is_some_and(|(part, _)| {
            let has_whole_run = slots.run == 1 || part.run == part.period;
            has_whole_run && part.next(offset) == offset && slots.run <= part.end - offset
        })
    }
}
