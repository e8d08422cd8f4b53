//! Reads a finished sweep's folder, for its page.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use channel_report::Sweep;
use csv::StringRecord;

use super::row::{Row, ratio};
use super::tables::{About, text};
use super::{FORMAT, MEANS, RESULTS, SWEEP, means};
use crate::error::{Error, Result};

const EARLIER_RULE: &str = "An earlier release made this sweep, and its rule for stability could be \
    fooled by a large burst or a slow start. Run the sweep again to have it judged anew.";

fn open(path: &Path) -> Result<BufReader<File>> {
    File::open(path).map(BufReader::new).map_err(|error| {
        Error::file(
            path,
            format!("cannot read it: {error}; a finished channel-lab sweep writes it"),
        )
    })
}

/// A table's header and rows.
fn read_table(path: &Path) -> Result<(StringRecord, Vec<StringRecord>)> {
    let mut table = csv::Reader::from_reader(open(path)?);
    let header = table.headers().cloned();
    header
        .and_then(|header| Ok((header, table.records().collect::<Result<_, _>>()?)))
        .map_err(|error| Error::file(path, error))
}

/// The table of means in `folder`, and how the sweep chose to chart it.
pub(crate) fn read(folder: &Path) -> Result<Sweep> {
    let path = &folder.join(SWEEP);
    let about: About = serde_json::from_reader(open(path)?).map_err(|it| Error::file(path, it))?;
    if about.format != FORMAT {
        let why = format!("it has format {}, and this release reads {FORMAT}", about.format);
        return Err(Error::file(path, why));
    }
    let (header, records) = read_table(&folder.join(MEANS))?;
    let fields = |record: &StringRecord| Vec::from_iter(record.iter().map(String::from));
    let line = |record: &StringRecord| record.position().map_or(0, csv::Position::line);
    let mut sweep = Sweep {
        name: about.name,
        x: (about.x, about.log_x),
        y: (about.y, about.log_y),
        varied: about.varied,
        header: fields(&header),
        rows: records.iter().map(|record| (line(record), fields(record))).collect(),
        warning: None,
    };
    if !sweep.header.iter().any(|column| column == "max_wait_max") && folder.join(RESULTS).exists()
    {
        average_again(&mut sweep, &folder.join(RESULTS))?;
    }
    Ok(sweep)
}

/// The first release's means hid failed runs and waiting packets, but its results.csv has them.
fn average_again(sweep: &mut Sweep, results: &Path) -> Result<()> {
    let (header, records) = read_table(results)?;
    let rows = records.iter().map(|record| {
        let row: Row = record.deserialize(Some(&header)).map_err(|it| Error::file(results, it))?;
        let offered_rate = ratio(row.injected, row.rounds.saturating_sub(row.warm_up));
        let failure = row.verdict.filter(|it| it.is_failure()).map(|_| "see results.csv".into());
        Ok(Row { offered_rate, failure, ..row })
    });
    let rows = rows.collect::<Result<Vec<_>>>()?;
    let bisects = header.iter().any(|column| column == "highest_stable_rate");
    // Every combination has the same seeds, and the columns up to `runs` describe it.
    let lead = sweep.header.iter().rposition(|column| column == "runs");
    let seeds = rows.len() / sweep.rows.len().max(1);
    let Some(lead) = lead.filter(|_| seeds > 0 && seeds * sweep.rows.len() == rows.len()) else {
        return Ok(());
    };
    for ((_, fields), runs) in sweep.rows.iter_mut().zip(rows.chunks(seeds)) {
        let columns = means::columns(runs, bisects);
        fields.splice(lead.., columns.iter().map(|(_, value)| text(value)));
        sweep.header.splice(lead.., columns.into_iter().map(|(name, _)| name));
    }
    sweep.warning = Some(EARLIER_RULE);
    Ok(())
}
