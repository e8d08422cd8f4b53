//! The verdict, the headline numbers and the scenario.

use channel_claims::Whose;
use channel_engine::WaitEnd;
use channel_record::words::{
    beside, brief, capitalised, clipped, duration, grouped, lifetime, of_length, percent, rounded,
};
use channel_record::{Finding, Summary, Verdict, flaws, live};
use channel_scenario::Traffic;
use serde_json::Value;

use crate::escape::escaped;
use crate::page::{note, table};

/// The most entries shown of any list. A summary from a file may have any number.
const MOST_LISTED: usize = 40;

pub(super) fn title(Summary { scenario, .. }: &Summary) -> String {
    let (stations, cap) = (grouped(scenario.stations), grouped(scenario.cap));
    format!("{}: {stations} stations, cap {cap}", clipped(&scenario.algorithm, 80))
}

pub(super) fn subtitle(summary: &Summary) -> String {
    let scenario = &summary.scenario;
    let traffic = match &scenario.traffic {
        Traffic::Replay { replay } => format!("replay of {}", clipped(&replay.name, 80)),
        Traffic::Generated(recipe) => format!("{} traffic", recipe.pattern),
        Traffic::Flows(_) => "flows".into(),
        Traffic::Own { adversary } => format!("traffic from {}", clipped(adversary.label(), 80)),
        Traffic::Unstated {} if scenario.channel.live.is_some() => "nothing".into(),
        Traffic::Unstated {} => "traffic".into(),
    };
    let ports = summary.ports.map(|counts| format!("live ({}); beside it ", live::ports(&counts)));
    let traffic = ports.unwrap_or_default() + &traffic;
    let [rate, burst] = [scenario.load.rate, scenario.load.burst].map(brief);
    let offered = summary.lower_offer().map(|rate| format!(" (offered: {})", rounded(rate)));
    let (offered, rounds) =
        (offered.unwrap_or_default(), grouped(summary.metrics.rounds_completed));
    let time = of_length(scenario) + &beside(scenario, summary.metrics.rounds_completed);
    let channel = String::from_iter(flaws::lines(scenario).iter().map(|line| format!("; {line}")));
    format!(
        "{traffic}, rate {rate}{offered}, burst {burst}; {rounds} rounds{time}, seed {}{channel}",
        scenario.seed
    )
}

pub(super) fn html(summary: &Summary) -> String {
    let (mut class, word, mut why) = verdict(summary);
    if let Some(shortfall) = &summary.shortfall {
        class = if summary.verdict == Verdict::Ok { "partial" } else { class };
        why += &format!(" But {shortfall}.");
    }
    let mut html =
        format!("<p id=\"verdict\" class=\"{class}\"><b>{word}</b> {}</p>\n", escaped(&why));
    html.extend(
        summary
            .notes
            .iter()
            .take(MOST_LISTED)
            .map(|it| note(&format!("Note: {}", clipped(it, 500)))),
    );
    html += "<dl>\n";
    let battery = summary.power.as_ref().and_then(|power| power.worst).map(|worst| {
        let lasts = lifetime(worst.draw.lifetime_days.unwrap_or(f64::INFINITY));
        let current = rounded(worst.draw.current_ua);
        ("The worst battery lasts", lasts, format!("station {}, at {current} µA", worst.station))
    });
    for (name, number, detail) in numbers(summary).into_iter().chain(battery) {
        html +=
            &format!("<div><dt>{name}</dt><dd><b>{number}</b>{}</dd></div>\n", escaped(&detail));
    }
    html + "</dl>\n" + &bounds(summary)
}

fn verdict(summary: &Summary) -> (&'static str, &'static str, String) {
    let failure = summary.failure.as_ref().map_or(String::new(), |failure| {
        format!("in round {}: {}", grouped(failure.round.0), clipped(&failure.message, 2000))
    });
    let checked = summary.bounds.iter().any(|found| found.bound.whose != Whose::Paper);
    match summary.verdict {
        Verdict::Ok if checked => {
            ("good", "OK", format!("No violation, and {}.", summary.bounds_outcome()))
        }
        Verdict::Ok => ("good", "OK", "No violation. No checked bound applies to this run.".into()),
        Verdict::Violation => ("bad", "Violation", failure),
        Verdict::BoundFailed => ("bad", "Failed", capitalised(summary.bounds_outcome()) + "."),
        Verdict::Stopped => ("partial", "Stopped", failure),
        Verdict::Interrupted => ("partial", "Interrupted", failure),
        Verdict::CutShort => {
            let why = "The trace has no summary. This page is of the rounds that are there.";
            ("partial", "Cut short", why.into())
        }
    }
}

fn numbers(summary: &Summary) -> [(&'static str, String, String); 5] {
    let metrics = &summary.metrics;
    let (queued, energy) = (grouped(metrics.queued), metrics.energy.total);
    let timed = |rounds| grouped(rounds) + &beside(&summary.scenario, rounds);
    // It goes under a number of rounds, where there is room.
    let time = |rounds| {
        summary.scenario.seconds(rounds).map_or(String::new(), |it| format!("{}; ", duration(it)))
    };
    let (mean, mut spread) =
        metrics.delay.as_ref().map_or(("none".into(), String::new()), |delay| {
            let ([p50, p99], time) = ([delay.p50, delay.p99].map(timed), time(delay.mean));
            (rounded(delay.mean), format!("{time}median {p50}, 99th percentile {p99}"))
        });
    if summary.shortfall.is_some() && metrics.delivered > 0 {
        spread += &format!("; {}", summary.left_out());
    }
    let longest = grouped(summary.longest_wait);
    let (longest, oldest) = match metrics.waits().longest_end() {
        WaitEnd::Queued => (format!("at least {longest}"), "that packet still waits".into()),
        WaitEnd::Dropped => (longest, "that packet was dropped".into()),
        WaitEnd::Delivered if metrics.queued == 0 => (longest, "no packet still waits".into()),
        WaitEnd::Delivered => {
            (longest, format!("the oldest queued packet: {}", timed(metrics.oldest_waiting)))
        }
    };
    let mishaps = [flaws::dropped(metrics.dropped), flaws::harm(&summary.scenario, metrics)];
    let always_on = summary.scenario.stations * metrics.rounds_completed;
    let mut spending = format!("{} of always-on", percent(energy, always_on));
    if metrics.delivered > 0 {
        spending +=
            &format!(", {} for each delivery", rounded(energy as f64 / metrics.delivered as f64));
    }
    spending.extend(summary.busiest.iter().map(|busiest| format!("; the busiest is {busiest}")));
    [
        (
            "Packets delivered",
            grouped(metrics.delivered),
            [Some(format!("of {} injected", grouped(metrics.injected)))]
                .into_iter()
                .chain(mishaps)
                .flatten()
                .collect::<Vec<_>>()
                .join("; "),
        ),
        ("Mean delay, in rounds", mean, spread),
        ("Longest wait", longest, time(summary.longest_wait as f64) + &oldest),
        ("Largest queue", grouped(metrics.max_queue), format!("{queued} at the end")),
        ("Energy", grouped(energy), spending),
    ]
}

fn bounds(summary: &Summary) -> String {
    let rows = summary.distinct_bounds().take(MOST_LISTED).map(|(found, printed)| {
        let Finding { bound, observed, holds } = found;
        let (whose, breach) = match (bound.whose, printed) {
            (Whose::Checked, true) => ("the paper's, checked", "FAILS"),
            (Whose::Checked, false) => ("checked", "FAILS"),
            (Whose::Paper, _) => ("the paper's, not checked", "exceeded"),
            (Whose::Yours, _) => ("yours", "FAILS"),
        };
        let claim = format!("{} ≤ {}", bound.what, clipped(&bound.formula, 80));
        let outcome = if *holds { summary.holds_text(bound) } else { breach };
        vec![claim, whose.into(), rounded(bound.limit), grouped(*observed), outcome.into()]
    });
    match summary.bounds.is_empty() {
        true => String::new(),
        false => table(&["Bound", "Whose", "Limit", "Observed", "Outcome"], rows),
    }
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
                inner.iter().for_each(|(part, value)| add(format!("{name:.40}.{part}"), value))
            }
            _ => add(name.clone(), value),
        }
    }
    let table = table(&["Field", "Value"], rows.into_iter().take(4 * MOST_LISTED));
    format!("<details><summary>The scenario and the summary</summary>\n{table}</details>\n")
}
