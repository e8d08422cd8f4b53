//! Traffic from a file.
//!
//! A file is read several times and never held in memory: to survey its endpoints and times, to
//! measure its ρ and β, and to run. So every fault in it is found before the run starts.

mod capture;
mod frame;
mod link;
mod source;
mod stream;
mod survey;
mod table;

use std::path::Path;

use channel_model::{Fraction, Load, Round};
use serde::Serialize;

pub use frame::Skipped;
use frame::{Clock, Endpoint};
use source::Source;
use stream::{Mapping, Player, Stream};
use survey::Survey;

use crate::{Adversary, BurstMeter};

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
    /// The length of a round, for a file with times.
    pub round_nanoseconds: u64,
    /// A packet in this round or later is an error.
    pub round_limit: Round,
}

/// A file that has been checked and measured, and is ready to run.
#[derive(Clone, Debug, Serialize)]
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
    /// The endpoint of each station. Empty if the file names stations by number.
    pub endpoints: Vec<String>,
    /// The number of stations.
    #[serde(skip)]
    pub stations: u64,
    /// The measured or checked (ρ, β).
    #[serde(skip)]
    pub load: Load,
    #[serde(skip)]
    source: Source,
    #[serde(skip)]
    mapping: Mapping,
}

impl Replay {
    /// Reads the whole file, and checks and measures it.
    pub fn open(path: &Path, options: ReplayOptions) -> Result<Replay, ReplayError> {
        let source = Source::open(path)?;
        let survey = Survey::of(&source, options.stations)?;
        let timed = survey.clock == Clock::Nanoseconds;
        let mapping = Mapping {
            stations: survey.names,
            origin: if timed { survey.earliest } else { 0 },
            ticks_per_round: if timed { options.round_nanoseconds.into() } else { 1 },
            limit: options.round_limit,
        };
        let last_round = mapping.round(survey.latest).min(options.round_limit);
        let mean = Fraction::new(survey.packets, last_round.0 + 1).min(Fraction::ONE);
        let rate = options.rate.unwrap_or(mean);
        let burst = measure_burst(&source, &mapping, rate, options.burst)?;
        Ok(Replay {
            name: source.file_name(),
            sha256: source.sha256()?,
            frames: survey.packets + survey.skipped.total(),
            packets: survey.packets,
            skipped: survey.skipped,
            last_round,
            round_time: timed.then(|| Fraction::new(options.round_nanoseconds, 1_000_000_000u64)),
            endpoints: survey.endpoints.iter().map(Endpoint::to_string).collect(),
            stations: survey.stations,
            load: Load { rate, burst },
            source,
            mapping,
        })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        self.source.path()
    }

    /// The adversary that injects the file's packets.
    pub fn adversary(&self) -> Result<Box<dyn Adversary + '_>, ReplayError> {
        Ok(Box::new(Player::new(Stream::new(&self.source, &self.mapping)?, self.packets)?))
    }
}

/// The `given` burst if the traffic fits it, or with none given the least that fits.
fn measure_burst(
    source: &Source,
    mapping: &Mapping,
    rate: Fraction,
    given: Option<Fraction>,
) -> Result<Fraction, ReplayError> {
    let mut meter = BurstMeter::new(rate);
    let mut stream = Stream::new(source, mapping)?;
    let mut first_excess = None;
    while let Some(packet) = stream.next()? {
        meter.add(packet.round);
        if first_excess.is_none() && given.is_some_and(|given| meter.burst() > given) {
            first_excess = Some(packet);
        }
    }
    match first_excess.zip(given) {
        None => Ok(given.unwrap_or(meter.burst())),
        Some((packet, given)) => Err(source.error_at(
            packet.place,
            format!(
                "in round {} the traffic exceeds rate {rate} and burst {given}, and a replay is \
                 never altered to fit; at this rate it needs burst {}, or leave both out to have \
                 them measured",
                packet.round,
                meter.burst()
            ),
        )),
    }
}
