//! `channel-lab verify`: the paper's Table 1, by running it.
//!
//! Nothing here knows which claims are wrong. `grid` picks runs from the claims alone, and `rows`
//! compares each claim with the runs that it speaks of.

mod grid;
mod rows;

use channel_record::Summary;
use channel_record::words::grouped;
use channel_run::console::{self, Status};
use channel_scenario::{Key, Settings};
use rayon::prelude::*;
use serde::Serialize;

use crate::error::Result;
use crate::evidence::LEGEND;
use crate::runner::Runner;
use crate::stability::{Judgement, first_horizon};
use crate::table::{json, table};
use grid::{Case, Purpose};
use rows::Row;

/// With `--cluster`, each row repeats this many of its runs with the fewest stations.
const CLUSTER_RUNS: usize = 2;
/// And this many rounds of each, at most.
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
}

/// A case, run to the horizon at which its stability was judged.
struct Trial {
    purpose: Purpose,
    settings: Settings,
    summary: Summary,
    judged: Judgement,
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
    let bar = console::progress_bar(cases.len() as u64, "runs");
    let trials: Result<Vec<_>> =
        cases.into_par_iter().with_max_len(1).map(try_out).inspect(|_| bar.inc(1)).collect();
    bar.finish_and_clear();
    let trials = trials?;

    let rows = rows::judge(&trials);
    let failed = |trial: &Trial| {
        trial
            .summary
            .failure
            .as_ref()
            .map(|failure| format!("{failure}: {}", Runner::Sim.command(&trial.settings)))
    };
    let mut faults: Vec<_> = trials.iter().filter_map(failed).collect();
    let small = if args.cluster { smallest(&rows, &trials) } else { Vec::new() };
    for settings in &small {
        faults.extend(compare_on_cluster(settings)?);
    }

    let rounds = trials.iter().map(|trial| trial.summary.metrics.rounds_completed).sum();
    let results =
        Results { format: 1, runs: trials.len(), rounds, cluster_runs: small.len(), rows, faults };
    console::print(if args.json { json(&results) } else { text(&results) })?;
    Ok(results.status())
}

impl Results {
    fn status(&self) -> Status {
        let sound = self.faults.is_empty() && !self.rows.iter().any(Row::is_checked_and_fails);
        if sound { Status::Clean } else { Status::Failed }
    }
}

fn try_out(Case { purpose, mut settings }: Case) -> Result<Trial> {
    let first = first_horizon(&Runner::Sim.resolve(&settings)?);
    let (summary, judged) = Runner::Sim.judge(&mut settings, first, Runner::Sim.budget())?;
    Ok(Trial { purpose, settings, summary, judged })
}

fn smallest(rows: &[Row], trials: &[Trial]) -> Vec<Settings> {
    let mut chosen = std::collections::BTreeSet::new();
    for row in rows {
        let mut own = row.trials.clone();
        own.sort_by_key(|&index| {
            (
                trials[index].summary.scenario.stations,
                std::cmp::Reverse(trials[index].summary.metrics.max_queue),
            )
        });
        chosen.extend(own.into_iter().take(CLUSTER_RUNS));
    }
    let shortened = |index: usize| {
        let Trial { settings, summary, .. } = &trials[index];
        settings
            .clone()
            .set(Key::Rounds, summary.metrics.rounds_completed.min(CLUSTER_ROUNDS))
            .clone()
    };
    chosen.into_iter().map(shortened).collect()
}

/// Returns the fault, if a cluster's summary is not the simulator's.
fn compare_on_cluster(settings: &Settings) -> Result<Option<String>> {
    let [cluster, sim] = [Runner::Cluster, Runner::Sim].map(|runner| runner.run(settings, &mut ()));
    let same = json(&cluster?.summary) == json(&sim?.summary);
    Ok((!same).then(|| {
        format!("a cluster differs from the simulator: {}", Runner::Cluster.command(settings))
    }))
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
    fn status(spoil: fn(&mut Trial)) -> Status {
        let case =
            grid::cases().into_iter().find(|case| case.purpose.subject() == "dispatch").unwrap();
        let mut trial = try_out(case).unwrap();
        spoil(&mut trial);
        let rows = rows::judge(&[trial]);
        Results { format: 1, runs: 1, rounds: 0, cluster_runs: 0, rows, faults: Vec::new() }
            .status()
    }

    #[test]
    fn a_checked_claim_that_fails_fails_the_command() {
        assert_eq!(status(|_| {}), Status::Clean);
        assert_eq!(
            status(|trial| trial.judged.stability = crate::stability::Stability::Unstable),
            Status::Failed
        );
        let late = |trial: &mut Trial| {
            let metrics =
                channel_engine::Metrics { oldest_waiting: 9999, ..trial.summary.metrics.clone() };
            trial.summary = Summary::new(&trial.summary.scenario, metrics, None);
        };
        assert_eq!(status(late), Status::Failed);
    }
}
