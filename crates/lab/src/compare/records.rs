//! A ranking as CSV and as JSON.

use channel_record::VERSION;
use channel_report::Comparison;
use serde_json::{Map, Value, json};

use super::plan::{Plan, Unranked};
use super::ranking::{Ranked, Ranking};
use crate::table::Record;

/// The version of the CSV file and of the JSON object.
const FORMAT: u32 = 1;

/// The columns of the CSV file. A candidate that is not ranked has a `reason`, and no figures.
fn record(ranking: &Ranking, row: Result<&Ranked, &Unranked>) -> Record {
    let (name, command) = match row {
        Ok(row) => (&row.name, Some(&row.runs[0].command)),
        Err(row) => (&row.name, row.command.as_ref()),
    };
    let reason = row.err().map(|row| &row.reason);
    let row = row.ok();
    let judged = row.filter(|_| ranking.needs.any());
    let plain = |(name, value): (&str, Value)| (name.to_string(), value);
    let first = [
        ("format", json!(FORMAT)),
        ("algorithm", json!(name.algorithm)),
        ("tuning", json!(name.tuning)),
        ("cap", json!(row.map(|row| row.runs[0].cap))),
        ("runs", json!(row.map(|row| row.runs.len()))),
    ];
    let estimates = [
        ("delivered_share", row.map(|row| row.delivered)),
        ("mean_delay_seconds", row.and_then(|row| row.mean_delay)),
        ("p99_of_injected_seconds", row.and_then(|row| row.p99_delay)),
        ("current_ua", row.map(|row| row.current_ua)),
        ("lifetime_days", row.and_then(|row| row.lifetime_days)),
    ];
    let estimates = estimates.into_iter().flat_map(|(name, estimate)| {
        let (low, high) = estimate.and_then(|estimate| estimate.interval).unzip();
        [("", estimate.map(|estimate| estimate.mean)), ("_low", low), ("_high", high)]
            .map(|(end, value)| (format!("{name}{end}"), json!(value)))
    });
    let last = [
        ("max_on", json!(row.map(Ranked::most_on))),
        ("battery_station", json!(row.and_then(Ranked::worst_station))),
        ("unbeaten", json!(row.map(|row| row.is_unbeaten))),
        ("runs_meeting_needs", json!(judged.map(|row| row.met))),
        ("chosen", json!(judged.map(|row| ranking.is_choice(row)))),
        ("reason", json!(reason)),
        ("command", json!(command)),
    ];
    first.map(plain).into_iter().chain(estimates).chain(last.map(plain)).collect()
}

/// The ranked rows, and then the others.
pub(super) fn records(ranking: &Ranking) -> impl Iterator<Item = Record> {
    let rows = ranking.rows.iter().map(Ok).chain(ranking.unranked.iter().map(Err));
    rows.map(|row| record(ranking, row))
}

/// What `--json` prints.
pub(super) fn object(plan: &Plan, ranking: &Ranking, comparison: &Comparison) -> Value {
    let mut rows = Vec::from_iter(records(ranking).map(Map::from_iter));
    let not_ranked = rows.split_off(ranking.rows.len());
    json!({
        "format": FORMAT,
        "version": VERSION,
        "seeds": plan.seeds,
        "max_delay_seconds": comparison.max_delay,
        "min_delivery": ranking.needs.min_delivery.map(|share| share.to_f64()),
        "choice": rows.iter().find(|row| row["chosen"] == true),
        "rows": rows,
        "not_ranked": not_ranked,
        "setting": comparison.setting,
        "conclusion": comparison.conclusion,
        "tuned": comparison.grids,
        "notes": comparison.notes,
    })
}
