//! Traffic from a file.
//!
//! A file is parsed once, by the reader of its format, into a `Log`: its endpoints, and a spool of
//! its packets in order of time. From there `Stations` gives endpoints their stations, and a
//! `Schedule` gives packets their rounds. So every error in a file is found before the run starts.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod bytes;
mod capture;
mod checksums;
mod compression;
mod endpoint;
mod error;
mod file;
mod foreign;
mod frame;
mod groups;
mod log;
mod misreads;
mod schedule;
mod spool;
mod stations;
mod survey;
mod table;
mod trace;
mod workbook;

use std::num::NonZero;
use std::path::Path;
use std::sync::Arc;

use channel_engine::{BurstMeter, FailureKind, Problem, TrafficSource, WithJams};
use channel_model::{Delivery, Fraction, Load, Round};
use itertools::Itertools;
use serde::{Deserialize, Deserializer, Serialize, de};

pub use checksums::Checksums;
use error::FileError;
pub use error::ReplayError;
use file::Reading;
pub use file::{PrivateCopy, ReplayFile};
pub use frame::Skipped;
use log::Log;
use schedule::Schedule;
pub use stations::Dropped;
use stations::Stations;
pub use table::Columns;

/// What the scenario says about a replay.
#[derive(Clone, Copy, Debug)]
pub struct ReplayOptions<'a> {
    /// The number of stations, if it is given.
    pub stations: Option<u64>,
    /// The rule of delivery. A broadcast needs no destinations.
    pub delivery: Delivery,
    /// The rate to check, if it is given.
    pub rate: Option<Fraction>,
    /// The burst to check, if it is given.
    pub burst: Option<Fraction>,
    /// The mean rate, above 0 and at most 1, to stretch time to. It replaces the length of a round.
    pub load: Option<Fraction>,
    /// The length of a round, for a file with times.
    pub round_nanoseconds: u64,
    /// A packet in this round or later is an error.
    pub round_limit: Round,
    /// How a capture's checksums are read.
    pub checksums: Checksums,
    /// What a table's columns are, in place of its header.
    pub columns: Option<&'a Columns>,
    /// The endpoint that is to be station 0, and the destination in a table that names none.
    pub gateway: Option<&'a str>,
    /// Whether the busiest endpoint is station 0 if no `gateway` is named.
    pub needs_gateway: bool,
}

/// A file that has been checked and measured, and is ready to run. One that is read back from a
/// trace has only the fields that are stored there, and cannot run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Replay {
    /// The file's name, without its folder.
    pub name: String,
    /// The SHA-256 of the file's bytes.
    pub sha256: String,
    /// The number of frames or rows in the file.
    pub frames: u64,
    /// The number of frames that became packets.
    pub packets: u64,
    /// The frames that became no packet.
    pub skipped: Skipped,
    /// The round of the last packet.
    pub last_round: Round,
    /// The length of a round in seconds, if the file has times.
    #[serde(default, deserialize_with = "stored_round_time")]
    pub round_time: Option<Fraction>,
    /// The mean rate that time was stretched to, if it was.
    #[serde(rename = "load")]
    pub stretched_to: Option<Fraction>,
    /// The endpoint of each station. Empty if the file names stations by number.
    pub endpoints: Vec<String>,
    /// The endpoints that got no station.
    pub dropped: Dropped,
    /// The frame or line in which the file ends too soon, if it does. It is not among `frames`.
    pub cut_off: Option<String>,
    /// How checksums were read, in a capture that has any or was given a convention.
    pub checksums: Option<Checksums>,
    /// The names that a table's columns were given, if they were.
    pub columns: Option<String>,
    /// The endpoint that was chosen to be station 0, if one was.
    pub gateway: Option<String>,
    /// What a reader of the results should know about the file.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The rounds that the replay jams, in order.
    #[serde(skip)]
    pub jams: Arc<[Round]>,
    /// The number of stations.
    #[serde(skip)]
    pub stations: u64,
    /// The measured or checked (ρ, β).
    #[serde(skip, default = "unmeasured")]
    pub load: Load,
    #[serde(skip)]
    file: Option<(ReplayFile, Schedule)>,
}

fn unmeasured() -> Load {
    Load { rate: Fraction::ONE, burst: Fraction::ONE }
}

/// Reads the length of a round from a trace. Stretching gives it more digits than a user may write.
pub fn stored_round_time<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Fraction>, D::Error> {
    let Some(text) = Option::<String>::deserialize(from)? else { return Ok(None) };
    let long = text.split_once('/').and_then(|(above, below)| {
        Some(Fraction::new(above.parse::<u128>().ok()?, below.parse::<NonZero<u128>>().ok()?))
    });
    let time = long.or_else(|| text.parse().ok()).filter(|time| time.numerator() > 0);
    time.map(Some).ok_or_else(|| de::Error::custom(format!("{text:?} is no length of a round")))
}

impl Replay {
    /// Reads the whole file, and checks and measures it.
    pub fn open(
        file: impl Into<ReplayFile>,
        options: ReplayOptions,
    ) -> Result<Replay, ReplayError> {
        let file = file.into();
        let log = file.read(Reading {
            checksums: options.checksums,
            columns: options.columns.cloned(),
            gateway: options.gateway.map(String::from),
            delivery: options.delivery,
        })?;
        Replay::of(&file, &log, &options)
            .map_err(|error| FileError { sheet: log.sheet.clone(), ..error }.in_file(&file.path))
    }

    fn of(file: &ReplayFile, log: &Arc<Log>, options: &ReplayOptions) -> Result<Replay, FileError> {
        let (stations, survey) = Stations::choose(log, options)?;
        let explain = |mut error: FileError| {
            error.why.extend(log.time_notes.iter().map(|note| format!("\nnote: {note}")));
            error
        };
        let schedule = Schedule::new(log.clone(), stations.names, stations.count, &survey, options);
        let schedule = schedule.map_err(explain)?;
        let (load, clock_jump) = schedule.measure(&survey, options).map_err(explain)?;
        let cut_short = log.cut_off.into_iter().map(|place| {
            format!("the replay's file is cut off in {place}; what comes before it is used")
        });
        let notes = [&log.notes[..], &log.time_notes, &stations.warnings].concat();
        Ok(Replay {
            name: file.path.file_name().unwrap_or_default().to_string_lossy().into(),
            sha256: log.sha256.clone(),
            frames: log.frames,
            packets: survey.packets,
            skipped: survey.skipped,
            last_round: schedule.round(survey.latest),
            round_time: schedule.round_seconds(),
            stretched_to: options.load,
            endpoints: stations.endpoints,
            dropped: stations.dropped,
            warnings: cut_short.chain(notes).chain(clock_jump).collect(),
            cut_off: log.cut_off.map(|place| place.to_string()),
            checksums: log.checksums,
            columns: log.columns.clone(),
            gateway: stations.gateway,
            jams: log.jams.iter().copied().sorted().dedup().collect(),
            stations: stations.count,
            load,
            file: Some((file.clone(), schedule)),
        })
    }

    /// Why a `jammer` of this rate and burst cannot make the replay's jams, if it cannot.
    pub fn objection_to(&self, jammer: Load) -> Option<String> {
        if self.stretched_to.is_some() && !self.jams.is_empty() {
            return Some("its jams are for its own rounds, so --load cannot stretch it".into());
        }
        let Load { rate, burst } = jammer;
        let mut meter = BurstMeter::new(rate);
        let excess = self.jams.iter().find(|&&round| {
            meter.add(round);
            meter.burst() > burst
        });
        excess.map(|round| {
            format!("in round {round} its jams exceed jam_rate {rate} and jam_burst {burst}")
        })
    }

    /// The file's path, unless the replay is known only from a trace.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(file, _)| &*file.path)
    }

    /// The open file that is read in place of [`path`](Replay::path), if there is one.
    pub fn held_file(&self) -> Option<&std::fs::File> {
        self.file.as_ref()?.0.copy.as_ref().map(|copy| &*copy.file)
    }

    /// The source that injects the file's packets, and makes its jams.
    pub fn traffic_source(&self) -> Result<Box<dyn TrafficSource + '_>, Problem> {
        let missing = || FailureKind::Input.problem([], "this replay is known only from a trace");
        let packets = self.file.as_ref().ok_or_else(missing)?.1.traffic_source()?;
        Ok(Box::new(WithJams(packets, &self.jams)))
    }
}
