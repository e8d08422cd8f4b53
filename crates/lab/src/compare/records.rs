//! A ranking as CSV and as JSON.

use channel_record::VERSION;
use channel_report::Comparison;
use serde_json::{Map, Value, json};

use super::plan::{Plan, Unranked};
use super::ranking::{Ranked, Ranking};
use super::tuning::SEED_OFFSET;
use crate::table::Record;

/// The version of the CSV file and of the JSON object.
const FORMAT: u32 = 2;

/// The columns of the CSV file. A candidate that is not ranked has a `reason`, and no figures.
fn record(ranking: &Ranking, row: Result<&Ranked, &Unranked>) -> Record {
    let (name, command) = match row {
        Ok(row) => (&row.candidate.name, Some(&row.runs[0].command)),
        Err(row) => (&row.name, row.command.as_ref()),
    };
    let reason = row.err().map(|row| &row.reason);
    let row = row.ok();
    let Plan { scenario, needs, .. } = ranking.plan;
    let judged = row.filter(|_| needs.any());
    let flows =
        |row: &Ranked| Vec::from_iter(row.tallies.iter().map(|tally| tally.result(scenario)));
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
        ("unbeaten", json!(row.map(|row| ranking.is_unbeaten(row)))),
        ("runs_meeting_needs", json!(judged.map(|row| row.runs_meeting(needs)))),
        ("chosen", json!(judged.map(|row| ranking.is_choice(row)))),
        ("reason", json!(reason)),
        ("command", json!(command)),
        ("rounds", json!(row.map(|row| row.runs[0].rounds))),
        ("needs", json!(judged.map(|row| row.standing().to_string()))),
        ("unmet_need", json!(judged.and_then(Ranked::worst_check).map(|check| &check.text))),
        ("flow_results", json!(row.map(flows))),
    ];
    first.map(plain).into_iter().chain(estimates).chain(last.map(plain)).collect()
}

/// The ranked rows, and then the others.
pub(super) fn records(ranking: &Ranking) -> impl Iterator<Item = Record> {
    let rows = ranking.rows.iter().map(Ok).chain(ranking.unranked.iter().map(Err));
    rows.map(|row| record(ranking, row))
}

/// What `--json` prints.
pub(super) fn object(ranking: &Ranking, comparison: &Comparison) -> Value {
    let Plan { scenario, needs, .. } = ranking.plan;
    let mut rows = Vec::from_iter(records(ranking).map(Map::from_iter));
    let not_ranked = rows.split_off(ranking.rows.len());
    json!({
        "format": FORMAT,
        "version": VERSION,
        "seeds": ranking.seeds(),
        "first_tuning_seed": needs.any().then(|| scenario.seed.wrapping_add(SEED_OFFSET)),
        "max_delay_seconds": comparison.max_delay,
        "min_delivery": needs.min_delivery.map(|share| share.to_f64()),
        "min_lifetime_days": needs.min_days,
        "choice": rows.iter().find(|row| row["chosen"] == true),
        "nearest": ranking.nearest().map(|row| Map::from_iter(record(ranking, Ok(row)))),
        "rows": rows,
        "not_ranked": not_ranked,
        "setting": comparison.setting,
        "conclusion": comparison.conclusion,
        "tuned": comparison.searched,
        "notes": comparison.notes,
    })
}
