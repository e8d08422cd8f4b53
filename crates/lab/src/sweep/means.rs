//! means.csv: a row for each combination, over its seeds.

use serde_json::{Value, json};

use super::interval::mean_with_interval;
use super::row::{BATTERY, FLAWS, IN_SECONDS, Row};

/// The metrics whose means come first, and those that follow all other columns.
pub(super) const FIRST_METRICS: [&str; 7] = [
    "mean_delay",
    "p99_delay",
    "max_delay",
    "mean_queue",
    "max_queue",
    "throughput",
    "energy_per_packet",
];
pub(super) const MORE_METRICS: [&str; 11] = [
    "injected",
    "delivered",
    "queued",
    "oldest_waiting",
    "collisions",
    "energy",
    "p50_delay",
    "offered_rate",
    "max_wait",
    "waiting_share",
    "busiest_share",
];

/// The cells that describe the combination of these `runs`. Those of flows differ from seed to seed:
/// the rate is then their mean, and the burst their largest.
pub(super) fn combination(runs: &[Row]) -> Value {
    let mut row = runs[0].clone();
    if runs.iter().any(|other| other.rate != row.rate) {
        let rate = runs.iter().map(|run| run.rate).sum::<f64>() / runs.len() as f64;
        (row.share, row.rate) = (row.share.map(|share| share * rate / row.rate), rate);
    }
    row.burst = runs.iter().map(|run| run.burst).fold(row.burst, f64::max);
    row.cells()
}

/// The columns after those that describe the combination, each with its value for these `runs`.
/// A run that failed is counted and named, and is in no other column.
pub(super) fn columns(runs: &[Row], bisects: bool) -> Vec<(String, Value)> {
    let (failed, good): (Vec<&Row>, Vec<&Row>) = runs.iter().partition(|row| row.has_failed());
    let cells = Vec::from_iter(good.iter().map(|row| row.cells()));
    let mean = |metric: &str| {
        let values = Vec::from_iter(cells.iter().filter_map(|row| row[metric].as_f64()));
        let names = ["", "_low", "_high"].map(|end| format!("{metric}{end}"));
        names.into_iter().zip(mean_with_interval(&values).map(|value| json!(value)))
    };
    let most = |of: fn(&Row) -> Option<u64>| json!(good.iter().filter_map(|row| of(row)).max());
    let busiest = good.iter().rev().max_by(|one, other| {
        one.busiest_share.unwrap_or(0.0).total_cmp(&other.busiest_share.unwrap_or(0.0))
    });
    // The (ρ, β) of flows, and so a bound, differs from seed to seed.
    let loosest = |of: fn(&Row) -> Option<f64>| {
        json!(runs.iter().map(of).reduce(|one, other| Some(one?.max(other?))).flatten())
    };
    let plain = |(name, value): (&str, Value)| (name.to_string(), value);

    let stability = good.iter().map(|row| row.stability).max().unwrap_or_default();
    let mut columns =
        Vec::from([("runs", json!(runs.len())), ("stability", json!(stability))].map(plain));
    columns.extend(
        FIRST_METRICS.into_iter().chain(bisects.then_some("highest_stable_rate")).flat_map(mean),
    );
    columns.extend(
        [
            ("delay_bound", loosest(|row| row.delay_bound)),
            ("queue_bound", loosest(|row| row.queue_bound)),
            ("failed", json!(failed.len())),
            ("failure", json!(failed.first().map(|row| &row.failure))),
            ("max_delay_max", most(|row| row.max_delay)),
            ("max_wait_max", most(|row| Some(row.max_wait()))),
            ("max_queue_max", most(|row| Some(row.max_queue))),
            ("busiest_station", json!(busiest.map(|row| &row.busiest_station))),
            ("rounds_to_decide", most(|row| row.rounds_to_decide)),
        ]
        .map(plain),
    );
    columns.extend(
        MORE_METRICS
            .into_iter()
            .chain(bisects.then_some("next_rate_tried"))
            .chain(IN_SECONDS)
            .flat_map(mean),
    );
    let longest = good.iter().max_by_key(|row| row.max_wait()).map(|row| row.cells());
    columns.push(plain((
        "max_wait_seconds_max",
        longest.unwrap_or_default()["max_wait_seconds"].clone(),
    )));
    let refuting = Vec::from_iter(runs.iter().filter(|row| row.refutes()));
    columns.extend(
        [
            ("your_delay_bound", loosest(|row| row.your_delay_bound)),
            ("your_queue_bound", loosest(|row| row.your_queue_bound)),
            ("refuted", json!(refuting.len())),
            ("refutation", json!(refuting.first().map(|row| &row.claims_worst))),
            ("worst_delay_max", most(|row| row.worst_delay)),
            ("worst_queue_max", most(|row| row.worst_queue)),
            ("worst_stability", json!(good.iter().filter_map(|row| row.worst_stability).max())),
        ]
        .map(plain),
    );
    columns.extend(FLAWS.into_iter().chain(BATTERY).flat_map(mean));
    columns
}
