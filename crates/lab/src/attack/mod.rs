//! `channel-lab attack`: a search for the worst traffic within (ρ, β).

mod judge;
mod mutate;
mod search;

use std::collections::BTreeMap;
use std::path::PathBuf;

use channel_claims::{Quantity, Whose};
use channel_model::MAX_ROUNDS;
use channel_record::words::{beside, brief, grouped, limit_text, printable};
use channel_record::{Finding, Summary, Verdict};
use channel_run::console::{self, Status};
use channel_run::files::{check_output, is_stdout};
use channel_scenario::{Key, Length, ScenarioArgs, path_parser};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::runner::Runner;
use crate::table::{json, table};
use judge::{Goal, Judge};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to save the traffic that is found, as CSV for --replay
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    out: PathBuf,
    /// What to make as large as possible
    #[arg(long, value_enum, default_value_t)]
    goal: Goal,
    /// How many rounds to spend on searching and shrinking, after the built-in patterns
    /// [default: 4e7, or 4e5 with --station-command]
    #[arg(long, value_name = "ROUNDS", value_parser = Length::parser("--budget", MAX_ROUNDS))]
    budget: Option<Length>,
    /// Attack this station, as channel-hub runs it
    #[arg(long, value_name = "CMD")]
    station_command: Vec<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

#[derive(Serialize)]
struct Results<'a> {
    format: u32,
    goal: Goal,
    /// The largest value that was found.
    found: u64,
    /// The largest that each built-in pattern reached.
    patterns: BTreeMap<&'a str, u64>,
    runs: u64,
    packets: usize,
    /// Repeats the run on a cluster.
    command: String,
    /// Of that run.
    summary: &'a Summary,
    /// The patterns under which a station broke a rule. Their values are of the rounds up to that.
    violations: Vec<&'a str>,
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let own = console::last_command(&args.station_command);
    let runner = own.map_or(Ok(Runner::Sim), |command| Runner::own(command))?;
    let settings = args.scenario.settings()?;
    let scenario = runner.resolve(&settings)?;
    let judge = Judge::new(runner, settings.used_by(&scenario), &scenario, args.goal)?;
    let place = format!("--out {}", args.out.display());
    if is_stdout(&args.out) || (args.out.exists() && !args.out.is_file()) {
        return Err(Error::input(place, "the traffic is replayed from here, so name a plain file"));
    }
    let checked = check_output(&args.out, &args.scenario.inputs(&scenario), "this is an input");
    checked.map_err(|why| Error::input(place, why))?;
    console::warn_if_short(&judge.scenario);

    let budget = Length::rounds_of(&args.budget, scenario.round_time())?;
    let budget = budget.unwrap_or(if own.is_some() { 400_000 } else { 40_000_000 });
    let outcome = search::search(&judge, budget)?;
    // What is reported is what the saved file gives.
    let (summary, command) = judge.save_and_replay(&outcome.best, &args.out)?;
    let patterns = outcome.patterns.iter().map(|(pattern, score)| (pattern.name(), score));
    let results = Results {
        format: 1,
        goal: args.goal,
        found: args.goal.of(&summary.metrics),
        patterns: patterns.clone().map(|(name, score)| (name, score.value)).collect(),
        runs: outcome.runs,
        packets: outcome.best.traffic.len(),
        command,
        summary: &summary,
        violations: patterns.filter(|(_, score)| score.violation).map(|(name, _)| name).collect(),
    };
    console::print(if args.json { json(&results) } else { printable(&text(&results)) })?;
    if own.is_some() && !settings.has(Key::Algorithm) {
        console::blame_default_name(&summary);
    }
    Ok(summary.verdict.into())
}

fn text(results: &Results) -> String {
    let Results { goal, found, patterns, runs, packets, command, summary, violations, .. } =
        results;
    let what = if *goal == Goal::Delay { Quantity::Delay } else { Quantity::Queue };
    let (scenario, rounds) = (&summary.scenario, grouped(summary.metrics.rounds_completed));
    let (algorithm, n, k, rate, burst) = (
        &scenario.algorithm,
        scenario.stations,
        scenario.cap,
        brief(scenario.load.rate),
        brief(scenario.load.burst),
    );
    let mut text = format!(
        "{algorithm}: {n} stations, cap {k}, rate {rate}, burst {burst}, seed {}\n",
        scenario.seed
    );
    if !violations.is_empty() {
        text += &format!("patterns  a violation under {}\n", violations.join(", "));
    } else if let Some((name, value)) = patterns.iter().max_by_key(|(_, value)| **value) {
        text += &format!("patterns  {what} {} at worst, from {name}\n", grouped(*value));
    }
    let time = beside(scenario, *found);
    let harm = match (summary.verdict, goal) {
        (Verdict::Violation, _) => "a violation".into(),
        (_, Goal::Delay) if summary.longest_still_waits() => {
            format!("{what} at least {}{time}", grouped(*found))
        }
        (_, Goal::Delay) => format!("{what} {}{time}", grouped(*found)),
        _ => format!("{what} {}", grouped(*found)),
    };
    text += &format!(
        "found     {harm} after {} runs, with {} packets in {rounds} rounds\n",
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
