//! The injections in one of our own traces. Whatever else a line has is ignored.

use channel_model::{MAX_STATIONS, MIN_STATIONS};
use serde::de::{Error, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::ReplayError;
use crate::endpoint::Endpoint;
use crate::frame::{Clock, Frame, Frames, Kind, Place, Placed, Remarks, pair};
use crate::table::Lines;

/// The newest format. What is read here is the same in all of them.
const FORMAT: u64 = 2;
/// With the names of all endpoints.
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

/// The source and the destination of `[id, source, destination]`, which may go on.
struct Injected([u64; 2]);

impl<'de> Deserialize<'de> for Injected {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Injected, D::Error> {
        struct Items;
        impl<'de> Visitor<'de> for Items {
            type Value = Injected;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("[id, source, destination]")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Injected, A::Error> {
                let mut item = |index| {
                    items.next_element()?.ok_or_else(|| Error::invalid_length(index, &self))
                };
                let [_id, source, destination]: [u64; 3] = [item(0)?, item(1)?, item(2)?];
                while items.next_element::<IgnoredAny>()?.is_some() {}
                Ok(Injected([source, destination]))
            }
        }
        deserializer.deserialize_seq(Items)
    }
}

pub(crate) struct Trace<'a> {
    lines: Lines<'a>,
    /// The line that was last read, its round, and those of its packets that are yet to come.
    place: Place,
    round: u64,
    injected: std::vec::IntoIter<Injected>,
    /// The packets so far.
    count: u64,
    has_summary: bool,
    remarks: Remarks,
}

impl<'a> Trace<'a> {
    /// The number of stations, if `lines`, which begin with `magic`, are a trace.
    pub(crate) fn stations(lines: &mut Lines, magic: &[u8]) -> Result<Option<u64>, ReplayError> {
        let (source, usual) = (lines.source, lines.max_bytes);
        if magic == b"{\"fo" {
            lines.max_bytes = MAX_FIRST_LINE_BYTES;
        }
        let first = lines.peek()?.filter(|line| line.bytes.starts_with(b"{"));
        let first = first.and_then(|line| serde_json::from_slice(&line.bytes).ok());
        lines.max_bytes = usual;
        let Some(FirstLine { format, scenario: Scenario { stations } }) = first else {
            return Ok(None);
        };
        if !(1..=FORMAT).contains(&format) {
            let problem =
                format!("this trace has format {format}, and this release reads 1 to {FORMAT}");
            Err(source.error(problem))
        } else if !(MIN_STATIONS..=MAX_STATIONS).contains(&stations) {
            let range = format!("a run has from {MIN_STATIONS} to {MAX_STATIONS}");
            Err(source.error(format!("this trace claims {stations} stations, and {range}")))
        } else {
            Ok(Some(stations))
        }
    }

    pub(crate) fn new(mut lines: Lines<'a>, stations: u64) -> Trace<'a> {
        lines.max_bytes = MAX_LINE_BYTES;
        let remarks =
            Remarks { kind: Kind::JsonLines, stations: Some(stations), ..Remarks::default() };
        let (place, injected) = (Place::Line(0), Vec::new().into_iter());
        Trace { lines, place, round: 0, injected, count: 0, has_summary: false, remarks }
    }

    /// Moves to the next line. False at the end.
    fn advance(&mut self) -> Result<bool, ReplayError> {
        let read = self.lines.next_json(
            |line| Ok((line.number, serde_json::from_slice::<LaterLine>(&line.bytes)?)),
            &mut self.remarks.cut_off,
        )?;
        let Some((number, LaterLine { round, inject, summary })) = read else { return Ok(false) };
        self.place = Place::Line(number);
        let problem = if self.has_summary {
            "the trace goes on after its summary; replay one trace at a time"
        } else if round.is_none() && !inject.is_empty() {
            "it injects packets, but names no round; correct or remove this line"
        } else {
            (self.round, self.injected) = (round.unwrap_or(0), inject.into_iter());
            self.has_summary = summary.is_some();
            return Ok(true);
        };
        Err(self.lines.source.error_at(self.place, problem))
    }
}

impl Frames for Trace<'_> {
    fn clock(&self) -> Clock {
        Clock::Rounds
    }

    fn next(&mut self) -> Result<Option<Placed>, ReplayError> {
        let ends = loop {
            match self.injected.next() {
                Some(Injected(ends)) => break ends,
                None if self.advance()? => {}
                None => return Ok(None),
            }
        };
        if ends[0] == ends[1] {
            let problem = format!("source and destination are both {}, but must differ", ends[0]);
            return Err(self.lines.source.error_at(self.place, problem));
        }
        let [source, destination] = ends.map(|end| Some(Endpoint::Number(end)));
        let id = Some(self.count);
        self.count += 1;
        let frame = Frame::at(self.round.into(), pair(source, destination));
        Ok(Some((self.place, frame.map(|frame| Frame { id, ..frame }))))
    }

    fn remarks(&mut self) -> Remarks {
        if let (Place::Line(last), false) = (self.place, self.has_summary) {
            self.remarks.cut_off.get_or_insert(Place::Line(last + 1));
        }
        std::mem::take(&mut self.remarks)
    }
}
