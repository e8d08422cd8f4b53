//! `channel-lab audit`.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use channel_record::trace::{Audited, Trace, TraceError};
use channel_record::words::{beside, duration, grouped, of_length, printable};
use channel_record::{Summary, Verdict, flaws, live};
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
    match differences.is_empty() {
        true => Ok(summary),
        false => Err(Error::Forged { path: path.into(), fields: differences }),
    }
}

pub(crate) fn command(Args { trace: path, json: as_json }: &Args) -> Result<Status> {
    let mut trace = open(path)?;
    let audited = trace.expect_end().and_then(|()| trace.finish()).map_err(refuse(path))?;
    console::print(if *as_json { json(&audited.summary) } else { printable(&text(&audited)) })?;
    let summary = genuine(path, audited)?;
    if summary.verdict != Verdict::CutShort {
        return Ok(Status::Clean);
    }
    let (path, rounds) = (path.display(), grouped(summary.metrics.rounds_completed));
    Ok(Status::Stopped
        .because(format!("{path} is cut short: it has {rounds} rounds and no summary")))
}

fn text(Audited { summary, differences }: &Audited) -> String {
    let Summary { scenario, metrics, failure, .. } = summary;
    let [rounds, injected, delivered, queued, max_queue, energy] = [
        metrics.rounds_completed,
        metrics.injected,
        metrics.delivered,
        metrics.queued,
        metrics.max_queue,
        metrics.energy.total,
    ]
    .map(grouped);
    let mut delay = metrics.delay.as_ref().map_or("none".into(), |delay| {
        let time = summary
            .delay_seconds
            .map(|it| format!(" ({} and {})", duration(it.mean), duration(it.max)));
        format!(
            "mean {:.1}, largest {} rounds{}",
            delay.mean,
            grouped(delay.max),
            time.unwrap_or_default()
        )
    });
    delay.extend(summary.undelivered_wait().map(|wait| format!("; {wait}")));
    let mut ending =
        String::from_iter(summary.busiest.iter().map(|it| format!("; the busiest is {it}")));
    ending.extend(summary.power.iter().map(|power| format!("\nbattery  {power}")));
    ending.extend(flaws::harm(scenario, metrics).map(|harm| format!("\nchannel  {harm}")));
    ending.extend(summary.ports.iter().map(|it| format!("\nports    {}", live::ports(it))));
    let dropped = flaws::dropped(metrics.dropped).map(|it| format!("; {it}")).unwrap_or_default();
    ending.extend(summary.shortfall.iter().map(|shortfall| format!("\nnote     {shortfall}")));
    ending.extend(failure.iter().map(|failure| format!("\nstopped  in {failure}")));
    let time = of_length(scenario) + &beside(scenario, metrics.rounds_completed);
    let stored = match (summary.verdict, differences.is_empty()) {
        (Verdict::CutShort, _) => "but the trace is CUT SHORT",
        (_, true) => "and the stored summary agrees",
        (_, false) => "but the stored summary DIFFERS",
    };
    format!(
        "{}: {} stations, cap {}, {rounds} rounds{time}\n\
         packets  {injected} injected, {delivered} delivered, {queued} still queued{dropped}\n\
         delay    {delay}\n\
         queue    largest {max_queue} packets\n\
         energy   {energy} units{ending}\n\
         audit    every round keeps the channel's rules, {stored}",
        scenario.algorithm, scenario.stations, scenario.cap
    )
}
