//! Generated traffic obeys its (ρ, β), has its pattern's shape, and never changes for a seed.

use channel_engine::BurstMeter;
use channel_model::{Fraction, Load, Name, Round};
use channel_traffic::{Arrivals, Bursts, Generated, Pattern, PatternPart};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::sleepers::{lenient_rules, turns};

fn load(rate: &str, burst: &str) -> Load {
    Load { rate: rate.parse().unwrap(), burst: burst.parse().unwrap() }
}

fn greedy(pattern: Pattern) -> Generated {
    let source = pattern.reads(PatternPart::Source).then_some(Name(2));
    let other = if source.is_some() { Name(0) } else { Name(2) };
    let destination = pattern.reads(PatternPart::Destination).then_some(other);
    Generated {
        pattern,
        source,
        destination,
        dwell: Some(50),
        arrivals: Arrivals::Greedy,
        bursts: None,
    }
}

/// (round, source, destination) among five stations.
fn generate(recipe: Generated, load: Load, seed: u64, rounds: u64) -> Vec<(u64, u16, u16)> {
    let mut source = recipe.traffic_source(5, load, seed);
    turns(&lenient_rules(5, rounds), &mut *source).unwrap().concat()
}

/// The definition itself: tries every interval that begins and ends with a packet.
fn obeys(rounds: &[u64], Load { rate, burst }: Load) -> bool {
    let scale = rate.denominator() * burst.denominator();
    (0..rounds.len()).all(|first| {
        (first..rounds.len()).all(|last| {
            let length = u128::from(rounds[last] - rounds[first] + 1);
            let allowed = length * rate.numerator() * burst.denominator()
                + burst.numerator() * rate.denominator();
            (last - first + 1) as u128 * scale <= allowed
        })
    })
}

fn rounds_of(packets: &[(u64, u16, u16)]) -> Vec<u64> {
    packets.iter().map(|packet| packet.0).collect()
}

fn any_load() -> impl Strategy<Value = Load> {
    (1..=12u64, 0..20u64, 1..=4u64, 0..20u64).prop_map(|(above, slack, below, extra)| Load {
        rate: Fraction::new(above, above + slack),
        burst: Fraction::new(below + extra, below),
    })
}

fn any_recipe() -> impl Strategy<Value = Generated> {
    let pattern = prop::sample::select(vec![
        Pattern::Uniform,
        Pattern::Pair,
        Pattern::OneSource,
        Pattern::OneSink,
        Pattern::AllPairs,
        Pattern::Moving,
    ]);
    let bursts = prop::option::of((1..30u64, 0..30u64).prop_map(|(on, off)| Bursts { on, off }));
    (pattern, prop::sample::select(vec![Arrivals::Greedy, Arrivals::Poisson]), bursts).prop_map(
        |(pattern, arrivals, bursts)| Generated {
            arrivals,
            bursts,
            dwell: Some(7),
            ..greedy(pattern)
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_interval_is_within_the_bucket(recipe in any_recipe(), load in any_load(), seed: u64) {
        let packets = generate(recipe, load, seed, 300);
        prop_assert!(obeys(&rounds_of(&packets), load));
        for (round, source, destination) in packets {
            prop_assert!(source != destination && source < 5 && destination < 5);
            prop_assert!(recipe.bursts.is_none_or(|period| round % (period.on + period.off) < period.on));
        }
    }

    #[test]
    fn a_greedy_pattern_has_no_room_for_one_more(load in any_load(), extra in 0..100u64) {
        let mut rounds = rounds_of(&generate(greedy(Pattern::Uniform), load, 1, extra + 1));
        rounds.push(extra);
        prop_assert!(!obeys(&rounds, load));
    }

    #[test]
    fn the_measured_burst_is_the_least_that_fits(mut rounds in prop::collection::vec(0..60u64, 1..40), load in any_load()) {
        rounds.sort_unstable();
        let mut meter = BurstMeter::new(load.rate);
        for &round in &rounds {
            meter.add(Round(round));
        }
        let fits = |burst| obeys(&rounds, Load { rate: load.rate, burst });
        prop_assert!(fits(meter.burst()));
        prop_assert!(meter.burst() == Fraction::ONE || !fits(meter.burst() * Fraction::new(9999u64, 10000u64)));
    }
}

#[test]
fn patterns_have_their_shapes() {
    let pairs = |pattern| -> Vec<_> {
        generate(greedy(pattern), load("1", "1"), 1, 400)
            .iter()
            .map(|&(_, from, to)| (from, to))
            .collect()
    };
    let distinct = |pairs: &[_]| pairs.iter().collect::<std::collections::BTreeSet<_>>().len();
    assert_eq!(distinct(&pairs(Pattern::Uniform)), 20);
    let from_two = pairs(Pattern::OneSource);
    assert!(from_two.iter().all(|pair| pair.0 == 2) && distinct(&from_two) == 4);
    let to_two = pairs(Pattern::OneSink);
    assert!(to_two.iter().all(|pair| pair.1 == 2) && distinct(&to_two) == 4);
    let all = pairs(Pattern::AllPairs);
    assert!(all[..20].is_sorted() && distinct(&all[..20]) == 20 && all[..20] == all[20..40]);
    // Round 0 has two packets, so leave one out.
    let moving = &pairs(Pattern::Moving)[1..];
    assert!(moving.chunks(50).all(|period| distinct(period) == 1) && distinct(moving) > 4);
}

#[test]
fn poisson_arrivals_have_equal_mean_and_variance_under_a_wide_bucket() {
    let recipe = Generated { arrivals: Arrivals::Poisson, ..greedy(Pattern::Uniform) };
    let mut counts = [0f64; 5000];
    for (round, ..) in generate(recipe, load("0.5", "10000"), 1, 100_000) {
        counts[round as usize / 20] += 1.0;
    }
    let mean = counts.iter().sum::<f64>() / 5000.0;
    let variance = counts.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / 5000.0;
    assert!((mean - 10.0).abs() < 0.2 && (variance - 10.0).abs() < 0.7, "{mean} {variance}");
}

/// If this fails, published results can no longer be repeated from their seeds.
#[test]
fn a_seed_means_the_same_for_ever() {
    let poisson = Generated { arrivals: Arrivals::Poisson, ..greedy(Pattern::Uniform) };
    assert_eq!(
        generate(greedy(Pattern::Uniform), load("2/7", "2"), 1, 12),
        [(0, 1, 4), (0, 1, 2), (3, 3, 4), (6, 4, 2), (10, 4, 1)]
    );
    assert_eq!(
        generate(poisson, load("2/7", "2"), 42, 20),
        [(0, 1, 3), (6, 1, 2), (8, 2, 1), (15, 1, 4), (17, 4, 0), (19, 0, 2)]
    );
}
