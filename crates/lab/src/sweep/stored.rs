//! Reads a finished sweep's folder, for its page.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use channel_record::format::check_format;
use channel_report::{Combination, Sweep};
use csv::StringRecord;

use super::columns::{Means, Row, Seeds, labels};
use super::format1::{FIRST_RELEASE, from_format_1, is_of_first_release};
use super::tables::About;
use super::{FORMAT, MEANS, RESULTS, SWEEP};
use crate::error::{Error, Result};
use crate::table::cell_text;

fn open(path: &Path) -> Result<BufReader<File>> {
    File::open(path).map(BufReader::new).map_err(|error| {
        let why = format!("cannot read it: {error}; a finished channel-lab sweep writes it");
        Error::file(path, why)
    })
}

/// The table of means in `folder`, and how the sweep chose to chart it.
pub(crate) fn read(folder: &Path) -> Result<Sweep> {
    let path = &folder.join(SWEEP);
    let about: About =
        serde_json::from_reader(open(path)?).map_err(|error| Error::file(path, error))?;
    check_format(about.format.into(), FORMAT.into()).map_err(|error| Error::file(path, error))?;

    let path = &folder.join(MEANS);
    let unreadable = |error: csv::Error| Error::file(path, error);
    let mut means = csv::Reader::from_reader(open(path)?);
    let header = means.headers().map_err(unreadable)?.clone();
    let combination = |record: StringRecord| Combination {
        line: record.position().map_or(0, csv::Position::line),
        fields: header.iter().map(String::from).zip(record.iter().map(String::from)).collect(),
    };
    let rows = means.records().map(|record| record.map(combination));
    let mut sweep = Sweep {
        name: about.name,
        x: (about.x, about.log_x),
        y: (about.y, about.log_y),
        varied: about.varied,
        rows: rows.collect::<Result<_, _>>().map_err(unreadable)?,
        labels: labels(),
        warning: None,
    };
    let results = folder.join(RESULTS);
    if about.format < 2 && results.exists() {
        update_means(&mut sweep, &results)?;
    }
    Ok(sweep)
}

/// Works the means of a folder of format 1 out anew, from its `results` as brought up to date.
/// Tables that do not go together, as after an edit, are drawn as they are.
fn update_means(sweep: &mut Sweep, results: &Path) -> Result<()> {
    let unreadable = |error: csv::Error| Error::file(results, error);
    let mut table = csv::Reader::from_reader(open(results)?);
    let bisects = table.headers().map_err(unreadable)?.iter().any(|name| name == "next_rate_tried");
    let rows = table.deserialize().map(|row| row.map(from_format_1));
    let rows: Vec<Row> = rows.collect::<Result<_, _>>().map_err(unreadable)?;

    // Every combination has the same seeds, and the columns before `runs` describe it.
    let Some(Combination { fields, .. }) = sweep.rows.first() else { return Ok(()) };
    let Some(runs) = fields.iter().rposition(|(column, _)| column == "runs") else { return Ok(()) };
    let fits =
        |seeds: &usize| *seeds > 0 && seeds.checked_mul(sweep.rows.len()) == Some(rows.len());
    let Some(seeds) = fields[runs].1.parse().ok().filter(fits) else { return Ok(()) };
    let means = Means::new(bisects);
    for (combination, all) in sweep.rows.iter_mut().zip(rows.chunks(seeds)) {
        let cells = means.cells(&Seeds { all }).into_iter();
        combination.fields.splice(runs.., cells.map(|(name, cell)| (name, cell_text(&cell))));
    }
    sweep.warning = rows.iter().any(is_of_first_release).then_some(FIRST_RELEASE);
    Ok(())
}
