//! `channel-lab timeline`.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;

use channel_report::{Span, TextTimeline};
use channel_run::console::{self, Status};
use channel_run::grouped;

use crate::audit::{open, refuse};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file written by --trace
    trace: PathBuf,
    /// The first round to print [default: 0]
    #[arg(long, value_name = "ROUND")]
    from: Option<u64>,
    /// The last round to print [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND")]
    to: Option<u64>,
}

pub(crate) fn command(args: &Args) -> Result<Status, Status> {
    let span = Span::from_flags("--", args.from, args.to);
    let span = span.map_err(|error| Status::BadInput.because(error))?;
    let mut trace = open(&args.trace)?;
    let mut timeline = TextTimeline::new(trace.header().stations, span);
    // Held back until there is a round to go under it.
    let mut heading = timeline.heading();
    let mut stdout = BufWriter::new(io::stdout().lock());
    let mut print = |lines: Vec<String>| {
        for line in lines {
            let mut all = heading.drain(..).chain([line]);
            all.try_for_each(|line| writeln!(stdout, "{}", console::printable(&line)))?;
        }
        Ok(())
    };

    let mut past = false;
    while !past && let Some(record) = trace.next_round().map_err(|it| refuse(&args.trace, &it))? {
        past = record.round.0 >= span.last;
        print(timeline.round(record)).map_err(unprinted)?;
    }
    if !past {
        let end = trace.finish().map_err(|it| refuse(&args.trace, &it))?.metrics.rounds_completed;
        if span.first >= end {
            let (path, rounds) = (args.trace.display(), grouped(end));
            let why = format!("{path} has {rounds} rounds, so there is no round {}", span.first);
            return Err(Status::BadInput.because(why));
        }
        print(Vec::from_iter(timeline.idle_until(end))).map_err(unprinted)?;
    }
    stdout.flush().map_err(unprinted)?;
    Ok(Status::Clean)
}

fn unprinted(error: io::Error) -> Status {
    match error.kind() {
        // A pager or `head` has seen enough.
        ErrorKind::BrokenPipe => Status::Clean,
        _ => Status::Stopped.because(format!("cannot write to stdout: {error}")),
    }
}
