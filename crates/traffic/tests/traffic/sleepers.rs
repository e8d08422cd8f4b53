//! Runs a traffic source against stations that never wake. The tests of replays use this file too.

use channel_engine::{Driver, Ending, Failure, Next, Rules, TrafficSource};
use channel_model::protocol::Plan;
use channel_model::{MAX_ROUNDS, Round};
use serde_json::json;

/// A packet's round, source and destination.
pub(crate) type Injected = (u64, u16, u16);

/// Rules that allow any traffic between so many stations.
pub(crate) fn lenient_rules(stations: u64, rounds: u64) -> Rules {
    let rules = json!({
        "algorithm": "sleep", "class": [], "stations": stations, "cap": 2,
        "rounds": rounds.min(MAX_ROUNDS), "rate": "1", "burst": "1000000000",
        "queue_limit": 100_000_000,
    });
    serde_json::from_value(rules).unwrap()
}

/// The packets of each round that `source` asked for, or else the run's failure and how many
/// packets were injected.
pub(crate) fn turns(
    rules: &Rules,
    source: &mut dyn TrafficSource,
) -> Result<Vec<Vec<Injected>>, (Failure, u64)> {
    let mut unobserved = ();
    let mut driver = Driver::new(rules, source, &mut unobserved)
        .map_err(|problem| (problem.in_round(Round(0)), 0))?;
    let mut turns = Vec::new();
    loop {
        match driver.poll(Round::NEVER) {
            Next::Played => {
                let record = driver.engine.record();
                let packets = record.inject.iter();
                turns.push(packets.map(|(_, from, to)| (record.round.0, from.0, to.0)).collect());
            }
            Next::Plan(_) => driver.engine.take_plan(&mut Plan::default()),
            Next::Call(_) | Next::Pause => {}
            Next::Limit => panic!("the source named a round that was played already"),
            Next::Restart(_) => panic!("nobody reboots"),
            Next::Account(_) | Next::Done => break,
        }
    }
    let Ending { failure, metrics, .. } = driver.engine.finish();
    failure.map_or(Ok(turns), |failure| Err((failure, metrics.injected)))
}
