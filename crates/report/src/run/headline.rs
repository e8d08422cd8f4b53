//! The verdict, the headline numbers and the scenario.

use serde_json::Value;

use super::summary::{MOST_LISTED, Summary, text};
use crate::page::table;
use crate::words::{clipped, escaped, grouped, percent, rounded};

pub(super) fn html(summary: Summary) -> String {
    let (class, word, why) = verdict(summary);
    let mut html =
        format!("<p id=\"verdict\" class=\"{class}\"><b>{word}</b> {}</p>\n", escaped(&why));
    for note in summary.list("/notes").iter().take(MOST_LISTED) {
        html += &format!("<p class=\"note\">Note: {}</p>\n", escaped(&text(note, 500)));
    }
    html += "<dl>\n";
    for (name, number, detail) in numbers(summary) {
        html += &format!("<div><dt>{name}</dt><dd><b>{number}</b>{detail}</dd></div>\n");
    }
    html + "</dl>\n" + &bounds(summary)
}

fn verdict(summary: Summary) -> (&'static str, &'static str, String) {
    let failure = format!(
        "in round {}: {}",
        grouped(summary.count("/failure/round")),
        text(summary.field("/failure/message"), 2000)
    );
    let checked = summary.bounds().iter().any(|bound| bound.checked);
    match summary.text("/verdict").as_str() {
        "ok" if checked => ("good", "OK", "No violation, and every checked bound holds.".into()),
        "ok" => ("good", "OK", "No violation. No checked bound applies to this run.".into()),
        "violation" => ("bad", "Violation", failure),
        "bound-failed" => ("bad", "Failed", "A checked bound was exceeded.".into()),
        "stopped" => ("partial", "Stopped", failure),
        "interrupted" => ("partial", "Interrupted", failure),
        "cut-short" => {
            let why = "The trace has no summary. This page is of the rounds that are there.";
            ("partial", "Cut short", why.into())
        }
        other => ("partial", "Unknown verdict", other.into()),
    }
}

fn numbers(summary: Summary) -> [(&'static str, String, String); 5] {
    let count = |path| grouped(summary.count(path));
    let (delivered, energy) = (summary.count("/delivered"), summary.count("/energy/total"));
    let always_on = summary.count("/stations").saturating_mul(summary.rounds());
    let or_none = |number: String| if delivered == 0 { "none".into() } else { number };
    let mean = summary.field("/delay/mean").as_f64().unwrap_or(0.0);
    let spread = format!("median {}, 99th percentile {}", count("/delay/p50"), count("/delay/p99"));
    let oldest = match summary.count("/queued") {
        0 => "no packet still waits".into(),
        _ => format!("the oldest queued packet: {}", count("/oldest_waiting")),
    };
    let each = match delivered {
        0 => String::new(),
        _ => format!(", {} for each delivery", rounded(energy as f64 / delivered as f64)),
    };
    [
        ("Packets delivered", count("/delivered"), format!("of {} injected", count("/injected"))),
        (
            "Mean delay, in rounds",
            or_none(rounded(mean)),
            if delivered > 0 { spread } else { "".into() },
        ),
        ("Largest delay", or_none(count("/delay/max")), oldest),
        ("Largest queue", count("/max_queue"), format!("{} at the end", count("/queued"))),
        ("Energy", grouped(energy), format!("{} of always-on{each}", percent(energy, always_on))),
    ]
}

fn bounds(summary: Summary) -> String {
    let bounds = summary.bounds();
    let rows = bounds.iter().map(|bound| {
        let whose = match (bound.checked, bound.papers) {
            (true, true) => "the paper's, checked",
            (true, false) => "checked",
            (false, _) => "the paper's, not checked",
        };
        let outcome = match (bound.holds, bound.checked) {
            (true, _) => "holds",
            (false, true) => "FAILS",
            (false, false) => "exceeded",
        };
        let claim = format!("{} ≤ {}", bound.what, bound.formula);
        vec![claim, whose.into(), rounded(bound.limit), grouped(bound.observed), outcome.into()]
    });
    match bounds.is_empty() {
        true => String::new(),
        false => table(&["Bound", "Whose", "Limit", "Observed", "Outcome"], rows),
    }
}

/// The summary's fields, so that the page is enough to repeat the run.
pub(super) fn details(summary: Summary) -> String {
    let mut rows = Vec::new();
    let mut add = |name: String, value: &Value| {
        if !matches!(value, Value::Null | Value::Array(_)) {
            rows.push(vec![clipped(&name, 80), text(value, 200)]);
        }
    };
    for (name, value) in summary.0.as_object().into_iter().flatten() {
        match value {
            Value::Object(inner) => {
                inner.iter().for_each(|(part, value)| add(format!("{name:.40}.{part}"), value))
            }
            _ => add(name.clone(), value),
        }
    }
    let table = table(&["Field", "Value"], rows.into_iter().take(4 * MOST_LISTED));
    format!("<details><summary>The scenario and the summary</summary>\n{table}</details>\n")
}
