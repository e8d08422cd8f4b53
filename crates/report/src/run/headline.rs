//! The top of a run's page: the summary's sections as HTML.

use channel_record::Summary;
use channel_record::sections::{BoundRow, Role, Section, Severity};
use channel_record::words::{capitalised, clipped, grouped};
use serde_json::Value;

use crate::escape::escaped;
use crate::page::{note, table};

/// The most entries shown of any list. A summary from a file may have any number.
const MOST_LISTED: usize = 40;
/// The most letters shown of any text, for the same reason.
const MOST_LETTERS: usize = 2000;

pub(super) fn title(Summary { scenario, .. }: &Summary) -> String {
    let algorithm = clipped(&scenario.algorithm, 80);
    format!("{algorithm}: {} stations, cap {}", grouped(scenario.stations), grouped(scenario.cap))
}

pub(super) fn subtitle(summary: &Summary) -> String {
    clipped(&summary.heading(), MOST_LETTERS)
}

/// The setting with the verdict, and then the notes with a tile for each result and a table of the
/// bounds.
pub(super) fn html(summary: &Summary) -> (String, String) {
    let mut setting = Vec::new();
    let mut verdict = String::new();
    let mut notes = Vec::new();
    let mut tiles = String::new();
    let mut bounds = Vec::new();
    for Section { label, role, lines, bounds: rows } in summary.sections() {
        let text = clipped(&lines.join("; "), MOST_LETTERS);
        let safe = escaped(&text);
        match role {
            Role::Setting => setting.push(format!("<p><b>{}</b> {safe}</p>\n", capitalised(label))),
            Role::Result { name, value } => {
                tiles += &format!("<div><dt>{name}</dt><dd><b>{value}</b>{safe}</dd></div>\n");
            }
            Role::Note => notes.push(note(&format!("Note: {text}"))),
            Role::Verdict { word, severity } => {
                let class = match severity {
                    Severity::Good => "good",
                    Severity::Partial => "partial",
                    Severity::Bad => "bad",
                };
                verdict = format!("<p id=\"verdict\" class=\"{class}\"><b>{word}</b>{safe}</p>\n");
            }
        }
        bounds.extend(rows);
    }
    // The traffic, the channel and the radio come last, after any number of parameters.
    let setting = setting[setting.len().saturating_sub(MOST_LISTED)..].concat();
    let notes = String::from_iter(notes.into_iter().take(MOST_LISTED));
    let bounds = bounds_table(&bounds);
    (
        format!("<div id=\"setting\">\n{setting}</div>\n{verdict}"),
        format!("{notes}<dl>\n{tiles}</dl>\n{bounds}"),
    )
}

fn bounds_table(bounds: &[BoundRow]) -> String {
    if bounds.is_empty() {
        return String::new();
    }
    let rows = bounds.iter().map(|row| {
        let bound = clipped(&format!("{} {}", row.whose, row.statement), 200);
        vec![
            row.finding.bound.what.to_string(),
            bound,
            grouped(row.finding.observed),
            row.outcome.into(),
        ]
    });
    table(&["Of", "Bound", "Observed", "Outcome"], rows)
}

/// The summary's fields, so that the page is enough to repeat the run.
pub(super) fn details(summary: &Summary) -> String {
    let mut rows = Vec::new();
    let mut add = |name: String, value: &Value| {
        let text = match value {
            Value::Null | Value::Array(_) => return,
            Value::String(text) => text,
            other => &other.to_string(),
        };
        rows.push(vec![clipped(&name, 80), clipped(text, 200)]);
    };
    for (name, value) in serde_json::json!(summary).as_object().into_iter().flatten() {
        match value {
            Value::Object(inner) => {
                for (part, value) in inner {
                    add(format!("{name:.40}.{part}"), value);
                }
            }
            _ => add(name.clone(), value),
        }
    }
    let table = table(&["Field", "Value"], rows.into_iter().take(4 * MOST_LISTED));
    format!("<details><summary>The scenario and the summary</summary>\n{table}</details>\n")
}
