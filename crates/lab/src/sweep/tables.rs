//! The files of a finished sweep.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::path::Path;

use channel_model::Fraction;
use channel_scenario::{Grid, ScenarioError};
use serde::Serialize;
use serde_json::{Value, json};

use super::FORMAT;
use super::interval::mean_with_interval;
use super::measure::{Row, horizon};
use crate::table::json;

pub(super) const FILES: [&str; 4] = ["results.csv", "means.csv", "skipped.csv", "sweep.json"];

/// The columns that both tables begin with. Other keys that vary follow them.
const SCENARIO: [&str; 8] =
    ["format", "algorithm", "stations", "cap", "rate", "share", "burst", "pattern"];
const RUN: [&str; 13] = [
    "seed",
    "rounds",
    "warm_up",
    "version",
    "verdict",
    "stability",
    "injected",
    "delivered",
    "queued",
    "oldest_waiting",
    "collisions",
    "energy",
    "p50_delay",
];
/// The columns that means.csv averages.
const METRICS: [&str; 7] = [
    "mean_delay",
    "p99_delay",
    "max_delay",
    "mean_queue",
    "max_queue",
    "throughput",
    "energy_per_packet",
];
const BOUNDS: [&str; 2] = ["delay_bound", "queue_bound"];

/// sweep.json, and the columns that depend on the sweep.
#[derive(Serialize)]
pub(super) struct Layout {
    format: u32,
    name: String,
    x: String,
    y: String,
    log_x: bool,
    log_y: bool,
    varied: Vec<String>,
    /// The varied keys that need a column, each with its place among them.
    #[serde(skip)]
    extra: Vec<(String, usize)>,
    #[serde(skip)]
    metrics: Vec<&'static str>,
}

/// Skips each combination that repeats an earlier one. Fails if the warm-up is a whole run.
pub(super) fn skip_pointless(grid: &mut Grid) -> Result<(), String> {
    let mut seen = BTreeSet::new();
    for point in &mut grid.points {
        let Ok((_, scenario)) = &point.run else { continue };
        let (rounds, warm_up) = (horizon(scenario), grid.warm_up.of(horizon(scenario)));
        if warm_up >= rounds {
            return Err(format!(
                "warm_up is {warm_up} rounds, and leaves nothing of a run of {rounds}"
            ));
        }
        if !seen.insert(json(scenario)) {
            point.run = Err(ScenarioError::new("it is the same run as an earlier combination"));
        }
    }
    Ok(())
}

/// Each skipped combination, and the reason.
pub(super) fn skipped(grid: &Grid) -> Vec<[String; 2]> {
    let skip = |point: &channel_scenario::Point| {
        let values: Vec<_> = grid
            .varied
            .iter()
            .zip(&point.values)
            .map(|(key, value)| format!("{key} = {value}"))
            .collect();
        Some([values.join(", "), point.run.as_ref().err()?.to_string()])
    };
    grid.points.iter().filter_map(skip).collect()
}

impl Layout {
    pub(super) fn new(name: &str, grid: &Grid) -> Result<Layout, ScenarioError> {
        let is_own_column = |key: &&String| !SCENARIO.contains(&key.as_str());
        let extra: Vec<_> = grid
            .varied
            .iter()
            .zip(0..)
            .filter(|(key, _)| is_own_column(key))
            .map(|(key, place)| (key.clone(), place))
            .collect();
        let mut metrics = METRICS.to_vec();
        metrics.extend(grid.bisect.map(|_| "highest_stable_rate"));
        let keys = SCENARIO[1..].iter().copied().chain(extra.iter().map(|(key, _)| key.as_str()));
        let columns: Vec<_> = keys.chain(metrics.iter().copied()).collect();
        let ((x, log_x), (y, log_y)) = (grid.axis("x", &columns)?, grid.axis("y", &columns)?);
        let is_numeric = |place: usize| {
            grid.points.iter().all(|point| point.values[place].parse::<Fraction>().is_ok())
        };
        let last_number = (0..grid.varied.len())
            .rfind(|&place| is_numeric(place))
            .map(|place| grid.varied[place].as_str());
        Ok(Layout {
            format: FORMAT,
            name: name.into(),
            x: x.or(last_number).unwrap_or("rate").into(),
            y: y.unwrap_or(if grid.bisect.is_some() {
                "highest_stable_rate"
            } else {
                "mean_delay"
            })
            .into(),
            log_x,
            log_y,
            varied: grid.varied.clone(),
            extra,
            metrics,
        })
    }

    /// Writes all files. `rows` has each run's place in the grid, in order.
    pub(super) fn write(&self, out: &Path, grid: &Grid, rows: &[(usize, &Row)]) -> io::Result<()> {
        let lead = SCENARIO.into_iter().chain(self.extra.iter().map(|(key, _)| key.as_str()));
        let lead_cells = |point: usize, row: &Row| -> Vec<Value> {
            let value =
                |(_, place): &(String, usize)| as_number(&grid.points[point].values[*place]);
            SCENARIO
                .iter()
                .map(|column| row.get(column).clone())
                .chain(self.extra.iter().map(value))
                .collect()
        };

        let run_columns =
            RUN.into_iter().filter(|column| self.extra.iter().all(|(key, _)| key != column));
        let rest: Vec<_> = run_columns
            .chain(self.metrics.iter().copied())
            .chain(grid.bisect.map(|_| "next_rate_tried"))
            .chain(BOUNDS)
            .collect();
        let result = |&(point, row): &(usize, &Row)| {
            let cells = rest.iter().map(|column| row.get(column).clone());
            lead_cells(point, row).into_iter().chain(cells).chain([json!(row.command)]).collect()
        };
        let header = lead.clone().chain(rest.iter().copied()).chain(["command"]).map(String::from);
        write_csv(&out.join(FILES[0]), header, rows.iter().map(result))?;

        let means = |runs: &[(usize, &Row)]| {
            let (point, first) = runs[0];
            let mut cells = lead_cells(point, first);
            let has = |verdict: &&str| runs.iter().any(|(_, row)| row.get("stability") == *verdict);
            cells.extend([
                json!(runs.len()),
                json!(["unstable", "undecided", "stable"].into_iter().find(has)),
            ]);
            for metric in &self.metrics {
                let values: Vec<_> =
                    runs.iter().filter_map(|(_, row)| row.get(metric).as_f64()).collect();
                cells.extend(mean_with_interval(&values).map(|value| json!(value)));
            }
            cells.into_iter().chain(BOUNDS.map(|column| first.get(column).clone())).collect()
        };
        let intervals = self
            .metrics
            .iter()
            .flat_map(|metric| ["", "_low", "_high"].map(|end| format!("{metric}{end}")));
        let header = lead
            .chain(["runs", "stability"])
            .map(String::from)
            .chain(intervals)
            .chain(BOUNDS.map(String::from));
        write_csv(&out.join(FILES[1]), header, rows.chunk_by(|a, b| a.0 == b.0).map(means))?;

        let skips = skipped(grid)
            .into_iter()
            .map(|[values, reason]| vec![json!(FORMAT), json!(values), json!(reason)]);
        write_csv(
            &out.join(FILES[2]),
            ["format", "combination", "reason"].map(String::from).into_iter(),
            skips,
        )?;
        replace(&out.join(FILES[3]), |mut file| {
            io::Write::write_all(&mut file, (json(self) + "\n").as_bytes())
        })
    }
}

/// A key's value as a number, if it is one.
fn as_number(text: &str) -> Value {
    match text.parse::<Fraction>() {
        Ok(number) if number.denominator() == 1 => json!(number.numerator() as u64),
        Ok(number) => json!(number.to_f64()),
        Err(_) => json!(text),
    }
}

/// Text that a spreadsheet would run as a formula gets an apostrophe.
fn as_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

fn write_csv(
    path: &Path,
    header: impl Iterator<Item = String>,
    rows: impl Iterator<Item = Vec<Value>>,
) -> io::Result<()> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => as_text(text),
        number => number.to_string(),
    };
    replace(path, |file| {
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record(header.map(|name| as_text(&name)))?;
        rows.into_iter().try_for_each(|row| csv.write_record(row.iter().map(cell)))?;
        csv.flush()
    })
}

/// Writes a file under another name first, so that it is never seen half written.
fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let mode = std::os::unix::fs::PermissionsExt::from_mode(0o666);
    let draft = tempfile::Builder::new()
        .permissions(mode)
        .tempfile_in(path.parent().unwrap_or(Path::new(".")))?;
    write(draft.as_file())?;
    Ok(draft.persist(path).map(drop)?)
}
