//! The declared schedules of all stations, compiled into one table for their common period.

use channel_model::{Name, Record, Round};

use super::schedule::Schedule;

/// The most rounds in a table's period, and the most slots in it. That is some 30 MB at worst.
const MAX_SIZE: u64 = 1 << 20;

/// Consecutive rounds in which the same stations are on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Segment {
    /// The round after the segment, within the period.
    end: u32,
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
    period: u64,
    /// The whole period, in order.
    segments: Vec<Segment>,
    /// The round in which the current period began.
    period_start: Round,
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

        let mut table = SlotTable { period, ..SlotTable::default() };
        for row in all.chunk_by(|one, other| one.0 == other.0) {
            table.fill_to(row[0].0, &[]);
            table.fill_to(row[0].0 + 1, row);
        }
        table.fill_to(period as u32, &[]);
        Some(table)
    }

    /// Gives the rounds that are left before `end` to the stations of `row`.
    fn fill_to(&mut self, end: u32, row: &[(u32, Name, Record)]) {
        let slots = row.iter().map(|&(_, name, record)| (name, record));
        let last = self.segments.last().copied();
        if end == last.map_or(0, |last| last.end) {
            return;
        }
        if let Some(last) = last
            && self.slots(last).iter().copied().eq(slots.clone())
        {
            self.segments.pop();
            self.segments.push(Segment { end, ..last });
        } else {
            let first = self.slots.len() as u32;
            let count = row.len() as u16;
            let records = row.iter().any(|slot| slot.2 != Record::Nothing);
            self.segments.push(Segment { end, first, count, records });
            self.slots.extend(slots);
        }
    }

    /// Moves on to a later segment, which has `round`. Returns that, and the round after it.
    #[inline]
    pub(crate) fn move_to(&mut self, round: Round) -> (Segment, Round) {
        let mut offset = round.0 - self.period_start.0;
        if offset >= self.period {
            offset %= self.period;
            self.period_start = Round(round.0 - offset);
            self.next = 0;
        }
        let is_over = |segment: &Segment| u64::from(segment.end) <= offset;
        if is_over(&self.segments[self.next]) {
            self.next = self.segments.partition_point(is_over);
        }
        let segment = self.segments[self.next];
        self.next += 1;
        let end = Round(self.period_start.0 + u64::from(segment.end));
        (segment, if self.segments.len() == 1 { Round::NEVER } else { end })
    }

    /// The first round in which a station is on.
    pub(crate) fn first_slot(&self) -> Round {
        let gap = self.segments.first().filter(|segment| segment.len() == 0);
        Round(gap.map_or(0, |gap| gap.end.into()))
    }

    /// Whether nothing comes of a silent round with only the table's stations on: they keep to the
    /// `cap`, and none records silence.
    pub(crate) fn is_passive(&self, cap: u64) -> bool {
        self.segments.iter().all(|segment| segment.len() as u64 <= cap)
            && self.slots.iter().all(|slot| slot.1 != Record::Silences)
    }

    /// Each segment that has rounds before `end`, with the number of those in all periods.
    pub(crate) fn segments_before(&self, end: Round) -> impl Iterator<Item = (Segment, u64)> {
        let mut start = 0;
        self.segments.iter().filter_map(move |&segment| {
            let length = u64::from(segment.end) - start;
            let in_last_period = (end.0 % self.period).saturating_sub(start).min(length);
            start += length;
            let rounds = end.0 / self.period * length + in_last_period;
            (rounds > 0).then_some((segment, rounds))
        })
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
