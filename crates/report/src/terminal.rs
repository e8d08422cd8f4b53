//! The timeline as text: a line for each round, and a column for each station.

use channel_engine::{Outcome, RoundRecord};
use channel_model::Name;
use channel_record::words::{clipped, duration};
use channel_scenario::Scenario;

use crate::Span;
use crate::marks::{Mark, cells, impairments, listed, senders};

/// With more stations than this, those that are on are listed instead.
const MOST_COLUMNS: u64 = 64;
/// With more stations than this, the columns have no gaps.
const MOST_SPACED: u64 = 20;

/// Turns the rounds of a range into lines. The lines hold labels as the trace has them.
pub struct TextTimeline {
    stations: u64,
    marks: &'static [Mark],
    /// The length of a round in seconds, if it has one.
    round_time: Option<f64>,
    span: Span,
    /// The first round that is not yet shown.
    next: u64,
    /// The stage that began before the range, until it is shown.
    stage: Option<String>,
}

impl TextTimeline {
    /// A timeline of the rounds in `span`.
    pub fn new(scenario: &Scenario, span: Span) -> TextTimeline {
        let stations = scenario.stations;
        let round_time = scenario.seconds(1.0);
        TextTimeline {
            stations,
            marks: Mark::of(scenario),
            round_time,
            span,
            next: span.first,
            stage: None,
        }
    }

    /// The key, and the stations' names written downwards.
    pub fn heading(&self) -> Vec<String> {
        let key =
            self.marks.iter().map(|mark| format!("{} {}", mark.look().letter, mark.look().name));
        let mut lines = vec![format!(". off, {}", Vec::from_iter(key).join(", "))];
        lines.extend(self.round_time.map(|time| {
            let first = self.span.first;
            let begins = duration(self.span.first as f64 * time);
            format!("a round lasts {}, and round {first} begins at {begins}", duration(time))
        }));
        lines.push(String::new());
        if self.stations > MOST_COLUMNS {
            lines.push(self.line("round", "stations"));
            return lines;
        }
        let digit = |value: u64| char::from(b'0' + (value % 10) as u8);
        if self.stations > 10 {
            let tens =
                (0..self.stations).map(|name| if name < 10 { ' ' } else { digit(name / 10) });
            lines.push(self.line("", &self.columns(tens)));
        }
        lines.push(self.line("round", &self.columns((0..self.stations).map(digit))));
        lines
    }

    /// The lines for the idle rounds before `record`, and for itself if it is in the range.
    pub fn round(&mut self, record: &RoundRecord) -> Vec<String> {
        let round = record.round.0;
        let mut lines = Vec::from_iter(self.idle_until(round));
        if let Some(stage) = &record.stage {
            self.stage = Some(clipped(stage, 64).replace('\n', "\\n"));
        }
        if self.span.contains(round) {
            let stage = self.stage.take().map_or(String::new(), |stage| format!("[{stage}] "));
            let text = format!("{}  {stage}{}", self.states(record), message(record));
            lines.push(self.line(&round.to_string(), &text));
            self.next = round + 1;
        }
        lines
    }

    /// The line for the range's rounds before `end` that are not yet shown, if there are any.
    pub fn idle_until(&mut self, end: u64) -> Option<String> {
        let idle = Span { first: self.next, last: end.checked_sub(1)? }.within(self.span)?;
        self.next = idle.last + 1;
        let until = if idle.rounds() > 1 { format!(" to round {}", idle.last) } else { "".into() };
        let text = format!("{}  all off{until}", self.states(&RoundRecord::default()));
        Some(self.line(&idle.first.to_string(), &text))
    }

    fn line(&self, round: &str, text: &str) -> String {
        let width = self.span.last.to_string().len().max("round".len());
        format!("{round:>width$}  {text}").trim_end().into()
    }

    fn columns(&self, letters: impl Iterator<Item = char>) -> String {
        let gap = if self.stations > MOST_SPACED { "" } else { " " };
        Vec::from_iter(letters.map(String::from)).join(gap)
    }

    fn states(&self, record: &RoundRecord) -> String {
        let cells = cells(record);
        if self.stations > MOST_COLUMNS {
            let named = cells.iter().map(|run| match (run.mark.look().letter, run.count) {
                (letter, 1) => format!("{letter}{}", run.first),
                (letter, count) => format!("{letter}{}-{}", run.first, run.first + count - 1),
            });
            return format!("{:20}", listed(named, " "));
        }
        let mut letters = vec!['.'; self.stations as usize];
        for run in cells {
            letters[run.first.into()..][..run.count.into()].fill(run.mark.look().letter);
        }
        self.columns(letters.into_iter())
    }
}

fn message(record: &RoundRecord) -> String {
    let sender = listed(senders(record).iter().map(Name::to_string), ", ");
    let packet = record.packet.unwrap_or_default();
    let mut parts = vec![match (record.delivered, record.adopter, record.outcome) {
        (Some(delivered), ..) => {
            let delay = record.round - delivered.injected;
            format!("{sender} delivers #{packet} to {}, delay {delay}", delivered.destination)
        }
        (_, Some(adopter), _) => format!("{sender} hands #{packet} to {adopter}"),
        (.., Outcome::Collision) => format!("{sender} collide"),
        (.., Outcome::Jammed) if sender.is_empty() => "jammed".into(),
        (.., Outcome::Jammed) => format!("{sender} sends, jammed"),
        (.., Outcome::Missed) => format!("{sender} sends #{packet}, in vain"),
        (.., Outcome::Light) => format!("{sender} sends no packet"),
        (.., Outcome::Unclaimed) => format!("{sender} sends #{packet}, unclaimed"),
        (.., Outcome::Silent | Outcome::Delivered | Outcome::Adopted) => "silence".into(),
    }];
    if !record.control.is_empty() {
        parts.push(format!("control {:?}", &record.control[..]));
    }
    if !record.inject.is_empty() {
        let packets = record.inject.iter().map(|(id, from, to)| format!("#{id} {from}→{to}"));
        parts.push(format!("new {}", listed(packets, ", ")));
    }
    parts.extend(impairments(record));
    parts.join("; ")
}
