//! `channel-lab compare`: runs every algorithm that fits one scenario, tunes each to the user's needs,
//! and names the best that is confirmed on other seeds.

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
use harness::{Harness, short_run};
use needs::{Effort, MAX_SEEDS, NeedArgs, Standing};
use plan::{Candidate, Plan, Unranked};
use ranking::{Ranked, Ranking};
use tuning::{Axis, tune};

/// How many late packets each need allows in a row's runs, at each step of lengthening them. Only a
/// row that could be chosen gets the last.
const ALLOWED_LATE: [f64; 3] = [0.0, 12.0, 30.0];
/// The most that a row's runs are lengthened to in all, in short runs.
const ROW_BUDGET: u64 = 250;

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
    let ranking =
        rank(&Harness { experiment: &experiment, plan: &plan, stations: &stations }, args.seeds)?;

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

/// Runs a candidate on the comparison's own `seeds`. While its needs are undecided, it does so again
/// with the effort for each of the further numbers of `allowed_late` packets.
fn confirm(
    harness: &Harness,
    candidate: &Candidate,
    seeds: u64,
    allowed_late: &[f64],
) -> Result<Result<Ranked, Unranked>> {
    let effort = row_effort(harness.plan, candidate, seeds, allowed_late[0]);
    let runs = harness.run(candidate, effort.rounds, 0..effort.runs)?;
    let row = runs.map(|runs| Ranked::new(candidate.clone(), runs, harness.plan));
    let is_more = |late: &f64| row_effort(harness.plan, candidate, seeds, *late) != effort;
    match (&row, allowed_late.iter().position(is_more)) {
        (Ok(row), Some(next)) if row.standing() == Standing::Undecided => {
            confirm(harness, candidate, seeds, &allowed_late[next..])
        }
        _ => Ok(row),
    }
}

fn row_effort(plan: &Plan, candidate: &Candidate, seeds: u64, allowed_late: f64) -> Effort {
    let least = Effort { rounds: plan.scenario.horizon(), runs: seeds };
    plan.needs.effort(
        &plan.scenario,
        allowed_late,
        least,
        ROW_BUDGET * short_run(&candidate.runner),
    )
}

/// Ranks each algorithm as it is given, and at its best for the needs.
fn rank<'a>(harness: &Harness<'a>, seeds: u64) -> Result<Ranking<'a>> {
    let Harness { experiment, plan, .. } = *harness;
    let mut ranking =
        Ranking { plan, rows: Vec::new(), unranked: plan.excluded.clone(), searched: Vec::new() };
    let tunable = Vec::from_iter(
        plan.candidates.iter().filter(|given| plan.needs.any() && !given.axes.is_empty()),
    );
    let tuned = experiment
        .run_all_with_progress(tunable.len(), tunable.iter(), |given| tune(harness, given))?;
    let mut finalists = plan.candidates.clone();
    let mut reserves = Vec::new();
    for (given, mut tuned) in tunable.into_iter().zip(tuned) {
        ranking.searched.push(wording::searched(given, tuned.tried));
        ranking.unranked.extend(tuned.stopped);
        finalists.extend(tuned.finalists.pop());
        reserves.extend(tuned.finalists);
    }

    let mut results =
        experiment.run_all_with_progress(finalists.len(), finalists.iter(), |finalist| {
            confirm(harness, finalist, seeds, &ALLOWED_LATE[..2])
        })?;
    loop {
        for result in results {
            match result {
                Ok(row) => ranking.rows.push(row),
                Err(stopped) => ranking.unranked.push(stopped),
            }
        }
        let Some((candidate, allowed_late)) = next_contender(&ranking, seeds, &mut reserves) else {
            break;
        };
        ranking.rows.retain(|row| row.candidate.name != candidate.name);
        results = vec![confirm(harness, &candidate, seeds, allowed_late)?];
    }
    if ranking.rows.iter().any(|row| row.runs.iter().all(|run| run.injected == 0)) {
        return Err(Error::input("--rounds", "no run has a packet at all; make them longer"));
    }
    ranking.rows.sort_by(|one, other| one.current_ua.mean.total_cmp(&other.current_ua.mean));
    Ok(ranking)
}

/// What might yet beat the best row that meets the needs: a better row that is undecided and can have
/// longer runs, or else one of the `reserves` of such a row's algorithm.
fn next_contender(
    ranking: &Ranking,
    seeds: u64,
    reserves: &mut Vec<Candidate>,
) -> Option<(Candidate, &'static [f64])> {
    let mut unmet = ranking.by_cost().into_iter().take_while(|row| row.standing() != Standing::Met);
    unmet.find_map(|row| {
        let Candidate { name, .. } = &row.candidate;
        let so_far = Effort { rounds: row.runs[0].rounds, runs: row.runs.len() as u64 };
        let most = row_effort(ranking.plan, &row.candidate, seeds, ALLOWED_LATE[2]);
        if row.standing() == Standing::Undecided && so_far != most {
            return Some((row.candidate.clone(), &ALLOWED_LATE[2..]));
        }
        let next = reserves.iter().rposition(|reserve| reserve.name.algorithm == name.algorithm)?;
        Some((reserves.remove(next), &ALLOWED_LATE[..]))
    })
}
