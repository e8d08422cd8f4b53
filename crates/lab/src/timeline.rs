//! `channel-lab timeline`.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;

use channel_report::{Span, TextTimeline};
use channel_run::console::Status;
use channel_scenario::{Length, path_parser};

use crate::audit::{open, refuse};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file written by --trace
    #[arg(value_parser = path_parser())]
    trace: PathBuf,
    /// The first round to print, or a time such as 90s [default: 0]
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--from", u64::MAX))]
    from: Option<Length>,
    /// The last round to print [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--to", u64::MAX))]
    to: Option<Length>,
    /// Leave out the sentences in which the stations explain each round
    #[arg(long)]
    no_explain: bool,
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let mut trace = open(&args.trace)?;
    let span = Span::from_flags("--", [&args.from, &args.to], trace.scenario())?;
    let mut stdout = BufWriter::new(io::stdout().lock());
    let mut timeline = TextTimeline::new(&mut stdout, trace.scenario(), span, !args.no_explain);
    let mut is_past_span = false;
    while !is_past_span && let Some(record) = trace.next_round().map_err(refuse(&args.trace))? {
        is_past_span = record.round.0 >= span.last;
        timeline.round(record).map_err(unprinted)?;
    }
    if !is_past_span {
        let end = trace.finish().map_err(refuse(&args.trace))?.summary.metrics.rounds_completed;
        span.begins_before(end).map_err(|why| Error::file(&args.trace, why))?;
        timeline.idle_until(end).map_err(unprinted)?;
    }
    stdout.flush().map_err(unprinted)?;
    Ok(Status::Clean)
}

fn unprinted(error: io::Error) -> Error {
    match error.kind() {
        // A pager or `head` has seen enough.
        ErrorKind::BrokenPipe => Error::Said(Status::Clean),
        _ => Error::Io { doing: "write to stdout".into(), error },
    }
}
