//! `channel-lab verify`: the paper's Table 1, by running it.
//!
//! Nothing here knows which claims are wrong. Each gets the hunt that `check` gives a user's, and each
//! impossibility has its proof carried out.

mod proofs;
mod rows;

use std::collections::BTreeSet;
use std::path::Path;

use channel_claims::{AlgorithmInfo, Claim, Size, Symbols, built_in_algorithms};
use channel_model::MAX_ROUNDS;
use channel_record::words::grouped;
use channel_run::console::{self, Status};
use channel_run::files::{ForceArg, OutputCheck};
use channel_scenario::Length;
use clap::builder::PossibleValuesParser;
use serde::Serialize;

use crate::error::Result;
use crate::experiment::{Experiment, ExperimentArgs, LEGEND, Runner, Trial};
use crate::table::{LatexArg, json, table};
use proofs::{PROOFS, Proof};
use rows::Row;

/// The rounds that a claim gets unless the user gives a budget: a fixed number, or this many of the
/// algorithm's shortest cycles if that is more.
const USUAL_BUDGET: u64 = 6_000_000;
const BUDGET_CYCLES: u64 = 25_000;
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
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(subjects()))]
    only: Option<String>,
    /// How many rounds to spend on each claim [default: 6e6, and more for adjust-window]
    #[arg(long, value_name = "ROUNDS", value_parser = Length::parser("--budget", MAX_ROUNDS))]
    budget: Option<Length>,
    #[command(flatten)]
    latex: LatexArg,
    #[command(flatten)]
    force: ForceArg,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

/// What a row of the table is about.
#[derive(Clone, Copy)]
enum Topic {
    Claim(&'static AlgorithmInfo, &'static Claim),
    Proof(&'static Proof),
}

impl Topic {
    /// All topics, in the table's order.
    fn all() -> impl Iterator<Item = Topic> {
        let claims_of = |info: &'static AlgorithmInfo| {
            info.claims.iter().map(move |claim| Topic::Claim(info, claim))
        };
        built_in_algorithms().iter().flat_map(claims_of).chain(PROOFS.iter().map(Topic::Proof))
    }

    fn subject(self) -> &'static str {
        match self {
            Topic::Claim(info, _) => info.name,
            Topic::Proof(proof) => proof.subject,
        }
    }

    fn row(self, experiment: &Experiment, budget: Option<u64>) -> Result<Row> {
        match self {
            Topic::Claim(info, claim) => {
                let n = info.delivery.least_stations();
                let smallest = Size { n, k: info.cap.default_for(n) };
                let usual = USUAL_BUDGET.max(BUDGET_CYCLES * (info.cycle)(Symbols::of(smallest)));
                Row::of_claim(experiment, info.name, claim, budget.unwrap_or(usual))
            }
            Topic::Proof(proof) => Row::of_proof(experiment, proof),
        }
    }
}

fn subjects() -> BTreeSet<&'static str> {
    Topic::all().map(Topic::subject).collect()
}

#[derive(Serialize)]
struct Results {
    format: u32,
    runs: u64,
    rounds: u64,
    /// How many runs were repeated on real processes.
    cluster_runs: usize,
    rows: Vec<Row>,
    /// Violations, and differences between a cluster and the simulator.
    faults: Vec<String>,
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let is_wanted = |topic: &Topic| args.only.as_deref().is_none_or(|only| topic.subject() == only);
    let topics = Vec::from_iter(Topic::all().filter(is_wanted));
    args.latex.admit(&mut OutputCheck::new(args.force, None::<&Path>))?;
    let budget = Length::rounds_of(&args.budget, None)?;
    let experiment = Experiment::new(&args.experiment)?;
    let bar = console::progress_bar(topics.len() as u64, "claims");
    let row = |topic: Topic| topic.row(&experiment, budget).inspect(|_| bar.inc(1));
    let mut results = Results::of(experiment.run_all(topics.into_iter(), row)?);
    bar.finish_and_clear();

    for row in results.rows.iter().filter(|_| args.cluster) {
        for trial in row.effort.trials.iter().take(CLUSTER_RUNS) {
            results.faults.extend(compare_on_cluster(trial)?);
            results.cluster_runs += 1;
        }
    }
    console::print(if args.json { json(&results) } else { text(&results) })?;
    args.latex.write(&Row::header(), results.rows.iter().map(Row::cells))?;
    Ok(results.status())
}

impl Results {
    fn of(rows: Vec<Row>) -> Results {
        let efforts = rows.iter().map(|row| &row.effort);
        Results {
            format: 1,
            runs: efforts.clone().map(|effort| effort.runs).sum(),
            rounds: efforts.clone().map(|effort| effort.rounds).sum(),
            cluster_runs: 0,
            faults: efforts.flat_map(|effort| effort.faults.clone()).collect(),
            rows,
        }
    }

    fn status(&self) -> Status {
        let sound = self.faults.is_empty() && !self.rows.iter().any(Row::is_checked_and_fails);
        if sound { Status::Clean } else { Status::Failed }
    }
}

/// Makes the start of `trial` on a cluster and in the simulator. Returns the fault, if they differ.
fn compare_on_cluster(trial: &Trial) -> Result<Option<String>> {
    let sim = trial.with_rounds(trial.scenario.horizon().min(CLUSTER_ROUNDS))?;
    let cluster = Trial { runner: Runner::Cluster, ..sim.clone() };
    let differs = json(&cluster.run(&mut ())?.summary) != json(&sim.run(&mut ())?.summary);
    Ok(differs.then(|| format!("a cluster differs from the simulator: {}", cluster.command())))
}

fn text(results: &Results) -> String {
    let mut text = table(&Row::header(), results.rows.iter().map(Row::cells));
    text += &format!("\n\n{LEGEND}");
    text.extend(results.rows.iter().filter_map(Row::remark));
    for fault in &results.faults {
        text += &format!("\n\nFAULT: {fault}");
    }
    text += &format!(
        "\n\n{} runs, of {} rounds in all",
        grouped(results.runs),
        grouped(results.rounds)
    );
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

    /// The status of a table that has only `claim`, about tdma and as one of ours.
    fn status(claim: &str) -> Status {
        let mut claim: Claim = claim.parse().unwrap();
        claim.claimant = channel_claims::Claimant::Us;
        let experiment = Experiment::new(&ExperimentArgs::default()).unwrap();
        Results::of(vec![Row::of_claim(&experiment, "tdma", &claim, 2_000_000).unwrap()]).status()
    }

    #[test]
    fn a_checked_claim_that_fails_fails_the_command() {
        assert_eq!(status("delay <= beta*n^2 for rho <= 1/n^2"), Status::Clean);
        assert_eq!(status("delay <= beta*n for rho <= 1/n^2"), Status::Failed);
        assert_eq!(status("stable for rho <= 1/n"), Status::Failed);
    }
}
