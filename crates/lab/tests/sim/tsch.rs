//! The TSCH baselines: their schedules, their backoff, and their agreement with TSCH-Sim.

use channel_lab::sim::simulate;
use channel_model::Name;

use crate::harness::{on_rounds, scenario, sim};

/// The figures are those of TSCH-Sim (edi-riga/tsch-sim, 20890b2) with its beacons and routing off.
#[test]
fn the_minimal_schedule_agrees_with_tsch_sim() {
    const SEEDS: u32 = 20;
    for (period, loss, percent, seconds) in
        [("10s", "0", 100.0, 0.127), ("10s", "30%", 99.4, 0.53), ("2s", "2%", 32.2, 28.7)]
    {
        let (mut delivered, mut delay) = (0.0, 0.0);
        for seed in 1..=SEEDS {
            let settings = format!(
                "algorithm=tsch-minimal stations=25 round_time=10ms rounds=600s queue_capacity=8 \
                 loss={loss} flow=source=1-24,destination=0,every={period} seed={seed}"
            );
            let summary = simulate(&scenario(&settings), &mut ());
            assert_eq!(summary.failure, None);
            // TSCH-Sim's delivery ratio leaves out the packets that are still queued at the end.
            let settled = summary.metrics.injected - summary.metrics.queued;
            delivered += 100.0 * summary.metrics.delivered as f64 / settled as f64;
            delay += summary.delay_seconds.unwrap().mean;
        }
        let [delivered, delay] = [delivered, delay].map(|sum| sum / f64::from(SEEDS));
        println!("every {period}, loss {loss}: {delivered:.1}% after {delay:.3} s");
        assert!((delivered - percent).abs() <= 2.0, "{period} {loss}: {delivered}%");
        assert!((delay / seconds - 1.0).abs() <= 0.25, "{period} {loss}: {delay} s");
    }
}

/// The figures are TSCH-Sim's worst current with 16 µA of sleep added, and what it delivered.
#[test]
fn orchestra_agrees_with_tsch_sim_and_collapses_without_the_rule_for_the_root() {
    // TSCH-Sim's leaves made 60% of their packets. At the full rate, the first row's one cell overflows.
    for (slotframe, to_root, every, current, delivered) in [
        (17, 0, "16.7s", 215.0, 0.99..=1.0),
        (17, 0, "10s", 215.0, 0.5..=1.0),
        (17, 7, "10s", 215.0, 0.999..=1.0),
        (397, 25, "10s", 97.0, 0.999..=1.0),
        (397, 0, "10s", 90.0, 0.0..=0.05),
    ] {
        let settings = format!(
            "algorithm=tsch-orchestra stations=25 rounds=15min profile=cc2650 loss=2% peek=true \
             queue_capacity=16 content_bytes=20 flow=source=1-24,destination=0,every={every} \
             slotframe={slotframe} root_slotframe={to_root}"
        );
        let summary = simulate(&scenario(&settings), &mut ());
        let drawn = summary.power.unwrap().worst.unwrap().draw.current_ua;
        let share = summary.metrics.delivered as f64 / summary.metrics.injected as f64;
        println!("{slotframe}, {to_root}: {drawn:.1} µA, {share:.4} delivered");
        assert!((drawn / current - 1.0).abs() <= 0.15 && delivered.contains(&share));
    }
}

#[test]
fn orchestra_sends_in_its_destinations_cells_and_the_root_always_listens() {
    for peek in [false, true] {
        let (summary, rounds) = sim(&format!(
            "algorithm=tsch-orchestra stations=20 rate=0.05 burst=40 rounds=9000 peek={peek}"
        ));
        assert_eq!(on_rounds(&rounds, 0).len(), 9000);
        let mut kinds = [0; 2];
        for record in &rounds {
            let round = record.round.0;
            for name in Name::all(20).skip(1).filter(|it| !record.transmit.contains(it)) {
                let has_cell =
                    round % 17 == name.number() % 17 || round % 31 == 0 || round % 397 == 1;
                assert_eq!(record.on.contains(&name), has_cell);
            }
            if let Some(packet) = record.delivered {
                let (owner, period) = match packet.destination {
                    Name(0) => (packet.source, 7),
                    other => (other, 17),
                };
                assert_eq!(round % period, owner.number() % period);
                kinds[usize::from(period == 7)] += 1;
            }
        }
        assert!(kinds[0] > 300 && kinds[1] > 10 && summary.metrics.collisions > 0, "{kinds:?}");
    }
}

#[test]
fn a_packet_takes_the_first_cell_after_its_station_learns_of_it() {
    // Station 3 listens in rounds 3 and 20, and may send to the root in 3, 10, 17 and 24.
    for (peek, round) in [(true, 10), (false, 24)] {
        let (_, rounds) = sim(&format!(
            "algorithm=tsch-orchestra rounds=40 peek={peek} flow=source=3,destination=0,start=5"
        ));
        assert_eq!(rounds.iter().find(|it| it.delivered.is_some()).unwrap().round.0, round);
    }
}

#[test]
fn a_packet_is_dropped_after_seven_retries_in_growing_windows() {
    let mut widest = [0; 7];
    for seed in 0..150 {
        let (summary, rounds) = sim(&format!(
            "algorithm=tsch-minimal stations=3 rounds=1200 seed={seed} \
             flow=source=1,destination=0 fault=kind=outage,station=0"
        ));
        let sent = rounds.iter().filter(|it| !it.transmit.is_empty());
        let cells = Vec::from_iter(sent.map(|it| it.round.0 / 7));
        assert_eq!((cells.len(), summary.dropped.given_up), (8, 1));
        widest.iter_mut().zip(cells.windows(2)).for_each(|(it, at)| *it = (at[1] - at[0]).max(*it));
    }
    assert_eq!(widest, [4, 8, 16, 32, 32, 32, 32]);
}
