//! What holds for every size, load and pattern.

use channel_claims::{ALGORITHMS, Size, Whose};
use channel_model::Fraction;
use channel_run::Verdict;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::harness::sim;

const PATTERNS: &[&str] = &["uniform", "pair", "one-source", "one-sink", "all-pairs", "moving"];
const PACINGS: &[&str] = &["", "", "arrivals=poisson", "on=40 off=100"];

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn packets_are_conserved_and_checked_bounds_hold(
        algorithm in 0..ALGORITHMS.len(),
        n in 3..12u64,
        twentieths in 1..20u64,
        halves in 2..60u64,
        pattern in select(PATTERNS),
        pacing in select(PACINGS),
        seed: u64,
    ) {
        let claims = &ALGORITHMS[algorithm];
        let size = Size { n, k: claims.cap.default_for(n) };
        let rates = claims.rates(size).unwrap();
        let at_limit = twentieths > 16 && rates.contains(rates.limit());
        let rate = rates.limit() * Fraction::new(if at_limit { 20 } else { twentieths }, 20u64);
        let (summary, rounds) = sim(&format!(
            "algorithm={} stations={n} rate={rate} burst={halves}/2 pattern={pattern} {pacing} seed={seed} rounds=8000",
            claims.name
        ));
        let metrics = &summary.metrics;
        prop_assert_eq!(metrics.injected, metrics.delivered + metrics.queued);
        let mut ids: Vec<_> = rounds.iter().filter_map(|record| Some(record.delivered?.id)).collect();
        ids.sort_unstable();
        ids.dedup();
        prop_assert_eq!(ids.len() as u64, metrics.delivered);
        prop_assert!(metrics.delivered > 0 || metrics.injected < 5);
        prop_assert!(metrics.collisions == 0 && metrics.energy.max_on <= size.k);
        prop_assert!(summary.bounds.iter().any(|found| found.bound.whose == Whose::Checked));
        prop_assert_eq!(summary.verdict, Verdict::Ok);
    }
}
