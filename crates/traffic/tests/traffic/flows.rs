//! Each kind of flow against its definition.

use channel_engine::FailureKind;
use channel_model::{Fraction, Load, Name, Round};
use channel_traffic::{Destination, Flow, Flows, Timing};

use crate::sleepers::{lenient_rules, turns};

const STATIONS: u64 = 6;
/// From each of 1 to 4 to station 0.
const ONCE: Flow = Flow {
    source: [Name(1), Name(4)],
    destination: Destination::One(Name(0)),
    timing: Timing::Once,
    packets: 1,
    together: false,
    start: Round(0),
    stop: None,
    name: None,
    need: None,
};

fn every(period: &str) -> Flow {
    Flow { timing: Timing::Every(period.parse().unwrap()), ..ONCE }
}

fn poisson(gap: &str) -> Flow {
    Flow { timing: Timing::Poisson(gap.parse().unwrap()), ..ONCE }
}

fn flows(each: &[Flow]) -> Flows {
    Flows { each: each.into(), scaled_to: None }
}

/// Each packet's round, source and destination.
fn packets(each: &[Flow], rounds: u64, seed: u64) -> Vec<(u64, u16, u16)> {
    let flows = flows(each);
    let turns = turns(&lenient_rules(STATIONS, rounds), &mut *flows.traffic_source(seed)).unwrap();
    assert!(turns.iter().all(|packets| !packets.is_empty()));
    turns.concat()
}

fn rounds_of(source: u16, packets: &[(u64, u16, u16)]) -> Vec<u64> {
    packets.iter().filter(|packet| packet.1 == source).map(|packet| packet.0).collect()
}

#[test]
fn a_flow_without_a_gap_comes_once_and_its_destination_sends_nothing() {
    let flow = Flow { source: [Name(0), Name(2)], packets: 2, start: Round(7), ..ONCE };
    assert_eq!(packets(&[flow], u64::MAX, 1), [(7, 1, 0), (7, 1, 0), (7, 2, 0), (7, 2, 0)]);
}

#[test]
fn a_period_keeps_its_fraction_of_a_round() {
    for (period, above, below) in [("10", 10, 1), ("10/3", 10, 3), ("0.4", 2, 5)] {
        let all = packets(&[Flow { start: Round(50), ..every(period) }], 30_050, 1);
        for source in 1..=4 {
            let rounds = rounds_of(source, &all);
            assert_eq!(rounds.len() as u64, 30_000 * below / above);
            let fits = |phase| {
                (0..).zip(&rounds).all(|(k, round)| *round == 50 + (phase + k * above) / below)
            };
            assert!((0..above).any(fits), "{period}: {:?}", &rounds[..9]);
        }
    }
}

#[test]
fn phases_are_even_and_independent() {
    let mut counts = [[0; 4]; 4];
    for seed in 0..1600 {
        let all = packets(&[every("4")], 4, seed);
        counts[rounds_of(1, &all)[0] as usize][rounds_of(4, &all)[0] as usize] += 1;
    }
    assert!(counts.as_flattened().iter().all(|count| (65..135).contains(count)), "{counts:?}");
}

#[test]
fn each_source_of_a_poisson_flow_has_exponential_gaps() {
    let all = packets(&[poisson("1000")], 20_000_000, 1);
    for source in 1..=4 {
        let gaps = Vec::from_iter(rounds_of(source, &all).windows(2).map(|pair| pair[1] - pair[0]));
        assert!(gaps.len().abs_diff(20_000) < 500, "{}", gaps.len());
        for least in [100, 1000, 3000] {
            let share = gaps.iter().filter(|gap| **gap >= least).count() as f64 / gaps.len() as f64;
            assert!((share - (least as f64 / -1000.0).exp()).abs() < 0.012, "{least}: {share}");
        }
    }
    assert_ne!(rounds_of(1, &all), rounds_of(2, &all));
}

#[test]
fn sources_that_go_together_share_their_times() {
    for flow in [every("100"), poisson("100")] {
        let all = packets(&[Flow { together: true, packets: 3, ..flow }], 1_000_000, 1);
        let first = rounds_of(1, &all);
        assert!(first.len().abs_diff(30_000) < 1000);
        assert!(first.chunks(3).all(|three| three == [three[0]; 3]));
        assert!((2..=4).all(|source| rounds_of(source, &all) == first));
    }
}

#[test]
fn a_random_destination_is_any_other_station_alike() {
    let all = packets(&[Flow { destination: Destination::Random, packets: 5000, ..ONCE }], 1, 1);
    for (source, destination) in (1..=4).flat_map(|from| (0..6).map(move |to| (from, to))) {
        let count = all.iter().filter(|packet| **packet == (0, source, destination)).count();
        assert!(if source == destination { count == 0 } else { count.abs_diff(1000) < 110 });
    }
}

#[test]
fn the_seed_changes_a_flow_and_neither_the_length_nor_a_later_flow_does() {
    for flow in [
        every("100"),
        poisson("100"),
        Flow { destination: Destination::Random, packets: 9, ..ONCE },
    ] {
        let alone = [flow.clone()];
        let all = packets(&alone, 2000, 1);
        assert_ne!(all, packets(&alone, 2000, 2));
        assert!(all.starts_with(&packets(&alone, 1000, 1)));
        let mut both = packets(&[flow, Flow { source: [Name(5); 2], ..poisson("9") }], 2000, 1);
        both.retain(|packet| packet.1 != 5);
        assert_eq!(both, all);
    }
    let twice = packets(&[poisson("100"), poisson("100")], 2000, 1);
    assert!(twice.chunks_exact(2).any(|pair| pair[0] != pair[1]));
}

/// Seeds mean the same in every release.
#[test]
fn a_seed_gives_these_packets() {
    let each = [every("100/3"), Flow { destination: Destination::Random, ..poisson("40") }];
    let pinned = [(6, 4, 2), (8, 3, 0), (11, 2, 4), (14, 2, 0), (16, 4, 0), (26, 1, 0), (29, 3, 0)];
    assert_eq!(packets(&each, 30, 1), pinned);
}

#[test]
fn the_measured_burst_is_the_least_that_every_interval_keeps() {
    let queue = Flow { packets: 5, start: Round(90), ..ONCE };
    let alarm = Flow { together: true, packets: 2, ..poisson("70") };
    let mixes =
        [vec![every("37/2"), alarm, queue.clone()], vec![poisson("3")], vec![queue.clone()]];
    for (each, seed) in mixes.iter().flat_map(|each| (0..10).map(move |seed| (each, seed))) {
        let rounds = Vec::from_iter(packets(each, 300, seed).iter().map(|packet| packet.0));
        let repeating = rounds.len() as u64 - if each.contains(&queue) { 20 } else { 0 };
        for scaled_to in [None, Some(Fraction::new(2u8, 7u8))] {
            let Load { rate, burst } = Flows { scaled_to, ..flows(each) }.measure(300, seed);
            assert_eq!(rate, scaled_to.unwrap_or(Fraction::new(repeating.clamp(1, 300), 300u64)));
            let (above, below) = (rate.numerator(), rate.denominator());
            let intervals =
                (0..rounds.len()).flat_map(|last| (0..=last).map(move |first| (first, last)));
            let excess = intervals.map(|(first, last)| {
                let allowed = above * u128::from(rounds[last] - rounds[first] + 1);
                ((last - first + 1) as u128 * below).saturating_sub(allowed)
            });
            assert_eq!(burst, Fraction::new(excess.max().unwrap().max(below), below));
        }
    }
}

#[test]
fn a_huge_round_is_made_only_as_far_as_it_takes_to_pass_the_queue_limit() {
    let huge = [Flow { packets: 250_000_000, ..ONCE }];
    let mut rules = lenient_rules(STATIONS, 1);
    rules.channel.queue_limit = 1_000_000;
    let (failure, injected) = turns(&rules, &mut *flows(&huge).traffic_source(1)).unwrap_err();
    assert_eq!((failure.kind, injected), (FailureKind::QueueLimit, 1_000_001));
    assert_eq!(flows(&huge).measure(1, 1).burst, 999_999_999.into());
}

#[test]
fn each_pair_of_a_source_and_a_destination_has_its_own_copy() {
    let destination = Destination::Each([Name(3), Name(5)]);
    let flow = Flow { destination, ..every("100") };
    assert_eq!(flow.copy_count(), 10);
    let all = packets(&[flow], 1000, 1);
    for (source, to) in (1..=4).flat_map(|source| (3..=5).map(move |to| (source, to))) {
        let rounds = all.iter().filter(|packet| (packet.1, packet.2) == (source, to));
        assert_eq!(rounds.count(), if source == to { 0 } else { 10 });
    }
    assert!(all[0].0 < all[9].0, "the copies have phases of their own");
}

#[test]
fn a_flow_has_no_turn_from_its_stop_on() {
    for flow in [every("1"), poisson("3")] {
        let stopped = packets(&[Flow { stop: Some(Round(50)), ..flow.clone() }], u64::MAX, 1);
        assert!(stopped.len() > 40 && stopped == packets(&[flow], 50, 1));
    }
}
