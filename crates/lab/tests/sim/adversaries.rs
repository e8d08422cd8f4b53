//! The adaptive adversaries aim where they say, and stay within their (ρ, β).

use channel_engine::BurstMeter;
use channel_model::Name;
use channel_record::Verdict;
use channel_traffic::Pattern;

use crate::harness::sim;

#[test]
fn they_inject_all_that_the_bucket_allows_and_no_more() {
    for pattern in Pattern::all().filter(|pattern| pattern.watches()) {
        for algorithm in ["orchestra", "adjust-window", "k-cycle", "aloha"] {
            let (summary, rounds) = sim(&format!(
                "algorithm={algorithm} stations=5 pattern={pattern} rate=3/7 burst=5 rounds=700"
            ));
            let mut meter = BurstMeter::new(summary.scenario.load.rate);
            for record in &rounds {
                meter.add_many(record.round, record.inject.len() as u64);
                assert!(record.inject.iter().all(|(_, source, destination)| source != destination));
            }
            assert!(
                meter.burst() <= 5.into() && summary.metrics.injected == 305,
                "{pattern} {algorithm}"
            );
        }
    }
}

#[test]
fn the_sleeper_cannot_beat_orchestra() {
    let (summary, _) = sim("algorithm=orchestra pattern=sleeper rounds=50000");
    assert!(summary.verdict == Verdict::Ok && summary.metrics.delivered > 49_000);
}

#[test]
fn the_sleeper_turns_to_a_station_that_stays_off() {
    // Adjust-Window leaves a station without traffic off for all of its Main stage.
    let (_, rounds) = sim("algorithm=adjust-window stations=3 pattern=sleeper rate=1 rounds=6000");
    let for_sleeper =
        rounds.iter().flat_map(|record| &record.inject).filter(|packet| packet.2 == Name(2));
    assert!((1000..2000).contains(&for_sleeper.count()));
}

#[test]
fn the_least_on_are_found() {
    let last = |settings: &str| {
        let rounds = sim(&format!("{settings} rounds=5000 rate=0.1")).1;
        let (_, source, destination) =
            *rounds.iter().flat_map(|record| &record.inject).next_back().unwrap();
        (source.0, destination.0)
    };
    // k-Cycle's connectors, the even stations, are on twice as much as the others.
    assert_eq!(last("algorithm=k-cycle stations=8 pattern=least-on").0 % 2, 1);
    // In k-Clique, two stations of one set are on together more than two of different sets.
    let (source, destination) = last("algorithm=k-clique stations=8 cap=4 pattern=least-paired");
    assert_ne!(source / 2, destination / 2);
}

#[test]
fn injecting_behind_the_token_is_worse_than_at_random() {
    let mean = |pattern| {
        sim(&format!("algorithm=rrw stations=16 rate=0.5 pattern={pattern} rounds=20000"))
            .0
            .metrics
            .delay
            .unwrap()
            .mean
    };
    assert!(mean("behind-token") > 1.2 * mean("uniform"));
}

#[test]
fn one_packet_starves_under_orchestra() {
    let (summary, rounds) = sim("algorithm=orchestra stations=6 pattern=starve rounds=30000");
    let victims =
        rounds.iter().flat_map(|record| &record.inject).filter(|packet| packet.1 == Name(1));
    assert_eq!(victims.count(), 1);
    assert!(summary.metrics.oldest_waiting > 29_800 && summary.metrics.delay.unwrap().max < 200);
}

#[test]
fn feeding_the_sender_keeps_a_packet_waiting_under_rrw() {
    let delay = |stations: u64| {
        let system = format!("algorithm=rrw stations={stations} rate=9/10 burst=1");
        sim(&format!("{system} pattern=feed-sender rounds=20000")).0.max_wait
    };
    // 3(n+β)/(1-ρ) is 120, and no traffic causes more than 183.
    assert!((121..=183).contains(&delay(3)), "{}", delay(3));
    assert!(delay(8) >= 500, "{}", delay(8));
}
