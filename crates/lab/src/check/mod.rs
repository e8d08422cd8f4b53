//! `channel-lab check`: tries a user's station against all patterns, at several sizes and rates.

mod args;
mod claims;
mod harness;
mod search;

use channel_engine::Failure;
use channel_record::Busiest;
use channel_record::words::{grouped, printable, rounded};
use channel_run::console::{self, Status};
use channel_scenario::Registry;
use channel_traffic::Pattern;
use serde::Serialize;

use crate::error::Result;
use crate::experiment::{Experiment, Scoreboard};
use crate::stability::Stability;
use crate::table::{json, table};
pub(crate) use args::Args;

/// What was found at one size.
#[derive(Default, Serialize)]
struct SizeReport {
    stations: u64,
    cap: u64,
    runs: u64,
    /// The highest rate tried that was stable under every pattern.
    stable_rate: Option<String>,
    /// The lowest rate that was not, and under which pattern.
    not_stable: Option<NotStable>,
    findings: Vec<Finding>,
    /// Of uniform traffic at the stable rate: the rate really offered, and the station most on.
    offered_rate: Option<f64>,
    busiest: Option<Busiest>,
    #[serde(skip)]
    offers_less: bool,
}

/// A rate at which the queue did not level off.
#[derive(Serialize)]
struct NotStable {
    rate: String,
    pattern: &'static str,
    /// Unstable, or undecided with about the length that would tell.
    stability: Stability,
    rounds_to_decide: Option<u64>,
    /// Whether the rate is undecided because packets are dropped.
    drops: bool,
}

/// Something wrong with the station.
#[derive(Serialize)]
struct Finding {
    kind: FindingKind,
    message: String,
    failure: Option<Failure>,
    /// The command that shows the fault again.
    repeat: String,
    /// The end of that command's stderr, if the run failed.
    stderr: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum FindingKind {
    Violation,
    Stopped,
    BoundFailed,
    Starved,
    NeverStable,
    RunsDiffer,
}

#[derive(Serialize)]
struct Results {
    format: u32,
    patterns: Vec<&'static str>,
    sizes: Vec<SizeReport>,
    ok: bool,
    claims: Scoreboard,
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let experiment = Experiment::new(&args.experiment)?;
    let harnesses = args.harnesses(&experiment, registry)?;
    let patterns = Vec::from_iter(Pattern::all().map(Pattern::name));
    let bar = console::progress_bar((harnesses.len() * patterns.len()) as u64, "patterns");
    let examined = experiment.run_all(harnesses.into_iter(), |harness| harness.examine(&bar))?;
    bar.finish_and_clear();
    let (sizes, scoreboards): (Vec<_>, Vec<_>) =
        examined.into_iter().map(|harness| (harness.report, harness.scoreboard)).unzip();
    let claims = scoreboards.into_iter().reduce(Scoreboard::merge).unwrap_or_default();
    let ok = sizes.iter().all(|size| size.findings.is_empty()) && !claims.any_fails();
    let results = Results { format: 1, patterns, sizes, ok, claims };
    console::print(if args.json { json(&results) } else { printable(&text(&results)) })?;
    Ok(if ok { results.claims.status() } else { Status::Failed })
}

fn text(results: &Results) -> String {
    let header =
        ["Stations", "Cap", "Runs", "Highest stable rate", "Not stable at", "Findings", "Busiest"];
    let row = |size: &SizeReport| {
        let not_stable = size.not_stable.as_ref();
        let offered = size.offered_rate.filter(|_| size.offers_less);
        let offered = offered.map(|rate| format!(" (offered: {})", rounded(rate)));
        vec![
            grouped(size.stations),
            grouped(size.cap),
            grouped(size.runs),
            size.stable_rate.clone().unwrap_or("-".into()) + &offered.unwrap_or_default(),
            not_stable.map_or("-".into(), |load| {
                let why =
                    if load.drops { "drops packets".into() } else { load.stability.to_string() };
                format!("{}, {}: {why}", load.rate, load.pattern)
            }),
            size.findings.len().to_string(),
            size.busiest.as_ref().map_or("-".into(), Busiest::to_string),
        ]
    };
    let mut parts = vec![table(&header, results.sizes.iter().map(row))];
    let undecided = results.sizes.iter().filter(|size| size.stable_rate.is_some());
    if let Some(rounds) =
        undecided.filter_map(|size| size.not_stable.as_ref()?.rounds_to_decide).max()
    {
        let first_run = rounds.div_ceil(8).max(*args::ROUNDS.start());
        let cure = if args::ROUNDS.contains(&first_run) {
            format!("--rounds {first_run} should tell")
        } else {
            "That takes longer runs than check makes".into()
        };
        parts.push(format!("An undecided rate may be stable too. {cure}."));
    }
    let mut shown = Vec::new();
    for size in &results.sizes {
        for Finding { kind, message, repeat, stderr, .. } in &size.findings {
            let mut part = format!("With {} stations: {message}\n  {repeat}", size.stations);
            // One run's stderr is enough for each kind.
            if !shown.contains(kind) {
                shown.push(*kind);
                part.extend(
                    stderr.iter().flat_map(|all| all.lines()).map(|line| format!("\n  | {line}")),
                );
            }
            parts.push(part);
        }
    }
    parts.extend(results.claims.text());
    let count = results.patterns.len();
    parts.push(if results.ok {
        format!(
            "OK: under {count} patterns no violation, no starved packet, and repeated runs agree"
        )
    } else {
        "FAILED".into()
    });
    parts.join("\n\n")
}
