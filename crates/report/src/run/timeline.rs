//! The timeline's part of the page: its controls, and the data that `assets/timeline-data.js` reads.

use std::collections::{BTreeMap, BTreeSet};

use channel_record::Summary;
use channel_record::words::grouped;
use serde_json::{Value, json};

use super::bands;
use super::still::{self, Excerpt, Setting};
use crate::collect::{Frame, Journey, Purpose, Sizes, Window};
use crate::marks::{cells, fate};
use crate::page::note;
use crate::{Figure, Span};

const STYLE: &str = include_str!("../../assets/timeline.css");
const CONTROLS: &str = include_str!("../../assets/timeline.html");
const SCRIPTS: &str = concat!(
    include_str!("../../assets/timeline-data.js"),
    include_str!("../../assets/timeline-draw.js"),
    include_str!("../../assets/timeline-panel.js"),
    include_str!("../../assets/timeline.js"),
);

/// The rounds in view at first, and the most that are to show a packet's whole journey.
const VIEW_ROUNDS: u64 = 100;
const JOURNEY_ROUNDS: u64 = 400;
/// The rounds in view before a followed packet's injection.
const LEAD_ROUNDS: u64 = 7;
/// The most that a stage's bands take in the data, beside their names.
const BAND_BYTES: usize = 100;

/// A run's timeline.
#[derive(Default)]
pub(super) struct Timeline {
    /// HTML that says which of the wanted rounds are missing.
    pub(super) notes: String,
    /// JSON for the script, unless no round was played.
    pub(super) data: Option<String>,
    /// A picture of each window.
    pub(super) stills: Vec<Figure>,
}

impl Timeline {
    /// The timeline of `windows`, with about `room` bytes of data at most.
    pub(super) fn of(summary: &Summary, windows: &[Window], room: usize) -> Timeline {
        let Some(last) = summary.metrics.rounds_completed.checked_sub(1) else {
            let notes = note("No round was played, so there is nothing to draw.");
            return Timeline { notes, ..Timeline::default() };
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
                notes += &note(&format!(
                    "The chosen rounds begin at {first}, but the run ends with round {last}."
                ));
                continue;
            };
            // The chosen range comes first in the list, so it gets all that the others leave.
            let (excerpt, data) = excerpt(window, span, room / (index + 1));
            room = room.saturating_sub(data.len());
            if window.purpose == Purpose::Chosen && excerpt.span != span {
                let last = grouped(excerpt.span.last);
                notes += &note(&format!(
                    "The chosen rounds stop at {last}, to keep the page under 5 MB."
                ));
            }
            let name = format!("timeline-{}", titles(window.purpose).0);
            stills.insert(0, Figure { name, svg: still::draw(&excerpt, &setting) });
            parts.insert(0, data);
        }
        let data = format!("{{\"setting\":{setting_json},\"windows\":[{}]}}", parts.join(",\n"));
        Timeline { notes, data: Some(data), stills }
    }
}

/// The page's section that plays `data`.
pub(super) fn html(data: &str) -> String {
    format!(
        "<style>\n{STYLE}</style>\n{CONTROLS}\
         <script type=\"application/json\" id=\"timeline-data\">{data}</script>\n<script>\n{SCRIPTS}\
         new Timeline().load(JSON.parse(byId(\"timeline-data\").textContent));\n</script>\n"
    )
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
    let mut sentences = Sentences::default();
    let mut bytes = 0;
    for frame in order {
        let new = frame.packets().filter(|id| seen.insert(*id)).filter_map(|id| window.journey(id));
        let new = Vec::from_iter(new.map(packet_json));
        let round = round_json(frame, &mut sentences);
        bytes += frame
            .record
            .stage
            .as_deref()
            .map_or(0, |stage| inert(&stage.into()).len() + BAND_BYTES);
        bytes += new.iter().chain([&round]).map(|text| text.len() + 1).sum::<usize>();
        if bytes + sentences.bytes > room && !rounds.is_empty() {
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

    let view = first_view(window.purpose, span, followed);
    let excerpt = Excerpt { span, frames, bands: bands::of(window, span), view, followed };
    let bands = excerpt.bands.iter().map(|band| (band.level, band.first, band.end, band.name));
    let about = inert(&json!({
        "title": titles(window.purpose).1,
        "span": [span.first, span.last],
        "view": [view.first, view.last],
        "levels": excerpt.levels(),
        "bands": Vec::from_iter(bands),
        "queues": Vec::from_iter(queues_before(window, span.first)),
        "follow": followed.map(|journey| journey.packet.id),
        "lacks_sentences": window.lacks_sentences,
    }));
    let rounds = rounds.join(",");
    let packets = packets.join(",");
    let sentences = sentences.listed.join(",");
    let lists =
        format!("\"rounds\":[{rounds}],\"packets\":[{packets}],\"sentences\":[{sentences}]");
    (excerpt, format!("{{\"about\":{about},{lists}}}"))
}

/// The part of `span` that is in view at first. A followed packet is shown from its injection.
fn first_view(purpose: Purpose, span: Span, followed: Option<&Journey>) -> Span {
    let from = |first: u64| Span { first, last: first + VIEW_ROUNDS - 1 };
    let view = match (purpose, followed) {
        (Purpose::Chosen, _) => span,
        (Purpose::Start, _) => from(0),
        (_, None) => Span::ending(span.last, VIEW_ROUNDS),
        (_, Some(Journey { packet, .. })) => {
            let first = packet.injected.0.saturating_sub(LEAD_ROUNDS).max(span.first);
            match (span.last + 1).saturating_sub(first) {
                rounds @ ..=JOURNEY_ROUNDS => Span::ending(span.last, rounds.max(VIEW_ROUNDS)),
                _ => from(first),
            }
        }
    };
    view.within(span).unwrap_or(span)
}

/// The queues that are not empty before `round`.
fn queues_before(window: &Window, round: u64) -> Sizes {
    let earlier = window.frames.iter().take_while(|frame| frame.record.round.0 < round);
    let mut sizes = window.queues.clone();
    sizes.extend(earlier.flat_map(|frame| frame.queues.iter().copied()));
    sizes.retain(|_, size| *size > 0);
    sizes
}

/// What the stations say in a window. Most sentences come many times, so each is listed once.
#[derive(Default)]
struct Sentences<'a> {
    places: BTreeMap<&'a str, usize>,
    /// The sentences as JSON, and how long those are together.
    listed: Vec<String>,
    bytes: usize,
}

impl<'a> Sentences<'a> {
    fn place_of(&mut self, sentence: &'a str) -> usize {
        *self.places.entry(sentence).or_insert_with(|| {
            let text = inert(&sentence.into());
            self.bytes += text.len() + 1;
            self.listed.push(text);
            self.listed.len() - 1
        })
    }
}

fn round_json<'a>(frame: &'a Frame, sentences: &mut Sentences<'a>) -> String {
    let record = &frame.record;
    let cells = cells(record).into_iter().map(|run| [run.first, run.count, run.mark as u16]);
    // As text, because JavaScript's numbers have 53 bits.
    let control = Vec::from_iter(record.control.iter().map(u64::to_string)).join(", ");
    let said = record.explain.iter().map(|(speaker, text)| (speaker, sentences.place_of(text)));
    inert(&json!([
        record.round,
        Vec::from_iter(cells),
        record.packet,
        control,
        Vec::from_iter(record.inject.iter().map(|new| new.0)),
        frame.injected,
        frame.queues,
        frame.impairments.join("; "),
        Vec::from_iter(said),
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
