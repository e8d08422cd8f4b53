//! Runs that reach the algorithms' rare branches, and show that they did.

use channel_engine::{Outcome, RoundRecord};
use channel_lab::sim::simulate;
use channel_model::Name;
use channel_record::Verdict;

use crate::harness::{explained, scenario, sim};

fn stage_starts(rounds: &[RoundRecord], stage: &str) -> Vec<u64> {
    let starts =
        rounds.iter().filter(|record| record.stage.as_ref().is_some_and(|it| it.ends_with(stage)));
    starts.map(|record| record.round.0).collect()
}

fn window_sizes(rounds: &[RoundRecord]) -> Vec<u64> {
    stage_starts(rounds, "gossip").windows(2).map(|pair| (pair[1] - pair[0]) / 6318).collect()
}

#[test]
fn the_window_doubles_until_it_carries_the_rate_and_the_printed_formula_is_exceeded() {
    let settings = "algorithm=adjust-window stations=3 rate=0.6 burst=2 pattern=pair rounds=100000";
    let (summary, _) = sim(settings);
    let rounds = explained(settings);
    assert_eq!(window_sizes(&rounds)[..5], [1, 1, 2, 2, 2]);
    assert_eq!((summary.metrics.max_control_bits, summary.verdict), (0, Verdict::Ok));
    assert!(rounds.iter().any(|record| record.outcome == Outcome::Adopted));
    let printed = &summary.bounds[1];
    assert_eq!((printed.observed, printed.bound.most, printed.holds), (21_742, 3062, Some(false)));
}

#[test]
fn a_queue_above_the_window_size_has_the_main_stage_to_itself() {
    // Each station gets about 10,000 packets at once, and the first window has 6,318 rounds.
    let settings = "algorithm=adjust-window stations=3 rate=0.01 burst=30000 rounds=120000";
    let (summary, _) = sim(settings);
    let rounds = explained(settings);
    let (main, auxiliary) =
        (stage_starts(&rounds, "main")[1], stage_starts(&rounds, "auxiliary")[1]);
    let second_main: Vec<_> =
        rounds.iter().filter(|record| (main..auxiliary).contains(&record.round.0)).collect();
    assert_eq!(second_main.len(), 6318 - 9 * 41 - 216 * 13);
    assert!(
        second_main.iter().all(|record| record.transmit == [Name(0)] && record.delivered.is_some())
    );
    assert_eq!(window_sizes(&rounds)[..3], [1, 1, 2]);
    assert!(summary.verdict == Verdict::Ok && summary.metrics.delivered > 30_000);
}

#[test]
fn a_packet_is_relayed_round_the_whole_cycle() {
    // The groups are 0-2, 2-4, 4-6, 6-8 and 8-0. Station 1 is only in the first.
    let (summary, rounds) =
        sim("algorithm=k-cycle stations=9 cap=3 pattern=pair source=3 destination=1 rounds=2000");
    let path = rounds.iter().filter(|record| record.packet == Some(0));
    let path: Vec<_> =
        path.map(|record| (record.transmit[0].0, record.adopter.map(|name| name.0))).collect();
    assert_eq!(path, [(3, Some(4)), (4, Some(6)), (6, Some(8)), (8, Some(0)), (0, None)]);
    assert_eq!(summary.metrics.max_hops, 5);
}

#[test]
fn k_cycle_has_the_delays_of_the_errata_and_k_star_carries_more() {
    let run = |algorithm, rate| {
        sim(&format!("algorithm={algorithm} stations=9 rate={rate} pattern=pair source=1 destination=8 rounds=60000")).0
    };
    let (cycle, star) = (run("k-cycle", "0.225"), run("k-star", "0.225"));
    assert!(
        cycle.metrics.queued > 1400
            && cycle.bounds[0].is_exceeded()
            && cycle.notes[0].contains("beyond")
    );
    assert!(star.metrics.max_queue < 100 && star.metrics.max_hops == 2 && star.notes.is_empty());
    let stable = run("k-cycle", "0.18");
    assert!(stable.metrics.queued < 200 && stable.longest_wait > stable.bounds[0].bound.most);
}

#[test]
fn a_big_holder_appears_in_k_subsets() {
    let (_, rounds) = sim("algorithm=k-subsets stations=5 cap=3 pattern=pair rounds=2000");
    assert!(rounds.iter().any(|record| record.control[..] == [1]));
}

#[test]
fn an_oblivious_algorithm_is_on_in_the_same_rounds_whatever_the_traffic() {
    for info in channel_claims::built_in_algorithms().iter().filter(|info| info.class.oblivious) {
        let on = |traffic| {
            let rounds = sim(&format!("algorithm={} stations=7 rounds=500 {traffic}", info.name)).1;
            rounds.into_iter().map(|record| record.on).collect::<Vec<_>>()
        };
        assert_eq!(on("rate=1 burst=50"), on("rate=0.001 pattern=pair"), "{}", info.name);
    }
}

/// The figures are those of the first release, which planned all of a backlog at once.
#[test]
fn a_backlog_that_is_planned_in_pieces_goes_out_as_if_in_one() {
    for (algorithm, expected) in [
        ("count-hop", [399_996, 119_620, 327_387, 1_999_992]),
        ("dispatch", [399_998, 119_628, 327_380, 2_000_000]),
        ("adjust-window", [377_414, 161_920, 345_737, 759_342]),
    ] {
        let run =
            scenario(&format!("algorithm={algorithm} stations=4 burst=3e5 rate=0.1 rounds=1e6"));
        let metrics = simulate(&run, &mut ()).metrics;
        let delay = metrics.delay.unwrap();
        assert_eq!([metrics.delivered, delay.p50, delay.max, metrics.energy.total], expected);
    }
}
