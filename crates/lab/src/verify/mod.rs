//! `channel-lab verify`: the paper's Table 1, by running it.
//!
//! Nothing here knows which claims are wrong. `grid` picks runs from the claims alone, and `rows`
//! compares each claim with the runs that it speaks of.

mod grid;
mod rows;

use std::cmp::Reverse;
use std::collections::BTreeSet;

use channel_record::words::grouped;
use channel_run::console::{self, Status};
use serde::Serialize;

use crate::error::Result;
use crate::experiment::{Experiment, ExperimentArgs, LEGEND, Observation, Runner, Trial};
use crate::table::{json, table};
use grid::{Case, Purpose};
use rows::Row;

/// With `--cluster`, each row repeats this many of its runs with the fewest stations.
const CLUSTER_RUNS: usize = 2;
/// The most rounds of a run that is repeated on a cluster.
const CLUSTER_ROUNDS: u64 = 20_000;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
    /// Also repeat each row's smallest runs on real processes, and require the same summaries
    #[arg(long)]
    cluster: bool,
    /// Only the rows of this algorithm or pattern, such as k-cycle or sleeper
    #[arg(long, value_name = "NAME", value_parser = clap::builder::PossibleValuesParser::new(grid::subjects()))]
    only: Option<String>,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

/// A case, with the run that judged its stability.
struct Tried {
    purpose: Purpose,
    run: Observation,
}

#[derive(Serialize)]
struct Results {
    format: u32,
    runs: usize,
    rounds: u64,
    /// How many runs were repeated on real processes.
    cluster_runs: usize,
    rows: Vec<Row>,
    /// Violations, and differences between a cluster and the simulator.
    faults: Vec<String>,
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let mut cases = grid::cases();
    cases.retain(|case| args.only.as_deref().is_none_or(|only| case.purpose.subject() == only));
    let experiment = Experiment::new(&args.experiment)?;
    let try_case = |case| try_out(&experiment, case);
    let tried = experiment.run_all_with_progress(cases.len(), cases.into_iter(), try_case)?;

    let rows = rows::judge(&tried);
    let failed = |Tried { run, .. }: &Tried| {
        Some(format!("{}: {}", run.summary.failure.as_ref()?, run.trial.command()))
    };
    let mut faults = Vec::from_iter(tried.iter().filter_map(failed));
    let small = if args.cluster { smallest(&rows, &tried) } else { BTreeSet::new() };
    for &index in &small {
        faults.extend(compare_on_cluster(&tried[index].run)?);
    }

    let rounds = tried.iter().map(|case| case.run.summary.metrics.rounds_completed).sum();
    let results =
        Results { format: 1, runs: tried.len(), rounds, cluster_runs: small.len(), rows, faults };
    console::print(if args.json { json(&results) } else { text(&results) })?;
    Ok(results.status())
}

impl Results {
    fn status(&self) -> Status {
        let sound = self.faults.is_empty() && !self.rows.iter().any(Row::is_checked_and_fails);
        if sound { Status::Clean } else { Status::Failed }
    }
}

fn try_out(experiment: &Experiment, Case { purpose, settings }: Case) -> Result<Tried> {
    let trial = experiment.trial(Runner::Sim, settings)?;
    let run = trial.run_until_decided(trial.usual_horizon(), |trial| trial.run(&mut ()))?;
    Ok(Tried { purpose, run })
}

/// The places in `tried` of each row's runs with the fewest stations and the longest queues.
fn smallest(rows: &[Row], tried: &[Tried]) -> BTreeSet<usize> {
    let mut chosen = BTreeSet::new();
    for row in rows {
        let mut places = row.places.clone();
        places.sort_by_key(|&place| {
            let summary = &tried[place].run.summary;
            (summary.scenario.stations, Reverse(summary.metrics.max_queue))
        });
        chosen.extend(places.into_iter().take(CLUSTER_RUNS));
    }
    chosen
}

/// Makes the start of `run` on a cluster and in the simulator. Returns the fault, if they differ.
fn compare_on_cluster(run: &Observation) -> Result<Option<String>> {
    let sim = run.trial.with_rounds(run.summary.metrics.rounds_completed.min(CLUSTER_ROUNDS))?;
    let cluster = Trial { runner: Runner::Cluster, ..sim.clone() };
    let differs = json(&cluster.run(&mut ())?.summary) != json(&sim.run(&mut ())?.summary);
    Ok(differs.then(|| format!("a cluster differs from the simulator: {}", cluster.command())))
}

fn text(results: &Results) -> String {
    let header = ["Subject", "Claim", "Whose", "Runs", "Worst seen", "Ratio", "Verdict"];
    let mut text = table(&header, results.rows.iter().map(Row::cells));
    text += &format!("\n\n{LEGEND}");
    text.extend(results.rows.iter().filter_map(Row::remark));
    for fault in &results.faults {
        text += &format!("\n\nFAULT: {fault}");
    }
    text += &format!("\n\n{} runs, of {} rounds in all", results.runs, grouped(results.rounds));
    if results.cluster_runs > 0 {
        text += &format!("; {} repeated on real processes", results.cluster_runs);
    }
    text + if results.status() == Status::Clean {
        ". No checked claim failed."
    } else {
        ". A CHECK FAILED."
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The status of a table made from one run of dispatch, after `spoil` has been at it.
    fn status(spoil: fn(&mut Observation)) -> Status {
        let case =
            grid::cases().into_iter().find(|case| case.purpose.subject() == "dispatch").unwrap();
        let experiment = Experiment::new(&ExperimentArgs::default()).unwrap();
        let mut tried = try_out(&experiment, case).unwrap();
        spoil(&mut tried.run);
        let rows = rows::judge(&[tried]);
        Results { format: 1, runs: 1, rounds: 0, cluster_runs: 0, rows, faults: Vec::new() }
            .status()
    }

    #[test]
    fn a_checked_claim_that_fails_fails_the_command() {
        assert_eq!(status(|_| {}), Status::Clean);
        assert_eq!(
            status(|run| run.judgement.stability = crate::stability::Stability::Unstable),
            Status::Failed
        );
        let late = |run: &mut Observation| {
            let metrics =
                channel_engine::Metrics { oldest_waiting: 9999, ..run.summary.metrics.clone() };
            run.summary = channel_record::Summary::new(&run.summary.scenario, metrics, None);
        };
        assert_eq!(status(late), Status::Failed);
    }
}
