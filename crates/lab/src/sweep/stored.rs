//! Reads a finished sweep's folder, for its page.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use channel_record::format::check_format;
use channel_report::Sweep;
use csv::StringRecord;

use super::column::{Means, Seeds};
use super::columns::{Row, labels};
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
    let fields = |record: &StringRecord| Vec::from_iter(record.iter().map(String::from));
    let line = |record: &StringRecord| record.position().map_or(0, csv::Position::line);
    let mut means = csv::Reader::from_reader(open(path)?);
    let header = fields(means.headers().map_err(unreadable)?);
    let rows = means.records().map(|record| record.map(|record| (line(&record), fields(&record))));
    let mut sweep = Sweep {
        name: about.name,
        x: (about.x, about.log_x),
        y: (about.y, about.log_y),
        varied: about.varied,
        header,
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
    let Some(runs) = sweep.header.iter().rposition(|column| column == "runs") else {
        return Ok(());
    };
    let seeds = sweep.rows.first().and_then(|(_, fields)| fields[runs].parse::<usize>().ok());
    let fits =
        |seeds: &usize| *seeds > 0 && seeds.checked_mul(sweep.rows.len()) == Some(rows.len());
    let Some(seeds) = seeds.filter(fits) else { return Ok(()) };
    let means = Means::new(bisects);
    for ((_, fields), all) in sweep.rows.iter_mut().zip(rows.chunks(seeds)) {
        let cells = means.cells(&Seeds { all });
        fields.splice(runs.., cells.iter().map(|(_, cell)| cell_text(cell)));
        sweep.header.splice(runs.., cells.into_iter().map(|(name, _)| name));
    }
    sweep.warning = rows.iter().any(is_of_first_release).then_some(FIRST_RELEASE);
    Ok(())
}
