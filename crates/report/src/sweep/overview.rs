//! What stands above a sweep's charts: all that a reader must know before comparing the lines.

use std::collections::BTreeSet;

use channel_record::words::{clipped, grouped, rounded};

use super::lines::{Line, Lines};
use super::{Combination, Sweep};
use crate::escape::escaped;
use crate::page::{note, table};

/// The most combinations that one alert names.
const MOST_NAMED: usize = 20;

/// A field, rounded if it is a number.
fn shown(row: &Combination, column: &str) -> String {
    row.number(column).map_or_else(|| clipped(row.text(column), 40), rounded)
}

fn total<'a>(rows: impl IntoIterator<Item = &'a Combination>, column: &str) -> String {
    grouped(rows.into_iter().map(|row| row.count(column)).sum())
}

/// The size of the sweep, and the settings that all rows share.
pub(super) fn subtitle(Sweep { rows, .. }: &Sweep) -> String {
    let mut text =
        format!("{} combinations, {} runs", grouped(rows.len() as u64), total(rows, "runs"));
    for column in ["stations", "cap", "rate", "share", "burst", "pattern"] {
        let value = rows[0].text(column);
        if !value.is_empty() && rows.iter().all(|row| row.text(column) == value) {
            text += &format!("; {column} {}", shown(&rows[0], column));
        }
    }
    text
}

pub(super) fn html(lines: &Lines) -> String {
    let sweep = lines.sweep;
    let left_out = " They are in no mean and no line.";
    let alerts = [
        alert(sweep, ["failed", "failure"], "verdict", ["Failed runs", left_out]),
        alert(sweep, ["stopped", "stop"], "stopped", ["Runs that stopped early", left_out]),
        alert(
            sweep,
            ["refuted", "refutation"],
            "claims",
            ["Runs that refute a claim of yours", ""],
        ),
    ];
    let dropped = "Packets were dropped, and only the largest delay counts them. A run that drops \
                   over 1% is undecided, however level its queue.";
    let notes = [
        sweep.warning.map(String::from),
        caps(lines),
        offers(sweep),
        undecided(sweep),
        sweep.has_any("dropped").then(|| dropped.into()),
    ];
    let header = [
        "Line",
        "Stable points",
        "Undecided",
        "Unstable",
        "Failed runs",
        "Stopped runs",
        "Highest rate seen stable",
        "Busiest station",
    ];
    let notes = String::from_iter(notes.iter().flatten().map(|text| note(text)));
    alerts.concat() + &notes + &table(&header, lines.lines.iter().map(table_row))
}

/// The paragraph on the runs that the column `counted` counts, with the reasons that `said` has.
fn alert(sweep: &Sweep, [counted, said]: [&str; 2], id: &str, [lead, rest]: [&str; 2]) -> String {
    let rows = Vec::from_iter(sweep.rows.iter().filter(|row| row.count(counted) > 0));
    if rows.is_empty() {
        return String::new();
    }
    let runs = total(&sweep.rows, counted);
    let mut html = format!("<p id=\"{id}\" class=\"bad\"><b>{lead}: {runs}.</b>{rest}");
    for row in rows.iter().take(MOST_NAMED) {
        let varied = sweep.varied.iter().filter(|column| *column != "algorithm");
        let values = String::from_iter(varied.map(|key| format!(", {key} {}", shown(row, key))));
        let why = clipped(row.text(said), 300);
        html += &format!("<br>{}", escaped(&format!("{}{values}: {why}", shown(row, "algorithm"))));
    }
    let more = BTreeSet::from_iter(rows.iter().skip(MOST_NAMED).map(|row| shown(row, "algorithm")));
    if !more.is_empty() {
        let more = Vec::from_iter(more).join(", ");
        html += &escaped(&format!("; and more of {more}, which means.csv lists."));
    }
    html + "</p>\n"
}

/// Names the lines' caps if they differ, as the axes do not show the advantage of a higher cap.
fn caps(Lines { sweep, lines, .. }: &Lines) -> Option<String> {
    let caps = Vec::from_iter(lines.iter().map(|line| {
        let caps = BTreeSet::from_iter(line.rows.iter().map(|row| row.count("cap")));
        Vec::from_iter(caps.iter().map(u64::to_string)).join("/")
    }));
    let named = lines.iter().zip(&caps).map(|(line, cap)| format!("{} has cap {cap}", line.name));
    (sweep.x.0 != "cap" && caps.iter().any(|cap| *cap != caps[0]))
        .then(|| format!("The lines have different caps: {}.", Vec::from_iter(named).join("; ")))
}

fn offers(sweep: &Sweep) -> Option<String> {
    let parts = sweep.rows.iter().filter_map(|row| Some((row, row.offered_part()?)));
    let (row, _) = parts.min_by(|one, other| one.1.total_cmp(&other.1))?;
    let [rate, offered] = ["rate", "offered_rate"].map(|column| shown(row, column));
    Some(format!(
        "The traffic offered less than its rate, such as {offered} at rate {rate}. This page shows \
         the offered rate."
    ))
}

fn undecided(sweep: &Sweep) -> Option<String> {
    let needed = sweep.rows.iter().filter_map(|row| row.number("rounds_to_decide"));
    let needed = rounded(needed.reduce(f64::max)?);
    Some(format!(
        "Some runs are too short to tell whether they are stable. About {needed} rounds should tell."
    ))
}

/// A line's row in the table above the charts.
fn table_row(line: &Line) -> Vec<String> {
    let rows = || line.rows.iter().copied();
    let judged = || rows().filter(|row| row.has_figures() || row.count("stopped") > 0);
    let with = |verdict| judged().filter(move |row| row.text("stability") == verdict);
    let highest = with("stable").filter_map(|row| row.drawn("rate")).reduce(f64::max);
    let shares = rows().filter_map(|row| Some((row, row.number("busiest_share")?)));
    let busiest = shares.max_by(|one, other| one.1.total_cmp(&other.1)).map(|(row, share)| {
        let station = clipped(row.text("busiest_station"), 48);
        format!("{station}, on up to {:.1}% of the time", 100.0 * share)
    });
    let mut cells = vec![line.name.clone()];
    cells.extend(["stable", "undecided", "unstable"].map(|word| with(word).count().to_string()));
    cells.extend(["failed", "stopped"].map(|column| total(rows(), column)));
    cells.extend([highest.map_or("none".into(), rounded), busiest.unwrap_or_default()]);
    cells
}
