//! The injections in one of our own traces. Whatever else a line has is ignored.

use std::ops::RangeInclusive;

use channel_model::{MAX_STATIONS, MIN_STATIONS};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::endpoint::Endpoint;
use crate::error::FileError;
use crate::frame::{Findings, Format, Frame, Frames, Place, Placed, pair};
use crate::table::Lines;

const FORMATS: RangeInclusive<u64> = 1..=2;
/// Enough for the names of all endpoints.
const MAX_FIRST_LINE_BYTES: usize = 16 << 20;
/// Enough for the largest burst.
const MAX_LINE_BYTES: usize = 512 << 20;

#[derive(Deserialize)]
struct FirstLine {
    format: u64,
    scenario: Scenario,
}

#[derive(Deserialize)]
struct Scenario {
    stations: u64,
}

#[derive(Deserialize)]
struct LaterLine {
    round: Option<u64>,
    #[serde(default)]
    inject: Vec<Injected>,
    summary: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(expecting = "[id, source, destination]")]
struct Injected(IgnoredAny, u64, u64, #[serde(default)] IgnoredAny);

pub(crate) struct Trace {
    lines: Lines,
    stations: u64,
    /// The number of the line that was last read.
    line: u64,
    round: u64,
    /// The packets of the last line that are yet to be given out.
    pending: std::vec::IntoIter<Injected>,
    next_id: u64,
    has_summary: bool,
}

impl Trace {
    /// The number of stations, if `lines`, which begin with `magic`, are a trace.
    pub(crate) fn stations(lines: &mut Lines, magic: &[u8]) -> Result<Option<u64>, FileError> {
        let usual = lines.max_bytes;
        if magic == b"{\"fo" {
            lines.max_bytes = MAX_FIRST_LINE_BYTES;
        }
        let first = lines.look_ahead(1)?.first().filter(|line| line.text.starts_with('{'));
        let first = first.and_then(|line| serde_json::from_str(&line.text).ok());
        lines.max_bytes = usual;
        let Some(FirstLine { format, scenario: Scenario { stations } }) = first else {
            return Ok(None);
        };
        let why = if !FORMATS.contains(&format) {
            format!("this trace has format {format}, and this release reads 1 to {}", FORMATS.end())
        } else if !(MIN_STATIONS..=MAX_STATIONS).contains(&stations) {
            format!(
                "this trace claims {stations} stations, and a run has from {MIN_STATIONS} to {MAX_STATIONS}"
            )
        } else {
            return Ok(Some(stations));
        };
        Err(FileError::InFile(why))
    }

    pub(crate) fn new(mut lines: Lines, stations: u64) -> Trace {
        lines.max_bytes = MAX_LINE_BYTES;
        Trace {
            lines,
            stations,
            line: 0,
            round: 0,
            pending: Default::default(),
            next_id: 0,
            has_summary: false,
        }
    }

    /// Moves to the next line. Returns false at the end.
    fn advance(&mut self) -> Result<bool, FileError> {
        let Some((line, LaterLine { round, inject, summary })) = self.lines.next_json()? else {
            return Ok(false);
        };
        let why = if self.has_summary {
            "the trace goes on after its summary; replay one trace at a time"
        } else if round.is_none() && !inject.is_empty() {
            "it injects packets, but names no round; correct or remove this line"
        } else {
            self.line = line;
            self.round = round.unwrap_or(0);
            self.pending = inject.into_iter();
            self.has_summary = summary.is_some();
            return Ok(true);
        };
        Err(FileError::At(Place::Line(line), why.into()))
    }
}

impl Frames for Trace {
    fn next(&mut self) -> Result<Option<Placed>, FileError> {
        let Injected(_, source, destination, _) = loop {
            match self.pending.next() {
                Some(packet) => break packet,
                None if self.advance()? => {}
                None => return Ok(None),
            }
        };
        let place = Place::Line(self.line);
        if source == destination {
            let why = format!("source and destination are both {source}, but must differ");
            return Err(FileError::At(place, why));
        }
        let ends = pair(Some(Endpoint::Number(source)), Some(Endpoint::Number(destination)));
        let frame = Frame::new(self.round.into(), ends, Some(self.next_id));
        self.next_id += 1;
        Ok(Some((place, frame)))
    }

    fn finish(self: Box<Self>) -> Result<Findings, FileError> {
        let missing_summary = (!self.has_summary).then_some(Place::Line(self.line + 1));
        Ok(Findings {
            format: Format::JsonLines,
            stations: Some(self.stations),
            cut_off: self.lines.cut_off.or(missing_summary),
            ..Findings::default()
        })
    }
}
