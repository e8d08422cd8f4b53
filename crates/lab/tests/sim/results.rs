//! Results that are known from elsewhere: the vectors, schedules, and the errata.

use channel_claims::Whose;
use channel_engine::{Outcome, RoundRecord};
use channel_record::Verdict;

use crate::harness::{scenario, sim};

/// The vectors come from separately written models. Each row is a packet, and each column after the
/// third is the round in which that algorithm delivers it.
fn check_vector(file: &str, algorithm: &str, settings: &str) {
    let path = format!("tests/sim/vectors/{file}.csv");
    let text = std::fs::read_to_string(&path).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let jammed = if settings.contains("jam_rate") { "-jammed" } else { "" };
    let heading = format!("{algorithm}{jammed}");
    let with_settings = format!("{algorithm} {settings}").replace('=', " ");
    let is_its = |name: &&str| *name == heading || name.replace('=', " ") == with_settings;
    let column = rows.next().unwrap().iter().rposition(is_its).unwrap();
    let expected: Vec<(u64, u64)> =
        (0..).zip(rows.map(|row| row[column].parse().unwrap())).collect();

    let (summary, rounds) = sim(&format!("algorithm={algorithm} replay={path} {settings}"));
    let delivery = |record: &RoundRecord| Some((record.delivered?.id, record.round.0));
    let mut delivered: Vec<_> = rounds.iter().filter_map(delivery).collect();
    delivered.sort_unstable();
    assert_eq!(delivered, expected, "{algorithm} on {file}");
    assert_eq!(summary.verdict, Verdict::Ok);
}

#[test]
fn every_packet_is_delivered_in_the_round_of_the_vectors() {
    for algorithm in [
        "orchestra",
        "count-hop",
        "dispatch",
        "tdma",
        "k-cycle",
        "k-star",
        "k-subsets",
        "k-subsets-rrw",
    ] {
        check_vector("seven-stations", algorithm, "");
    }
    check_vector("seven-stations", "k-clique", "cap=4");
    for (algorithm, cap) in [("dispatch", 2), ("k-cycle", 9), ("k-star", 5), ("k-clique", 7)] {
        check_vector("twelve-stations", algorithm, &format!("cap={cap}"));
    }
    check_vector("three-stations", "adjust-window", "");
    check_vector("eleven-stations", "k-dispatch", "cap=3");
    check_vector("eleven-stations", "k-dispatch", "cap=5");
    check_vector("thirteen-stations", "wide-dispatch", "");
    check_vector("forty-stations", "ladder", "");
    check_vector("eleven-stations", "beacon", "");
    check_vector("eleven-stations", "beacon", "extra=3");
    check_vector("five-stations", "round-robin", "");
    check_vector("five-stations", "twelve-oclock", "");
    for algorithm in ["rrw", "of-rrw"] {
        check_vector("five-stations", algorithm, "delivery=heard patience=1 jam_rate=1/4");
    }
}

#[test]
fn k_dispatch_is_dispatch_at_cap_2_and_trades_a_higher_cap_for_delay() {
    let run = |system: &str| sim(&format!("{system} stations=32 rate=0.9 burst=2 rounds=30000"));
    assert!(run("algorithm=k-dispatch cap=2").1 == run("algorithm=dispatch").1);
    let found =
        [2, 3, 5, 9].map(|cap| run(&format!("algorithm=k-dispatch cap={cap}")).0.bounds.remove(0));
    assert_eq!(found.each_ref().map(|it| it.bound.most), [11_820, 6860, 4380, 3140]);
    assert!(
        found.iter().all(|found| !found.is_exceeded())
            && found.is_sorted_by(|a, b| a.observed > b.observed)
    );
}

#[test]
fn tdma_keeps_two_on_whatever_the_traffic() {
    // Ten periods, in each of which a station is the source 4 times and the destination 4 times.
    let energy = sim("algorithm=tdma stations=5 rounds=200 rate=0.3").0.metrics.energy;
    assert_eq!((energy.per_station, energy.total, energy.max_on), (vec![80; 5], 400, 2));
}

#[test]
fn count_hop_spends_two_units_in_each_round_after_its_first_n() {
    let (summary, rounds) = sim("algorithm=count-hop stations=6 rounds=5000 rate=0.7");
    let energy = summary.metrics.energy;
    assert_eq!((energy.total, energy.transmitting, energy.listening), (2 * 4994, 4994, 4994));
    // A worker's phase has n-1 reports and n grants, and it is on for its own packets besides.
    let light = rounds.iter().filter(|record| record.outcome == Outcome::Light);
    let first_phase: Vec<_> = light.take(5 * 11).collect();
    assert_eq!(first_phase.iter().filter(|record| record.on[1].0 == 3).count(), 11);
}

#[test]
fn an_orchestra_station_is_called_once_for_many_seasons_unless_a_conductor_is_big() {
    for (settings, exchanges) in [
        ("stations=16", 0.06..0.07),
        ("stations=100", 0.03..0.06),
        ("stations=16 pattern=pair burst=999", 1.0..1.07),
    ] {
        let scenario = scenario(&format!("algorithm=orchestra rounds=30000 {settings}"));
        let mut traffic = channel_run::traffic_source(&scenario).unwrap();
        let unobserved: &mut dyn channel_engine::Observer = &mut ();
        let start = &mut channel_algorithms::start;
        let ending = channel_engine::drive(&scenario, &mut *traffic, unobserved, start, None);
        assert_eq!(ending.failure, None);
        let found = ending.exchanges as f64 / 30_000.0;
        assert!(exchanges.contains(&found), "{settings}: {found}");
    }
}

#[test]
fn orchestra_adds_a_unit_for_each_receiver_that_is_not_the_learner() {
    let (summary, rounds) = sim("algorithm=orchestra stations=6 rounds=5000");
    let third = rounds.iter().filter(|record| {
        let learner = record.transmit[0].other(record.round.0 % 5);
        record.delivered.is_some_and(|packet| packet.destination != learner)
    });
    let (energy, third) = (summary.metrics.energy, third.count() as u64);
    assert!(third > 1000);
    assert_eq!((energy.total, energy.transmitting, energy.max_on), (2 * 5000 + third, 5000, 3));
}

#[test]
fn a_big_conductor_keeps_the_baton_and_the_queue_within_its_bound() {
    let (summary, rounds) =
        sim("algorithm=orchestra stations=5 rounds=4000 pattern=one-source source=3");
    assert!(
        rounds[1000..].iter().all(|record| record.transmit[0].0 == 3 && record.control[2] == 1)
    );
    assert!(
        summary
            .bounds
            .iter()
            .all(|found| !found.is_exceeded() && found.bound.most == 251 && found.observed >= 24)
    );
}

#[test]
fn count_hop_exceeds_the_printed_bound_and_keeps_to_ours() {
    let (summary, _) = sim("algorithm=count-hop stations=8 rate=1/2 burst=2 rounds=20000");
    let bounds: Vec<_> = summary
        .bounds
        .iter()
        .map(|found| (found.bound.whose, found.bound.most, !found.is_exceeded()))
        .collect();
    assert_eq!(bounds, [(Whose::Checked, 428, true), (Whose::Paper, 264, false)]);
    assert_eq!(summary.verdict, Verdict::Ok);
}

#[test]
fn a_packet_that_still_waits_fails_a_checked_bound() {
    let (summary, _) = sim("algorithm=count-hop stations=8 rate=1/2 burst=2 rounds=1000");
    let verdict = |oldest_waiting| {
        let metrics = channel_engine::Metrics { oldest_waiting, ..summary.metrics.clone() };
        channel_record::Summary::new(&summary.scenario, metrics, None).verdict
    };
    assert_eq!((verdict(428), verdict(429)), (Verdict::Ok, Verdict::BoundFailed));
}

#[test]
fn the_two_tables_of_algorithms_agree() {
    let claimed: Vec<_> =
        channel_claims::built_in_algorithms().iter().map(|info| info.name).collect();
    assert_eq!(claimed, channel_algorithms::names().collect::<Vec<_>>());
}
