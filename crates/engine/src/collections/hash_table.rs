//! A hash table by handle, whose values can also be reached by a small key that does not change.

use std::ops::{Index, IndexMut};

use channel_model::Handle;

/// Until there are this many chains, most are kept empty, so that a search seldom takes a second step.
/// More than that would crowd the processor's cache.
const SMALL: usize = 1 << 15;
const NONE: u32 = u32::MAX;
/// The handle of a free row. No real handle has so many bits.
const FREE: u64 = u64::MAX;

/// A row's handle and successor. Links are packed, as an unstable run keeps millions.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Link {
    handle: u64,
    /// The next row in its chain, or in the list of free ones.
    next: u32,
}

/// A hash table with chains, whose keys are the numbers of its rows. A key is reused once its value
/// is removed.
///
/// Handles are random already, so their low bits choose the chain. `hashbrown` beside a slab takes
/// about 90 more instructions for each packet, which is 4% of a run.
pub(crate) struct HashTable<T> {
    rows: Vec<(Link, T)>,
    /// The first row of each chain. The number of chains is a power of 2, and no less than of rows.
    heads: Vec<u32>,
    free: u32,
    len: u64,
}

impl<T: Copy> HashTable<T> {
    pub(crate) fn new() -> HashTable<T> {
        HashTable { rows: Vec::new(), heads: vec![NONE; 1024], free: NONE, len: 0 }
    }

    #[inline]
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    fn chain(&self, handle: u64) -> usize {
        handle as usize & (self.heads.len() - 1)
    }

    #[inline]
    pub(crate) fn find(&self, Handle(handle): Handle) -> Option<usize> {
        let mut index = self.heads[self.chain(handle)];
        loop {
            let (link, _) = self.rows.get(index as usize)?;
            if { link.handle } == handle {
                return Some(index as usize);
            }
            index = link.next;
        }
    }

    /// The first row that a search for `handle` would look at.
    pub(crate) fn first_candidate(&self, Handle(handle): Handle) -> Option<usize> {
        Some(self.heads[self.chain(handle)] as usize).filter(|&key| key < self.rows.len())
    }

    /// Adds a value under a handle that is not in the table.
    #[inline]
    pub(crate) fn insert(&mut self, Handle(handle): Handle, value: T) -> usize {
        if self.free == NONE {
            self.grow(value);
        }
        let index = self.free;
        let chain = self.chain(handle);
        let next = std::mem::replace(&mut self.heads[chain], index);
        let row = &mut self.rows[index as usize];
        self.free = row.0.next;
        *row = (Link { handle, next }, value);
        self.len += 1;
        index as usize
    }

    /// Adds a free row to a table that has none.
    #[inline(never)]
    fn grow(&mut self, value: T) {
        let chains = self.heads.len();
        if self.rows.len() >= if chains < SMALL { chains / 16 } else { chains } {
            self.heads = Vec::new();
            self.heads.resize(2 * chains, NONE);
            for index in 0..self.rows.len() {
                let chain = self.chain(self.rows[index].0.handle);
                self.rows[index].0.next = std::mem::replace(&mut self.heads[chain], index as u32);
            }
        }
        self.free = self.rows.len() as u32;
        self.rows.push((Link { handle: FREE, next: NONE }, value));
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: usize) {
        let index = key as u32;
        let free = Link { handle: FREE, next: std::mem::replace(&mut self.free, index) };
        let Link { handle, next } = std::mem::replace(&mut self.rows[key].0, free);
        self.len -= 1;
        let chain = self.chain(handle);
        let mut before = self.heads[chain];
        if before == index {
            self.heads[chain] = next;
            return;
        }
        while { self.rows[before as usize].0.next } != index {
            before = self.rows[before as usize].0.next;
        }
        self.rows[before as usize].0.next = next;
    }

    #[inline]
    pub(crate) fn handle(&self, key: usize) -> Handle {
        Handle(self.rows[key].0.handle)
    }

    /// The keys that are in use, in no order.
    pub(crate) fn keys(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|&key| self.handle(key) != Handle(FREE))
    }
}

impl<T> Index<usize> for HashTable<T> {
    type Output = T;
    fn index(&self, key: usize) -> &T {
        &self.rows[key].1
    }
}

impl<T> IndexMut<usize> for HashTable<T> {
    fn index_mut(&mut self, key: usize) -> &mut T {
        &mut self.rows[key].1
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use channel_model::Random;

    use super::*;

    #[test]
    fn it_agrees_with_a_map_while_it_grows_and_shrinks() {
        let mut table = HashTable::new();
        let mut model = BTreeMap::new();
        let mut random = Random::new(1, 0);
        for value in 0..60_000u32 {
            // Few chains, so that they are long.
            let handle = Handle(random.below(100) << 20 | random.below(60));
            assert_eq!(table.find(handle), model.get(&handle.0).map(|&(key, _)| key));
            match model.remove(&handle.0) {
                Some((key, value)) => {
                    assert_eq!((table.handle(key), table[key]), (handle, value));
                    table.remove(key);
                }
                None => _ = model.insert(handle.0, (table.insert(handle, value), value)),
            }
        }
        assert!(model.len() > 2048 && table.rows.len() < 4096);
        assert_eq!([table.len() as usize, table.keys().count()], [model.len(); 2]);
        assert_eq!(table.find(Handle(FREE)), None);
    }
}
