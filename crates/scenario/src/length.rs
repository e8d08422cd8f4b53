//! Lengths of time, written as a number of rounds or as a duration.
//!
//! A `round_time` here is the length of a round in seconds, if the run has one.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use channel_model::{Fraction, MAX_ROUNDS};

use crate::ScenarioError;
use crate::text::{Text, count, is_writable, normalise, number};

const SECOND: u64 = 1_000_000_000;
const DAY: u64 = 86_400 * SECOND;
const YEAR: u64 = DAY * 1461 / 4;
/// In nanoseconds. The micro sign and the Greek letter look alike.
const UNITS: [(&str, u64); 13] = [
    ("ns", 1),
    ("us", 1000),
    ("µs", 1000),
    ("μs", 1000),
    ("ms", 1_000_000),
    ("s", SECOND),
    ("min", 60 * SECOND),
    ("h", 3600 * SECOND),
    ("d", DAY),
    ("days", DAY),
    ("y", YEAR),
    ("year", YEAR),
    ("years", YEAR),
];
const OR_A_DURATION: &str = "or a duration in us, ms, s, min, h or d, such as 90s";

/// A duration in seconds, if `text` is a number with a unit.
pub fn seconds(text: &str) -> Option<Fraction> {
    let text = text.trim().to_lowercase();
    UNITS.into_iter().find_map(|(unit, nanoseconds)| {
        Some(number(text.strip_suffix(unit)?).ok()? * Fraction::new(nanoseconds, SECOND))
    })
}

/// `seconds` in rounds, with its fraction of a round.
fn in_rounds(seconds: Fraction, round_time: Option<Fraction>) -> Result<Fraction, ScenarioError> {
    let round_time = round_time.ok_or_else(|| {
        ScenarioError::new(
            "a duration needs the length of a round; give the run a round_time, such as \
             --round-time 10ms, or write a number of rounds",
        )
    })?;
    let above = seconds.numerator().checked_mul(round_time.denominator());
    let below = seconds.denominator().checked_mul(round_time.numerator());
    let exact = above.zip(below).map(|(above, below)| Fraction::new(above, below));
    exact.ok_or_else(|| ScenarioError::new("this duration has too many digits; round it"))
}

/// What the keys that count stations or time are read against.
#[derive(Clone, Copy)]
pub(crate) struct Dimensions {
    pub(crate) stations: u64,
    /// The run's length, if one is given.
    pub(crate) rounds: Option<u64>,
    pub(crate) round_time: Option<Fraction>,
}

/// A period of about this many rounds, to 12 digits, unless no run could have it.
pub(crate) fn period_near(rounds: f64) -> Option<Fraction> {
    let period = format!("{rounds:.11e}").parse().or_else(|_| format!("{rounds:.12}").parse());
    period.ok().filter(|period: &Fraction| period.numerator() > 0)
}

/// A whole number of rounds, or a duration that will be rounded up to one.
#[derive(Clone, Debug)]
pub struct Length {
    amount: Amount<u64>,
    allowed: RangeInclusive<u64>,
    /// Where the length was set, for errors.
    place: String,
}

#[derive(Clone, Copy, Debug)]
enum Amount<N> {
    Rounds(N),
    Seconds(Fraction),
}

impl From<u64> for Length {
    fn from(rounds: u64) -> Length {
        Length { amount: Amount::Rounds(rounds), allowed: rounds..=rounds, place: String::new() }
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.amount {
            Amount::Rounds(rounds) => write!(f, "{rounds}"),
            Amount::Seconds(seconds) => write!(f, "{seconds}s"),
        }
    }
}

/// A mean gap or length. Unlike a [`Length`], it keeps its fraction of a round.
#[derive(Clone, Copy, Debug)]
pub struct Period(Amount<Fraction>);

impl Period {
    /// The period in rounds, rounded if a trace could not give it back.
    pub(crate) fn rounds(self, round_time: Option<Fraction>) -> Result<Fraction, ScenarioError> {
        let rounds = match self.0 {
            Amount::Rounds(rounds) => rounds,
            Amount::Seconds(seconds) => in_rounds(seconds, round_time)?,
        };
        let exact = Some(rounds).filter(|rounds| rounds.numerator() > 0 && is_writable(*rounds));
        exact.or_else(|| period_near(rounds.to_f64())).ok_or_else(|| {
            ScenarioError(format!("this must be above 0, and at most {MAX_ROUNDS} rounds"))
        })
    }
}

impl Length {
    /// Reads `text`, which must come to an `allowed` number of rounds. `place` is for later errors.
    fn read(
        text: &str,
        allowed: RangeInclusive<u64>,
        place: String,
    ) -> Result<Length, ScenarioError> {
        let amount = match (seconds(text), count(text, allowed.clone())) {
            (Some(seconds), _) => Amount::Seconds(seconds),
            (None, Ok(rounds)) => Amount::Rounds(rounds),
            (None, Err(error)) if !text.contains(char::is_alphabetic) => return Err(error),
            (None, Err(error)) => return Err(ScenarioError(format!("{error}, {OR_A_DURATION}"))),
        };
        Ok(Length { amount, allowed, place })
    }

    /// For clap: reads the value of a `flag` that is no key, and that may be from 0 to `most` rounds.
    pub fn parser(
        flag: &'static str,
        most: u64,
    ) -> impl Fn(&str) -> Result<Length, ScenarioError> + Clone {
        move |text| Length::read(text, 0..=most, format!("{flag} {text}"))
    }

    /// The number of rounds. An error names the place.
    pub fn rounds(&self, round_time: Option<Fraction>) -> Result<u64, ScenarioError> {
        let here = |problem| ScenarioError(format!("{}: {problem}", self.place));
        let exact = match self.amount {
            Amount::Rounds(rounds) => return Ok(rounds),
            Amount::Seconds(seconds) => {
                in_rounds(seconds, round_time).map_err(|error| here(error.0))?
            }
        };
        let rounds = exact.numerator().div_ceil(exact.denominator());
        rounds.try_into().ok().filter(|rounds| self.allowed.contains(rounds)).ok_or_else(|| {
            let (least, most) = (self.allowed.start(), self.allowed.end());
            here(format!("this is {rounds} rounds, and must be from {least} to {most}"))
        })
    }

    /// The number of rounds of a length that may be left out.
    pub fn rounds_of(
        length: &Option<Length>,
        round_time: Option<Fraction>,
    ) -> Result<Option<u64>, ScenarioError> {
        length.as_ref().map(|length| length.rounds(round_time)).transpose()
    }
}

/// The beginning of a run that is left out of its means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WarmUp<L = u64> {
    /// This many rounds.
    Rounds(L),
    /// This share of them.
    Share(Fraction),
}

impl WarmUp {
    /// The warm-up's length in a run of `rounds`.
    pub fn of(self, rounds: u64) -> u64 {
        match self {
            WarmUp::Rounds(count) => count,
            WarmUp::Share(share) => {
                (share.numerator() * u128::from(rounds) / share.denominator()) as u64
            }
        }
    }
}

impl Text {
    /// A length that must come to an `allowed` number of rounds.
    pub(crate) fn length(&self, allowed: RangeInclusive<u64>) -> Result<Length, ScenarioError> {
        Length::read(&self.text, allowed, self.place.clone()).map_err(|error| self.error(error))
    }

    pub(crate) fn length_or_none(&self) -> Result<Option<Length>, ScenarioError> {
        if normalise(&self.text) == "none" {
            Ok(None)
        } else {
            self.length(1..=MAX_ROUNDS).map(Some)
        }
    }

    pub(crate) fn period(&self) -> Result<Period, ScenarioError> {
        match (seconds(&self.text), number(&self.text)) {
            (Some(seconds), _) => Ok(Period(Amount::Seconds(seconds))),
            (None, Ok(rounds)) => Ok(Period(Amount::Rounds(rounds))),
            (None, Err(_)) if self.text.contains(char::is_alphabetic) => {
                Err(self.error(format!("this must be a number of rounds, {OR_A_DURATION}")))
            }
            (None, Err(why)) => Err(self.error(format!("this {why}"))),
        }
    }

    pub(crate) fn warm_up(&self) -> Result<WarmUp<Length>, ScenarioError> {
        match self.fraction() {
            Ok(share) if share < Fraction::ONE => Ok(WarmUp::Share(share)),
            Ok(_) => self.length(1..=MAX_ROUNDS).map(WarmUp::Rounds),
            Err(_) => self.length(0..=MAX_ROUNDS).map(WarmUp::Rounds),
        }
    }

    /// The length of a round, with its unit.
    pub(crate) fn round_time(&self) -> Result<Duration, ScenarioError> {
        let problem = "this must be a time of 1ns or more with its unit, such as 250us, 1ms or 2s";
        let time = seconds(&self.text).map(|seconds| seconds * SECOND.into());
        time.filter(|time| time.denominator() == 1 && time.numerator() > 0)
            .and_then(|time| time.numerator().try_into().ok())
            .map(Duration::from_nanos)
            .ok_or_else(|| self.error(problem))
    }
}
