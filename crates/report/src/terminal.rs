//! The timeline as text: a line for each round, and a column for each station.

use std::io::{self, Write};

use channel_engine::{Outcome, RoundRecord};
use channel_model::Name;
use channel_model::protocol::MAX_SENTENCE_BYTES;
use channel_record::words::{clipped, duration, printable};
use channel_scenario::Scenario;

use crate::Span;
use crate::marks::{Mark, cells, impairments, listed, senders};

/// With more stations than this, those that are on are listed instead.
const MOST_COLUMNS: u64 = 64;
/// With more stations than this, the columns have no gaps.
const MOST_SPACED: u64 = 20;

/// Writes the rounds of a range as lines.
pub struct TextTimeline<W> {
    out: W,
    stations: u64,
    span: Span,
    /// The lines above the first round, which are held back until there is one.
    heading: Vec<String>,
    /// The first round that is not yet shown.
    next: u64,
    /// The stage that began before the range, until it is shown.
    stage: Option<String>,
    /// Whether the stations' sentences stand below their rounds.
    explains: bool,
}

impl<W: Write> TextTimeline<W> {
    /// A timeline of the rounds in `span`, under a key and the stations' names written downwards.
    pub fn new(out: W, scenario: &Scenario, span: Span, explains: bool) -> TextTimeline<W> {
        let stations = scenario.stations;
        let looks = Mark::of(scenario).iter().map(|mark| mark.look());
        let key = String::from_iter(looks.map(|look| format!(", {} {}", look.letter, look.name)));
        let mut heading = vec![format!(". off{key}")];
        let next = span.first;
        heading.extend(scenario.seconds(1.0).map(|time| {
            let begins = duration(next as f64 * time);
            format!("a round lasts {}, and round {next} begins at {begins}", duration(time))
        }));
        heading.push(String::new());
        let mut timeline =
            TextTimeline { out, stations, span, heading, next, stage: None, explains };
        let digit = |value: u64| char::from(b'0' + (value % 10) as u8);
        let mut names = "stations".into();
        if stations <= MOST_COLUMNS {
            let tens = (0..stations).map(|name| if name < 10 { ' ' } else { digit(name / 10) });
            let tens = timeline.line("", &timeline.columns(tens));
            timeline.heading.extend((stations > 10).then_some(tens));
            names = timeline.columns((0..stations).map(digit));
        }
        timeline.heading.push(timeline.line("round", &names));
        timeline
    }

    /// Writes the idle rounds before `record`, and the record itself if it is in the range.
    pub fn round(&mut self, record: &RoundRecord) -> io::Result<()> {
        let round = record.round.0;
        self.idle_until(round)?;
        if let Some(stage) = &record.stage {
            self.stage = Some(clipped(stage, 64).replace('\n', "\\n"));
        }
        if !self.span.contains(round) {
            return Ok(());
        }
        let stage = self.stage.take().map_or(String::new(), |stage| format!("[{stage}] "));
        self.write(round, record, &(stage + &message(record)))?;
        for (name, sentence) in record.explain.iter().filter(|_| self.explains) {
            let sentence = clipped(sentence, MAX_SENTENCE_BYTES).replace('\n', "\\n");
            let line = self.line("", &format!("  ({name}) {sentence}"));
            writeln!(self.out, "{}", printable(&line))?;
        }
        Ok(())
    }

    /// Writes one line for the range's rounds before `end` that are not yet shown, if there are any.
    pub fn idle_until(&mut self, end: u64) -> io::Result<()> {
        let end = end.min(self.span.last + 1);
        let text = match end.saturating_sub(self.next) {
            0 => return Ok(()),
            1 => "all off".into(),
            _ => format!("all off to round {}", end - 1),
        };
        self.write(end - 1, &RoundRecord::default(), &text)
    }

    /// Writes the line of the rounds from the next one up to `last`.
    fn write(&mut self, last: u64, record: &RoundRecord, text: &str) -> io::Result<()> {
        let line = self.line(&self.next.to_string(), &format!("{}  {text}", self.states(record)));
        self.next = last + 1;
        let mut lines = self.heading.drain(..).chain([line]);
        lines.try_for_each(|line| writeln!(self.out, "{}", printable(&line)))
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
        (Some(delivered), ..) if !record.delivery.is_routing() => {
            format!("{sender} broadcasts #{packet}, delay {}", record.round - delivered.injected)
        }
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
        _ if record.is_idle() => "all off".into(),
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
