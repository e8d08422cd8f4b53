//! Reads a stored trace, checks it against the channel's rules, and recomputes its summary.

mod flaws;
mod rules;

use std::io::{BufRead, Read};

use channel_claims::{Claimed, MAX_CLAIMS};
use channel_engine::{Failure, Meter, PacketRecord, PortCounts, RoundRecord};
use channel_model::{MAX_CONTENT_BYTES, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS, Round};
use channel_scenario::{Scenario, built_in_claims};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{FORMAT, Finding, Summary, VERSION, Verdict};
use rules::Channel;

const MAX_FIRST_LINE_BYTES: u64 = 16 << 20;
/// Enough for the largest burst.
const MAX_LINE_BYTES: u64 = 512 << 20;

/// What is wrong with a trace. The text begins with the line.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum TraceError {
    /// It is not a trace that this release can read.
    #[error("line {0}: {1}")]
    Unreadable(u64, String),
    /// It tells of something that the channel does not allow.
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

/// What a stored summary says that its rounds cannot.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Stored {
    version: Option<String>,
    /// Idle rounds leave no line, so only the summary can say how many came last.
    rounds_completed: u64,
    failure: Option<Failure>,
    notes: Vec<String>,
    ports: Option<PortCounts>,
    /// These count only if the version is another, which may have had other bounds.
    bounds: Vec<Finding>,
    verdict: Option<Verdict>,
}

/// The fields that not every summary of this format has.
const LATER_FIELDS: [&str; 9] = [
    "longest_wait",
    "offered_rate",
    "max_wait",
    "busiest",
    "delay_seconds",
    "dropped",
    "missed",
    "jammed",
    "power",
];

/// The rule that a line breaks, in words.
struct Breach(String);

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach(otherwise())) }
}

/// A trace being read.
pub struct Trace<R> {
    reader: R,
    line: Vec<u8>,
    number: u64,
    scenario: Scenario,
    /// The scenario as it was written.
    written: Map<String, Value>,
    channel: Channel,
    meter: Meter,
    record: RoundRecord,
    stored: Option<Map<String, Value>>,
}

impl<R: BufRead> Trace<R> {
    /// Reads the first line.
    pub fn open(mut reader: R) -> Result<Trace<R>, TraceError> {
        let unreadable = |why: String| TraceError::Unreadable(1, why);
        let mut line = Vec::new();
        read_line(&mut reader, &mut line, 1)?;
        let first: Value =
            serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line))
                .unwrap_or_default();
        let (Value::Number(format), Value::Object(written)) =
            (&first["format"], &first["scenario"])
        else {
            return Err(unreadable("this is not a trace, whose first line has \"format\" and \"scenario\"; --trace writes one".into()));
        };
        if format.as_u64() != Some(FORMAT.into()) {
            return Err(unreadable(format!(
                "this trace has format {format}, and this release reads format {FORMAT}"
            )));
        }
        let mut scenario = Scenario::deserialize(&first["scenario"])
            .map_err(|error| unreadable(format!("in the scenario, {error}")))?;
        scenario.claims = claims_of(&scenario)
            .map_err(|key| unreadable(format!("the scenario's {key} is out of range")))?;
        let (size, load) = (scenario.size(), scenario.load);
        let is_known = !scenario.measures_load();
        for claim in scenario.your_claims.iter().filter(|_| is_known) {
            let added = scenario.claims.add(claim, size, load);
            added.map_err(|error| unreadable(format!("in the scenario's claims, {error}")))?;
        }
        Ok(Trace {
            reader,
            line,
            number: 1,
            written: written.clone(),
            channel: Channel::new(&scenario),
            meter: Meter::new(&scenario),
            scenario,
            record: RoundRecord::default(),
            stored: None,
        })
    }

    /// What the first line says.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The next round, checked, and with its delivery and queue size filled in.
    pub fn next_round(&mut self) -> Result<Option<&RoundRecord>, TraceError> {
        while self.stored.is_none() && self.advance()? {
            match serde_json::from_slice(&self.line) {
                Ok(record) => {
                    self.record = record;
                    let played = self.channel.play(&self.scenario, &mut self.record);
                    played.map_err(|Breach(why)| {
                        TraceError::Impossible(
                            self.number,
                            format!("in round {}, {why}", self.record.round),
                        )
                    })?;
                    self.meter.add(&self.record);
                    return Ok(Some(&self.record));
                }
                Err(error) if error.is_eof() && !self.line.ends_with(b"\n") => {}
                Err(error) => match serde_json::from_slice::<Value>(&self.line)
                    .ok()
                    .as_ref()
                    .map(|line| &line["summary"])
                {
                    Some(Value::Object(summary)) => self.stored = Some(summary.clone()),
                    _ => {
                        return Err(TraceError::Unreadable(
                            self.number,
                            format!("this is neither a round nor a summary: {error}"),
                        ));
                    }
                },
            }
        }
        Ok(None)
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
        match self.advance()? {
            true => Err(TraceError::Unreadable(
                self.number,
                "the trace goes on after its summary".into(),
            )),
            false => Ok(()),
        }
    }

    /// Reads the remaining rounds, and sums up.
    pub fn finish(mut self) -> Result<Audited, TraceError> {
        while self.next_round()?.is_some() {}
        let stored =
            self.stored.as_ref().map(Stored::deserialize).transpose().map_err(|error| {
                TraceError::Unreadable(self.number, format!("in the summary, {error}"))
            })?;
        let ran_to_its_end = stored.as_ref().is_some_and(|stored| stored.failure.is_none());
        let mut stored = stored.unwrap_or_default();
        // A live run may end sooner than it had to.
        let is_fixed = ran_to_its_end && self.scenario.channel.live.is_none();
        let end = self.scenario.rounds.filter(|_| is_fixed).unwrap_or(stored.rounds_completed);
        let end = self.channel.played().max(Round(end.min(MAX_ROUNDS)));
        if ran_to_its_end {
            let ended = self.channel.expect_no_reboot_before(end);
            ended.map_err(|Breach(why)| TraceError::Impossible(self.number, why))?;
        }
        let mut metrics = self.meter.finish(end, self.channel.waiting());
        metrics.ports = stored.ports;
        let mut summary = Summary::new(&self.scenario, metrics, stored.failure);

        let Some(written) = &self.stored else {
            (summary.verdict, summary.shortfall) = (Verdict::CutShort, None);
            summary.notes.clear();
            return Ok(Audited { summary, differences: Vec::new() });
        };
        if let Some(version) = stored.version.filter(|version| version != VERSION) {
            (summary.version, summary.bounds) = (version, stored.bounds);
            summary.verdict = stored.verdict.unwrap_or(summary.verdict);
        }
        // Notes on a replay's file cannot be worked out again, and later releases have more notes.
        summary.notes.retain(|note| !stored.notes.contains(note));
        summary.notes.splice(..0, stored.notes.drain(..));

        let mut worked_out = self.written;
        let Value::Object(fields) = json!(summary) else { unreachable!("a summary is a struct") };
        let settings = json!(self.scenario);
        let is_checked = |field: &str| match field {
            "format" | "version" | "notes" | "failure" => false,
            _ if LATER_FIELDS.contains(&field) => written.contains_key(field),
            "rate" | "burst" => self.scenario.measures_load(),
            _ => field == "rounds" || settings.get(field).is_none(),
        };
        worked_out.extend(fields.into_iter().filter(|(field, _)| is_checked(field)));
        worked_out.retain(|field, value| written.get(field) != Some(value));
        Ok(Audited { summary, differences: worked_out.keys().cloned().collect() })
    }
}

/// What a stored scenario is held to, or else the key that no run could have had.
fn claims_of(scenario: &Scenario) -> Result<Claimed, &'static str> {
    let (claims, size) = (channel_claims::find(&scenario.algorithm), scenario.size());
    if !(MIN_STATIONS..=MAX_STATIONS).contains(&size.n) {
        Err("number of stations")
    } else if !(2..=size.n).contains(&size.k) || claims.is_some_and(|it| !it.cap.allows(size)) {
        Err("cap")
    } else if scenario.rounds.is_some_and(|rounds| rounds > MAX_ROUNDS) {
        Err("number of rounds")
    } else if scenario.load.rate.numerator() == 0 || scenario.load.rate > 1.into() {
        Err("rate")
    } else if scenario.your_claims.len() > MAX_CLAIMS {
        Err("number of claims")
    } else if !scenario.channel.flaws.are_possible(size.n) {
        Err("channel")
    } else if scenario.channel.radio.as_ref().is_some_and(|radio| {
        radio.mains.len() as u64 > size.n || scenario.channel.content_bytes > MAX_CONTENT_BYTES
    }) {
        Err("radio")
    } else {
        Ok(built_in_claims(scenario))
    }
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
