//! `channel-lab check`: tries a user's station against all patterns, at several sizes and rates, and
//! hunts for a counter-example to each of their claims.

mod args;
mod findings;
mod harness;
mod search;

use channel_claims::Size;
use channel_record::words::printable;
use channel_run::console::{self, Status};
use channel_scenario::{Key, Registry};
use channel_traffic::Pattern;
use serde::Serialize;

use crate::error::Result;
use crate::experiment::{Doubt, Entry, Scoreboard};
use crate::hunt::{Scope, hunt, usual_budget};
use crate::table::{json, table};
pub(crate) use args::Args;
use findings::{Finding, SizeReport, Stop};
use harness::Harness;

#[derive(Serialize)]
struct Results {
    format: u32,
    patterns: Vec<&'static str>,
    sizes: Vec<SizeReport>,
    ok: bool,
    claims: Scoreboard,
}

impl Results {
    fn is_out_of_budget(&self) -> bool {
        self.sizes.iter().any(|size| size.out_of_budget)
    }

    fn status(&self) -> Status {
        if !self.ok {
            Status::Failed
        } else if self.is_out_of_budget() {
            Status::Undecided
        } else {
            self.claims.status()
        }
    }
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let scope = args.scope(registry)?;
    let budget = args.budget(&scope)?;
    let sizes = scope.sizes.as_deref().unwrap_or(&Scope::USUAL_SIZES);
    // Beside claims the budget is theirs. The search for faults then runs to its end, so that
    // "OK" never rests on a search that was cut short.
    let for_faults = budget.filter(|_| !scope.settings.has(Key::Claim));
    let harnesses = sizes.iter().map(|&stations| Harness::new(&scope, stations, for_faults));
    let harnesses = harnesses.collect::<Result<Vec<_>>>()?;

    let choices = harnesses.iter().map(|harness| harness.choices.len() as u64).sum();
    let bar = console::progress_bar(choices, "kinds of traffic");
    let examined =
        scope.experiment.run_all(harnesses.into_iter(), |harness| harness.examine(&bar))?;
    bar.finish_and_clear();
    let (mut sizes, seen): (Vec<_>, Vec<_>) =
        examined.into_iter().map(|harness| (harness.report, harness.scoreboard)).unzip();
    let budget = budget.unwrap_or(usual_budget(&scope.runner));
    let claims = hunt_claims(&scope, budget, &seen, &mut sizes)?;

    let ok = sizes.iter().all(|size| size.findings.is_empty()) && !claims.any_fails();
    let patterns = Pattern::all().map(Pattern::name).collect();
    let results = Results { format: 1, patterns, sizes, ok, claims };
    console::print(if args.json { json(&results) } else { printable(&text(&results)) })?;
    if results.claims.0.is_empty() {
        args.latex.write(&SizeReport::HEADER, results.sizes.iter().map(SizeReport::cells))?;
    } else {
        let (header, rows) = results.claims.table();
        args.latex.write(&header, rows)?;
    }
    Ok(results.status())
}

/// Hunts for a counter-example to each claim. `seen` is what each size's other runs showed of the
/// claims, and `sizes` gets what the hunts find wrong with the station.
fn hunt_claims(
    scope: &Scope,
    budget: u64,
    seen: &[Scoreboard],
    sizes: &mut Vec<SizeReport>,
) -> Result<Scoreboard> {
    let mut findings = sizes.iter().flat_map(|size| &size.findings);
    let stop = findings.find_map(|finding| finding.failure.as_ref());
    let bar = console::progress_bar(budget.saturating_mul(seen[0].0.len() as u64), "rounds");
    let judge = |place: usize| {
        let mut entries = seen.iter().map(|scoreboard| &scoreboard.0[place]);
        let refuted = entries.find(|entry| entry.tally.fails()).cloned();
        let mut entry = Entry::new(&seen[0].0[place].claim);
        let mut failed = None;
        if let Some(failure) = stop {
            // Stations that do not get through a run would only stop again.
            entry.tally.add_doubt(Some(Doubt::CutShort { failure: failure.to_string() }));
        } else {
            let hunted = hunt(scope, &entry.claim, budget, &bar)?;
            entry = hunted.entry;
            failed = hunted.failed;
        }
        Ok((refuted.filter(|_| !entry.tally.fails()).unwrap_or(entry), failed))
    };
    let judged = scope.experiment.run_all(0..seen[0].0.len(), judge)?;
    bar.finish_and_clear();

    let (entries, failed): (Vec<_>, Vec<_>) = judged.into_iter().unzip();
    for run in failed.into_iter().flatten() {
        let Size { n: stations, k: cap } = run.trial.scenario.size();
        let size = match sizes.iter().position(|size| (size.stations, size.cap) == (stations, cap))
        {
            Some(place) => &mut sizes[place],
            None => sizes.push_mut(SizeReport { stations, cap, runs: 1, ..SizeReport::default() }),
        };
        if let Err(Stop::Impossible(why)) = size.accept(run) {
            return Err(why);
        }
    }
    Ok(Scoreboard(entries))
}

fn text(results: &Results) -> String {
    let mut parts = vec![table(&SizeReport::HEADER, results.sizes.iter().map(SizeReport::cells))];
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
    let clean = if results.is_out_of_budget() {
        "no fault was found before the --budget ended, and a larger one may find one".into()
    } else {
        format!("under {count} patterns no violation, no starved packet, and repeated runs agree")
    };
    parts.push(match results.status() {
        Status::Failed => "FAILED".into(),
        Status::Undecided if results.is_out_of_budget() => format!("UNDECIDED: {clean}"),
        Status::Undecided => format!("UNDECIDED: a claim is open, though {clean}"),
        _ => format!("OK: {clean}"),
    });
    parts.join("\n\n")
}
