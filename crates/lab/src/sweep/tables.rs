//! The files of a finished sweep.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use channel_model::Fraction;
use channel_run::files::replace;
use channel_scenario::{Grid, Key};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::columns::{Column, Means, Row, Seeds};
use super::index::Index;
use super::plan::{Plan, Run};
use super::{FILES, FORMAT, MEANS, PREVIOUS, RESULTS, SKIPPED, SWEEP};
use crate::error::{Error, Result};
use crate::table::{Record, json, write_csv};

/// The content of sweep.json.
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

impl About {
    pub(super) fn new(name: &str, grid: &Grid) -> Result<About> {
        let labels =
            Vec::from_iter(Column::of_sweep(grid.bisect.is_some()).flat_map(Column::labels));
        let axes = labels.iter().map(|(name, _)| name.as_str()).filter(|name| *name != "format");
        let axes = Vec::from_iter(axes.chain(extra_keys(grid).map(|(_, key)| key)));
        let default_y = if grid.bisect.is_some() { "highest_stable_rate" } else { "mean_delay" };
        let (log_x, log_y) = grid.logarithmic;
        Ok(About {
            format: FORMAT,
            name: name.into(),
            x: grid.axis(Key::X, &axes)?.unwrap_or(default_x(grid)).into(),
            y: grid.axis(Key::Y, &axes)?.unwrap_or(default_y).into(),
            log_x,
            log_y,
            varied: grid.varied.clone(),
        })
    }
}

/// The last varied key whose values are all numbers, or else the traffic if that varies.
fn default_x(grid: &Grid) -> &str {
    let is_numeric = |place: &usize| {
        (0..grid.points).all(|point| grid.values(point)[*place].parse::<Fraction>().is_ok())
    };
    let varies = |key: Key| grid.varied.iter().any(|varied| varied == key.name());
    match (0..grid.varied.len()).rfind(is_numeric) {
        Some(place) => &grid.varied[place],
        // The column `pattern` also has the name of a replay's file.
        None if varies(Key::Pattern) || varies(Key::Replay) => "pattern",
        None => "rate",
    }
}

fn describing_columns() -> impl Iterator<Item = &'static Column> {
    Column::of_sweep(false).filter(|column| column.is_description())
}

/// The varied keys that need a column of their own, each with its place among all that vary.
fn extra_keys(grid: &Grid) -> impl Iterator<Item = (usize, &str)> {
    let varied = grid.varied.iter().map(String::as_str).enumerate();
    varied.filter(|(_, key)| describing_columns().all(|column| column.name != *key))
}

/// The cells with which both tables begin, for the combination `point`.
fn description(grid: &Grid, point: usize, row: &Row) -> Record {
    let values = grid.values(point);
    let extra = extra_keys(grid).map(|(place, key)| (key.into(), as_number(values[place])));
    describing_columns().map(|column| column.named_cell(row)).chain(extra).collect()
}

/// A key's value as a number, if it is one.
fn as_number(text: &str) -> Value {
    match text.parse::<Fraction>() {
        Ok(number) if number.denominator() == 1 => json!(number.numerator() as u64),
        Ok(number) => json!(number.to_f64()),
        Err(_) => json!(text),
    }
}

/// Moves an earlier sweep's files out of the way, so that nobody takes them for this one's. Returns
/// whether there were any.
pub(super) fn set_aside(out: &Path) -> Result<bool> {
    let files = Vec::from_iter(FILES.into_iter().filter(|name| out.join(name).exists()));
    let previous = out.join(PREVIOUS);
    for name in &files {
        let path = out.join(name);
        match fs::create_dir_all(&previous).and_then(|()| fs::rename(&path, previous.join(name))) {
            // Another shard was quicker.
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            moved => moved.map_err(Error::cannot("move", &path))?,
        }
    }
    Ok(!files.is_empty())
}

/// Writes all files, once `index` has all runs of `plan`, and shows each row to `see`.
pub(super) fn write(
    out: &Path,
    about: &About,
    plan: &Plan,
    index: &Index,
    mut see: impl FnMut(&Row),
) -> Result<()> {
    let grid = &plan.grid;
    let bisects = grid.bisect.is_some();
    let _ = fs::remove_file(out.join(SWEEP));

    let is_varied = |column: &Column| extra_keys(grid).any(|(_, key)| key == column.name);
    let columns = Column::of_sweep(bisects);
    let columns =
        Vec::from_iter(columns.filter(|column| !column.is_description() && !is_varied(column)));
    let result = |run: &Run| {
        let row = index.row(run).inspect(&mut see)?;
        let mut cells = description(grid, run.point, &row);
        cells.extend(columns.iter().map(|column| column.named_cell(&row)));
        Ok(cells)
    };
    write_csv(&out.join(RESULTS), &[], plan.runs.iter().map(result))?;

    let means = Means::new(bisects);
    let mean = |runs: &[Run]| {
        let rows = runs.iter().map(|run| index.row(run)).collect::<io::Result<Vec<_>>>()?;
        let seeds = Seeds { all: &rows };
        let mut cells = description(grid, runs[0].point, &seeds.description());
        cells.extend(means.cells(&seeds));
        Ok(cells)
    };
    write_csv(&out.join(MEANS), &[], plan.combinations().map(mean))?;

    let header = ["format", "combination", "reason"];
    let skipped = plan.skipped().map(|(combination, reason)| {
        let cells = [json!(FORMAT), json!(combination), json!(reason.to_string())];
        Ok(header.map(String::from).into_iter().zip(cells).collect())
    });
    write_csv(&out.join(SKIPPED), &header, skipped)?;
    let path = &out.join(SWEEP);
    replace(path, |file| writeln!(file, "{}", json(about))).map_err(Error::cannot("write", path))
}
