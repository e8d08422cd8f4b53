//! The cells that a worker may take in a level of Ladder, and the matching that gives each its own.
//!
//! The bounds need a *good* table, in which any workers that are at most half as many as the cells
//! can all be placed. The tests prove that for up to 47 stations. Beyond that it is only likely.

use channel_model::Name;

/// The cells of one level, and each worker's choices among them (T).
#[derive(Clone, Copy)]
pub(super) struct Table {
    /// The level's number (j).
    pub(super) level: u64,
    /// The size of the table as an address gives it (m).
    pub(super) multiple: u64,
    pub(super) cells: u64,
}

/// One step of SplitMix64.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

impl Table {
    pub(super) fn cell(self, worker: Name, choice: u64) -> u64 {
        let numbers = [self.level, self.multiple, worker.number(), choice];
        numbers.into_iter().fold(0, |hash: u64, number| mix(hash.wrapping_add(number))) % self.cells
    }

    /// Each of a worker's choices in order, with its cell.
    fn choices(self, worker: Name) -> impl Iterator<Item = (u64, usize)> {
        (0..8 << self.level).map(move |choice| (choice, self.cell(worker, choice) as usize))
    }

    /// A maximum matching of `workers`, who are placed in this order. Returns the choice of each, or
    /// `None` for one that is left without a cell.
    pub(super) fn matching(self, workers: &[Name]) -> Vec<Option<u64>> {
        let mut search = Search {
            table: self,
            workers,
            taken: vec![None; workers.len()],
            owners: vec![None; self.cells as usize],
            visited: Vec::new(),
        };
        for worker in 0..workers.len() {
            search.visited.clear();
            search.place(worker);
        }
        search.taken
    }
}

/// A matching as it grows. It knows a worker by its place in `workers`.
struct Search<'a> {
    table: Table,
    workers: &'a [Name],
    /// The choice that each worker has taken.
    taken: Vec<Option<u64>>,
    /// The worker that each cell has.
    owners: Vec<Option<usize>>,
    /// The cells whose owners were asked to move, since the last new worker.
    visited: Vec<usize>,
}

impl Search<'_> {
    /// Gives `worker` its first free cell, or else the first whose owner can be placed anew.
    /// Returns whether there was one.
    fn place(&mut self, worker: usize) -> bool {
        let name = self.workers[worker];
        let free = self.table.choices(name).find(|&(_, cell)| self.owners[cell].is_none());
        let found = free.or_else(|| self.table.choices(name).find(|&(_, cell)| self.vacate(cell)));
        let Some((choice, cell)) = found else { return false };
        self.taken[worker] = Some(choice);
        self.owners[cell] = Some(worker);
        true
    }

    /// Moves the owner of `cell` to another, if it can be moved and has not been asked yet.
    fn vacate(&mut self, cell: usize) -> bool {
        if self.visited.contains(&cell) {
            return false;
        }
        self.visited.push(cell);
        self.owners[cell].is_some_and(|owner| self.place(owner))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::iter::successors;

    use channel_model::Round;

    use super::super::level::{Direction, Level, Sweep};
    use super::*;

    /// Every table that a sweep has room for. A level has most room if all before it are smallest.
    fn tables(stations: u64) -> impl Iterator<Item = Table> {
        let sweep = Sweep { stations, relay: Name(0), direction: Direction::Up, start: Round(0) };
        let earliest = successors(Some(Level::first(sweep)), |level| level.next(1));
        let all = earliest.flat_map(|level| (1..).map_while(move |multiple| level.next(multiple)));
        all.map(|level| level.table)
    }

    /// Each worker's cells, as a set of bits.
    fn cell_sets(table: Table, stations: u64) -> Vec<u128> {
        assert!(table.cells <= 128);
        let cells = |worker| table.choices(worker).fold(0, |set, (_, cell)| set | 1 << cell);
        Name::all(stations).map(cells).collect()
    }

    /// Whether `chosen` workers with the cells `union`, and any of the `others`, make a set of at
    /// most `most` workers that has fewer cells than members. By Hall's theorem, all sets of at most
    /// `most` can be matched unless there is such a one.
    fn has_crowded_set(chosen: u32, union: u128, others: &[u128], most: u32) -> bool {
        let cells = union.count_ones();
        let with = |next: usize| {
            has_crowded_set(chosen + 1, union | others[next], &others[next + 1..], most)
        };
        cells < most && (cells < chosen || (0..others.len()).any(with))
    }

    #[test]
    fn the_table_is_good_for_up_to_47_stations() {
        let mut searched = 0;
        for stations in 3..=47 {
            for table in tables(stations) {
                let Table { level, multiple, cells } = table;
                assert!(
                    !has_crowded_set(0, 0, &cell_sets(table, stations), cells as u32 / 2),
                    "{stations} stations, level {level}, multiple {multiple}"
                );
                searched += 1;
            }
        }
        assert!(searched > 1000, "{searched}");
    }

    #[test]
    fn the_search_finds_a_crowded_set_just_where_the_matching_fails() {
        let mut crowded = 0;
        // With only 8 choices each, workers do not always fit a table that has a cell for each.
        for multiple in 1..=5000 {
            let table = Table { level: 0, multiple, cells: 9 };
            let workers = Vec::from_iter(Name::all(9));
            let choices = workers.iter().zip(table.matching(&workers));
            let cells = choices.filter_map(|(&worker, choice)| Some(table.cell(worker, choice?)));
            let is_crowded = has_crowded_set(0, 0, &cell_sets(table, 9), 9);
            assert_eq!(BTreeSet::from_iter(cells).len() < 9, is_crowded, "{multiple}");
            crowded += u32::from(is_crowded);
        }
        assert!(crowded > 0);
    }

    #[test]
    fn every_table_that_fits_can_be_named_in_an_address() {
        for stations in 3..=channel_model::MAX_STATIONS {
            assert!(tables(stations).all(|table| table.multiple < 8 << table.level), "{stations}");
        }
    }
}
