//! Reads a stored trace, checks it against the channel's rules, and recomputes its summary.

mod format1;
mod impairments;
mod rules;
mod stored;

use std::io::{BufRead, Read};

use channel_engine::{Meter, PacketRecord, RoundRecord};
use channel_model::{MAX_ROUNDS, Round};
use channel_scenario::Scenario;
use serde::Deserialize;
use serde_json::Value;

use crate::flows::FlowMeter;
use crate::format::check_format;
use crate::{FORMAT, Summary, Verdict};
use rules::Channel;
use stored::{Header, StoredSummary};

const MAX_FIRST_LINE_BYTES: u64 = 16 << 20;
/// Enough for the largest burst.
const MAX_LINE_BYTES: u64 = 512 << 20;

/// What is wrong with a trace. The text begins with the line.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum TraceError {
    /// The file is not a trace that this release can read.
    #[error("line {0}: {1}")]
    Unreadable(u64, String),
    /// The trace tells of something that the channel does not allow.
    #[error("line {0}: {1}")]
    Impossible(u64, String),
}

/// A trace that has been read to its end.
pub struct Audited {
    /// The summary, with all that the rounds decide worked out again. If its verdict is that the
    /// trace is cut short, it is of the rounds that are there.
    pub summary: Summary,
    /// The fields in which the stored summary is different.
    pub differences: Vec<String>,
}

/// The rule that a line breaks, in words.
struct Breach(String);

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach(otherwise())) }
}

/// A trace being read.
pub struct Trace<R> {
    reader: R,
    /// The line that was read last, and its number from 1.
    line: Vec<u8>,
    number: u64,
    header: Header,
    channel: Channel,
    meter: Meter,
    flows: Option<FlowMeter>,
    record: RoundRecord,
    /// The last line, once it has been read.
    stored: Option<StoredSummary>,
}

impl<R: BufRead> Trace<R> {
    /// Reads the first line.
    pub fn open(mut reader: R) -> Result<Trace<R>, TraceError> {
        let mut line = Vec::new();
        read_line(&mut reader, &mut line, 1)?;
        let header = read_header(&line).map_err(|why| TraceError::Unreadable(1, why))?;
        Ok(Trace {
            reader,
            line,
            number: 1,
            channel: Channel::new(&header.scenario),
            meter: Meter::new(&header.scenario),
            flows: FlowMeter::of_flows(&header.scenario),
            header,
            record: RoundRecord::default(),
            stored: None,
        })
    }

    /// What the first line says.
    pub fn scenario(&self) -> &Scenario {
        &self.header.scenario
    }

    /// The next round, checked, and with its delivery and queue size filled in.
    pub fn next_round(&mut self) -> Result<Option<&RoundRecord>, TraceError> {
        while self.stored.is_none() && self.advance()? {
            match serde_json::from_slice(&self.line) {
                Ok(record) => {
                    self.record = record;
                    let played = self.channel.play(&self.header.scenario, &mut self.record);
                    if let Err(Breach(why)) = played {
                        let why = format!("in round {}, {why}", self.record.round);
                        return Err(TraceError::Impossible(self.number, why));
                    }
                    self.meter.add(&self.record);
                    if let Some(flows) = &mut self.flows {
                        flows.add(&self.record);
                    }
                    return Ok(Some(&self.record));
                }
                // The trace is cut off in the middle of its last line.
                Err(error) if error.is_eof() && !self.line.ends_with(b"\n") => {}
                Err(error) => self.stored = Some(self.read_summary(&error)?),
            }
        }
        Ok(None)
    }

    /// Reads the current line as the summary, since it is no round for the reason `not_a_round`.
    fn read_summary(&self, not_a_round: &serde_json::Error) -> Result<StoredSummary, TraceError> {
        let unreadable = |why| TraceError::Unreadable(self.number, why);
        let line: Value = serde_json::from_slice(&self.line).unwrap_or_default();
        let Value::Object(summary) = &line["summary"] else {
            let why = format!("this is neither a round nor a summary: {not_a_round}");
            return Err(unreadable(why));
        };
        StoredSummary::read(summary.clone())
            .map_err(|error| unreadable(format!("in the summary, {error}")))
    }

    /// The packets that are queued after the rounds read so far, in no order.
    pub fn waiting(&self) -> impl Iterator<Item = PacketRecord> {
        self.channel.waiting()
    }

    /// Moves to the next line that is not blank, if there is one.
    fn advance(&mut self) -> Result<bool, TraceError> {
        loop {
            self.number += 1;
            read_line(&mut self.reader, &mut self.line, self.number)?;
            if self.line.is_empty() || !self.line.trim_ascii().is_empty() {
                return Ok(!self.line.is_empty());
            }
        }
    }

    /// Reads up to the summary, and fails if anything follows it.
    pub fn expect_end(&mut self) -> Result<(), TraceError> {
        while self.next_round()?.is_some() {}
        if self.advance()? {
            let why = "the trace goes on after its summary";
            return Err(TraceError::Unreadable(self.number, why.into()));
        }
        Ok(())
    }

    /// Reads the remaining rounds, and sums up.
    pub fn finish(mut self) -> Result<Audited, TraceError> {
        while self.next_round()?.is_some() {}
        let scenario = &self.header.scenario;
        let flow_results = self.flows.map(|flows| flows.results(scenario)).unwrap_or_default();
        let Some(stored) = self.stored else {
            let metrics = self.meter.finish(self.channel.played, self.channel.waiting());
            let mut summary = Summary::new(scenario, metrics, None);
            summary.verdict = Verdict::CutShort;
            summary.leave_bounds_open();
            summary.flow_results = flow_results;
            summary.shortfall = None;
            summary.notes.clear();
            return Ok(Audited { summary, differences: Vec::new() });
        };
        let reached_its_end = stored.failure.is_none();
        // A live run may end sooner than it had to.
        let has_fixed_length = reached_its_end && scenario.channel.live.is_none();
        let is_drained = self.channel.waiting().next().is_none();
        let end = match scenario.rounds.filter(|_| has_fixed_length) {
            Some(rounds) if is_drained => rounds,
            Some(_) => scenario.end().0,
            None => stored.rounds_completed,
        };
        let end = self.channel.played.max(Round(end.min(MAX_ROUNDS)));
        if reached_its_end {
            let ended = self.channel.impairments.expect_no_reboot_before(end);
            ended.map_err(|Breach(why)| TraceError::Impossible(self.number, why))?;
        }
        let metrics = self.meter.finish(end, self.channel.waiting());
        Ok(stored.audit(self.header, metrics, flow_results))
    }
}

fn read_header(line: &[u8]) -> Result<Header, String> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let first: Value = serde_json::from_slice(line).unwrap_or_default();
    let not_a_trace = "this is not a trace, whose first line has \"format\" and \"scenario\"; \
                       channel-lab sim --trace writes one";
    let format = first["format"].as_u64().ok_or(not_a_trace)?;
    let written = first["scenario"].as_object().ok_or(not_a_trace)?.clone();
    check_format(format, FORMAT).map_err(|error| error.to_string())?;
    let scenario =
        Scenario::deserialize(&written).map_err(|error| format!("in the scenario, {error}"))?;
    Ok(Header { format, scenario, written })
}

fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>, number: u64) -> Result<(), TraceError> {
    let limit = if number == 1 { MAX_FIRST_LINE_BYTES } else { MAX_LINE_BYTES };
    line.clear();
    let why = match reader.take(limit + 1).read_until(b'\n', line) {
        Ok(length) if length as u64 > limit => {
            format!("a line may have at most {} MiB", limit >> 20)
        }
        Ok(_) => return Ok(()),
        Err(error) => error.to_string(),
    };
    Err(TraceError::Unreadable(number, why))
}
