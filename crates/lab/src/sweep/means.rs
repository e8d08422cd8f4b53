//! means.csv: a row for each combination, over its seeds.

use serde_json::{Value, json};

use super::interval::mean_with_interval;
use super::row::Row;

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
    let plain = |(name, value): (&str, Value)| (name.to_string(), value);

    let stability = good.iter().map(|row| row.stability).max().unwrap_or_default();
    let mut columns =
        Vec::from([("runs", json!(runs.len())), ("stability", json!(stability))].map(plain));
    columns.extend(
        FIRST_METRICS.into_iter().chain(bisects.then_some("highest_stable_rate")).flat_map(mean),
    );
    columns.extend(
        [
            ("delay_bound", json!(runs[0].delay_bound)),
            ("queue_bound", json!(runs[0].queue_bound)),
            ("failed", json!(failed.len())),
            (
                "failure",
                json!(
                    failed.first().map(|row| row.failure.as_deref().unwrap_or("see results.csv"))
                ),
            ),
            ("max_delay_max", most(|row| row.max_delay)),
            ("max_wait_max", most(|row| Some(row.max_wait()))),
            ("max_queue_max", most(|row| Some(row.max_queue))),
            ("busiest_station", json!(busiest.map(|row| &row.busiest_station))),
            ("rounds_to_decide", most(|row| row.rounds_to_decide)),
        ]
        .map(plain),
    );
    columns.extend(
        MORE_METRICS.into_iter().chain(bisects.then_some("next_rate_tried")).flat_map(mean),
    );
    columns
}
