//! A ranking in words, for the terminal and for the page.

use channel_claims::Origin;
use channel_record::words::{
    YEAR_DAYS, counted, duration, grouped, lifetime, of_length, percent_floor, time_text,
};
use channel_record::{describe_radio, describe_setting};
use channel_report::{Comparison, ComparisonRow, Estimate};

use super::axis::Axis;
use super::needs::Standing;
use super::plan::{Candidate, Plan, Unranked};
use super::ranking::{Ranked, Ranking};
use crate::table::table;

/// The most flows that are shown for a row. The JSON has all.
const MOST_FLOWS: usize = 8;
const FLOW_HEADER: [&str; 7] =
    ["Algorithm", "Flow", "Packets", "99% within", "In time", "Worst station", "Need"];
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

/// A row's name in a sentence.
fn called(Ranked { candidate, .. }: &Ranked) -> String {
    let info = candidate.settings.registry.info(&candidate.name.algorithm);
    let is_baseline = info.is_some_and(|info| info.origin == Origin::Baseline);
    candidate.name.to_string() + if is_baseline { " (a baseline)" } else { "" }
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
        Some(days) if days.mean >= YEAR_DAYS => measured(days, YEAR_DAYS) + " years",
        Some(days) => measured(days, 1.0) + " days",
    }
}

/// A share in per cent, which is never rounded up: a row that lost a packet does not show 100.
fn delivered(Estimate { mean, interval }: Estimate) -> String {
    let excess = mean - (mean * 1e4 + 1e-7).floor() / 1e4;
    let interval = interval.map(|(low, high)| (low - excess, high - excess));
    spread(Estimate { mean: mean - excess, interval }, 0.01, 2)
}

fn seconds(delay: Option<Estimate>) -> String {
    delay.map_or("never".into(), |delay| measured(delay, 1.0))
}

/// A row's name in a table: its algorithm, and if it is tuned a number for the list below.
fn label(row: &Ranked, ranking: &Ranking) -> String {
    let name = &row.candidate.name;
    match tuned_rows(ranking).position(|other| other.candidate.name == *name) {
        Some(place) => format!("{} ({})", name.algorithm, place + 1),
        None => name.algorithm.clone(),
    }
}

fn tuned_rows<'a>(ranking: &'a Ranking) -> impl Iterator<Item = &'a Ranked> {
    ranking.rows.iter().filter(|row| !row.candidate.name.tuning.is_empty())
}

fn cells(row: &Ranked, name: String, ranking: &Ranking) -> Vec<String> {
    let cells = [
        if ranking.is_unbeaten(row) { "*" } else { "" }.into(),
        name,
        delivered(row.delivered),
        seconds(row.mean_delay),
        seconds(row.p99_delay),
        row.most_on().to_string(),
        row.worst_station().map(|station| station.to_string()).unwrap_or_default(),
        measured(row.current_ua, 1.0),
        lasts(row),
    ];
    cells.into_iter().chain(ranking.plan.needs.any().then(|| row.standing().to_string())).collect()
}

/// The main table's rows, for a place where no list can follow.
pub(super) fn cells_with_tuning(ranking: &Ranking) -> Vec<Vec<String>> {
    ranking.rows.iter().map(|row| cells(row, row.candidate.name.to_string(), ranking)).collect()
}

/// A row's lines in the table of flows. If there are many, those that fare worst are shown.
fn flow_cells(row: &Ranked, ranking: &Ranking) -> Vec<Vec<String>> {
    let mut standings = vec![None; row.tallies.len()];
    for check in &row.checks {
        if let Some(flow) = check.flow {
            standings[flow] = Some(check.standing.min(standings[flow].unwrap_or(Standing::Met)));
        }
    }
    let mut flows = Vec::from_iter(row.tallies.iter().zip(standings));
    if flows.len() > MOST_FLOWS {
        flows.sort_by_key(|(_, standing)| standing.unwrap_or(Standing::Met));
    }
    let mut name = label(row, ranking);
    let lines = flows.into_iter().take(MOST_FLOWS).map(|(tally, standing)| {
        let flow = tally.result(&ranking.plan.scenario);
        let worst = flow.worst_station.zip(flow.worst_station_share.filter(|share| *share < 1.0));
        vec![
            std::mem::take(&mut name),
            flow.name,
            grouped(flow.injected),
            flow.p99_of_injected_seconds.map_or("never".into(), duration),
            flow.within_share.map(percent_floor).unwrap_or_default(),
            worst
                .map(|(station, share)| format!("{station}: {}", percent_floor(share)))
                .unwrap_or_default(),
            standing.map(|standing| standing.to_string()).unwrap_or_default(),
        ]
    });
    lines.collect()
}

/// What was searched for an algorithm, in which so many points were `tried`.
pub(super) fn searched(given: &Candidate, tried: usize) -> String {
    let range = |Axis { name, values, .. }: &Axis| {
        format!("{name} {} to {}", values[0], values[values.len() - 1])
    };
    let ranges = Vec::from_iter(given.axes.iter().map(range)).join(", ");
    format!("{}: {tried} settings of {ranges}", given.name)
}

/// The answer, in sentences.
fn conclusion(ranking: &Ranking) -> Vec<String> {
    let Plan { needs, scenario, .. } = ranking.plan;
    let rows = ranking.by_cost();
    let unmet =
        |row: &Ranked| row.worst_check().map(|check| check.text.clone()).unwrap_or_default();
    let undecided = |row| {
        format!(
            "It is undecided whether {} meets {}. More --rounds or --seeds may tell.",
            called(row),
            unmet(row)
        )
    };
    let mut sentences = Vec::new();
    if rows.is_empty() {
        sentences.push("Nothing could be ranked.".into());
    } else if let Some(replay) = scenario.replay().filter(|_| ranking.skips_most()) {
        let [skipped, frames] = [replay.skipped.total(), replay.frames].map(grouped);
        sentences.push(format!(
            "No winner is named: {skipped} of the replay's {frames} frames were skipped, so the rest may \
             be unlike the network's traffic."
        ));
    } else if let Some(choice) = ranking.choice() {
        let best = if needs.min_days.is_some() { "quickest" } else { "longest-lived" };
        let Ranked { runs, .. } = choice;
        sentences.push(format!(
            "The {best} that meets the needs is {}, with {}.",
            called(choice),
            lasts(choice)
        ));
        sentences.push(format!(
            "That is confirmed by {} of {}, with seeds that tuning did not use.",
            counted(runs.len() as u64, "run"),
            time_text(runs[0].rounds, scenario)
        ));
        sentences.extend(doubt(ranking, rows.iter().filter(|row| row.standing() == Standing::Met)));
        let first_open = rows.iter().find(|row| row.standing() != Standing::Missed);
        sentences
            .extend(first_open.filter(|row| !ranking.is_choice(row)).map(|row| undecided(row)));
    } else if let Some(nearest) = ranking.nearest() {
        sentences.push("None is shown to meet the needs.".into());
        sentences.push(match nearest.standing() {
            Standing::Missed => {
                format!("The nearest is {}, which misses {}.", called(nearest), unmet(nearest))
            }
            _ => undecided(nearest),
        });
    } else {
        let sound = rows.iter().filter(|row| row.p99_delay.is_some() && !row.falls_behind);
        sentences.push(match sound.clone().next() {
            Some(first) => {
                format!("Of those that keep up and deliver 99%, {} lasts longest.", called(first))
            }
            None => "None keeps up and delivers 99% of the packets in every seed.".into(),
        });
        sentences.extend(doubt(ranking, sound));
        sentences.push(
            "Nothing is tuned. A need, such as a flow's within or --max-delay, tunes all.".into(),
        );
    }
    sentences
}

/// Names the nearest of the other `rows` that the first is not shown to beat.
fn doubt<'a>(ranking: &Ranking, mut rows: impl Iterator<Item = &'a &'a Ranked>) -> Option<String> {
    let first = rows.next()?;
    let mut close = rows.filter(|rival| !first.surely_beats(rival, &ranking.plan.needs));
    let nearest = &close.next()?.candidate.name;
    let others = match close.count() {
        0 => String::new(),
        count => format!(", or {count} more"),
    };
    Some(format!("These seeds do not show that it beats {nearest}{others}."))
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

fn notes(ranking: &Ranking) -> Vec<String> {
    let Ranking { plan, rows, .. } = ranking;
    let mut notes = vec![
        "* marks a row that no other beats on the means of delivery, 99% delay and lifetime together."
            .into(),
        "A packet that was dropped, or still waits after the drain, is late. The mean delay leaves it out."
            .into(),
        match ranking.seeds().len() {
            1 => "One seed cannot show how far these figures vary; give more --seeds.".into(),
            _ => "± is the 95% confidence interval of the mean over the seeds.".into(),
        },
        "Lifetimes leave out sensing, joining and routing.".into(),
    ];
    if ranking.choice().is_some() && rows.iter().any(|row| row.standing() == Standing::Undecided) {
        notes.push("An undecided row has too few packets to tell. Only one that could win gets the longest runs.".into());
    }
    let mut name_those = |is_such: fn(&Ranked) -> bool, what: &str| {
        let names =
            Vec::from_iter(rows.iter().filter(|row| is_such(row)).map(|row| label(row, ranking)));
        notes.extend(
            (!names.is_empty()).then(|| format!("Note: under {} {what}.", names.join(", "))),
        );
    };
    name_those(
        |row| row.falls_behind,
        "the queue grew in every run, so a longer one would fare worse",
    );
    name_those(
        |row| row.runs.iter().any(|run| run.queued * 100 > run.injected),
        "over 1% of the packets still waited at the end; unless that is an overload, more --drain lets them arrive",
    );
    let warnings = channel_record::notes::of_comparison(&plan.scenario).into_iter();
    let warnings = warnings.map(|note| note.to_string()).chain(plan.too_short.clone());
    notes.extend(warnings.map(|warning| format!("Note: {warning}.")));
    notes
}

/// All that is said, in the terminal and on the page alike.
pub(super) fn comparison(title: String, ranking: &Ranking) -> Comparison {
    let Plan { scenario, needs, .. } = ranking.plan;
    let seeds = match ranking.seeds()[..] {
        [first, .., last] => format!("seeds {first} to {last}"),
        _ => format!("seed {}", scenario.seed),
    };
    let subtitle = format!(
        "{} stations, {} in rounds{}, {seeds}; radio {}",
        grouped(scenario.stations),
        time_text(scenario.horizon(), scenario),
        of_length(scenario),
        String::from_iter(scenario.channel.radio.iter().map(describe_radio)),
    );
    let table_row = |row: &Ranked| ComparisonRow {
        algorithm: row.candidate.name.algorithm.clone(),
        name: label(row, ranking),
        cells: cells(row, label(row, ranking), ranking),
        hint: format!(
            "{}: {}% delivered, 99% within {} s, {}",
            row.candidate.name,
            delivered(row.delivered),
            seconds(row.p99_delay),
            lasts(row)
        ),
        delay: row.p99_delay,
        lifetime_days: row.lifetime_days,
        is_unbeaten: ranking.is_unbeaten(row),
        is_chosen: ranking.is_choice(row),
    };
    let by_flow = ranking.rows.iter().filter(|row| needs.any() || row.tallies.len() > 1);
    let tuning = |row: &Ranked| format!("{}: {}", label(row, ranking), row.candidate.name.tuning);
    Comparison {
        title,
        subtitle,
        setting: describe_setting(scenario),
        conclusion: conclusion(ranking),
        header: HEADER.into_iter().chain(needs.any().then_some("Needs")).collect(),
        rows: ranking.rows.iter().map(table_row).collect(),
        tunings: tuned_rows(ranking).map(tuning).collect(),
        flow_header: &FLOW_HEADER,
        flow_rows: by_flow.flat_map(|row| flow_cells(row, ranking)).collect(),
        unranked: unranked(&ranking.unranked),
        searched: ranking.searched.clone(),
        notes: notes(ranking),
        max_delay: needs.max_delay.and_then(|rounds| scenario.seconds(rounds as f64)),
    }
}

pub(super) fn text(comparison: &Comparison) -> String {
    let Comparison { rows, flow_rows, .. } = comparison;
    let list = |heading: &str, lines: &[String]| {
        (!lines.is_empty()).then(|| format!("{heading}\n  {}", lines.join("\n  ")))
    };
    let parts = [
        list(&comparison.subtitle, &comparison.setting),
        (!rows.is_empty()).then(|| table(&comparison.header, comparison.cells())),
        list("Tuned:", &comparison.tunings),
        (!flow_rows.is_empty()).then(|| table(comparison.flow_header, flow_rows.clone())),
        Some(comparison.conclusion.join("\n")),
        list("Not ranked:", &comparison.unranked),
        list("Searched:", &comparison.searched),
        Some(comparison.notes.join("\n")),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("\n\n")
}
