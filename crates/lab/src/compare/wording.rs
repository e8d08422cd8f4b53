//! A ranking in words, for the terminal and for the page.

use std::ptr;

use channel_claims::{Origin, built_in_algorithms};
use channel_record::words::{brief, duration, grouped, lifetime, of_length, rounded};
use channel_record::{describe_radio, describe_setting};
use channel_report::{Comparison, ComparisonRow, Estimate};

use super::plan::{Plan, Unranked};
use super::ranking::{Needs, Ranked, Ranking};
use crate::table::table;

const HEADER: [&str; 9] = [
    "",
    "Algorithm",
    "Delivered (%)",
    "Mean delay (s)",
    "99% within (s)",
    "Most on",
    "Worst station",
    "Current (µA)",
    "Lifetime",
];

fn is_baseline(row: &Ranked) -> bool {
    let mut baselines = built_in_algorithms().iter().filter(|info| info.origin == Origin::Baseline);
    baselines.any(|info| info.name == row.name.algorithm)
}

/// A row's name in a sentence.
fn called(row: &Ranked) -> String {
    row.name.to_string() + if is_baseline(row) { " (a baseline)" } else { "" }
}

/// An estimate in `unit`s, with half the width of its interval.
fn spread(Estimate { mean, interval }: Estimate, unit: f64, places: usize) -> String {
    let half = interval.map(|(_, high)| format!(" ± {:.places$}", (high - mean) / unit));
    format!("{:.places$}{}", mean / unit, half.unwrap_or_default())
}

/// An estimate in `unit`s, to three significant digits.
fn measured(estimate: Estimate, unit: f64) -> String {
    spread(estimate, unit, (2.0 - (estimate.mean / unit).log10().floor()).clamp(0.0, 9.0) as usize)
}

fn lasts(row: &Ranked) -> String {
    match row.lifetime_days {
        None => lifetime(f64::INFINITY),
        Some(days) if days.mean >= 365.25 => measured(days, 365.25) + " years",
        Some(days) => measured(days, 1.0) + " days",
    }
}

/// A share in per cent, which is never rounded up: a row that lost a packet does not show 100.
fn delivered(Estimate { mean, interval }: Estimate) -> String {
    let excess = mean - (mean * 1e4 + 1e-7).floor() / 1e4;
    let interval = interval.map(|(low, high)| (low - excess, high - excess));
    spread(Estimate { mean: mean - excess, interval }, 0.01, 2)
}

fn cells(row: &Ranked, needs: Needs) -> Vec<String> {
    let seconds =
        |delay: Option<Estimate>| delay.map_or("never".into(), |delay| measured(delay, 1.0));
    let met = needs.any().then(|| match row.met {
        _ if row.meets_needs() => "met".into(),
        0 => "no".into(),
        met => format!("in {met} of {} seeds", row.runs.len()),
    });
    let cells = [
        if row.is_unbeaten { "*" } else { "" }.into(),
        row.name.to_string(),
        delivered(row.delivered),
        seconds(row.mean_delay),
        seconds(row.p99_delay),
        row.most_on().to_string(),
        row.worst_station().map(|station| station.to_string()).unwrap_or_default(),
        measured(row.current_ua, 1.0),
        lasts(row),
    ];
    cells.into_iter().chain(met).collect()
}

/// Whether the short table has this row: each algorithm as given, and at its best for the needs.
fn is_shown(row: &Ranked, ranking: &Ranking) -> bool {
    let best = ranking.sufficient().find(|other| other.name.algorithm == row.name.algorithm);
    row.name.tuning.is_empty() || best.is_some_and(|best| ptr::eq(best, row))
}

/// The answer, in sentences.
fn conclusion(ranking: &Ranking, max_seconds: Option<f64>) -> Vec<String> {
    let Ranking { rows, needs, .. } = ranking;
    if rows.is_empty() {
        return vec!["Nothing could be ranked.".into()];
    }
    let delay = max_seconds.map(|most| format!("99% of the packets within {}", duration(most)));
    let delivery =
        needs.min_delivery.map(|share| format!("{}% delivered", brief(share * 100.into())));
    let wanted = Vec::from_iter(delay.into_iter().chain(delivery)).join(", and ");
    let Some(choice) = ranking.choice() else {
        let mut sentences = Vec::from_iter(needs.any().then(|| {
            format!("None of the {} tried meets the needs in every seed: {wanted}.", rows.len())
        }));
        let sound = || rows.iter().filter(|row| row.p99_delay.is_some());
        sentences.push(match sound().next() {
            Some(first) => format!("Of those that deliver 99%, {} lasts longest.", called(first)),
            None => "None delivers 99% of the packets in every seed.".into(),
        });
        sentences.extend(sound().next().and_then(|first| doubt(first, sound())));
        sentences.extend((!needs.any()).then(|| {
            "Nothing is tuned. --max-delay or --min-delivery tunes all, which may change the order."
                .into()
        }));
        return sentences;
    };
    let mut sentences = vec![
        format!(
            "The needs are met in every seed by {} of the {} tried: {wanted}.",
            ranking.sufficient().count(),
            rows.len()
        ),
        format!("The longest-lived of them is {}, with {}.", called(choice), lasts(choice)),
    ];
    sentences.extend(doubt(choice, ranking.sufficient()));
    sentences
}

/// Names the nearest of the `rivals` that the `first` is not shown to outlast.
fn doubt<'a>(first: &Ranked, rivals: impl Iterator<Item = &'a Ranked>) -> Option<String> {
    let mut close = rivals.filter(|rival| !ptr::eq(*rival, first) && !first.surely_outlasts(rival));
    let nearest = close.next()?;
    let others = match close.count() {
        0 => String::new(),
        count => format!(", or {count} more"),
    };
    let nearest = &nearest.name;
    Some(format!("These seeds do not show that it outlasts {nearest}{others}."))
}

/// A line for each reason, with all the candidates that it keeps out.
fn unranked(unranked: &[Unranked]) -> Vec<String> {
    let mut groups: Vec<(&Unranked, Vec<String>)> = Vec::new();
    for one in unranked {
        let name = one.name.to_string();
        match groups.iter_mut().find(|(first, _)| first.reason == one.reason) {
            Some((_, names)) => names.push(name),
            None => groups.push((one, vec![name])),
        }
    }
    let line = |(first, names): (&Unranked, Vec<String>)| {
        let command = first.command.as_ref().map(|command| format!("\n    {command}"));
        format!("{}: {}{}", names.join(", "), first.reason, command.unwrap_or_default())
    };
    groups.into_iter().map(line).collect()
}

fn notes(plan: &Plan, ranking: &Ranking) -> Vec<String> {
    let mut notes = vec![
        "* marks a row that no other beats on the means of delivery, 99% delay and lifetime together."
            .into(),
        "A packet that was dropped or still waits counts as undelivered. The mean delay leaves it out."
            .into(),
        match plan.seeds.len() {
            1 => "One seed cannot show how far these figures vary; give more --seeds.".into(),
            _ => "± is the 95% confidence interval of the mean over the seeds.".into(),
        },
        "Lifetimes count the radio and sleep only: no sensing, clock keeping, joining or self-discharge."
            .into(),
    ];
    if ranking.choice().is_some() {
        notes.push("The best of many may have been lucky; confirm it with another --seed.".into());
    }
    let is_cut_off = |row: &&Ranked| row.runs.iter().any(|run| run.queued * 100 > run.injected);
    if let count @ 1.. = ranking.rows.iter().filter(is_cut_off).count() {
        notes.push(format!(
            "Note: in {count} of those tried, over 1% of the packets still waited at the end; unless \
             that is an overload, more --rounds lets them arrive."
        ));
    }
    let warnings = channel_record::notes::of_comparison(&plan.scenario).into_iter();
    let warnings = warnings.map(|note| note.to_string()).chain(plan.too_short.clone());
    notes.extend(warnings.map(|warning| format!("Note: {warning}.")));
    notes
}

/// All that is said, in the terminal and on the page alike.
pub(super) fn comparison(title: String, plan: &Plan, ranking: &Ranking) -> Comparison {
    let Plan { scenario, seeds, .. } = plan;
    let needs = ranking.needs;
    let max_delay = needs.max_delay.and_then(|rounds| scenario.seconds(rounds as f64));
    let seeds = match seeds[..] {
        [first, .., last] => format!("seeds {first} to {last}"),
        _ => format!("seed {}", scenario.seed),
    };
    let subtitle = format!(
        "{} stations, {} in rounds{}, {seeds}; radio {}",
        grouped(scenario.stations),
        duration(scenario.seconds(scenario.horizon() as f64).unwrap_or(0.0)),
        of_length(scenario),
        String::from_iter(scenario.channel.radio.iter().map(describe_radio)),
    );
    let table_row = |row: &Ranked| ComparisonRow {
        algorithm: row.name.algorithm.clone(),
        cells: cells(row, needs),
        hint: format!(
            "{}: {}% delivered, 99% within {} s, {}",
            row.name,
            delivered(row.delivered),
            rounded(-row.merits()[1]),
            lasts(row)
        ),
        delay: row.p99_delay,
        lifetime_days: row.lifetime_days,
        is_unbeaten: row.is_unbeaten,
        is_chosen: ranking.is_choice(row),
        is_shown: is_shown(row, ranking),
    };
    Comparison {
        title,
        subtitle,
        setting: describe_setting(scenario),
        conclusion: conclusion(ranking, max_delay),
        header: HEADER.into_iter().chain(needs.any().then_some("Needs")).collect(),
        rows: ranking.rows.iter().map(table_row).collect(),
        unranked: unranked(&ranking.unranked),
        grids: plan.grids.clone(),
        notes: notes(plan, ranking),
        max_delay,
    }
}

pub(super) fn text(comparison: &Comparison) -> String {
    let Comparison { subtitle, setting, conclusion, header, unranked, grids, notes, .. } =
        comparison;
    let list = |heading: &str, lines: &[String]| {
        (!lines.is_empty()).then(|| format!("{heading}\n  {}", lines.join("\n  ")))
    };
    let tuned = "Tuned over these values. The table has each algorithm as given, and at its best if \
                 that meets the needs:";
    let parts = [
        list(subtitle, setting),
        (!comparison.rows.is_empty()).then(|| table(header, comparison.short_table())),
        Some(conclusion.join("\n")),
        list("Not ranked:", unranked),
        list(tuned, grids),
        Some(notes.join("\n")),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("\n\n")
}
