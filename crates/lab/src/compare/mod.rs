//! `channel-lab compare`: runs every algorithm that fits one scenario, and ranks them.

mod plan;
mod ranking;
mod records;
mod wording;

use std::path::{Path, PathBuf};

use channel_engine::FailureKind;
use channel_model::{Fraction, MAX_ROUNDS};
use channel_record::words::printable;
use channel_run::console::{self, Status};
use channel_run::files::{ForceArg, OutputCheck, OutputKind, is_stdout, replace};
use channel_scenario::{Length, Registry, ScenarioArgs, count, path_parser, share};

use crate::error::{Error, Result};
use crate::experiment::{Experiment, ExperimentArgs};
use crate::stations::{StationArgs, Stations};
use crate::table::{json, write_csv};
use plan::{Candidate, Plan, Unranked};
use ranking::{Figures, Needs, Ranked, Ranking};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A need: 99% of all packets are delivered within this time, such as 2s. With a need, caps and
    /// parameters are tuned
    #[arg(long, value_name = "TIME", value_parser = Length::parser("--max-delay", MAX_ROUNDS))]
    max_delay: Option<Length>,
    /// A need: at least this share of the packets is delivered, such as 0.999 or 99.9%
    #[arg(long, value_name = "SHARE", value_parser = delivery)]
    min_delivery: Option<Fraction>,
    /// How many seeds to run each with, from the scenario's own upwards
    #[arg(long, value_name = "COUNT", default_value = "5", value_parser = |text: &str| count(text, 1..=1000))]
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
    force: ForceArg,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    stations: StationArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn delivery(text: &str) -> Result<Fraction, &'static str> {
    let share = share(text).filter(|share| *share <= Fraction::ONE);
    share.ok_or("this must be from 0 to 1, such as 0.999 or 99.9%")
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let stations = args.stations.stations(registry)?;
    let tunes = args.max_delay.is_some() || args.min_delivery.is_some();
    let plan = Plan::new(&args.scenario, registry, &stations, args.seeds, tunes)?;
    let max_delay = Length::rounds_of(&args.max_delay, plan.scenario.round_time())?;
    let needs = Needs { max_delay, min_delivery: args.min_delivery };
    check_outputs(args, &plan)?;

    let ranking = rank(&Experiment::new(&args.experiment)?, &plan, &stations, needs)?;

    let name = args.scenario.file.as_deref().and_then(Path::file_stem);
    let title = name.map_or("Comparison".into(), |name| name.to_string_lossy().into_owned());
    let comparison = wording::comparison(title, &plan, &ranking);
    if args.json {
        console::print(json(&records::object(&plan, &ranking, &comparison)))?;
    } else if args.csv.iter().chain(&args.report).any(|path| is_stdout(path)) {
        console::say(printable(&wording::text(&comparison)));
    } else {
        console::print(printable(&wording::text(&comparison)))?;
    }
    if let Some(path) = &args.csv {
        write_csv(path, &[], records::records(&ranking).map(Ok))?;
    }
    if let Some(path) = &args.report {
        let written = replace(path, |file| writeln!(file, "{}", comparison.page().html));
        written.map_err(Error::cannot("write", path))?;
    }
    Ok(match ranking.unranked.iter().find(|unranked| unranked.command.is_some()) {
        Some(broken) => Status::Failed.because(format!("a run of {} broke", broken.name.algorithm)),
        None if ranking.rows.is_empty() => Status::Failed.because("nothing could be ranked"),
        None if tunes && ranking.choice().is_none() => {
            Status::Failed.because("none meets the needs")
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
    Ok(())
}

/// Runs each candidate with each seed. A candidate that breaks with any seed is not ranked.
fn rank(
    experiment: &Experiment,
    plan: &Plan,
    stations: &Stations,
    needs: Needs,
) -> Result<Ranking> {
    let runs = plan
        .candidates
        .iter()
        .flat_map(|candidate| plan.seeds.iter().map(move |seed| (candidate, *seed)));
    let count = plan.candidates.len() * plan.seeds.len();
    let runs = experiment.run_all_with_progress(count, runs, |(candidate, seed)| {
        let run = run(experiment, candidate, seed);
        stations.0.iter().try_for_each(|station| station.files.expect_unchanged())?;
        run
    })?;

    let mut rows = Vec::new();
    let mut unranked = plan.excluded.clone();
    for (candidate, runs) in plan.candidates.iter().zip(runs.chunks(plan.seeds.len())) {
        match runs.iter().cloned().collect::<Result<Vec<_>, _>>() {
            Ok(runs) if runs.iter().any(|run| run.injected == 0) => {
                return Err(Error::input("--rounds", "a run has no packet at all; make it longer"));
            }
            Ok(runs) => rows.push(Ranked::new(candidate.name.clone(), runs, needs)),
            Err(broken) => unranked.push(broken),
        }
    }
    Ok(Ranking::new(rows, unranked, needs))
}

/// Makes one run. Returns its figures, or why the candidate is not ranked.
fn run(
    experiment: &Experiment,
    candidate: &Candidate,
    seed: u64,
) -> Result<Result<Figures, Unranked>> {
    let mut settings = candidate.settings.clone();
    settings.seed.set(seed);
    let mut run = experiment.trial(candidate.runner.clone(), settings)?.run(&mut ())?;
    if run.summary.failure.as_ref().is_some_and(|failure| failure.kind == FailureKind::Interrupted)
    {
        run = run.repeatable()?;
    }
    let stop = run.summary.failure.as_ref().map(|failure| format!("it stopped in {failure}"));
    Ok(match run.failure().or(stop) {
        None => Ok(Figures::of(&run)),
        Some(why) => Err(Unranked {
            name: candidate.name.clone(),
            reason: format!("broke with seed {seed}: {why}"),
            command: Some(run.trial.command()),
        }),
    })
}
