//! Who is switched on, and the energy that this takes.

use std::ops::Range;

use channel_model::{Name, Record, Round};

use super::slot_table::{Segment, SlotTable};
use crate::collections::sort_few;

#[derive(Clone, Copy, Default)]
struct Station {
    /// The round after the last in which the station is known to be on.
    on_until: Round,
    /// The station's energy, apart from its rounds in the slot table.
    energy: u64,
}

/// Keeps the list `on` of a round's record: the stations of the slot table's current segment, which
/// cost no work for as long as that lasts, and any that are switched on besides.
#[derive(Default)]
pub(crate) struct ActiveSet {
    stations: Vec<Station>,
    slot_table: SlotTable,
    segment: Segment,
    segment_end: Round,
    /// The rounds in which the slot table alone is no reason to play a round.
    skipped: Range<Round>,
    /// The most stations that the slot table had on at once, before it last lost one.
    earlier_most_on: usize,
}

impl ActiveSet {
    pub(crate) fn new(stations: u64) -> ActiveSet {
        let stations = vec![Station::default(); stations as usize];
        ActiveSet { stations, segment_end: Round::NEVER, ..ActiveSet::default() }
    }

    /// Puts a slot table into force, before round 0. Its quiet rounds before `skip_until` are
    /// skipped, but for the first, so that an observer sees the run begin.
    pub(crate) fn follow(&mut self, slot_table: SlotTable, skip_until: Round) {
        self.skipped = slot_table.first_slot() + 1..skip_until;
        self.slot_table = slot_table;
        self.segment_end = Round(0);
    }

    /// The next round, from `round` on, that the slot table needs to see. It skips no further than
    /// `step_ends`, in which a listening step may end that relies on the table to be on.
    #[inline]
    pub(crate) fn next_round(&self, round: Round, step_ends: Option<Round>) -> Round {
        if round < self.skipped.end && round >= self.skipped.start {
            step_ends.unwrap_or(Round::NEVER).clamp(round, self.skipped.end)
        } else if self.segment.len() > 0 {
            round
        } else {
            self.segment_end
        }
    }

    /// Turns the last round's list into that of the stations which the slot table has in `round`.
    #[inline(always)]
    pub(crate) fn begin(&mut self, round: Round, on: &mut Vec<Name>) {
        if round >= self.segment_end {
            let (segment, end) = self.slot_table.move_to(round);
            self.segment = segment;
            self.segment_end = end;
            let stations = &mut self.stations[..];
            on.clear();
            on.extend(self.slot_table.slots(segment).iter().map(|&(name, _)| {
                stations[name.index()].on_until = end;
                name
            }));
        } else if self.segment.len() == 0 {
            on.clear();
        } else if on.len() != self.segment.len() {
            on.clear();
            on.extend(self.slot_table.slots(self.segment).iter().map(|slot| slot.0));
        }
    }

    #[inline]
    pub(crate) fn switch_on(&mut self, name: Name, round: Round, on: &mut Vec<Name>) {
        let station = &mut self.stations[name.index()];
        if station.on_until <= round {
            station.on_until = Round(round.0 + 1);
            station.energy += 1;
            on.push(name);
        }
    }

    /// Puts the list `on` in order. Returns whether it has stations beyond those of the slot table.
    #[inline]
    pub(crate) fn complete(&self, on: &mut [Name]) -> bool {
        let has_others = on.len() > self.segment.len();
        if has_others {
            sort_few(on);
        }
        has_others
    }

    #[inline]
    pub(crate) fn is_on(&self, name: Name, round: Round) -> bool {
        self.stations[name.index()].on_until > round
    }

    /// Whether the slot table has a station on in the current round.
    pub(crate) fn is_in_slot_table(&self, name: Name) -> bool {
        self.slot_table.slots(self.segment).binary_search_by_key(&name, |slot| slot.0).is_ok()
    }

    /// The slot table's current stations with what they record, or none if nobody records.
    #[inline]
    pub(crate) fn recorders(&self) -> &[(Name, Record)] {
        if self.segment.records { self.slot_table.slots(self.segment) } else { &[] }
    }

    /// Takes a station out of the slot table, from round `next` on.
    pub(crate) fn remove(&mut self, name: Name, next: Round) {
        let station = &mut self.stations[name.index()];
        station.on_until = Round(0);
        for (segment, rounds) in self.slot_table.segments_before(next) {
            if self.slot_table.slots(segment).iter().any(|slot| slot.0 == name) {
                station.energy += rounds;
            }
        }
        self.earlier_most_on = self.most_on_by_slot_table(next);
        self.segment = self.slot_table.remove(name).unwrap_or_default();
    }

    /// Each station's energy in a run that ended before round `end`.
    pub(crate) fn energy(&self, end: Round) -> Vec<u64> {
        let mut energy = Vec::from_iter((0..).zip(&self.stations).map(|(name, station)| {
            // Round `end` may have been begun, and not played.
            let is_early = station.on_until > end && !self.is_in_slot_table(Name(name));
            station.energy - u64::from(is_early)
        }));
        for (segment, rounds) in self.slot_table.segments_before(end) {
            for (name, _) in self.slot_table.slots(segment) {
                energy[name.index()] += rounds;
            }
        }
        energy
    }

    /// The most stations that the slot table had on in a round before `end`, skipped or not.
    pub(crate) fn most_on_by_slot_table(&self, end: Round) -> usize {
        let sizes = self.slot_table.segments_before(end).map(|(segment, _)| segment.len());
        sizes.fold(self.earlier_most_on, usize::max)
    }
}
