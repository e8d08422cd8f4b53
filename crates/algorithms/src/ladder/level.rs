//! Where a sweep's levels, cells and addresses lie, which every station works out alike.

use channel_model::{Name, Round, Slots};

use super::matching::Table;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// From the workers to the relay. A level's data rounds come before its addresses.
    Up,
    /// From the relay to the workers. A level's addresses come before its data rounds.
    Down,
}

#[derive(Clone, Copy)]
pub(super) struct Sweep {
    pub(super) stations: u64,
    pub(super) relay: Name,
    pub(super) direction: Direction,
    pub(super) start: Round,
}

/// A worker, and the cell that it has in some level.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    pub(super) worker: Name,
    pub(super) cell: u64,
}

impl Sweep {
    fn length(self) -> u64 {
        64 * self.stations
    }

    pub(super) fn end(self) -> Round {
        self.start + self.length()
    }

    /// The sweep's number, from 1.
    pub(super) fn number(self) -> u64 {
        self.start.0 / self.length() + 1
    }

    /// In level 0, worker w has cell w.
    pub(super) fn first_seats(self) -> Vec<Seat> {
        let workers = Name::all(self.stations).filter(|&name| name != self.relay);
        workers.map(|worker| Seat { worker, cell: worker.number() }).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Level {
    pub(super) sweep: Sweep,
    start: Round,
    pub(super) table: Table,
}

/// The way from one level to the next.
pub(super) struct Climb {
    pub(super) level: Level,
    /// The workers of the next level, in order of their cells.
    pub(super) seats: Vec<Seat>,
    /// The rounds in which an address has a 1, in order, each with its seat in the level that is left.
    pub(super) ones: Vec<(Round, Seat)>,
}

impl Level {
    pub(super) fn first(sweep: Sweep) -> Level {
        let table = Table { level: 0, multiple: 1, cells: sweep.stations };
        Level { sweep, start: sweep.start, table }
    }

    /// The data rounds of a cell (c).
    pub(super) fn data_rounds(self) -> u64 {
        8 << self.table.level
    }

    /// The bits in each of an address's two numbers.
    fn field_bits(self) -> u64 {
        self.table.level + 4
    }

    /// The address rounds of a cell (a).
    fn address_rounds(self) -> u64 {
        2 * self.field_bits()
    }

    pub(super) fn end(self) -> Round {
        self.start + self.table.cells * (self.data_rounds() + self.address_rounds())
    }

    pub(super) fn data(self, cell: u64) -> Slots {
        let first = match self.sweep.direction {
            Direction::Up => self.start,
            Direction::Down => self.start + self.table.cells * self.address_rounds(),
        };
        Slots::span(first + cell * self.data_rounds(), self.data_rounds())
    }

    pub(super) fn last_data_round(self, cell: u64) -> Round {
        self.data(cell).start + (self.data_rounds() - 1)
    }

    pub(super) fn address(self, cell: u64) -> Slots {
        let first = match self.sweep.direction {
            Direction::Up => self.start + self.table.cells * self.data_rounds(),
            Direction::Down => self.start,
        };
        Slots::span(first + cell * self.address_rounds(), self.address_rounds())
    }

    /// The next level's cells come in multiples of this number (U).
    fn next_unit(self) -> u64 {
        self.sweep.stations.div_ceil(4 << (2 * self.table.level))
    }

    /// The next level, with `multiple` units of cells. There is none if that is 0, or if the level
    /// would end after the sweep does.
    pub(super) fn next(self, multiple: u64) -> Option<Level> {
        let cells = multiple * self.next_unit();
        let table = Table { level: self.table.level + 1, multiple, cells };
        let next = Level { start: self.end(), table, ..self };
        (multiple > 0 && next.end() <= self.sweep.end()).then_some(next)
    }

    /// Gives the `busy` workers cells in a next level that they fill at most by half, unless this
    /// level is the last.
    pub(super) fn climb(self, busy: &[Seat]) -> Option<Climb> {
        let level = self.next((2 * busy.len() as u64).div_ceil(self.next_unit()))?;
        let mut busy = busy.to_vec();
        busy.sort_by_key(|seat| seat.worker);
        let choices = level.table.matching(&Vec::from_iter(busy.iter().map(|seat| seat.worker)));
        let mut seats = Vec::new();
        let mut ones = Vec::new();
        for (seat, choice) in busy.into_iter().zip(choices) {
            let Some(choice) = choice else { continue };
            seats.push(Seat { cell: level.table.cell(seat.worker, choice), ..seat });
            let address = level.table.multiple << self.field_bits() | choice;
            let bits = (0..self.address_rounds()).rev().map(|bit| address >> bit & 1 == 1);
            let rounds = self.address(seat.cell).rounds().zip(bits);
            ones.extend(rounds.filter(|(_, bit)| *bit).map(|(round, _)| (round, seat)));
        }
        seats.sort_by_key(|seat| seat.cell);
        ones.sort_by_key(|(round, _)| *round);
        Some(Climb { level, seats, ones })
    }

    /// The next level and the cell in it to which an address of these `bits` sends `worker`, if any.
    pub(super) fn follow_address(
        self,
        worker: Name,
        bits: impl Iterator<Item = bool>,
    ) -> Option<(Level, u64)> {
        let address = bits.fold(0, |number, bit| number << 1 | u64::from(bit));
        let level = self.next(address >> self.field_bits())?;
        let choice = address % (1 << self.field_bits());
        Some((level, level.table.cell(worker, choice)))
    }
}
