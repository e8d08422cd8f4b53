//! `channel-lab report`.

use std::fs;
use std::path::{Path, PathBuf};

use channel_record::Verdict;
use channel_report::{Collector, Page, Span, run_page};
use channel_run::console::{self, Status};
use channel_run::files::{check_output, replace};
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
    /// Write the page to this file; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser(), group = "output")]
    out: Option<PathBuf>,
    /// Write each chart as an SVG file in this folder
    #[arg(long, value_name = "DIR", value_parser = path_parser(), group = "output")]
    svg: Option<PathBuf>,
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
    let inputs = match args.input.is_dir() {
        true => sweep::FILES.map(|name| args.input.join(name)).into(),
        false => vec![args.input.clone()],
    };
    let inputs = Vec::from_iter(inputs.iter().map(PathBuf::as_path));
    let check = |path: &Path| {
        check_output(path, &inputs, "the report is made from this file")
            .map_err(|why| Error::file(path, why))
    };
    // A long trace takes a while, so the likely mistakes are caught first.
    let is_in_new_folder = |out: &&PathBuf| {
        args.svg.as_deref().is_some_and(|it| out.parent() == Some(it) && !it.exists())
    };
    args.out.iter().filter(|out| !is_in_new_folder(out)).try_for_each(|out| check(out))?;
    if let Some(folder) = args.svg.as_ref().filter(|it| it.exists() && !it.is_dir()) {
        return Err(Error::file(folder, "--svg needs a folder, and this is a file"));
    }
    let page = if args.input.is_dir() { sweep_page(args)? } else { trace_page(args)? };

    let mut files = Vec::new();
    if let Some(folder) = &args.svg {
        fs::create_dir_all(folder)
            .map_err(|it| Error::file(folder, format!("cannot make it: {it}")))?;
        files.extend(page.figures.into_iter().map(|it| (folder.join(it.name + ".svg"), it.svg)));
        files.iter().try_for_each(|(path, _)| check(path))?;
    }
    for (path, text) in files.into_iter().chain(args.out.clone().map(|path| (path, page.html))) {
        replace(&path, |file| writeln!(file, "{text}")).map_err(Error::cannot("write", &path))?;
        console::say(format!("wrote {}", path.display()));
    }
    Ok(Status::Clean)
}

fn trace_page(args: &Args) -> Result<Page> {
    let (path, mut trace) = (&args.input, open(&args.input)?);
    let chosen = Span::for_page("--", [&args.from, &args.to], trace.scenario())?;
    if args.x.is_some() || args.y.is_some() || !args.only.is_empty() {
        return Err(Error::file(path, "--x, --y and --only are for a sweep, and this is a trace"));
    }
    let mut collector = Collector::new(trace.scenario().stations, chosen);
    while let Some(record) = trace.next_round().map_err(refuse(path))? {
        collector.add(record);
    }
    trace.waiting().for_each(|packet| collector.add_waiting(packet));
    let audited = trace.expect_end().and_then(|()| trace.finish()).map_err(refuse(path))?;
    let summary = genuine(path, audited)?;
    if let Some(span) = chosen {
        span.begins_before(summary.metrics.rounds_completed)
            .map_err(|why| Error::file(path, why))?;
    }
    if summary.verdict == Verdict::CutShort {
        let path = path.display();
        console::say(format!("warning: {path} is cut short; drawing the rounds that are there"));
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
    let (mut sweep, path) = (stored::read(&args.input)?, &args.input.join(sweep::MEANS));
    let wanted = args.only.iter().map(|only| {
        let (column, value) = only.split_once('=').unwrap_or_default();
        let index = sweep.header.iter().position(|name| name == column);
        let why = || {
            format!("--only {only} must be COLUMN=VALUE, with one of {}", sweep.header.join(", "))
        };
        index.map(|index| (index, value)).ok_or_else(|| Error::file(path, why()))
    });
    let wanted = wanted.collect::<Result<Vec<_>>>()?;
    sweep.rows.retain(|(_, fields)| {
        let allows = |column| wanted.iter().any(|it| it.0 == column && same(&fields[it.0], it.1));
        wanted.iter().all(|(column, _)| allows(*column))
    });
    // The sweep's choice of scale is for its own choice of column.
    for (given, axis) in [(&args.x, &mut sweep.x), (&args.y, &mut sweep.y)] {
        if let Some(column) = given.as_ref().filter(|column| **column != axis.0) {
            *axis = (column.clone(), false);
        }
    }
    sweep.page().map_err(|error| Error::file(path, error))
}

/// Whether two fields are the same word or the same number.
fn same(one: &str, other: &str) -> bool {
    one == other || one.parse::<f64>().is_ok_and(|number| other.parse() == Ok(number))
}
