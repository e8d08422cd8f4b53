//! A queue of things to do, by round.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use channel_model::Round;

const WHEEL: usize = 4096;

/// A timing wheel for the near future, at constant cost, and a heap for the rest.
pub(crate) struct Calendar<T> {
    /// Nothing is booked before this round, and the wheel covers the `WHEEL` rounds from it.
    now: Round,
    wheel: Box<[Vec<T>; WHEEL]>,
    /// A bit for each round of the wheel that has something.
    booked: [u64; WHEEL / 64],
    far: BinaryHeap<Reverse<(Round, T)>>,
    /// Emptied lists, last used first, so that few are ever allocated and they stay in cache.
    spare: Vec<Vec<T>>,
    len: usize,
}

impl<T: Copy + Ord> Calendar<T> {
    pub(crate) fn new() -> Calendar<T> {
        Calendar {
            now: Round(0),
            wheel: Box::new([const { Vec::new() }; WHEEL]),
            booked: [0; WHEEL / 64],
            far: BinaryHeap::new(),
            spare: Vec::new(),
            len: 0,
        }
    }

    /// Books `item` for `round`, which is not before the last round [`take`](Self::take)n.
    #[inline]
    pub(crate) fn book(&mut self, round: Round, item: T) {
        self.len += 1;
        if round - self.now >= WHEEL as u64 {
            return self.far.push(Reverse((round, item)));
        }
        let spoke = round.0 as usize % WHEEL;
        if self.wheel[spoke].is_empty() {
            self.booked[spoke / 64] |= 1 << (spoke % 64);
            self.wheel[spoke] = self.spare.pop().unwrap_or_default();
        }
        self.wheel[spoke].push(item);
    }

    /// The first round that has something.
    #[inline]
    pub(crate) fn next(&self) -> Option<Round> {
        let far = self.far.peek().map(|Reverse((round, _))| *round);
        if self.len == self.far.len() {
            return far;
        }
        let mut near = self.now;
        loop {
            let spoke = near.0 as usize % WHEEL;
            match self.booked[spoke / 64] >> (spoke % 64) {
                0 => near += (64 - spoke % 64) as u64,
                bits => {
                    near += bits.trailing_zeros().into();
                    return Some(far.map_or(near, |far| far.min(near)));
                }
            }
        }
    }

    /// Moves to `round`, before which nothing is booked, and puts its items in the empty `items`.
    #[inline]
    pub(crate) fn take(&mut self, round: Round, items: &mut Vec<T>) {
        self.now = round;
        let spoke = round.0 as usize % WHEEL;
        if !self.wheel[spoke].is_empty() {
            self.booked[spoke / 64] &= !(1 << (spoke % 64));
            self.spare.push(std::mem::replace(items, std::mem::take(&mut self.wheel[spoke])));
        }
        while let Some(&Reverse((due, item))) = self.far.peek()
            && due == round
        {
            self.far.pop();
            items.push(item);
        }
        self.len -= items.len();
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
        let (mut calendar, mut model) = (Calendar::new(), BTreeMap::<Round, Vec<u32>>::new());
        let mut now = Round(0);
        for item in 0..50_000 {
            let reach = [2, 70, 4096, 4098, 100_000][random.below(5) as usize];
            let round = now + (reach - 1 - random.below(reach).min(random.below(reach)));
            calendar.book(round, item);
            model.entry(round).or_default().push(item);
            while random.below(2) == 0
                && let Some((round, expected)) = model.pop_first()
            {
                assert_eq!(calendar.next(), Some(round));
                let mut items = Vec::new();
                calendar.take(round, &mut items);
                items.sort_unstable();
                assert_eq!(items, expected);
                now = round;
            }
        }
    }
}
