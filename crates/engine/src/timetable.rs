//! The declared schedules of all stations, compiled into one table for their common period.

use channel_model::{Name, Record, Round};

use crate::schedule::Schedule;

/// The most rounds in a table's period, and the most slots in it. That is some 30 MB at worst.
const MAX_SIZE: u64 = 1 << 20;

/// Consecutive rounds in which the same stations are on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shift {
    pub(crate) rounds: u64,
    /// Where its stations are in the table's list.
    first: u32,
    count: u16,
    /// Whether any of them keeps some feedback.
    pub(crate) records: bool,
}

impl Shift {
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.count.into()
    }
}

#[derive(Default)]
pub(crate) struct Timetable {
    /// They fill the period.
    shifts: Vec<Shift>,
    next: usize,
    /// Each shift's stations in order, with what they record.
    slots: Vec<(Name, Record)>,
}

impl Timetable {
    /// The table for a run that ends before round `end`, unless the schedules have no common period
    /// that is small, and short beside the run.
    pub(crate) fn compile(schedules: &[Schedule], end: Round) -> Option<Timetable> {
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

        let mut table = Timetable::default();
        let mut filled = 0;
        for row in all.chunk_by(|one, other| one.0 == other.0) {
            let round = u64::from(row[0].0);
            table.append(round - filled, &[]);
            table.append(1, row);
            filled = round + 1;
        }
        table.append(period - filled, &[]);
        if let [only] = &mut table.shifts[..] {
            only.rounds = Round::NEVER.0;
        }
        Some(table)
    }

    /// Adds some `rounds` with the stations of `row`.
    fn append(&mut self, rounds: u64, row: &[(u32, Name, Record)]) {
        let slots = row.iter().map(|&(_, name, record)| (name, record));
        let last = self.shifts.len().wrapping_sub(1);
        if self.shifts.last().is_some_and(|&it| self.slots(it).iter().copied().eq(slots.clone())) {
            self.shifts[last].rounds += rounds;
        } else if rounds > 0 {
            let (first, count) = (self.slots.len() as u32, row.len() as u16);
            let records = row.iter().any(|slot| slot.2 != Record::Nothing);
            self.shifts.push(Shift { rounds, first, count, records });
            self.slots.extend(slots);
        }
    }

    /// The shifts one after another, from round 0 and for ever.
    #[inline(always)]
    pub(crate) fn next_shift(&mut self) -> Shift {
        let index = if self.next < self.shifts.len() { self.next } else { 0 };
        self.next = index + 1;
        self.shifts[index]
    }

    /// A shift's stations in order, with what they record.
    #[inline(always)]
    pub(crate) fn slots(&self, shift: Shift) -> &[(Name, Record)] {
        &self.slots[shift.first as usize..shift.first as usize + shift.len()]
    }

    /// Takes a station out of all shifts. Returns the current one without it.
    pub(crate) fn remove(&mut self, name: Name) -> Option<Shift> {
        for shift in &mut self.shifts {
            let slots = &mut self.slots[shift.first as usize..][..shift.len()];
            if let Some(place) = slots.iter().position(|slot| slot.0 == name) {
                slots[place..].rotate_left(1);
                shift.count -= 1;
            }
        }
        Some(self.shifts[self.next.checked_sub(1)?])
    }
}
