//! Traffic from a file.
//!
//! A file is read several times: to survey its endpoints and times, to measure its ρ and β, and to
//! run. So every error in it is found before the run starts. Only a workbook or a pipe is held in memory.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod capture;
mod checksums;
mod compression;
mod endpoint;
mod error;
mod file;
mod frame;
mod groups;
mod measure;
mod misreads;
mod source;
mod stations;
mod stream;
mod survey;
mod table;
mod timescale;
mod trace;
mod workbook;

use std::path::Path;

use channel_engine::TrafficSource;
use channel_model::{Fraction, Load, MAX_ROUNDS, Round};
use serde::{Deserialize, Serialize};

pub use checksums::Checksums;
use error::FileError;
pub use error::ReplayError;
pub use file::ReplayFile;
use frame::Format;
pub use frame::Skipped;
use measure::Measure;
use source::Source;
pub use stations::Dropped;
use stations::Stations;
use stream::{Mapping, Player, Stream};
use survey::Survey;
pub use table::Columns;
use timescale::Timescale;
pub use timescale::stored_round_time;

/// What the scenario says about a replay.
#[derive(Clone, Copy, Debug)]
pub struct ReplayOptions<'a> {
    /// The number of stations, if it is given.
    pub stations: Option<u64>,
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
    /// The endpoint that is to be station 0.
    pub gateway: Option<&'a str>,
    /// Whether the busiest endpoint is station 0 if no `gateway` is named.
    pub needs_gateway: bool,
}

impl ReplayOptions<'_> {
    /// The advice to give `--rounds`, if that would make room for `round`.
    fn more_rounds(&self, round: u128) -> &'static str {
        let helps = self.round_limit.0 < MAX_ROUNDS && round < MAX_ROUNDS.into();
        if helps { ", or --rounds to lift the limit" } else { "" }
    }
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
    /// The number of stations.
    #[serde(skip)]
    pub stations: u64,
    /// The measured or checked (ρ, β).
    #[serde(skip, default = "unmeasured")]
    pub load: Load,
    #[serde(skip)]
    file: Option<(Source, Mapping)>,
}

fn unmeasured() -> Load {
    Load { rate: Fraction::ONE, burst: Fraction::ONE }
}

impl Replay {
    /// Reads the whole file, and checks and measures it.
    pub fn open(
        file: impl Into<ReplayFile>,
        options: ReplayOptions,
    ) -> Result<Replay, ReplayError> {
        let mut source = Source::open(file.into(), &options)?;
        Replay::read(&mut source, &options).map_err(|error| source.error(error))
    }

    fn read(source: &mut Source, options: &ReplayOptions) -> Result<Replay, FileError> {
        let chosen_sheet = workbook::choose_sheet(source)?;
        let mut survey = Survey::first(source)?;
        let stations = Stations::choose(source, &mut survey, options)?;
        let findings = &survey.findings;
        let explain = |error: FileError| {
            findings.time_notes.iter().fold(error, |all, note| all.and(&format!("\nnote: {note}")))
        };
        let timescale = Timescale::new(&survey, options).map_err(explain)?;
        let mapping = Mapping { stations: stations.names, timescale };
        let Measure { rate, burst, last_round, warning } =
            Measure::of(source, &survey, &mapping, options).map_err(explain)?;
        let cut_short = findings.cut_off.into_iter().map(|place| {
            format!("the replay's file is cut off in {place}; what comes before it is used")
        });
        let notes = [&findings.notes[..], &findings.time_notes, &stations.warnings].concat();
        let given = Some(options.checksums).filter(|given| *given != Checksums::Auto);
        Ok(Replay {
            name: source.file.path.file_name().unwrap_or_default().to_string_lossy().into(),
            sha256: source.sha256()?,
            frames: survey.packets + survey.skipped.total(),
            packets: survey.packets,
            skipped: survey.skipped,
            last_round,
            round_time: survey.has_times().then(|| timescale.seconds()),
            stretched_to: options.load,
            endpoints: stations.endpoints,
            dropped: stations.dropped,
            warnings: cut_short.chain(chosen_sheet).chain(notes).chain(warning).collect(),
            cut_off: findings.cut_off.map(|place| place.to_string()),
            checksums: findings
                .checkers
                .taken()
                .or(given)
                .filter(|_| findings.format == Format::Capture),
            columns: options
                .columns
                .map(Columns::to_string)
                .filter(|_| findings.format == Format::Table),
            gateway: stations.gateway,
            stations: stations.count,
            load: Load { rate, burst },
            file: Some((source.clone(), mapping)),
        })
    }

    /// Adds the note that station 0 is the coordinator of `algorithm`, and which endpoint that is.
    pub fn note_coordinator(&mut self, algorithm: &str) {
        let endpoint = self.endpoints.first().map(|endpoint| format!(" ({endpoint})"));
        self.warnings.push(format!(
            "station 0{} is {algorithm}'s coordinator, and so is on more than the others; \
             --gateway NAME gives that job to another of the replay's endpoints",
            endpoint.unwrap_or_default()
        ));
    }

    /// The file's path, unless the replay is known only from a trace.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(source, _)| &*source.file.path)
    }

    /// The open file that is read in place of [`path`](Replay::path), if there is one.
    pub fn held_file(&self) -> Option<&std::fs::File> {
        self.file.as_ref()?.0.file.copy.as_deref()
    }

    /// The source that injects the file's packets.
    pub fn traffic_source(&self) -> Result<Box<dyn TrafficSource + '_>, ReplayError> {
        let missing = || ReplayError(format!("{} is known only from a trace", self.name));
        let (source, mapping) = self.file.as_ref().ok_or_else(missing)?;
        let player =
            Stream::new(source, mapping).and_then(|stream| Player::new(stream, self.packets));
        Ok(Box::new(player.map_err(|error| source.error(error))?))
    }
}
