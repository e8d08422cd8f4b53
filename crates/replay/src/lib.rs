//! Traffic from a file.
//!
//! A file is read several times and never held in memory: to survey its endpoints and times, to
//! measure its ρ and β, and to run. So every fault in it is found before the run starts.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod capture;
mod encoding;
mod endpoint;
mod format;
mod frame;
mod input;
mod measure;
mod roster;
mod source;
mod stream;
mod survey;
mod table;
mod timescale;

use std::path::Path;

use channel_model::{Fraction, Load, MAX_ROUNDS, Round};
use channel_traffic::Adversary;
use serde::{Deserialize, Serialize};

pub use encoding::to_utf8;
use frame::Clock;
pub use frame::Skipped;
use measure::Measure;
pub use roster::Dropped;
use roster::Roster;
use source::Source;
use stream::{Mapping, Player, Stream};
use timescale::Timescale;

/// Why a file cannot be replayed. The text names the file and the place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReplayError(String);

/// What the scenario says about a replay.
#[derive(Clone, Copy, Debug)]
pub struct ReplayOptions {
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
}

impl ReplayOptions {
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
    pub fn open(path: &Path, options: ReplayOptions) -> Result<Replay, ReplayError> {
        let source = Source::open(path)?;
        let (roster, survey) = Roster::of(&source, options.stations)?;
        let timescale = Timescale::new(&source, &survey, &options)?;
        let mapping = Mapping { stations: roster.names, timescale };
        let Measure { rate, burst, last_round, warning } =
            Measure::of(&source, &survey, &mapping, &options)?;
        let cut_off = survey.remarks.cut_off.map(|place| place.to_string());
        let cut_short = cut_off.iter().map(|place| {
            format!("the replay's file is cut off in {place}; what comes before it is used")
        });
        let warnings =
            cut_short.chain(survey.remarks.warning).chain(roster.warnings).chain(warning);
        Ok(Replay {
            name: path.file_name().unwrap_or_default().to_string_lossy().into(),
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
            stations: roster.stations,
            load: Load { rate, burst },
            file: Some((source, mapping)),
        })
    }

    /// The file.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(source, _)| &*source.path)
    }

    /// The adversary that injects the file's packets.
    pub fn adversary(&self) -> Result<Box<dyn Adversary + '_>, ReplayError> {
        let missing = || ReplayError(format!("{} is known only from a trace", self.name));
        let (source, mapping) = self.file.as_ref().ok_or_else(missing)?;
        Ok(Box::new(Player::new(Stream::new(source, mapping)?, self.packets)?))
    }
}
