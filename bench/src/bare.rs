//! The bare loop: the least that any simulator of tdma must do.

use std::collections::VecDeque;
use std::time::Instant;

use channel_model::Random;

pub(crate) fn run(stations: usize, rounds: u64) {
    // The traffic of `--rate 1/2 --burst 1 --seed 1`: a packet in round 0, and one in each odd round.
    let pairs = stations * (stations - 1);
    let mut random = Random::new(1, 0);
    let mut queues = vec![VecDeque::new(); pairs];
    let (mut delivered, mut delays) = (0u64, 0u64);
    let began = Instant::now();
    for (round, pair) in (0..rounds).zip((0..pairs).cycle()) {
        if let Some(injected) = queues[pair].pop_front() {
            delivered += 1;
            delays += round - injected;
        }
        if round == 0 || round % 2 == 1 {
            queues[random.below(pairs as u64) as usize].push_back(round);
        }
    }
    println!("{rounds} {} {}", began.elapsed().as_secs_f64(), delays as f64 / delivered as f64);
}
