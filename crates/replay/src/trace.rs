//! The injections in one of our own traces. Whatever else a line has is ignored.

use std::ops::RangeInclusive;

use channel_model::{MAX_STATIONS, MIN_STATIONS};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::bytes::Bytes;
use crate::endpoint::Endpoint::Number;
use crate::error::{FileError, Place};
use crate::log::Log;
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

/// Reads `bytes`, if they are a trace.
pub(crate) fn read(bytes: &Bytes) -> Result<Option<Log>, FileError> {
    let mut lines = Lines::new(bytes)?;
    lines.max_bytes = MAX_FIRST_LINE_BYTES;
    let Ok(Some((mut last_line, FirstLine { format, scenario: Scenario { stations } }))) =
        lines.next_json()
    else {
        return Ok(None);
    };
    if !FORMATS.contains(&format) {
        let last = FORMATS.end();
        let why = format!("this trace has format {format}, and this release reads 1 to {last}");
        return Err(FileError::new(why));
    } else if !(MIN_STATIONS..=MAX_STATIONS).contains(&stations) {
        return Err(FileError::new(format!(
            "this trace claims {stations} stations, and a run has from {MIN_STATIONS} to {MAX_STATIONS}"
        )));
    }
    lines.max_bytes = MAX_LINE_BYTES;
    let mut log = Log { stations: Some(stations), ..Log::default() };
    let mut has_summary = false;
    while let Some((line, LaterLine { round, inject, summary })) = lines.next_json()? {
        let refuse = |why: &str| Err(FileError::at(Place::Line(line), why));
        if has_summary {
            return refuse("the trace goes on after its summary; replay one trace at a time");
        }
        for Injected(_, from, to, _) in inject {
            let Some(round) = round else {
                return refuse(
                    "it injects packets, but names no round; correct or remove this line",
                );
            };
            log.add(line, round.into(), log.frames, Ok((Number(from), Some(Number(to)))))?;
        }
        has_summary = summary.is_some();
        last_line = line;
    }
    let cut_off = lines.cut_off.or((!has_summary).then_some(Place::Line(last_line + 1)));
    Ok(Some(Log { cut_off, is_own_output: true, ..log }))
}
