//! The timeline's part of the page: its controls, and the data that `assets/timeline.js` draws.

use std::collections::BTreeSet;

use channel_record::Summary;
use channel_record::words::grouped;
use serde_json::{Value, json};

use super::still::{self, Excerpt, Setting};
use crate::collect::{Frame, Journey, Purpose, Window};
use crate::marks::{cells, fate};
use crate::{Figure, Span};

const CONTROLS: &str = include_str!("../../assets/timeline.html");
const SCRIPTS: [&str; 2] =
    [include_str!("../../assets/timeline-draw.js"), include_str!("../../assets/timeline.js")];

/// The rounds in view at first, and the most that are to show a packet's whole journey.
const VIEW_ROUNDS: u64 = 100;
const JOURNEY_ROUNDS: u64 = 400;

/// The section, with about `room` bytes of data at most, and a still picture of each window.
pub(super) fn html(summary: &Summary, windows: &[Window], room: usize) -> (String, Vec<Figure>) {
    let Some(last) = summary.metrics.rounds_completed.checked_sub(1) else {
        return (
            "<p class=\"note\">No round was played, so there is nothing to draw.</p>\n".into(),
            vec![],
        );
    };
    let setting = Setting::of(summary);
    let setting_json = inert(&setting.json());
    let mut room = room.saturating_sub(setting_json.len());

    let mut notes = String::new();
    let mut parts = Vec::new();
    let mut stills = Vec::new();
    for (index, window) in windows.iter().enumerate().rev() {
        let Some(span) = window.span.within(Span { first: 0, last }) else {
            let (first, last) = (grouped(window.span.first), grouped(last));
            notes += &format!(
                "<p class=\"note\">The chosen rounds begin at {first}, but the run ends with round {last}.</p>\n"
            );
            continue;
        };
        // The chosen range comes first in the list, so it gets all that the others leave.
        let (excerpt, data) = excerpt(window, span, room / (index + 1));
        room = room.saturating_sub(data.len());
        if window.purpose == Purpose::Chosen && excerpt.span != span {
            notes += &format!(
                "<p class=\"note\">The chosen rounds stop at {}, to keep the page under 5 MB.</p>\n",
                grouped(excerpt.span.last)
            );
        }
        let name = format!("timeline-{}", titles(window.purpose).0);
        stills.insert(0, Figure { name, svg: still::draw(&excerpt, &setting) });
        parts.insert(0, data);
    }
    let html = format!(
        "{notes}{CONTROLS}<script type=\"application/json\" id=\"timeline-data\">\
         {{\"setting\":{setting_json},\"windows\":[{}]}}</script>\n<script>\n{}</script>\n",
        parts.join(",\n"),
        SCRIPTS.join("\n")
    );
    (html, stills)
}

/// A window's file name and its title.
fn titles(purpose: Purpose) -> (&'static str, &'static str) {
    match purpose {
        Purpose::Chosen => ("chosen", "The chosen rounds"),
        Purpose::Start => ("start", "The start"),
        Purpose::Worst(_) => ("worst", "The worst packet"),
        Purpose::Failure => ("end", "The last rounds"),
    }
}

/// JSON that cannot end the script element that it is in.
fn inert(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// As much of a window as fits in `room` bytes, from the end that matters, and its JSON.
fn excerpt(window: &Window, mut span: Span, room: usize) -> (Excerpt<'_>, String) {
    let followed = if let Purpose::Worst(id) = window.purpose { window.journey(id) } else { None };
    let backwards = matches!(window.purpose, Purpose::Worst(_) | Purpose::Failure);
    let mut order = Vec::from_iter(&window.frames);
    if backwards {
        order.reverse();
    }
    let mut seen = BTreeSet::from_iter(followed.map(|journey| journey.packet.id));
    let mut rounds = Vec::new();
    let mut packets = Vec::from_iter(followed.map(packet_json));
    let mut bytes = 0;
    for frame in order {
        let new = frame.packets().filter(|id| seen.insert(*id)).filter_map(|id| window.journey(id));
        let new = Vec::from_iter(new.map(packet_json));
        let round = round_json(frame);
        bytes += new.iter().chain([&round]).map(|text| text.len() + 1).sum::<usize>();
        if bytes > room && !rounds.is_empty() {
            if backwards {
                span.first = frame.record.round.0 + 1;
            } else {
                span.last = frame.record.round.0 - 1;
            }
            break;
        }
        rounds.push(round);
        packets.extend(new);
    }
    let mut frames = &window.frames[..rounds.len()];
    if backwards {
        rounds.reverse();
        frames = &window.frames[window.frames.len() - rounds.len()..];
    }

    let waited = followed.map(|journey| span.last.saturating_sub(journey.packet.injected.0) + 8);
    let length = waited.filter(|rounds| *rounds <= JOURNEY_ROUNDS).unwrap_or(0).max(VIEW_ROUNDS);
    let view = match window.purpose {
        Purpose::Chosen => span,
        Purpose::Start => Span { first: 0, last: length - 1 },
        _ => Span::ending(span.last, length),
    };
    let excerpt =
        Excerpt { window, span, frames, view: view.within(span).unwrap_or(span), followed };
    let about = inert(&json!({
        "title": titles(window.purpose).1,
        "span": [span.first, span.last],
        "view": [excerpt.view.first, excerpt.view.last],
        "stage": excerpt.stage_before(span.first),
        "lacks_sentences": window.lacks_sentences,
        "follow": followed.map(|journey| journey.packet.id),
    }));
    let rounds = rounds.join(",");
    let packets = packets.join(",");
    (excerpt, format!("{{\"about\":{about},\"rounds\":[{rounds}],\"packets\":[{packets}]}}"))
}

fn round_json(frame: &Frame) -> String {
    let record = &frame.record;
    let cells = cells(record).into_iter().map(|run| [run.first, run.count, run.mark as u16]);
    // As text, because JavaScript's numbers have 53 bits.
    let control = Vec::from_iter(record.control.iter().map(u64::to_string)).join(", ");
    inert(&json!([
        record.round,
        Vec::from_iter(cells),
        record.packet,
        control,
        Vec::from_iter(record.inject.iter().map(|new| new.0)),
        frame.injected,
        record.queued,
        record.stage,
        frame.impairments.join("; "),
        record.explain,
        frame.explained,
    ]))
}

fn packet_json(Journey { packet, adoptions, delivered, dropped }: &Journey) -> String {
    let id = packet.id;
    let source = packet.source;
    let destination = packet.destination;
    let dropped = dropped.map(|(round, cause)| (round, fate(cause)));
    json!([id, source, destination, packet.injected, delivered, packet.hops, adoptions, dropped])
        .to_string()
}
