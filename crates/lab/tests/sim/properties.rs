//! What holds for every size, load and pattern.

use channel_claims::{Cap, Rates, Size, Symbols, built_in_algorithms};
use channel_model::{Delivery, Fraction};
use channel_record::Verdict;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::harness::sim;

const PATTERNS: &[&str] = &[
    "uniform",
    "pair",
    "one-source",
    "one-sink",
    "all-pairs",
    "moving",
    "sleeper",
    "least-on",
    "least-paired",
    "behind-token",
    "starve",
    "feed-sender",
];
const PACINGS: &[&str] = &["", "", "arrivals=poisson", "on=40 off=100"];

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn packets_are_conserved_and_checked_bounds_hold(
        algorithm in 0..built_in_algorithms().len(),
        n in 2..12u64,
        prefers_broadcast: bool,
        cap in 0..1000u64,
        twentieths in 1..20u64,
        halves in 2..60u64,
        pattern in select(PATTERNS),
        pacing in select(PACINGS),
        seed: u64,
    ) {
        let info = &built_in_algorithms()[algorithm];
        let is_broadcast = !info.delivery.is_routing() || prefers_broadcast && info.class.direct;
        let delivery = if is_broadcast { Delivery::Heard } else { Delivery::Destination };
        let n = n.max(delivery.least_stations()).max(info.least_stations());
        // Adjust-Window's windows grow with n³.
        let n = if info.name == "adjust-window" { 3 + n % 2 } else { n };
        let size = Size { n, k: if info.cap == Cap::Free { 2 + cap % (n - 2) } else { info.cap.default_for(n) } };
        // TSCH's shared cells collapse under an overload, and then nothing at all may get through.
        let light = info.default_rate(Symbols::of(size));
        let rates = info.proved_rates(Symbols::of(size)).unwrap_or(Rates::Below(light.unwrap_or(Fraction::ONE)));
        let (k, rounds) = (size.k, 4000.max(20 * (info.cycle)(Symbols::of(size))));
        let at_limit = twentieths > 16 && rates.contains(rates.limit());
        let rate = rates.limit() * Fraction::new(if at_limit { 20 } else { twentieths }, 20u64);
        let (summary, rounds) = sim(&format!(
            "algorithm={} delivery={delivery} stations={n} cap={k} rate={rate} burst={halves}/2 pattern={pattern} {pacing} seed={seed} rounds={rounds}",
            info.name
        ));
        let metrics = &summary.metrics;
        prop_assert_eq!(metrics.injected, metrics.delivered + metrics.queued + metrics.dropped.given_up);
        prop_assert!(metrics.dropped.total() == 0 || info.class.best_effort);
        let mut ids: Vec<_> = rounds.iter().filter_map(|record| Some(record.delivered?.id)).collect();
        ids.sort_unstable();
        ids.dedup();
        prop_assert_eq!(ids.len() as u64, metrics.delivered);
        prop_assert!(metrics.delivered > 0 || metrics.injected < 5);
        prop_assert!(metrics.collisions == 0 || info.claims.is_empty());
        prop_assert!(metrics.energy.max_on <= k && (metrics.max_hops <= 1 || !info.class.direct));
        let has_bounds = info.claims.iter().any(|claim| claim.quantity().is_some() && !claim.is_only_verified);
        prop_assert!(!summary.bounds.is_empty() || !has_bounds || info.name == "k-clique");
        prop_assert_eq!(summary.verdict, Verdict::Ok);
    }
}
