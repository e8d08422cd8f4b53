//! Who is switched on, and the energy that this takes.

use channel_model::{Name, Record, Round};

use crate::record::sort_few;
use crate::timetable::{Shift, Timetable};

#[derive(Clone, Copy, Default)]
struct Station {
    /// The round after the last in which it is known to be on.
    on_until: Round,
    /// Its energy, paid in advance up to that round.
    energy: u64,
}

/// Keeps the list `on` of a round's record. That is the timetable's shift, which costs nothing for
/// as long as it lasts, and any stations that are switched on besides.
#[derive(Default)]
pub(crate) struct Roster {
    stations: Vec<Station>,
    timetable: Timetable,
    shift: Shift,
    shift_ends: Round,
}

impl Roster {
    pub(crate) fn new(stations: u64) -> Roster {
        let stations = vec![Station::default(); stations as usize];
        Roster { stations, shift_ends: Round::NEVER, ..Roster::default() }
    }

    /// Before round 0.
    pub(crate) fn follow(&mut self, timetable: Timetable) {
        (self.timetable, self.shift_ends) = (timetable, Round(0));
    }

    /// The next round, from `round` on, that the timetable needs to see.
    #[inline(always)]
    pub(crate) fn next_round(&self, round: Round) -> Round {
        if self.shift.len() > 0 { round } else { self.shift_ends }
    }

    /// Turns the last round's list into that of the stations which the timetable has in `round`.
    #[inline(always)]
    pub(crate) fn begin(&mut self, round: Round, on: &mut Vec<Name>) {
        if round >= self.shift_ends {
            let shift = self.timetable.next_shift();
            (self.shift, self.shift_ends) = (shift, Round(round.0 + shift.rounds));
            let (stations, ends) = (&mut self.stations[..], self.shift_ends);
            on.clear();
            on.extend(self.timetable.slots(shift).iter().map(|&(name, _)| {
                let station = &mut stations[name.index()];
                (station.on_until, station.energy) = (ends, station.energy + shift.rounds);
                name
            }));
        } else if self.shift.len() == 0 {
            on.clear();
        } else if on.len() != self.shift.len() {
            on.clear();
            on.extend(self.timetable.slots(self.shift).iter().map(|slot| slot.0));
        }
    }

    #[inline(always)]
    pub(crate) fn switch_on(&mut self, name: Name, round: Round, on: &mut Vec<Name>) {
        let station = &mut self.stations[name.index()];
        if station.on_until <= round {
            (station.on_until, station.energy) = (Round(round.0 + 1), station.energy + 1);
            on.push(name);
        }
    }

    /// Puts the list in order. Returns whether it has stations that are not in the timetable's shift.
    #[inline(always)]
    pub(crate) fn complete(&self, on: &mut [Name]) -> bool {
        let has_others = on.len() > self.shift.len();
        if has_others {
            sort_few(on);
        }
        has_others
    }

    #[inline(always)]
    pub(crate) fn is_on(&self, name: Name, round: Round) -> bool {
        self.stations[name.index()].on_until > round
    }

    pub(crate) fn is_in_shift(&self, name: Name) -> bool {
        self.timetable.slots(self.shift).binary_search_by_key(&name, |slot| slot.0).is_ok()
    }

    /// The shift's stations with what they record, unless none records anything.
    #[inline(always)]
    pub(crate) fn recorders(&self) -> Option<&[(Name, Record)]> {
        self.shift.records.then(|| self.timetable.slots(self.shift))
    }

    /// Takes a station out of the timetable, from round `next` on.
    pub(crate) fn remove(&mut self, name: Name, next: Round) {
        let station = &mut self.stations[name.index()];
        *station = Station { on_until: Round(0), energy: station.energy_before(next) };
        self.shift = self.timetable.remove(name).unwrap_or_default();
    }

    /// Each station's energy in a run that ended before round `end`.
    pub(crate) fn energy(&self, end: Round) -> Vec<u64> {
        self.stations.iter().map(|station| station.energy_before(end)).collect()
    }
}

impl Station {
    fn energy_before(self, end: Round) -> u64 {
        self.energy - (self.on_until - end)
    }
}
