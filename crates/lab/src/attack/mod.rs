//! `channel-lab attack`: a search for the worst traffic within (ρ, β).

mod judge;
mod mutate;
mod search;

use std::fs::File;
use std::path::{Path, PathBuf};

use channel_claims::{Quantity, Whose};
use channel_run::console::{self, Status};
use channel_run::{Finding, Summary, grouped, is_same_file, limit_text};
use channel_scenario::{ScenarioArgs, Traffic};
use serde::Serialize;

use crate::runner::Runner;
use crate::table::{json, table};
use judge::{Goal, Judge};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to save the traffic that is found, as CSV for --replay
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// What to make as large as possible
    #[arg(long, value_enum, default_value_t)]
    goal: Goal,
    /// How many rounds to spend on searching and shrinking, after the built-in patterns
    /// [default: 4e7, or 4e5 with --station-command]
    #[arg(long, value_name = "ROUNDS", value_parser = budget)]
    budget: Option<u64>,
    /// Attack this station, as channel-hub runs it
    #[arg(long, value_name = "CMD")]
    station_command: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn budget(text: &str) -> Result<u64, &'static str> {
    let number: channel_model::Fraction = text.replace('_', "").parse()?;
    if number.denominator() == 1 {
        Ok(number.numerator() as u64)
    } else {
        Err("is not a whole number")
    }
}

#[derive(Serialize)]
struct Results<'a> {
    format: u32,
    goal: Goal,
    /// The largest value that was found.
    found: u64,
    /// The largest that each built-in pattern reached.
    patterns: std::collections::BTreeMap<&'a str, u64>,
    runs: u64,
    packets: usize,
    /// Repeats the run on a cluster.
    command: String,
    /// Of that run.
    summary: &'a Summary,
}

pub(crate) fn command(args: &Args) -> Result<Status, Status> {
    let runner = args.station_command.clone().map_or(Runner::Sim, Runner::Own);
    let resolved =
        args.scenario.settings().and_then(|settings| Ok((runner.resolve(&settings)?, settings)));
    let (scenario, settings) = resolved.map_err(|error| Status::BadInput.because(error))?;
    let mut inputs = Vec::from_iter(args.scenario.file.as_deref());
    if let Traffic::Replay(replay) = &scenario.traffic {
        inputs.push(replay.path());
    }
    let judge = Judge::new(runner, settings.used_by(&scenario), &scenario, args.goal)
        .map_err(|error| Status::BadInput.because(error))?;
    check_output(&args.out, &inputs).map_err(|error| {
        Status::BadInput.because(format!("--out {}: {error}", args.out.display()))
    })?;

    let stopped = |error: String| Status::Stopped.because(error);
    let budget =
        args.budget.unwrap_or(if args.station_command.is_some() { 400_000 } else { 40_000_000 });
    let outcome = search::search(&judge, budget).map_err(stopped)?;
    // What is reported is what the saved file gives.
    let (summary, command) = judge.save_and_replay(&outcome.best, &args.out).map_err(stopped)?;
    let results = Results {
        format: 1,
        goal: args.goal,
        found: args.goal.of(&summary.metrics),
        patterns: outcome.patterns.into_iter().collect(),
        runs: outcome.runs,
        packets: outcome.best.traffic.len(),
        command,
        summary: &summary,
    };
    console::print(if args.json { json(&results) } else { console::printable(&text(&results)) })?;
    Ok(summary.verdict.into())
}

/// Makes sure that `out` can be written and is none of `inputs`, without harming it.
fn check_output(out: &Path, inputs: &[&Path]) -> Result<(), String> {
    let existed = out.exists();
    if existed && (!out.is_file() || inputs.iter().any(|input| is_same_file(out, input))) {
        return Err("this is an input, or not a plain file; name another".into());
    }
    File::options()
        .append(true)
        .create(true)
        .open(out)
        .map_err(|error| format!("cannot write it: {error}"))?;
    if !existed {
        let _ = std::fs::remove_file(out);
    }
    Ok(())
}

fn text(results: &Results) -> String {
    let Results { goal, found, patterns, runs, packets, command, summary, .. } = results;
    let what = if *goal == Goal::Delay { Quantity::Delay } else { Quantity::Queue };
    let (scenario, rounds) = (&summary.scenario, grouped(summary.metrics.rounds_completed));
    let (algorithm, n, k, rate, burst) = (
        &scenario.algorithm,
        scenario.stations,
        scenario.cap,
        scenario.load.rate,
        scenario.load.burst,
    );
    let mut text = format!(
        "{algorithm}: {n} stations, cap {k}, rate {rate}, burst {burst}, seed {}\n",
        scenario.seed
    );
    if let Some((name, value)) = patterns.iter().max_by_key(|(_, value)| **value) {
        text += &format!("patterns  {what} {} at worst, from {name}\n", grouped(*value));
    }
    text += &format!(
        "found     {what} {} after {} runs, with {} packets in {rounds} rounds\n",
        grouped(*found),
        grouped(*runs),
        grouped(*packets as u64)
    );
    if let Some(failure) = &summary.failure {
        text += &format!("FAILURE   in {failure}\n");
    }
    let row = |Finding { bound, observed, holds }: &Finding| {
        let whose = if bound.whose == Whose::Checked { "checked" } else { "the paper's" };
        let reached = format!(
            "{:.1}%{}",
            100.0 * *observed as f64 / bound.limit,
            if *holds { "" } else { ", EXCEEDED" }
        );
        vec![
            format!("{} ≤ {}", bound.what, bound.formula),
            whose.into(),
            limit_text(bound),
            grouped(*observed),
            reached,
        ]
    };
    if !summary.bounds.is_empty() {
        text += &format!(
            "\n{}\n",
            table(&["Bound", "Whose", "Limit", "Found", "Share"], summary.bounds.iter().map(row))
        );
    }
    text + &format!("\nRepeat it on a cluster with\n  {command}")
}
