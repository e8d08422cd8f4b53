//! From a file's times to rounds.

use channel_model::{Fraction, Round};

use super::ReplayOptions;
use super::frame::{Clock, SECOND};
use super::survey::Survey;

/// `rounds` rounds pass in every `ticks` of the file's clock, from `origin` on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timescale {
    origin: i128,
    rounds: u64,
    ticks: u128,
}

impl Timescale {
    pub(super) fn new(survey: &Survey, options: &ReplayOptions) -> Result<Timescale, String> {
        let origin = survey.earliest;
        let Some(load) = options.load else {
            return Ok(match survey.clock {
                Clock::Rounds => Timescale { origin: 0, rounds: 1, ticks: 1 },
                Clock::Nanoseconds => {
                    Timescale { origin, rounds: 1, ticks: options.round_nanoseconds.into() }
                }
            });
        };
        let (packets, limit) = (survey.packets, options.round_limit);
        let rounds = (u128::from(packets) * load.denominator()).div_ceil(load.numerator());
        let ticks = survey.latest.abs_diff(origin);
        if rounds > limit.0.into() {
            let more = super::measure::more_rounds(rounds - 1, options);
            Err(format!(
                "at load {load} its {packets} packets take {rounds} rounds, past the limit of \
                 {limit} rounds; give a higher --load{more}"
            ))
        } else if ticks == 0 {
            Err("all its packets have the same time, so --load has nothing to stretch".into())
        } else {
            Ok(Timescale { origin, rounds: rounds as u64 - 1, ticks })
        }
    }

    pub(super) fn round(&self, time: i128) -> Round {
        let elapsed = u128::try_from(time - self.origin).unwrap_or(0);
        let round = elapsed.saturating_mul(self.rounds.into()) / self.ticks;
        Round(round.try_into().unwrap_or(u64::MAX))
    }

    /// The length of a round, if the ticks are nanoseconds.
    pub(super) fn seconds(&self) -> Fraction {
        Fraction::new(self.ticks, u128::from(self.rounds) * SECOND.unsigned_abs())
    }
}
