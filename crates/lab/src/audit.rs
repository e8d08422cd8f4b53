//! `channel-lab audit`.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use channel_record::trace::{Audited, Trace, TraceError};
use channel_record::words::grouped;
use channel_record::{Summary, Verdict};
use channel_run::console::{self, Status};
use channel_scenario::path_parser;

use crate::error::{Error, Result};
use crate::table::json;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file written by --trace
    #[arg(value_parser = path_parser())]
    trace: PathBuf,
    /// Print the recomputed summary as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn open(path: &Path) -> Result<Trace<BufReader<File>>> {
    let file = File::open(path);
    let file =
        file.map_err(|error| Error::input(format!("cannot read {}", path.display()), error))?;
    Trace::open(BufReader::new(file)).map_err(refuse(path))
}

/// For `map_err`: something is wrong with the trace at `path`.
pub(crate) fn refuse(path: &Path) -> impl Fn(TraceError) -> Error {
    |error| Error::Trace { path: path.into(), error }
}

/// The summary of the trace at `path`, unless the stored one differs from it.
pub(crate) fn genuine(path: &Path, Audited { summary, differences }: Audited) -> Result<Summary> {
    if differences.is_empty() {
        Ok(summary)
    } else {
        Err(Error::Forged { path: path.into(), fields: differences })
    }
}

pub(crate) fn command(Args { trace: path, json: as_json }: &Args) -> Result<Status> {
    let mut trace = open(path)?;
    let audited = trace.expect_end().and_then(|()| trace.finish()).map_err(refuse(path))?;
    console::print(if *as_json { json(&audited.summary) } else { text(&audited) })?;
    let summary = genuine(path, audited)?;
    if summary.verdict != Verdict::CutShort {
        return Ok(Status::Clean);
    }
    let path = path.display();
    let rounds = grouped(summary.metrics.rounds_completed);
    Ok(Status::Stopped
        .because(format!("{path} is cut short: it has {rounds} rounds and no summary")))
}

fn text(Audited { summary, differences }: &Audited) -> String {
    let stored = if summary.verdict == Verdict::CutShort {
        "but the trace is CUT SHORT"
    } else if differences.is_empty() {
        "and the stored summary agrees"
    } else {
        "but the stored summary DIFFERS"
    };
    format!("{summary}\naudit    every round keeps the channel's rules, {stored}")
}
