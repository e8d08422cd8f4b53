//! Reads a stored trace, checks it against the channel's rules, and recomputes its summary.

mod rules;

use std::io::{BufRead, Read};

use channel_claims::Size;
use channel_engine::{Failure, Meter, Metrics, PacketRecord, RoundRecord};
use channel_model::{Class, Load, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS, Round};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::summary::{FORMAT, VERSION, judge};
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

/// The part of a trace's scenario that its rounds are checked against.
#[derive(Clone, Debug, Deserialize)]
#[allow(missing_docs, reason = "the fields are the scenario keys of the same names")]
pub struct Header {
    pub algorithm: String,
    pub class: Class,
    pub stations: u64,
    pub cap: u64,
    pub rounds: Option<u64>,
    #[serde(flatten)]
    pub load: Load,
}

/// A trace that has been read to its end.
pub struct Audited {
    /// The metrics of its rounds.
    pub metrics: Metrics,
    /// What stopped the run, by the trace's last line.
    pub failure: Option<Failure>,
    /// The summary, with all that the rounds decide worked out again.
    pub summary: Map<String, Value>,
    /// Whether it ends before its last line. The summary is then of the rounds that are there.
    pub cut_short: bool,
    /// The fields in which the stored summary is different.
    pub differences: Vec<String>,
}

/// A trace being read.
pub struct Trace<R> {
    reader: R,
    line: Vec<u8>,
    number: u64,
    header: Header,
    scenario: Map<String, Value>,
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
        read_line(&mut reader, &mut line, MAX_FIRST_LINE_BYTES).map_err(unreadable)?;
        let first: Value =
            serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line))
                .unwrap_or_default();
        let (Value::Number(format), Value::Object(scenario)) =
            (&first["format"], &first["scenario"])
        else {
            return Err(unreadable("this is not a trace, whose first line has \"format\" and \"scenario\"; --trace writes one".into()));
        };
        if format.as_u64() != Some(FORMAT.into()) {
            return Err(unreadable(format!(
                "this trace has format {format}, and this release reads format {FORMAT}"
            )));
        }
        let header = Header::deserialize(&first["scenario"])
            .map_err(|error| unreadable(format!("in the scenario, {error}")))?;
        header
            .check()
            .map_err(|key| unreadable(format!("the scenario's {key} is out of range")))?;
        Ok(Trace {
            reader,
            line,
            number: 1,
            scenario: scenario.clone(),
            channel: Channel::new(&header),
            meter: Meter::new(header.stations),
            header,
            record: RoundRecord::default(),
            stored: None,
        })
    }

    /// What the first line says.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The next round, checked, and with its delivery and queue size filled in.
    pub fn next_round(&mut self) -> Result<Option<&RoundRecord>, TraceError> {
        while self.stored.is_none() && self.advance()? {
            match serde_json::from_slice(&self.line) {
                Ok(record) => {
                    self.record = record;
                    let played = self.channel.play(&self.header, &mut self.record);
                    played.map_err(|why| {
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
            read_line(&mut self.reader, &mut self.line, MAX_LINE_BYTES)
                .map_err(|why| TraceError::Unreadable(self.number, why))?;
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
        let Header { algorithm, stations, cap, rounds, load, .. } = self.header;
        let stored = |field: &str| self.stored.as_ref().and_then(|stored| stored.get(field));
        let failure = stored("failure").map(Option::<Failure>::deserialize).transpose();
        let failure = failure
            .map_err(|error| {
                TraceError::Unreadable(self.number, format!("in the failure, {error}"))
            })?
            .flatten();
        // Idle rounds leave no line, so only the summary can say how many came last.
        let claimed = stored("rounds_completed").and_then(Value::as_u64).unwrap_or(0);
        let end = rounds.filter(|_| self.stored.is_some() && failure.is_none()).unwrap_or(claimed);
        let metrics =
            self.meter.finish(self.channel.played().max(Round(end)), self.channel.waiting());
        let (bounds, verdict) =
            judge(&algorithm, Size { n: stations, k: cap }, load, &metrics, failure.as_ref());

        let mut worked_out = self.scenario;
        worked_out.insert("rounds".into(), rounds.unwrap_or(metrics.rounds_completed).into());
        worked_out.extend(json!(metrics).as_object().cloned().unwrap_or_default());
        // Another release may have other bounds.
        if stored("version").is_none_or(|version| version == VERSION) {
            worked_out.insert("bounds".into(), json!(bounds));
            worked_out.insert(
                "verdict".into(),
                if self.stored.is_some() { json!(verdict) } else { json!("cut-short") },
            );
        }
        let differs = |(field, value): &(&String, &Value)| {
            self.stored.is_some() && stored(field) != Some(value)
        };
        let differences =
            worked_out.iter().filter(differs).map(|(field, _)| field.clone()).collect();
        let cut_short = self.stored.is_none();
        let mut summary =
            self.stored.unwrap_or_else(|| Map::from_iter([("format".into(), FORMAT.into())]));
        summary.extend(worked_out);
        Ok(Audited { metrics, failure, summary, cut_short, differences })
    }
}

impl Header {
    /// Returns the key that no run could have had.
    fn check(&self) -> Result<(), &'static str> {
        let claims = channel_claims::find(&self.algorithm);
        let size = Size { n: self.stations, k: self.cap };
        if !(MIN_STATIONS..=MAX_STATIONS).contains(&size.n) {
            Err("number of stations")
        } else if !(2..=size.n).contains(&size.k)
            || claims.is_some_and(|claims| !claims.cap.allows(size))
        {
            Err("cap")
        } else if self.rounds.is_some_and(|rounds| rounds > MAX_ROUNDS) {
            Err("number of rounds")
        } else if self.load.rate.numerator() == 0 || self.load.rate > 1.into() {
            Err("rate")
        } else {
            Ok(())
        }
    }
}

fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>, limit: u64) -> Result<(), String> {
    line.clear();
    match reader.take(limit + 1).read_until(b'\n', line) {
        Ok(length) if length as u64 > limit => {
            Err(format!("a line may have at most {} MiB", limit >> 20))
        }
        Ok(_) => Ok(()),
        Err(error) => Err(error.to_string()),
    }
}
