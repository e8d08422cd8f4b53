//! `channel-lab compare`: runs every algorithm that fits one scenario, tunes each to the user's needs,
//! and names the best that is confirmed on other seeds.

mod axis;
mod confirm;
mod harness;
mod needs;
mod plan;
mod ranking;
mod records;
mod tuning;
mod wording;

use std::path::{Path, PathBuf};

use channel_record::words::printable;
use channel_run::console::{self, Status};
use channel_run::files::{ForceArg, OutputCheck, OutputKind, is_stdout, replace};
use channel_scenario::{Registry, ScenarioArgs, count, path_parser};

use crate::error::{Error, Result};
use crate::experiment::{Experiment, ExperimentArgs};
use crate::stations::StationArgs;
use crate::table::{LatexArg, json, write_csv};
use axis::Axis;
use harness::Harness;
use needs::{MAX_SEEDS, NeedArgs};
use plan::Plan;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    needs: NeedArgs,
    /// Tune the cap or a parameter over these values, such as period=2..200 or period=4,8,16. Repeat it
    /// for more. Your own station is tuned only so
    #[arg(long, value_name = "NAME=RANGE", value_parser = Axis::parse)]
    tune: Vec<Axis>,
    /// How many seeds to run each with, from the scenario's own upwards
    #[arg(long, value_name = "COUNT", default_value = "5", value_parser = |text: &str| count(text, 1..=MAX_SEEDS))]
    seeds: u64,
    /// Print one JSON object, with every row
    #[arg(long)]
    json: bool,
    /// Write every row to this file; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    csv: Option<PathBuf>,
    /// Write a page that plots lifetime against delay; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    report: Option<PathBuf>,
    #[command(flatten)]
    latex: LatexArg,
    #[command(flatten)]
    force: ForceArg,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    stations: StationArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let stations = args.stations.stations(registry)?;
    let plan = Plan::new(args, registry, &stations)?;
    check_outputs(args, &plan)?;

    let experiment = Experiment::new(&args.experiment)?;
    let harness = Harness { experiment: &experiment, plan: &plan, stations: &stations };
    let ranking = confirm::rank(&harness, args.seeds)?;

    let name = args.scenario.file.as_deref().and_then(Path::file_stem);
    let title = name.map_or("Comparison".into(), |name| name.to_string_lossy().into_owned());
    let comparison = wording::comparison(title, &ranking);
    if args.json {
        console::print(json(&records::object(&ranking, &comparison)))?;
    } else if args.csv.iter().chain(&args.report).any(|path| is_stdout(path)) {
        console::say(printable(&wording::text(&comparison)));
    } else {
        console::print(printable(&wording::text(&comparison)))?;
    }
    if let Some(path) = &args.csv {
        write_csv(path, &[], records::records(&ranking).map(Ok))?;
    }
    args.latex.write(&comparison.header, wording::cells_with_tuning(&ranking))?;
    if let Some(path) = &args.report {
        let written = replace(path, |file| writeln!(file, "{}", comparison.page().html));
        written.map_err(Error::cannot("write", path))?;
    }
    Ok(match ranking.unranked.iter().find(|unranked| unranked.is_failure) {
        Some(broken) => Status::Failed.because(format!("a run of {} gave no result", broken.name)),
        None if ranking.rows.is_empty() => Status::Failed.because("nothing could be ranked"),
        None if plan.needs.any() && ranking.choice().is_none() => {
            Status::Failed.because("none is shown to meet the needs")
        }
        None => Status::Clean,
    })
}

/// Fails before any run if a file must not or cannot be written.
fn check_outputs(args: &Args, plan: &Plan) -> Result<()> {
    let mut check = OutputCheck::new(args.force, args.scenario.inputs(&plan.scenario));
    if args.json {
        check.reserve_stdout("--json");
    }
    if let Some(path) = &args.csv {
        check.admit("--csv", path, OutputKind::Comparison)?;
    }
    if let Some(path) = &args.report {
        check.admit("--report", path, OutputKind::Page)?;
    }
    args.latex.admit(&mut check)
}
