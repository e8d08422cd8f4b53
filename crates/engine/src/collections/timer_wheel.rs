//! A queue of items by round.

use std::collections::BTreeMap;
use std::iter::successors;

use channel_model::Round;

/// The rounds in a block. The wheel holds the current block and the next.
const BLOCK: u64 = 2048;
const WHEEL: usize = 2 * BLOCK as usize;
const NONE: u32 = u32::MAX;

/// A timer wheel for the near future, and unsorted blocks for the rest. Both book in about
/// constant time, however long a plan is.
pub(crate) struct TimerWheel<T> {
    /// The current round. Nothing is booked before it.
    now: Round,
    /// The first round that the wheel does not cover.
    horizon: Round,
    /// For each round of the wheel, the first of its items.
    heads: Box<[u32; WHEEL]>,
    /// A bit for each round of the wheel that has something.
    booked: [u64; WHEEL / 64],
    /// Each item, with the index of the next node in its round or in the list of `free` nodes.
    nodes: Vec<(T, u32)>,
    free: u32,
    /// The items from `horizon` on, by the number of their block.
    far: BTreeMap<u64, Block<T>>,
}

struct Block<T> {
    first: Round,
    items: Vec<(Round, T)>,
}

impl<T> Default for TimerWheel<T> {
    fn default() -> TimerWheel<T> {
        TimerWheel {
            now: Round(0),
            horizon: Round(2 * BLOCK),
            heads: Box::new([NONE; WHEEL]),
            booked: [0; WHEEL / 64],
            nodes: Vec::new(),
            free: NONE,
            far: BTreeMap::new(),
        }
    }
}

impl<T: Copy> TimerWheel<T> {
    /// Books `item` for `round`, which is not before the current one.
    #[inline]
    pub(crate) fn book(&mut self, round: Round, item: T) {
        if round >= self.horizon {
            return self.book_far(round, item);
        }
        let spoke = round.0 as usize % WHEEL;
        self.booked[spoke / 64] |= 1 << (spoke % 64);
        let next = self.heads[spoke];
        let index = self.free;
        self.heads[spoke] = match self.nodes.get_mut(index as usize) {
            Some(node) => {
                self.free = node.1;
                *node = (item, next);
                index
            }
            None => self.grow(item, next),
        };
    }

    #[cold]
    fn grow(&mut self, item: T, next: u32) -> u32 {
        self.nodes.push((item, next));
        self.nodes.len() as u32 - 1
    }

    #[inline(never)]
    fn book_far(&mut self, round: Round, item: T) {
        let block =
            self.far.entry(round.0 / BLOCK).or_insert(Block { first: round, items: Vec::new() });
        block.first = block.first.min(round);
        block.items.push((round, item));
    }

    /// Whether `round`, which is the current one or the next, has something.
    #[inline]
    pub(crate) fn has(&self, round: Round) -> bool {
        self.heads[round.0 as usize % WHEEL] != NONE
    }

    /// The first round that has something.
    #[inline]
    pub(crate) fn next(&self) -> Option<Round> {
        let mut round = self.now;
        while round < self.horizon {
            let spoke = round.0 as usize % WHEEL;
            match self.booked[spoke / 64] >> (spoke % 64) {
                0 => round.0 += (64 - spoke % 64) as u64,
                bits => return Some(Round(round.0 + u64::from(bits.trailing_zeros()))),
            }
        }
        self.far.values().next().map(|block| block.first)
    }

    /// Moves to `round`, before which nothing is booked.
    #[inline]
    pub(crate) fn move_to(&mut self, round: Round) {
        self.now = round;
        if round.0 + BLOCK >= self.horizon.0 {
            self.turn_wheel(round);
        }
    }

    #[cold]
    fn turn_wheel(&mut self, round: Round) {
        self.horizon = Round((round.0 / BLOCK + 2) * BLOCK);
        while let Some(block) =
            self.far.first_entry().filter(|block| block.get().first < self.horizon)
        {
            for (round, item) in block.remove().items {
                self.book(round, item);
            }
        }
    }

    /// The items of the current round and the next few, as far as the wheel goes.
    pub(crate) fn upcoming(&self, rounds: u64) -> impl Iterator<Item = (Round, T)> {
        let node = |index: u32| self.nodes.get(index as usize);
        (self.now.0..self.horizon.0.min(self.now.0 + rounds)).flat_map(move |round| {
            let first = node(self.heads[round as usize % WHEEL]);
            successors(first, move |(_, next)| node(*next))
                .map(move |&(item, _)| (Round(round), item))
        })
    }

    /// Takes out the items that are `unwanted`, by booking all others anew.
    pub(crate) fn extract(&mut self, unwanted: impl Fn(&T) -> bool) -> Vec<T> {
        let old = std::mem::take(self);
        let mut taken = Vec::new();
        self.move_to(old.now);
        let far = old.far.values().flat_map(|block| block.items.iter().copied());
        for (round, item) in old.upcoming(2 * BLOCK).chain(far) {
            if unwanted(&item) { taken.push(item) } else { self.book(round, item) }
        }
        taken
    }

    /// Takes one of the current round's items.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<&T> {
        let spoke = self.now.0 as usize % WHEEL;
        let index = self.heads[spoke];
        let Some(node) = self.nodes.get_mut(index as usize) else {
            self.booked[spoke / 64] &= !(1 << (spoke % 64));
            return None;
        };
        self.heads[spoke] = std::mem::replace(&mut node.1, self.free);
        self.free = index;
        Some(&node.0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use channel_model::Random;

    use super::*;

    #[test]
    fn it_agrees_with_a_sorted_map() {
        let mut random = Random::new(1, 0);
        let mut wheel = TimerWheel::default();
        let mut model = BTreeMap::<Round, Vec<u32>>::new();
        let mut now = Round(0);
        for item in 0..50_000 {
            let reach = [2, 70, 2050, 4098, 100_000][random.below(5) as usize];
            let round = now + (reach - 1 - random.below(reach).min(random.below(reach)));
            wheel.book(round, item);
            model.entry(round).or_default().push(item);
            while random.below(2) == 0
                && let Some((round, expected)) = model.pop_first()
            {
                assert_eq!(wheel.next(), Some(round));
                wheel.move_to(round);
                let mut items: Vec<_> = std::iter::from_fn(|| wheel.pop().copied()).collect();
                items.sort_unstable();
                assert_eq!(items, expected);
                now = round;
            }
        }
    }
}
