//! `channel-lab report`.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};

use channel_report::{Collector, Page, Span, Sweep};
use channel_run::console::{self, Status};
use channel_run::is_same_file;
use serde::Deserialize;
use serde_json::Value;

use crate::audit::{open, refuse};

const SWEEP_FORMAT: u32 = 1;
const SWEEP_FILES: [&str; 4] = ["results.csv", "means.csv", "skipped.csv", "sweep.json"];

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("output").required(true).multiple(true))]
pub(crate) struct Args {
    /// A file written by --trace, or a sweep's folder
    #[arg(value_name = "TRACE|SWEEP")]
    input: PathBuf,
    /// Write the page to this file
    #[arg(long, value_name = "FILE", group = "output")]
    out: Option<PathBuf>,
    /// Write each chart as an SVG file in this folder
    #[arg(long, value_name = "DIR", group = "output")]
    svg: Option<PathBuf>,
    /// The first round of a range to add to the timeline
    #[arg(long, value_name = "ROUND", help_heading = "For a trace")]
    from: Option<u64>,
    /// The last round of that range [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND", help_heading = "For a trace")]
    to: Option<u64>,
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

/// A sweep's `sweep.json`.
#[derive(Deserialize)]
struct About {
    format: u32,
    name: String,
    x: String,
    y: String,
    #[serde(default)]
    log_x: bool,
    #[serde(default)]
    log_y: bool,
    varied: Vec<String>,
}

fn bad(path: &Path, why: impl Display) -> Status {
    Status::BadInput.because(format!("{}: {why}", path.display()))
}

pub(crate) fn command(args: &Args) -> Result<Status, Status> {
    let inputs = match args.input.is_dir() {
        true => SWEEP_FILES.map(|name| args.input.join(name)).into(),
        false => vec![args.input.clone()],
    };
    // A long trace takes a while, so the likely mistakes are caught first.
    if let Some(out) = &args.out {
        check_output(out, &inputs)?;
        let folder = out.parent().filter(|it| *it != "" && Some(*it) != args.svg.as_deref());
        if folder.is_some_and(|folder| !folder.is_dir()) {
            return Err(bad(out, "cannot write it: there is no such folder"));
        }
    }
    if let Some(folder) = args.svg.as_ref().filter(|it| it.exists() && !it.is_dir()) {
        return Err(bad(folder, "--svg needs a folder, and this is a file"));
    }
    let page = if args.input.is_dir() { sweep_page(args)? } else { trace_page(args)? };

    let mut files = Vec::from_iter(args.out.clone().map(|path| (path, page.html)));
    if let Some(folder) = &args.svg {
        for figure in page.figures {
            let path = folder.join(figure.name + ".svg");
            check_output(&path, &inputs)?;
            files.push((path, figure.svg));
        }
        fs::create_dir_all(folder)
            .map_err(|error| bad(folder, format!("cannot make it: {error}")))?;
    }
    for (path, text) in files {
        fs::write(&path, text + "\n").map_err(|error| {
            Status::Stopped.because(format!("cannot write {}: {error}", path.display()))
        })?;
        console::say(format!("wrote {}", path.display()));
    }
    Ok(Status::Clean)
}

fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<(), Status> {
    if path.is_dir() {
        Err(bad(path, "cannot write it: it is a folder"))
    } else if inputs.iter().any(|input| is_same_file(path, input)) {
        Err(bad(path, "the report is made from this file; name another"))
    } else {
        Ok(())
    }
}

fn trace_page(args: &Args) -> Result<Page, Status> {
    let path = &args.input;
    let chosen = Span::for_page("--", args.from, args.to);
    let chosen = chosen.map_err(|error| Status::BadInput.because(error))?;
    let mut trace = open(path)?;
    if args.x.is_some() || args.y.is_some() || !args.only.is_empty() {
        return Err(bad(path, "--x, --y and --only are for a sweep, and this is a trace"));
    }
    let mut collector = Collector::new(trace.header().stations, chosen);
    while let Some(record) = trace.next_round().map_err(|error| refuse(path, &error))? {
        collector.add(record);
    }
    trace.waiting().for_each(|packet| collector.add_waiting(packet));
    let audited = trace.expect_end().and_then(|()| trace.finish());
    let audited = audited.map_err(|error| refuse(path, &error))?;
    if !audited.differences.is_empty() {
        let (path, fields) = (path.display(), audited.differences.join(", "));
        let why = format!("{path}: the stored summary differs from the rounds in {fields}");
        return Err(Status::Failed.because(why));
    }
    if audited.cut_short {
        let path = path.display();
        console::say(format!("warning: {path} is cut short; drawing the rounds that are there"));
    }
    Ok(collector.page(&Value::Object(audited.summary)))
}

fn sweep_page(args: &Args) -> Result<Page, Status> {
    if args.from.or(args.to).is_some() {
        return Err(bad(&args.input, "--from and --to are for a trace, and this is a folder"));
    }
    let read = |path: &Path| {
        File::open(path).map(BufReader::new).map_err(|error| {
            bad(path, format!("cannot read it: {error}; a finished channel-lab sweep writes it"))
        })
    };
    let path = &args.input.join("sweep.json");
    let about: About = serde_json::from_reader(read(path)?).map_err(|error| bad(path, error))?;
    if about.format != SWEEP_FORMAT {
        let why = format!("it has format {}, and this release reads {SWEEP_FORMAT}", about.format);
        return Err(bad(path, why));
    }

    let path = &args.input.join("means.csv");
    let mut table = csv::Reader::from_reader(read(path)?);
    let fields = |record: &csv::StringRecord| Vec::from_iter(record.iter().map(String::from));
    let header = fields(table.headers().map_err(|error| bad(path, error))?);
    let wanted = args.only.iter().map(|only| {
        let (column, value) = only.split_once('=').unwrap_or_default();
        let index = header.iter().position(|name| name == column);
        let why =
            || format!("--only {only} must be COLUMN=VALUE, with one of {}", header.join(", "));
        index.map(|index| (index, value)).ok_or_else(|| bad(path, why()))
    });
    let wanted = wanted.collect::<Result<Vec<_>, _>>()?;
    let mut rows = Vec::new();
    for record in table.records() {
        let record = record.map_err(|error| bad(path, error))?;
        let allows = |column| wanted.iter().any(|it| it.0 == column && same(&record[column], it.1));
        if wanted.iter().all(|(column, _)| allows(*column)) {
            rows.push((record.position().map_or(0, csv::Position::line), fields(&record)));
        }
    }
    // The sweep's choice of scale is for its own choice of column.
    let axis = |given: &Option<String>, own: String, log: bool| match given {
        Some(column) if *column != own => (column.clone(), false),
        _ => (own, log),
    };
    let (x, y) = (axis(&args.x, about.x, about.log_x), axis(&args.y, about.y, about.log_y));
    let sweep = Sweep { name: about.name, x, y, varied: about.varied, header, rows };
    sweep.page().map_err(|error| bad(path, error))
}

/// Whether two fields are the same word or the same number.
fn same(one: &str, other: &str) -> bool {
    one == other || one.parse::<f64>().is_ok_and(|number| other.parse() == Ok(number))
}
