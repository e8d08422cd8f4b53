//! An oblivious station's declared on/off schedule.

use channel_model::{Record, Round, Slots};

/// The declared slots, and how far the run has come through them.
#[derive(Default)]
pub(crate) struct Schedule {
    period: u64,
    /// Within the first period, in order, and none empty.
    parts: Vec<(Slots, Record)>,
    /// The part that has the next slot.
    part: usize,
    /// Where the current period began.
    base: Round,
}

impl Schedule {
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

    pub(crate) fn first(&self) -> Option<Round> {
        self.parts.first().map(|(slots, _)| slots.start)
    }

    /// Moves past the slot in `round`. Returns what to record in it, and the next slot.
    #[inline]
    pub(crate) fn advance(&mut self, round: Round) -> (Record, Round) {
        let (slots, record) = &self.parts[self.part];
        let mut next = Round(round - self.base + 1);
        if next < slots.end {
            next = slots.next(next);
        }
        if next >= slots.end {
            self.part += 1;
            if self.part == self.parts.len() {
                self.part = 0;
                self.base += self.period;
            }
            next = self.parts[self.part].0.start;
        }
        (*record, self.base + next.0)
    }
}
