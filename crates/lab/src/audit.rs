//! `channel-lab audit`.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use channel_run::console::{self, Status};
use channel_run::grouped;
use channel_run::trace::{Audited, Trace, TraceError};

use crate::table::json;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file written by --trace
    trace: PathBuf,
    /// Print the recomputed summary as one JSON object
    #[arg(long)]
    json: bool,
}

/// Opens a trace, or says why not.
pub(crate) fn open(path: &Path) -> Result<Trace<BufReader<File>>, Status> {
    let file = File::open(path).map_err(|error| {
        Status::BadInput.because(format!("cannot read {}: {error}", path.display()))
    })?;
    Trace::open(BufReader::new(file)).map_err(|error| refuse(path, &error))
}

/// Says what is wrong with the trace at `path`.
pub(crate) fn refuse(path: &Path, error: &TraceError) -> Status {
    let status =
        if let TraceError::Impossible(..) = error { Status::Failed } else { Status::BadInput };
    status.because(format!("{} {error}", path.display()))
}

pub(crate) fn command(args: &Args) -> Result<Status, Status> {
    let mut trace = open(&args.trace)?;
    let audited = trace
        .expect_end()
        .and_then(|()| trace.finish())
        .map_err(|error| refuse(&args.trace, &error))?;
    console::print(if args.json {
        json(&audited.summary)
    } else {
        console::printable(&text(&audited))
    })?;
    let path = args.trace.display();
    Ok(if audited.cut_short {
        let rounds = grouped(audited.metrics.rounds_completed);
        Status::Stopped
            .because(format!("{path} is cut short: it has {rounds} rounds and no summary"))
    } else if audited.differences.is_empty() {
        Status::Clean
    } else {
        let fields = audited.differences.join(", ");
        Status::Failed
            .because(format!("{path}: the stored summary differs from the rounds in {fields}"))
    })
}

fn text(Audited { metrics, failure, summary, cut_short, differences }: &Audited) -> String {
    let algorithm = summary["algorithm"].as_str().unwrap_or_default();
    let [rounds, injected, delivered, queued, max_queue, energy] = [
        metrics.rounds_completed,
        metrics.injected,
        metrics.delivered,
        metrics.queued,
        metrics.max_queue,
        metrics.energy.total,
    ]
    .map(grouped);
    let delay = metrics.delay.as_ref().map_or("none".into(), |delay| {
        format!("mean {:.1}, largest {} rounds", delay.mean, grouped(delay.max))
    });
    let ending =
        failure.as_ref().map_or(String::new(), |failure| format!("\nstopped  in {failure}"));
    let stored = match (cut_short, differences.is_empty()) {
        (true, _) => "but the trace is CUT SHORT",
        (false, true) => "and the stored summary agrees",
        (false, false) => "but the stored summary DIFFERS",
    };
    format!(
        "{algorithm}: {} stations, cap {}, {rounds} rounds\n\
         packets  {injected} injected, {delivered} delivered, {queued} still queued\n\
         delay    {delay}\n\
         queue    largest {max_queue} packets\n\
         energy   {energy} units{ending}\n\
         audit    every round keeps the channel's rules, {stored}",
        summary["stations"], summary["cap"]
    )
}
