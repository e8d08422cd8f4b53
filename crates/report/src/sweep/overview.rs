//! What stands above a sweep's charts: all that a reader must know before comparing the lines.

use std::collections::BTreeSet;

use channel_record::words::{clipped, grouped, rounded};

use super::lines::{Line, Lines};
use super::table::Table;
use crate::escape::escaped;
use crate::page::{note, table};

/// The most failed combinations that are named.
const MOST_FAILURES: usize = 20;

/// A field, rounded if it is a number.
fn shown(table: Table, row: usize, column: &str) -> String {
    let number = table.number(row, column).ok().flatten();
    number.map_or_else(|| clipped(table.text(row, column), 40), rounded)
}

/// The size of the sweep, and the settings that all rows share.
pub(super) fn subtitle(table: Table) -> String {
    let rows = table.rows();
    let runs = rows.clone().map(|row| table.count(row, "runs"));
    let [combinations, runs] = [rows.len() as u64, runs.sum()].map(grouped);
    let mut parts = vec![format!("{combinations} combinations, {runs} runs")];
    for column in ["stations", "cap", "rate", "share", "burst", "pattern"] {
        let value = table.text(0, column);
        if !value.is_empty() && rows.clone().all(|row| table.text(row, column) == value) {
            parts.push(format!("{column} {}", shown(table, 0, column)));
        }
    }
    parts.join("; ")
}

pub(super) fn html(lines: &Lines) -> String {
    let notes = [
        lines.table.0.warning.map(String::from),
        caps(lines),
        offers(lines.table),
        undecided(lines.table),
        lines.table.has_any("dropped").then(|| {
            "Packets were dropped, and only the largest delay counts them. A run that drops over 1% is \
             undecided, however level its queue."
                .into()
        }),
    ];
    let header = [
        "Line",
        "Stable points",
        "Undecided",
        "Unstable",
        "Failed runs",
        "Highest rate seen stable",
        "Busiest station",
    ];
    let rows = lines.lines.iter().map(|line| table_row(lines.table, line));
    let failed = |runs| format!("<b>Failed runs: {runs}.</b> They are in no mean and no line.");
    let refuted = |runs| format!("<b>Runs that refute a claim of yours: {runs}.</b>");
    failures(lines.table, ["failed", "failure"], "verdict", failed)
        + &failures(lines.table, ["refuted", "refutation"], "claims", refuted)
        + &String::from_iter(notes.iter().flatten().map(|text| note(text)))
        + &table(&header, rows)
}

/// The paragraph on the runs that the column `counted` counts, with the reasons that `said` has.
fn failures(
    table: Table,
    [counted, said]: [&str; 2],
    id: &str,
    lead: fn(String) -> String,
) -> String {
    let failed = Vec::from_iter(table.rows().filter(|row| table.count(*row, counted) > 0));
    if failed.is_empty() {
        return String::new();
    }
    let runs = grouped(failed.iter().map(|row| table.count(*row, counted)).sum());
    let mut html = format!("<p id=\"{id}\" class=\"bad\">{}", lead(runs));
    for &row in failed.iter().take(MOST_FAILURES) {
        let varied = table.0.varied.iter().filter(|column| *column != "algorithm");
        let values =
            String::from_iter(varied.map(|key| format!(", {key} {}", shown(table, row, key))));
        let name = shown(table, row, "algorithm");
        let why = clipped(table.text(row, said), 300);
        html += &format!("<br>{}", escaped(&format!("{name}{values}: {why}")));
    }
    if failed.len() > MOST_FAILURES {
        let rest = failed[MOST_FAILURES..].iter().map(|row| shown(table, *row, "algorithm"));
        let rest = Vec::from_iter(BTreeSet::from_iter(rest)).join(", ");
        html += &escaped(&format!("; and more of {rest}, which means.csv lists."));
    }
    html + "</p>\n"
}

/// Names the lines' caps if they differ, as the axes do not show the advantage of a higher cap.
fn caps(Lines { table, lines, .. }: &Lines) -> Option<String> {
    let caps = Vec::from_iter(lines.iter().map(|line| {
        let caps = BTreeSet::from_iter(line.rows.iter().map(|row| table.count(*row, "cap")));
        Vec::from_iter(caps.iter().map(u64::to_string)).join("/")
    }));
    let named = lines.iter().zip(&caps).map(|(line, cap)| format!("{} has cap {cap}", line.name));
    (table.0.x.0 != "cap" && caps.iter().any(|cap| *cap != caps[0]))
        .then(|| format!("The lines have different caps: {}.", Vec::from_iter(named).join("; ")))
}

fn offers(table: Table) -> Option<String> {
    let parts = table.rows().filter_map(|row| Some((row, table.offered_part(row)?)));
    let (row, _) = parts.min_by(|one, other| one.1.total_cmp(&other.1))?;
    let [rate, offered] = ["rate", "offered_rate"].map(|column| shown(table, row, column));
    Some(format!(
        "The traffic offered less than its rate, such as {offered} at rate {rate}. This page shows \
         the offered rate."
    ))
}

fn undecided(table: Table) -> Option<String> {
    let needed = table.rows().filter_map(|row| table.number(row, "rounds_to_decide").ok()?);
    let needed = rounded(needed.reduce(f64::max)?);
    Some(format!(
        "Some runs are too short to tell whether they are stable. About {needed} rounds should tell."
    ))
}

/// A line's row in the table above the charts.
fn table_row(table: Table, line: &Line) -> Vec<String> {
    let rows = || line.rows.iter().copied().filter(|row| !table.has_failed(*row));
    let with = |verdict| rows().filter(move |row| table.text(*row, "stability") == verdict);
    let counts =
        ["stable", "undecided", "unstable"].map(|verdict| with(verdict).count().to_string());
    let failed = grouped(line.rows.iter().map(|row| table.count(*row, "failed")).sum());
    let rates = with("stable").filter_map(|row| table.drawn(row, "rate").ok()?);
    let highest = rates.reduce(f64::max).map_or("none".into(), rounded);
    let shares = rows().filter_map(|row| Some((row, table.number(row, "busiest_share").ok()??)));
    let busiest = shares.max_by(|one, other| one.1.total_cmp(&other.1)).map(|(row, share)| {
        format!(
            "{}, on up to {:.1}% of the time",
            clipped(table.text(row, "busiest_station"), 48),
            100.0 * share
        )
    });
    [line.name.clone()]
        .into_iter()
        .chain(counts)
        .chain([failed, highest, busiest.unwrap_or_default()])
        .collect()
}
