//! The declared schedules of all stations, compiled into one table for their common period.

use channel_model::{Name, Record, Round};

use super::schedule::Schedule;

/// The most rounds in a table's period, and the most slots in it. That is some 30 MB at worst.
const MAX_SIZE: u64 = 1 << 20;

/// Consecutive rounds in which the same stations are on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Segment {
    pub(crate) rounds: u64,
    /// Where the segment's stations begin in the table's list, and how many there are.
    first: u32,
    count: u16,
    /// Whether any of the segment's stations records what it hears.
    pub(crate) records: bool,
}

impl Segment {
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.count.into()
    }
}

#[derive(Default)]
pub(crate) struct SlotTable {
    /// The whole period, in order.
    segments: Vec<Segment>,
    /// The index of the segment after the current one.
    next: usize,
    /// Each segment's stations in order, with what they record.
    slots: Vec<(Name, Record)>,
}

impl SlotTable {
    /// The table for a run that ends before round `end`, unless the schedules have no common period
    /// that is small, and short beside the run.
    pub(crate) fn compile(schedules: &[Schedule], end: Round) -> Option<SlotTable> {
        let periods = || schedules.iter().filter_map(Schedule::period);
        let period = periods().max().filter(|&period| period <= MAX_SIZE.min(end.0 / 2))?;
        if !periods().all(|own| period.is_multiple_of(own)) {
            return None;
        }
        let all = (0..).zip(schedules).flat_map(|(name, schedule)| {
            schedule.slots(period).map(move |(round, record)| (round as u32, Name(name), record))
        });
        let mut all = Vec::from_iter(all.take(MAX_SIZE as usize + 1));
        if all.len() > MAX_SIZE as usize {
            return None;
        }
        all.sort_by_key(|&(round, ..)| round);

        let mut table = SlotTable::default();
        let mut filled = 0;
        for row in all.chunk_by(|one, other| one.0 == other.0) {
            let round = u64::from(row[0].0);
            table.append(round - filled, &[]);
            table.append(1, row);
            filled = round + 1;
        }
        table.append(period - filled, &[]);
        if let [only] = &mut table.segments[..] {
            only.rounds = Round::NEVER.0;
        }
        Some(table)
    }

    /// Adds some `rounds` with the stations of `row`.
    fn append(&mut self, rounds: u64, row: &[(u32, Name, Record)]) {
        let slots = row.iter().map(|&(_, name, record)| (name, record));
        let last = self.segments.len().wrapping_sub(1);
        if self
            .segments
            .last()
            .is_some_and(|&last| self.slots(last).iter().copied().eq(slots.clone()))
        {
            self.segments[last].rounds += rounds;
        } else if rounds > 0 {
            let first = self.slots.len() as u32;
            let count = row.len() as u16;
            let records = row.iter().any(|slot| slot.2 != Record::Nothing);
            self.segments.push(Segment { rounds, first, count, records });
            self.slots.extend(slots);
        }
    }

    /// The segments one after another, from round 0 and for ever.
    #[inline]
    pub(crate) fn next_segment(&mut self) -> Segment {
        let index = if self.next < self.segments.len() { self.next } else { 0 };
        self.next = index + 1;
        self.segments[index]
    }

    /// A segment's stations in order, with what they record.
    #[inline]
    pub(crate) fn slots(&self, segment: Segment) -> &[(Name, Record)] {
        &self.slots[segment.first as usize..segment.first as usize + segment.len()]
    }

    /// Takes a station out of all segments. Returns the current segment, once there is one.
    pub(crate) fn remove(&mut self, name: Name) -> Option<Segment> {
        for segment in &mut self.segments {
            let slots = &mut self.slots[segment.first as usize..][..segment.len()];
            if let Some(place) = slots.iter().position(|slot| slot.0 == name) {
                slots[place..].rotate_left(1);
                segment.count -= 1;
            }
        }
        Some(self.segments[self.next.checked_sub(1)?])
    }
}
