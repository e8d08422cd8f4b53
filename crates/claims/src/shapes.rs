//! The quantities that the claims are stated in. They are worked out here apart from the
//! algorithms, which the hub may not link.

use num_rational::BigRational;

use crate::number::{binomial, whole};
use crate::{Size, Symbols};

const MAX_SUBSETS: u64 = 1_000_000;
/// Each of a subset's k members takes k steps to find its round.
const MAX_SUBSET_WORK: u64 = 500_000_000;

/// Adjust-Window's first L: the least with L ≥ 18n³b, where b is its bit length.
pub(crate) fn first_window(n: u64) -> u64 {
    let fits = |bits: u32| Some(18 * n.pow(3) * u64::from(bits)).filter(|size| size.ilog2() < bits);
    (1..).find_map(fits).expect("bit lengths grow more slowly than multiples")
}

/// L*: the first window size whose Main stage has room for ρL+β packets.
pub(crate) fn final_window(symbols: Symbols) -> BigRational {
    let n = symbols.size.n;
    let slack = whole(1) - symbols.rho();
    assert!(slack > whole(0), "L* exists only for ρ < 1");
    let mut size = whole(first_window(n));
    loop {
        let bits = size.numer().bits();
        if &size * &slack >= whole(n * n * (2 + 3 * bits) + 8 * n.pow(3) * bits) + symbols.beta() {
            return size;
        }
        size *= whole(2);
    }
}

/// H: the most control rounds in a phase of Dispatch, if a worker has at most `entries` to report.
pub(crate) fn dispatch_overhead(n: u64, entries: u64) -> u64 {
    3 * (n - 1) + 2 * (n - 1) * entries.min(n - 1).div_ceil(4)
}

/// The k that k-Cycle really uses.
pub(crate) fn cycle_cap(Size { n, k }: Size) -> u64 {
    k.min(n.div_ceil(2))
}

/// The number of k-Cycle's groups (ℓ).
pub(crate) fn cycle_groups(size: Size) -> u64 {
    size.n.div_ceil(cycle_cap(size) - 1)
}

/// The number of k-Star's groups.
pub(crate) fn star_groups(Size { n, k }: Size) -> u64 {
    (n - 1).div_ceil(k - 1)
}

/// The size of k-Clique's sets (h).
pub(crate) fn clique_half(Size { n, k }: Size) -> u64 {
    (k / 2).min(n / 3)
}

/// The number of pairs of k-Clique's sets (m).
pub(crate) fn clique_pairs(size: Size) -> u64 {
    let sets = size.n.div_ceil(clique_half(size));
    sets * (sets - 1) / 2
}

/// The longest run of k-Clique that fits in memory, if there is a limit. From a pair's first round
/// on, each of its members takes about 300 bytes to follow its token.
pub(crate) fn clique_rounds(size: Size) -> Option<u64> {
    const MAX_MEMBERS: u64 = 5_000_000;
    Some(MAX_MEMBERS / (2 * clique_half(size))).filter(|&most| most < clique_pairs(size))
}

/// Why k-Subsets cannot run at this size, if it has too many subsets.
pub(crate) fn subsets_limit(size: Size) -> Option<String> {
    let Size { n, k } = size;
    if size.subsets().is_some_and(|count| count <= MAX_SUBSETS && count * k * k <= MAX_SUBSET_WORK)
    {
        return None;
    }
    let mut count = binomial(n, k).to_string();
    if count.len() > 30 {
        count = format!("about {}.{}e{}", &count[..1], &count[1..3], count.len() - 1);
    }
    Some(format!(
        "has a round for each of C({n},{k}) = {count} subsets, and takes at most {MAX_SUBSETS}, with \
         k²·C(n,k) at most {MAX_SUBSET_WORK}; use fewer stations or another cap"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_values() {
        assert_eq!((first_window(3), first_window(8)), (6318, 165_888));
        assert_eq!(Size { n: 24, k: 6 }.subsets(), Some(134_596));
        assert!(subsets_limit(Size { n: 4096, k: 2048 }).unwrap().contains("about 1.30e1231"));
    }
}
