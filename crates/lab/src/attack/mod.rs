//! `channel-lab attack`: a search for the worst traffic within (ρ, β), and the worst jams within
//! (λ, b).

mod against;
mod aims;
mod build;
mod evaluator;
mod feed;
mod jams;
mod mutate;
mod node;
mod search;
mod shrink;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use channel_claims::{Quantity, Whose};
use channel_engine::Failure;
use channel_model::MAX_ROUNDS;
use channel_record::sections::BoundRow;
use channel_record::words::{beside, brief, grouped, printable, wait_text};
use channel_record::{Summary, Verdict, impairments, largest};
use channel_run::console::{self, Status};
use channel_run::files::{ForceArg, OutputCheck, OutputKind, is_stdout};
use channel_scenario::{Length, Registry, ScenarioArgs, path_parser};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::ProgressBar;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::experiment::{
    Doubt, Experiment, ExperimentArgs, Observation, Runner, Scoreboard, Trial,
};
use crate::stability::cycle;
use crate::table::{json, table};
pub(crate) use against::search_against;
use aims::Aim;
use evaluator::Evaluator;
use search::SearchResult;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to save the traffic and any jams that are found, as CSV for --replay
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    out: PathBuf,
    /// What to make as large as possible [default: what your claims limit, until one is refuted;
    /// or else delay]
    #[arg(long, value_parser = goal_parser())]
    goal: Option<Quantity>,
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
    force: ForceArg,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn goal_parser() -> impl TypedValueParser<Value = Quantity> {
    let named = |name: String| Quantity::ALL.into_iter().find(|goal| goal.name() == name);
    PossibleValuesParser::new(Quantity::ALL.map(Quantity::name))
        .map(move |name| named(name).expect("it is a possible value"))
}

#[derive(Serialize)]
struct Results<'a> {
    format: u32,
    goal: Quantity,
    /// The largest value that was found.
    found: u64,
    /// The largest that each built-in pattern reached.
    patterns: BTreeMap<&'a str, u64>,
    runs: u64,
    /// How many of the runs stopped before their end, although no station was to blame.
    cut_short: u64,
    #[serde(skip)]
    first_stop: Option<Failure>,
    packets: usize,
    /// Repeats the run: on a cluster, unless the algorithm is linked into this program.
    command: String,
    #[serde(skip)]
    is_on_cluster: bool,
    /// The summary of the run that the command repeats.
    summary: &'a Summary,
    /// The patterns under which a station broke a rule. Their values are of the rounds up to that.
    violations: Vec<&'a str>,
    claims: Scoreboard,
    /// The table of the built-in bounds.
    #[serde(skip)]
    bounds: Vec<Vec<String>>,
}

/// The result of the search for one aim, and the run of its saved file.
pub(crate) struct Found {
    aim: Aim,
    search: SearchResult,
    pub(crate) run: Observation,
}

impl Found {
    /// Searches, and saves the traffic as `file`. What is reported is what that file gives.
    fn by(evaluator: &Evaluator, budget: u64, bar: &ProgressBar, file: &Path) -> Result<Found> {
        let search = search::search(evaluator, budget, bar)?;
        let run = evaluator.save_and_replay(&search.best, file)?;
        Ok(Found { aim: evaluator.aim, search, run })
    }

    /// What stopped the first run of the search that was cut short, if one was.
    pub(crate) fn first_stop(&self) -> Option<&Failure> {
        self.search.cut_short.first.as_ref()
    }

    /// Holds the search, whose runs had up to `rounds`, against each bound among `claims`. The
    /// evidence has a command if the traffic `is_saved`.
    pub(crate) fn test(&self, claims: &mut Scoreboard, rounds: u64, is_saved: bool) {
        let Found { search, run, .. } = self;
        let command = || is_saved.then(|| run.trial.command());
        claims.test_search(&run.summary, search.runs, rounds, command);
        let symbols = run.summary.scenario.symbols();
        for entry in &mut claims.0 {
            if let Ok(Some(_)) = entry.claim.bound_at(symbols) {
                entry.tally.add_doubt(search.cut_short.doubt());
            } else if entry.claim.applies_at(symbols) == Ok(true) {
                // The search's doubt comes with traffic to look at, so it replaces an earlier one.
                entry.tally.doubt = self.doubt_of_stability().or(entry.tally.doubt.take());
            }
        }
    }

    /// Stability is judged under the patterns alone. A search that queues several times as much as
    /// they do, beside a cycle's packets, has found a weakness that they miss.
    fn doubt_of_stability(&self) -> Option<Doubt> {
        let patterns = self.search.patterns.iter().map(|(_, score)| score.value).max()?;
        let queue = self.search.peak.value;
        let is_far_beyond = queue > (4 * patterns).saturating_add(cycle(&self.run.trial.scenario));
        (self.aim.goal == Quantity::Queue && is_far_beyond)
            .then_some(Doubt::BeyondPatterns { queue, patterns })
    }

    /// The largest value of `what` that the search is known to have seen.
    fn largest(&self, what: Quantity) -> u64 {
        let searched = if what == self.aim.goal { self.search.peak.value } else { 0 };
        largest(what, &self.run.summary.metrics).max(searched)
    }

    /// Whether the search was for `what`, and neither it nor any of its runs ended early.
    fn has_searched(&self, what: Quantity) -> bool {
        what == self.aim.goal
            && !self.search.peak.meets(self.aim)
            && self.first_stop().is_none()
            && self.run.summary.failure.is_none()
    }

    /// A violation or a failed checked bound ranks first, then the goal that the user has `named`,
    /// and then the largest share of the user's bound on its goal.
    fn rank(&self, named: Option<Quantity>) -> f64 {
        let goal = self.aim.goal;
        let bound = self.run.summary.tightest(goal, Whose::Yours);
        let share = |limit: f64| largest(goal, &self.run.summary.metrics) as f64 / limit.max(0.5);
        match self.run.summary.verdict {
            Verdict::Violation => f64::INFINITY,
            _ if self.run.summary.exceeded(Whose::Checked).is_some() => f64::INFINITY,
            _ if named == Some(goal) => f64::MAX,
            _ => bound.map_or(0.0, |bound| share(bound.limit)),
        }
    }
}

/// The rounds that an attack spends unless it is told otherwise.
pub(crate) fn usual_budget(runner: &Runner) -> u64 {
    if *runner == Runner::Sim { 40_000_000 } else { 400_000 }
}

/// Saves the worst traffic that it finds for `goal` as `file`.
pub(crate) fn worst_traffic(
    trial: &Trial,
    goal: Quantity,
    budget: u64,
    file: &Path,
) -> Result<Found> {
    let evaluator = Evaluator::new(trial.clone(), Aim { goal, most: None })?;
    Found::by(&evaluator, budget, &ProgressBar::hidden(), file)
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let own = console::last_command(&args.station_command);
    let runner = own.map_or(Ok(Runner::Sim), |command| Runner::own(command))?;
    let mut settings = args.scenario.settings(registry)?;
    settings.read_inputs_once()?;
    let mut given = Experiment::new(&args.experiment)?.trial(runner, settings)?;
    given.settings = given.settings.used_by(&given.scenario);
    let scenario = given.scenario.clone();
    let aims = aims::aims(&scenario, args.goal);
    let evaluator = Evaluator::new(given, aims[0])?;
    let place = format!("--out {}", args.out.display());
    if is_stdout(&args.out) || (args.out.exists() && !args.out.is_file()) {
        return Err(Error::input(place, "the traffic is replayed from here, so name a plain file"));
    }
    let mut outputs = OutputCheck::new(args.force, args.scenario.inputs(&scenario));
    outputs.admit("--out", &args.out, OutputKind::Attack)?;
    console::warn_if_short(&evaluator.bare.scenario);

    let budget = Length::rounds_of(&args.budget, scenario.round_time())?;
    let budget = budget.unwrap_or(usual_budget(&evaluator.bare.runner)) / aims.len() as u64;
    let mut claims = aims::try_stability(&evaluator.bare)?;
    let bar = console::progress_bar(budget, "rounds");
    let all = aims.iter().map(|aim| Found::by(&evaluator.aimed(*aim), budget, &bar, &args.out));
    let mut all = all.collect::<Result<Vec<_>>>()?;
    bar.finish_and_clear();
    all.sort_by(|one, other| other.rank(args.goal).total_cmp(&one.rank(args.goal)));
    if all.len() > 1 {
        evaluator.save_and_replay(&all[0].search.best, &args.out)?;
    }
    for (place, found) in all.iter().enumerate() {
        found.test(&mut claims, evaluator.rounds, place == 0);
    }
    let runs = all.iter().map(|found| found.search.runs).sum();
    let cut_short = all.iter().map(|found| found.search.cut_short.runs).sum();
    let first_stop = all.iter().find_map(Found::first_stop).cloned();
    let bounds = bound_rows(&all, evaluator.rounds);
    let Found { aim: Aim { goal, .. }, search, run: Observation { trial, summary, .. } } =
        all.swap_remove(0);
    let patterns = search.patterns.iter().map(|(pattern, score)| (pattern.name(), score));
    let results = Results {
        format: 1,
        goal,
        found: largest(goal, &summary.metrics),
        patterns: patterns.clone().map(|(name, score)| (name, score.value)).collect(),
        runs,
        cut_short,
        first_stop,
        packets: search.best.traffic.len(),
        command: trial.command(),
        is_on_cluster: trial.runner != Runner::Sim,
        summary: &summary,
        violations: patterns.filter(|(_, score)| score.violation).map(|(name, _)| name).collect(),
        claims,
        bounds,
    };
    console::print(if args.json { json(&results) } else { printable(&text(&results)) })?;
    Ok(match (results.claims.status(), summary.verdict.into()) {
        (Status::Failed, _) | (_, Status::Failed) => Status::Failed,
        (Status::Undecided, _) if !summary.has_broken_down() => Status::Undecided,
        (_, of_the_run) => of_the_run,
    })
}

/// Each built-in bound against `all` searches, whose runs had up to `rounds`. A bound holds only if
/// a search for its quantity went on to its end.
fn bound_rows(all: &[Found], rounds: u64) -> Vec<Vec<String>> {
    let summary = &all[0].run.summary;
    let cells = |BoundRow { finding, whose, statement, .. }| {
        let bound = finding.bound;
        let seen = all.iter().map(|found| found.largest(bound.what)).max().unwrap_or(0);
        let is_tested = all.iter().any(|found| found.has_searched(bound.what))
            && bound.is_within_reach_of(summary.scenario.load, rounds);
        let outcome = match bound.whose {
            Whose::Paper if seen > bound.most => "exceeded",
            _ if seen > bound.most => "FAILS",
            _ if is_tested => "holds",
            _ => "undecided",
        };
        vec![
            bound.what.to_string(),
            format!("{whose} {statement}"),
            grouped(seen),
            format!("{:.1}%", 100.0 * seen as f64 / bound.limit),
            outcome.into(),
        ]
    };
    let rows = Quantity::ALL.into_iter().flat_map(|what| summary.bound_rows(what));
    rows.filter(|row| row.finding.bound.whose != Whose::Yours).map(cells).collect()
}

fn text(results: &Results) -> String {
    let Results {
        goal: what,
        claims,
        found,
        patterns,
        runs,
        packets,
        command,
        summary,
        violations,
        ..
    } = results;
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
    let failure = if summary.has_broken_down() { "a breakdown" } else { "a violation" };
    if !violations.is_empty() {
        text += &format!("patterns  {failure} under {}\n", violations.join(", "));
    } else if let Some((name, value)) = patterns.iter().max_by_key(|(_, value)| **value) {
        text +=
            &format!("patterns  {what} {} at worst, from the pattern {name}\n", grouped(*value));
    }
    let time = beside(scenario, *found);
    let harm = match (summary.verdict, what) {
        (verdict, _) if verdict == Verdict::Violation || summary.has_broken_down() => {
            failure.into()
        }
        (_, Quantity::Delay) => format!("{what} {}{time}", wait_text(summary.metrics.waits())),
        _ => format!("{what} {}", grouped(*found)),
    };
    text += &format!(
        "found     {harm} after {} runs, with {} packets in {rounds} rounds\n",
        grouped(*runs),
        grouped(*packets as u64)
    );
    if let Some(failure) = &results.first_stop {
        let count = grouped(results.cut_short);
        text += &format!("stopped   {count} of those runs, the first in {failure}\n");
    }
    let channel = [
        impairments::effects(scenario, &summary.metrics),
        impairments::dropped(summary.metrics.dropped),
    ];
    text.extend(channel.iter().flatten().map(|harm| format!("channel   {harm}\n")));
    if let Some(failure) = &summary.failure {
        text += &format!("FAILURE   in {failure}\n");
    }
    if !results.bounds.is_empty() {
        let header = ["Of", "Bound", "Found", "Share", "Outcome"];
        text += &format!("\n{}\n", table(&header, results.bounds.iter().cloned()));
    }
    text.extend(claims.text().map(|claims| format!("\n{claims}\n")));
    // A refuted claim's paragraph has given the command already.
    if claims
        .0
        .iter()
        .any(|entry| entry.tally.fails() && entry.tally.command.as_ref() == Some(command))
    {
        return text.trim_end().into();
    }
    let place = if results.is_on_cluster { " on a cluster" } else { "" };
    text + &format!("\nRepeat it{place} with\n  {command}")
}
