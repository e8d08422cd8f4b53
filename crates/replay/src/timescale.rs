//! From a file's times to rounds.

use std::num::NonZero;

use channel_model::{Fraction, Round};
use serde::{Deserialize, Deserializer, de};

use crate::ReplayOptions;
use crate::error::FileError;
use crate::frame::{Clock, SECOND};
use crate::survey::Survey;

/// A scale on which `rounds` rounds pass in every `ticks` of the file's clock, from `origin` on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timescale {
    origin: i128,
    rounds: u64,
    ticks: u128,
}

impl Timescale {
    pub(crate) fn new(survey: &Survey, options: &ReplayOptions) -> Result<Timescale, FileError> {
        let origin = survey.earliest;
        let Some(load) = options.load else {
            return Ok(match survey.findings.clock {
                Clock::Rounds => Timescale { origin: 0, rounds: 1, ticks: 1 },
                Clock::Nanoseconds => {
                    Timescale { origin, rounds: 1, ticks: options.round_nanoseconds.into() }
                }
            });
        };
        let packets = survey.packets;
        let limit = options.round_limit;
        let rounds = (u128::from(packets) * load.denominator()).div_ceil(load.numerator());
        let ticks = survey.latest.abs_diff(origin);
        if rounds > limit.0.into() {
            let more = options.more_rounds(rounds - 1);
            Err(FileError::InFile(format!(
                "at load {load} its {packets} packets take {rounds} rounds, past the limit of \
                 {limit} rounds; give a higher --load{more}"
            )))
        } else if ticks == 0 {
            Err(FileError::InFile(
                "all its packets have the same time, so --load has nothing to stretch".into(),
            ))
        } else {
            Ok(Timescale { origin, rounds: rounds as u64 - 1, ticks })
        }
    }

    pub(crate) fn round(&self, time: i128) -> Round {
        let elapsed = u128::try_from(time - self.origin).unwrap_or(0);
        let round = elapsed.saturating_mul(self.rounds.into()) / self.ticks;
        Round(round.try_into().unwrap_or(u64::MAX))
    }

    /// The length of a round, if the ticks are nanoseconds.
    pub(crate) fn seconds(&self) -> Fraction {
        Fraction::new(self.ticks, u128::from(self.rounds) * SECOND.unsigned_abs())
    }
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
