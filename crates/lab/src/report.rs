//! `channel-lab report`.

use std::fs;
use std::path::PathBuf;

use channel_record::Verdict;
use channel_report::{Collector, Page, Span, run_page};
use channel_run::console::{self, Status};
use channel_run::files::{ForceArg, OutputCheck, OutputKind, replace};
use channel_scenario::{Length, path_parser};

use crate::audit::{genuine, open, refuse};
use crate::error::{Error, Result};
use crate::sweep::{self, stored};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("output").required(true).multiple(true))]
pub(crate) struct Args {
    /// A file written by --trace, or a sweep's folder
    #[arg(value_name = "TRACE|SWEEP", value_parser = path_parser())]
    input: PathBuf,
    /// Write the page to this .html file; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser(), group = "output")]
    out: Option<PathBuf>,
    /// Write each chart as an SVG file in this folder
    #[arg(long, value_name = "DIR", value_parser = path_parser(), group = "output")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    force: ForceArg,
    /// The first round of a range to add to the timeline, or a time such as 90s
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--from", u64::MAX), help_heading = "For a trace")]
    from: Option<Length>,
    /// The last round of that range [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--to", u64::MAX), help_heading = "For a trace")]
    to: Option<Length>,
    /// The column of means.csv that goes across [default: the sweep's]
    #[arg(long, value_name = "COLUMN", help_heading = "For a sweep")]
    x: Option<String>,
    /// The column that goes up in the first chart [default: the sweep's]
    #[arg(long, value_name = "COLUMN", help_heading = "For a sweep")]
    y: Option<String>,
    /// Chart only the rows with this value. Repeat it for more values or columns
    #[arg(long, value_name = "COLUMN=VALUE", help_heading = "For a sweep")]
    only: Vec<String>,
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let is_sweep = args.input.is_dir();
    let inputs = if is_sweep {
        sweep::FILES.map(|name| args.input.join(name)).into()
    } else {
        vec![args.input.clone()]
    };
    // A long trace takes a while, so all but the charts' names is checked first.
    let mut check = OutputCheck::new(args.force, inputs);
    if let Some(folder) = &args.svg {
        check.admit_folder("--svg", folder)?;
    }
    if let Some(path) = &args.out {
        check.admit("--out", path, OutputKind::Page)?;
    }
    let page = if is_sweep { sweep_page(args)? } else { trace_page(args)? };

    let mut files = Vec::new();
    if let Some(folder) = &args.svg {
        for figure in page.figures {
            let path = folder.join(figure.name + ".svg");
            check.admit("--svg", &path, OutputKind::Figure)?;
            files.push((path, figure.svg));
        }
        fs::create_dir_all(folder)
            .map_err(|error| Error::file(folder, format!("cannot make it: {error}")))?;
    }
    files.extend(args.out.clone().map(|path| (path, page.html)));
    for (path, text) in files {
        replace(&path, |file| writeln!(file, "{text}")).map_err(Error::cannot("write", &path))?;
        console::progress(format!("wrote {}", path.display()));
    }
    Ok(Status::Clean)
}

fn trace_page(args: &Args) -> Result<Page> {
    let path = &args.input;
    let mut trace = open(path)?;
    let chosen = Span::for_page("--", [&args.from, &args.to], trace.scenario())?;
    if args.x.is_some() || args.y.is_some() || !args.only.is_empty() {
        return Err(Error::file(path, "--x, --y and --only are for a sweep, and this is a trace"));
    }
    let mut collector = Collector::new(trace.scenario().stations, chosen);
    while let Some(record) = trace.next_round().map_err(refuse(path))? {
        collector.add(record);
    }
    for packet in trace.waiting() {
        collector.add_waiting(packet);
    }
    let audited = trace.expect_end().and_then(|()| trace.finish()).map_err(refuse(path))?;
    let summary = genuine(path, audited)?;
    if let Some(span) = chosen {
        span.begins_before(summary.metrics.rounds_completed)
            .map_err(|why| Error::file(path, why))?;
    }
    if summary.verdict == Verdict::CutShort {
        let path = path.display();
        console::warn(format!("{path} is cut short; drawing the rounds that are there"));
    }
    Ok(run_page(collector, &summary))
}

fn sweep_page(args: &Args) -> Result<Page> {
    if args.from.is_some() || args.to.is_some() {
        return Err(Error::file(
            &args.input,
            "--from and --to are for a trace, and this is a folder",
        ));
    }
    let mut sweep = stored::read(&args.input)?;
    let path = &args.input.join(sweep::MEANS);
    let mut wanted = Vec::new();
    for only in &args.only {
        let malformed = || Error::file(path, format!("--only {only} must be COLUMN=VALUE"));
        let (column, value) = only.split_once('=').ok_or_else(malformed)?;
        sweep.require(column).map_err(|error| Error::file(path, error))?;
        wanted.push((column, value));
    }
    sweep.rows.retain(|row| {
        let allows = |column| {
            wanted.iter().any(|&(other, value)| other == column && same(row.text(column), value))
        };
        wanted.iter().all(|&(column, _)| allows(column))
    });
    // The scale across suits the values of the sweep's own x, and another x is on a linear one.
    if let Some(column) = args.x.clone().filter(|column| *column != sweep.x.0) {
        sweep.x = (column, false);
    }
    sweep.y.0 = args.y.clone().unwrap_or(sweep.y.0);
    sweep.page().map_err(|error| Error::file(path, error))
}

/// Whether two fields are the same word or the same number.
fn same(one: &str, other: &str) -> bool {
    one == other || one.parse::<f64>().is_ok_and(|number| other.parse() == Ok(number))
}
