//! Traffic from a file.
//!
//! A file is read several times, and unless it is a workbook is not held in memory: to survey its endpoints and times, to
//! measure its ρ and β, and to run. So every fault in it is found before the run starts.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod capture;
mod checksums;
mod encoding;
mod endpoint;
mod error;
mod file;
mod format;
mod frame;
mod gateway;
mod groups;
mod input;
mod measure;
mod misreads;
mod packing;
mod roster;
mod source;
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

use checksums::Checkers;
pub use checksums::Checksums;
pub use encoding::to_utf8;
pub use error::ReplayError;
pub use file::ReplayFile;
pub use frame::Skipped;
use frame::{Clock, Kind};
use measure::Measure;
pub use roster::Dropped;
use roster::Roster;
use source::Source;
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
    /// The SHA-256 of its bytes.
    pub sha256: String,
    /// The frames or rows in it.
    pub frames: u64,
    /// Those that became packets.
    pub packets: u64,
    /// Those that did not.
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
        let mut source = Source::open(&file.into())?;
        source.checkers = Checkers::new(options.checksums);
        source.columns = options.columns.map(Columns::to_string);
        let chosen_sheet = workbook::choose_sheet(&mut source)?;
        let survey = Survey::first(&mut source)?;
        let (roster, survey) = Roster::of(&source, survey, options.stations, options.gateway)?;
        let explain = |error: ReplayError| {
            ReplayError([&[error.0], &survey.remarks.time_notes[..]].concat().join("\nnote: "))
        };
        let timescale = Timescale::new(&source, &survey, &options).map_err(explain)?;
        let mapping = Mapping { stations: roster.names, timescale };
        let Measure { rate, burst, last_round, warning } =
            Measure::of(&source, &survey, &mapping, &options).map_err(explain)?;
        let cut_off = survey.remarks.cut_off.map(|place| place.to_string());
        let cut_short = cut_off.iter().map(|place| {
            format!("the replay's file is cut off in {place}; what comes before it is used")
        });
        let notes = [survey.remarks.notes, survey.remarks.time_notes, roster.warnings].concat();
        let warnings = cut_short.chain(chosen_sheet).chain(notes).chain(warning);
        let kind = survey.remarks.kind;
        let given = Some(options.checksums).filter(|given| *given != Checksums::Auto);
        Ok(Replay {
            name: source.path.file_name().unwrap_or_default().to_string_lossy().into(),
            sha256: source.sha256()?,
            frames: survey.packets + survey.skipped.total(),
            packets: survey.packets,
            skipped: survey.skipped,
            last_round,
            round_time: (survey.clock == Clock::Nanoseconds).then(|| timescale.seconds()),
            stretched_to: options.load,
            endpoints: roster.endpoints,
            dropped: roster.dropped,
            warnings: warnings.collect(),
            cut_off,
            checksums: survey.remarks.checkers.taken().or(given).filter(|_| kind == Kind::Capture),
            columns: source.columns.clone().filter(|_| kind == Kind::Table),
            gateway: roster.gateway,
            stations: roster.stations,
            load: Load { rate, burst },
            file: Some((source, mapping)),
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

    /// The file.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(source, _)| &*source.path)
    }

    /// The open file that is read in place of [`path`](Replay::path), if there is one.
    pub fn held_file(&self) -> Option<&std::fs::File> {
        self.file.as_ref()?.0.held.as_deref()
    }

    /// The source that injects the file's packets.
    pub fn traffic_source(&self) -> Result<Box<dyn TrafficSource + '_>, ReplayError> {
        let missing = || ReplayError(format!("{} is known only from a trace", self.name));
        let (source, mapping) = self.file.as_ref().ok_or_else(missing)?;
        Ok(Box::new(Player::new(Stream::new(source, mapping)?, self.packets)?))
    }
}
