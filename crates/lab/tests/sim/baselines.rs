//! The always-on token algorithms are compared with a central model that follows their description
//! word for word.

use std::collections::VecDeque;

use channel_engine::{Outcome, RoundRecord};

use crate::harness::sim;

/// The id of the packet that is sent in each round, given the injections and the jams in `rounds`.
fn model(algorithm: &str, n: usize, patience: u64, rounds: &[RoundRecord]) -> Vec<Option<u64>> {
    let mut queues = vec![VecDeque::<(u64, u64)>::new(); n];
    let mut list: Vec<usize> = (0..n).collect();
    let (mut token, mut phase) = (0, 0);
    let mut voids = 0;
    let step = |record: &RoundRecord| {
        let queue = &mut queues[list[token]];
        let big = queue.len() >= n;
        let sent = queue.pop_front_if(|(_, injected)| {
            record.outcome != Outcome::Jammed && (algorithm != "of-rrw" || *injected < phase)
        });
        voids = if sent.is_some() { 0 } else { voids + 1 };
        if algorithm == "mbtf" && big {
            let holder = list.remove(token);
            list.insert(0, holder);
            token = 0;
        } else if algorithm == "mbtf" || voids > patience {
            voids = 0;
            token = (token + 1) % n;
            phase = if token == 0 { record.round.0 + 1 } else { phase };
        }
        for (id, source, _) in &record.inject {
            queues[source.index()].push_back((*id, record.round.0));
        }
        sent.map(|(id, _)| id)
    };
    rounds.iter().map(step).collect()
}

#[test]
fn token_algorithms_follow_their_description() {
    for algorithm in ["rrw", "of-rrw", "mbtf"] {
        for (n, traffic) in
            [(3, "rate=0.9"), (7, "rate=1 pattern=moving"), (5, "rate=0.6 burst=30 on=9 off=80")]
        {
            let (summary, rounds) =
                sim(&format!("algorithm={algorithm} stations={n} rounds=3000 {traffic}"));
            let sent: Vec<_> = rounds.iter().map(|record| record.packet).collect();
            assert_eq!(sent, model(algorithm, n, 0, &rounds), "{algorithm} {traffic}");
            assert_eq!(summary.metrics.energy.total, 3000 * n as u64);
            assert_eq!(rounds.iter().any(|record| record.control[..] == [1]), algorithm == "mbtf");
        }
    }
}

#[test]
fn a_token_with_patience_follows_its_description_under_every_jammer() {
    for algorithm in ["rrw", "of-rrw"] {
        for (n, patience, channel) in [
            (2, 1, "jam_rate=1/4 delivery=heard"),
            (3, 0, "jam_rate=1/5 jam=random"),
            (4, 2, "jam_rate=1/3 jam_burst=9 jam=messages collision_detection=true"),
            (5, 3, "jam_rate=1/2 jam_burst=4 jam=random delivery=heard"),
            (6, 70, "pattern=moving"),
        ] {
            let (summary, rounds) = sim(&format!(
                "algorithm={algorithm} stations={n} patience={patience} {channel} rounds=3000 \
                 rate=0.4 burst=20 on=90 off=60"
            ));
            let sent = Vec::from_iter(rounds.iter().map(|record| record.packet));
            assert_eq!(sent, model(algorithm, n, patience, &rounds), "{algorithm} {channel}");
            assert!(summary.metrics.delivered > 100);
            assert_eq!(summary.jammed > 100, channel.contains("jam"));
        }
    }
}

#[test]
fn saturated_aloha_has_its_textbook_throughput() {
    let (summary, _) =
        sim("algorithm=aloha stations=4 rate=1 burst=100 pattern=all-pairs rounds=40000");
    // n·p·(1-p)^(n-1) of the rounds have one transmitter, and (1-p)^n have none.
    let (one, none) = (0.75f64.powi(3), 0.75f64.powi(4));
    let share = |count: u64| count as f64 / 40000.0;
    assert!((share(summary.metrics.delivered) - one).abs() < 0.01);
    assert!((share(summary.metrics.collisions) - (1.0 - one - none)).abs() < 0.01);
}

#[test]
fn backoff_resolves_a_real_collision_and_depends_on_the_seed() {
    let run = |seed| {
        sim(&format!(
            "algorithm=backoff rate=1/500 burst=20 on=1 off=1e6 pattern=all-pairs rounds=3000 seed={seed}"
        ))
    };
    let (summary, rounds) = run(1);
    assert_eq!((rounds[1].transmit.len(), rounds[1].packet), (3, None));
    assert!(summary.metrics.collisions > 1 && summary.metrics.delivered == 20);
    assert!(run(1).1 == rounds && run(2).1 != rounds);
}
