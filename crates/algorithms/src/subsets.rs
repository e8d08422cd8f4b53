//! The k-element subsets of the stations, in lexicographic order, without ever listing them all.

use channel_model::Name;

pub(crate) struct Subsets {
    n: usize,
    k: usize,
    /// Row b holds C(b-1, b), C(b, b) and so on up to C(b+n-k, b).
    binomials: Vec<Vec<u64>>,
}

/// One subset, as one of its members sees it.
#[derive(Clone, Copy)]
pub(crate) struct Membership {
    /// The subset's place among all subsets.
    pub(crate) number: u64,
    /// How many members come before this one.
    pub(crate) place: u64,
}

/// Goes round the subsets that hold some fixed stations, in order.
pub(crate) struct Cursor {
    /// The stations that each of these subsets holds, in order.
    fixed: Vec<usize>,
    /// The other members, as places among the stations that are not fixed.
    chosen: Vec<usize>,
}

impl Subsets {
    pub(crate) fn new(n: u64, k: u64) -> Subsets {
        let (n, k) = (n as usize, k as usize);
        let mut binomials = vec![vec![1; n - k + 2]; k + 1];
        for b in 1..=k {
            binomials[b][0] = 0;
            for column in 1..n - k + 2 {
                binomials[b][column] = binomials[b][column - 1] + binomials[b - 1][column];
            }
        }
        Subsets { n, k, binomials }
    }

    fn binomial(&self, a: usize, b: usize) -> u64 {
        self.binomials[b][a + 1 - b]
    }

    /// The number of subsets, γ = C(n,k).
    pub(crate) fn count(&self) -> u64 {
        self.binomial(self.n, self.k)
    }

    /// A cursor at the first subset that holds all of `fixed`.
    pub(crate) fn holding(&self, fixed: &[Name]) -> Cursor {
        let mut fixed: Vec<_> = fixed.iter().map(|name| name.index()).collect();
        fixed.sort_unstable();
        Cursor { chosen: (0..self.k - fixed.len()).collect(), fixed }
    }

    /// The subset at `cursor`, as `me` sees it.
    pub(crate) fn at(&self, cursor: &Cursor, me: Name) -> Membership {
        let name = |&place: &usize| {
            cursor.fixed.iter().fold(place, |name, &fixed| name + usize::from(name >= fixed))
        };
        let mut chosen = cursor.chosen.iter().map(name).peekable();
        let mut fixed = cursor.fixed.iter().copied().peekable();
        // Count the subsets that come later: those that first differ by a larger i-th member.
        let mut later = 0;
        let mut place = 0;
        for i in 0..self.k {
            let next_fixed =
                fixed.next_if(|fixed| chosen.peek().is_none_or(|chosen| fixed < chosen));
            let member = next_fixed.or_else(|| chosen.next()).expect("a cursor has k members");
            later += self.binomial(self.n - 1 - member, self.k - i);
            place += u64::from(member < me.index());
        }
        Membership { number: self.count() - 1 - later, place }
    }

    /// Moves `cursor` to the next subset. After the last it starts again, and returns false.
    pub(crate) fn advance(&self, cursor: &mut Cursor) -> bool {
        let chosen = &mut cursor.chosen;
        let movable = (0..chosen.len()).rfind(|&i| chosen[i] < i + self.n - self.k);
        let (from, first) = movable.map_or((0, 0), |i| (i, chosen[i] + 1));
        for (slot, place) in chosen[from..].iter_mut().zip(first..) {
            *slot = place;
        }
        movable.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cursors_agree_with_the_whole_list() {
        for (n, k) in [(3, 2), (6, 2), (7, 3), (8, 5), (8, 7)] {
            let members =
                |bits: u32| (0..n).filter(|name| bits >> name & 1 == 1).collect::<Vec<u16>>();
            let mut all: Vec<_> =
                (0..1 << n).map(members).filter(|subset| subset.len() == k).collect();
            all.sort();
            let subsets = Subsets::new(n.into(), k as u64);
            assert_eq!(subsets.count(), all.len() as u64);
            for (me, other) in [(0, 1), (2, 0), (n - 1, 1)] {
                let mut cursor = subsets.holding(&[Name(me), Name(other)]);
                let expected: Vec<_> = (0..)
                    .zip(&all)
                    .filter(|(_, subset)| subset.contains(&me) && subset.contains(&other))
                    .collect();
                for (step, (number, subset)) in
                    expected.iter().cycle().take(2 * expected.len()).enumerate()
                {
                    let found = subsets.at(&cursor, Name(me));
                    assert_eq!((found.number, subset[found.place as usize]), (*number, me));
                    assert_eq!(subsets.advance(&mut cursor), (step + 1) % expected.len() != 0);
                }
            }
        }
    }
}
