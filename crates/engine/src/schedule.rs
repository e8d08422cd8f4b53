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
    /// Within the first period, in order, and none empty.
    parts: Vec<(Slots, Record)>,
    /// The part that has the next slot.
    part: usize,
    cursor: Cursor,
    /// Where the current period began.
    base: Round,
}

impl Schedule {
    /// Adds a part, or says what is wrong with it. Returns its first slot if no part came before.
    pub(crate) fn declare(
        &mut self,
        period: u64,
        slots: Slots,
        record: Record,
    ) -> Result<Option<Round>, &'static str> {
        let Some(first) = slots.first() else { return Ok(None) };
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
        if self.parts.is_empty() {
            self.cursor = Cursor::at(&slots, first);
        }
        self.period = period;
        self.parts.push((slots.from(first), record));
        Ok((self.parts.len() == 1).then_some(first))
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
            (next, self.cursor) = (slots.start, Cursor::at(slots, slots.start));
        }
        (*record, self.base + next.0)
    }
}
