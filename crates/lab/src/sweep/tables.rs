//! The files of a finished sweep.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use channel_model::Fraction;
use channel_run::files::replace;
use channel_scenario::{Grid, Key};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::journal::Done;
use super::layout::{Layout, Run};
use super::row::{BATTERY, FLAWS, IN_SECONDS, Row};
use super::{FILES, FORMAT, MEANS, PREVIOUS, RESULTS, SKIPPED, SWEEP, means};
use crate::error::{Error, Result};
use crate::table::json;

/// The columns that both tables begin with. Other keys that vary follow them.
const SCENARIO: &str = "format algorithm stations cap rate share burst pattern";
/// The other columns of results.csv, where those after `?` are only for bisection. New ones go last.
const RUN: &str = "seed rounds warm_up version verdict stability injected delivered queued \
    oldest_waiting collisions energy p50_delay mean_delay p99_delay max_delay mean_queue max_queue \
    throughput energy_per_packet ?highest_stable_rate ?next_rate_tried delay_bound queue_bound \
    command offered_rate max_wait waiting_share busiest_station busiest_share judged_rounds \
    rounds_to_decide ?next_rate_stability failure notes round_seconds";
/// Those that follow the delays in seconds.
const CLAIMS_AND_WORST: &str = "your_delay_bound your_queue_bound claims_verdict claims_worst \
    claims_command worst_delay worst_queue worst_stability worst_command";

/// sweep.json.
#[derive(Serialize, Deserialize)]
pub(super) struct About {
    pub(super) format: u32,
    pub(super) name: String,
    pub(super) x: String,
    pub(super) y: String,
    #[serde(default)]
    pub(super) log_x: bool,
    #[serde(default)]
    pub(super) log_y: bool,
    pub(super) varied: Vec<String>,
}

/// The varied keys that need a column of their own, each with its place among all that vary.
fn extra(grid: &Grid) -> impl Iterator<Item = (&str, usize)> + Clone {
    let varied = grid.varied.iter().map(String::as_str).zip(0..);
    varied.filter(|(key, _)| SCENARIO.split(' ').all(|column| column != *key))
}

/// Moves another sweep's files out of the way, so that nobody takes them for this one's. Returns
/// whether there were any.
pub(super) fn set_aside(out: &Path) -> Result<bool> {
    let files = Vec::from_iter(FILES.into_iter().filter(|name| out.join(name).exists()));
    for name in &files {
        let (from, folder) = (out.join(name), out.join(PREVIOUS));
        match fs::create_dir_all(&folder).and_then(|()| fs::rename(&from, folder.join(name))) {
            // Another shard was quicker.
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            moved => moved.map_err(Error::cannot("move", &from))?,
        }
    }
    Ok(!files.is_empty())
}

impl About {
    pub(super) fn new(name: &str, grid: &Grid) -> Result<About> {
        let found = grid.bisect.map(|_| "highest_stable_rate");
        let keys = SCENARIO.split(' ').skip(1).chain(extra(grid).map(|(key, _)| key));
        let columns = Vec::from_iter(
            keys.chain(means::FIRST_METRICS)
                .chain(found)
                .chain(means::MORE_METRICS)
                .chain(IN_SECONDS)
                .chain(FLAWS)
                .chain(BATTERY),
        );
        let is_numeric = |place: &usize| {
            (0..grid.points).all(|point| grid.values(point)[*place].parse::<Fraction>().is_ok())
        };
        let last_number =
            (0..grid.varied.len()).rfind(is_numeric).map(|it| grid.varied[it].as_str());
        // The column `pattern` also has the name of a replay's file.
        let traffic = [Key::Pattern, Key::Replay].map(Key::name);
        let traffic =
            grid.varied.iter().any(|key| traffic.contains(&key.as_str())).then_some("pattern");
        let (log_x, log_y) = grid.logarithmic;
        Ok(About {
            format: FORMAT,
            name: name.into(),
            x: grid.axis(Key::X, &columns)?.or(last_number).or(traffic).unwrap_or("rate").into(),
            y: grid.axis(Key::Y, &columns)?.or(found).unwrap_or("mean_delay").into(),
            log_x,
            log_y,
            varied: grid.varied.clone(),
        })
    }

    /// Writes all files, once all runs are `done`, and shows each row to `see`.
    pub(super) fn write(
        &self,
        out: &Path,
        layout: &Layout,
        done: &Done,
        mut see: impl FnMut(&Row),
    ) -> Result<()> {
        let Layout { grid, runs, .. } = layout;
        let _ = fs::remove_file(out.join(SWEEP));
        let bisects = grid.bisect.is_some();
        let lead = |point: usize, cells: &Value| {
            let values = grid.values(point);
            let scenario = SCENARIO.split(' ').map(|name| (name.into(), cells[name].clone()));
            Vec::from_iter(
                scenario
                    .chain(extra(grid).map(|(key, place)| (key.into(), as_number(values[place])))),
            )
        };

        let own = RUN.split(' ').filter(|name| bisects || !name.starts_with('?'));
        let own = own.map(|name| name.trim_start_matches('?')).chain(IN_SECONDS);
        let own = own.chain(CLAIMS_AND_WORST.split(' ')).chain(FLAWS);
        let own = own.chain(BATTERY).chain(["battery_station"]);
        let own = Vec::from_iter(own.filter(|name| extra(grid).all(|(key, _)| key != *name)));
        let result = |run: &Run| {
            let cells = done.row(run.key).inspect(&mut see)?.cells();
            let own = own.iter().map(|name| (name.to_string(), cells[name].clone()));
            Ok(lead(run.point, &cells).into_iter().chain(own).collect())
        };
        write_csv(&out.join(RESULTS), &[], runs.iter().map(result))?;

        let mean = |runs: &[Run]| {
            let rows = runs.iter().map(|run| done.row(run.key)).collect::<io::Result<Vec<_>>>()?;
            Ok([lead(runs[0].point, &means::combination(&rows)), means::columns(&rows, bisects)]
                .concat())
        };
        write_csv(&out.join(MEANS), &[], layout.points().map(mean))?;

        let header = ["format", "combination", "reason"];
        let skip = |[values, reason]: [String; 2]| {
            let cells = [json!(FORMAT), json!(values), json!(reason)];
            Ok(header.map(String::from).into_iter().zip(cells).collect())
        };
        write_csv(&out.join(SKIPPED), &header, layout.skipped().map(skip))?;
        let path = &out.join(SWEEP);
        replace(path, |file| writeln!(file, "{}", json(self))).map_err(Error::cannot("write", path))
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

/// A cell's text. What a spreadsheet would run as a formula gets an apostrophe.
pub(super) fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}

/// Writes rows of named cells under the first one's names, or `header` alone if there are none.
pub(super) fn write_csv(
    path: &Path,
    header: &[&str],
    rows: impl Iterator<Item = io::Result<Vec<(String, Value)>>>,
) -> Result<()> {
    let mut rows = rows.peekable();
    let written = replace(path, |file| {
        let mut csv = csv::Writer::from_writer(file);
        match rows.peek() {
            Some(Ok(first)) => {
                csv.write_record(first.iter().map(|(name, _)| text(&json!(name))))?
            }
            _ => csv.write_record(header)?,
        }
        for row in rows {
            csv.write_record(row?.iter().map(|(_, value)| text(value)))?;
        }
        csv.flush()
    });
    written.map_err(Error::cannot("write", path))
}
