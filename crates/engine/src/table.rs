//! A table of things that have handles, in which each keeps its place.

use channel_model::Handle;

/// A place in a [`Table`]. It is reused once its value is removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(u32);

impl Slot {
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Until there are this many chains, most are kept empty, so that a search seldom takes a second step.
/// More than that would crowd the processor's cache.
const SMALL: usize = 1 << 15;
const NONE: u32 = u32::MAX;
/// In place of the handle of a free row. No handle has so many bits.
const FREE: u64 = u64::MAX;

/// Packed, as an unstable run keeps millions of these.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Row<T: Copy> {
    handle: u64,
    /// The next row in its chain, or in the list of free ones.
    next: u32,
    value: T,
}

/// A hash table with chains. Handles are random already, so their low bits choose the chain. That
/// takes half the work of a general table beside a slab.
pub(crate) struct Table<T: Copy> {
    rows: Vec<Row<T>>,
    /// The first row of each chain. Their number is a power of 2, and at least that of the rows.
    heads: Vec<u32>,
    free: u32,
    len: u64,
}

impl<T: Copy> Table<T> {
    pub(crate) fn new() -> Table<T> {
        Table { rows: Vec::new(), heads: vec![NONE; 1024], free: NONE, len: 0 }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    fn chain(&self, handle: u64) -> usize {
        handle as usize & (self.heads.len() - 1)
    }

    #[inline(always)]
    pub(crate) fn find(&self, Handle(handle): Handle) -> Option<Slot> {
        let mut index = self.heads[self.chain(handle)];
        loop {
            let row = self.rows.get(index as usize)?;
            if { row.handle } == handle {
                return Some(Slot(index));
            }
            index = row.next;
        }
    }

    /// The first row that a search for `handle` would look at.
    pub(crate) fn first_candidate(&self, Handle(handle): Handle) -> Option<Slot> {
        Some(Slot(self.heads[self.chain(handle)])).filter(|slot| slot.0 != NONE)
    }

    /// Adds a value under a handle that is not in the table.
    #[inline(always)]
    pub(crate) fn insert(&mut self, Handle(handle): Handle, value: T) -> Slot {
        if self.free == NONE {
            self.grow(value);
        }
        let (index, chain) = (self.free, self.chain(handle));
        let next = std::mem::replace(&mut self.heads[chain], index);
        let row = &mut self.rows[index as usize];
        (self.free, *row) = (row.next, Row { handle, next, value });
        self.len += 1;
        Slot(index)
    }

    /// Adds a free row to a table that has none.
    #[inline(never)]
    fn grow(&mut self, value: T) {
        let chains = self.heads.len();
        if self.rows.len() >= if chains < SMALL { chains / 16 } else { chains } {
            self.heads = Vec::new();
            self.heads.resize(2 * chains, NONE);
            for index in 0..self.rows.len() {
                let chain = self.chain(self.rows[index].handle);
                self.rows[index].next = std::mem::replace(&mut self.heads[chain], index as u32);
            }
        }
        self.free = self.rows.len() as u32;
        self.rows.push(Row { handle: FREE, next: NONE, value });
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, Slot(index): Slot) {
        let row = &mut self.rows[index as usize];
        let (handle, next) = (row.handle, row.next);
        (row.handle, row.next, self.free) = (FREE, self.free, index);
        self.len -= 1;
        let chain = self.chain(handle);
        let mut before = self.heads[chain];
        if before == index {
            return self.heads[chain] = next;
        }
        while { self.rows[before as usize].next } != index {
            before = self.rows[before as usize].next;
        }
        self.rows[before as usize].next = next;
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> (Handle, T) {
        let row = &self.rows[slot.index()];
        (Handle(row.handle), row.value)
    }

    #[inline(always)]
    pub(crate) fn update(&mut self, slot: Slot, change: impl FnOnce(T) -> T) {
        let row = &mut self.rows[slot.index()];
        row.value = change(row.value);
    }

    /// The places that are taken, in no order.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        (0..)
            .zip(&self.rows)
            .filter(|(_, row)| { row.handle } != FREE)
            .map(|(index, _)| Slot(index))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use channel_model::Random;

    use super::*;

    #[test]
    fn it_agrees_with_a_map_while_it_grows_and_shrinks() {
        let (mut table, mut model, mut random) = (Table::new(), BTreeMap::new(), Random::new(1, 0));
        for value in 0..60_000u32 {
            // Few chains, so that they are long.
            let handle = Handle(random.below(100) << 20 | random.below(60));
            assert_eq!(table.find(handle), model.get(&handle.0).map(|&(slot, _)| slot));
            match model.remove(&handle.0) {
                Some((slot, value)) => {
                    assert_eq!(table.get(slot), (handle, value));
                    table.remove(slot);
                }
                None => _ = model.insert(handle.0, (table.insert(handle, value), value)),
            }
        }
        assert!(model.len() > 2048 && table.rows.len() < 4096);
        assert_eq!([table.len() as usize, table.slots().count()], [model.len(); 2]);
        assert_eq!(table.find(Handle(FREE)), None);
    }
}
