//! Stations as a user names them: one, a range, or all.

use std::fmt;

use channel_model::{MAX_STATIONS, Name};

use crate::ScenarioError;
use crate::length::Dimensions;
use crate::text::{Text, count, normalise};

/// Consecutive stations, which may or may not be among those of a run.
#[derive(Clone, Copy, Debug)]
pub enum StationRange {
    /// Every station of the run.
    All,
    /// From the first number to the last, which is included.
    Between(u64, u64),
}

impl StationRange {
    /// The first station and the last, in a run of `n` stations.
    pub(crate) fn among(self, n: u64) -> Result<[Name; 2], ScenarioError> {
        let highest = n - 1;
        let problem = match self {
            StationRange::All => return Ok([0, highest].map(Name::new)),
            StationRange::Between(first, last) if first > last => {
                format!("write the range as {last}-{first}")
            }
            StationRange::Between(_, last) if last > highest => {
                format!("the {n} stations are 0 to {highest}; change this, or stations")
            }
            StationRange::Between(first, last) => return Ok([first, last].map(Name::new)),
        };
        Err(ScenarioError(problem))
    }
}

impl From<[Name; 2]> for StationRange {
    fn from([first, last]: [Name; 2]) -> StationRange {
        StationRange::Between(first.number(), last.number())
    }
}

/// A cap as a user gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MostOn {
    /// At most this many stations are on.
    Count(u64),
    /// All stations may be on, however many there are.
    All,
}

impl MostOn {
    /// The cap in a run of `n` stations.
    pub fn among(self, n: u64) -> u64 {
        if let MostOn::Count(count) = self { count } else { n }
    }
}

impl From<u64> for MostOn {
    fn from(count: u64) -> MostOn {
        MostOn::Count(count)
    }
}

impl fmt::Display for MostOn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            MostOn::Count(count) => count.fmt(f),
            MostOn::All => f.write_str("n"),
        }
    }
}

/// What a range of stations may be, for errors.
pub(crate) const A_RANGE: &str = "a station, a range such as \"1-24\", or \"all\"";

impl Text {
    /// A number of stations, or `n` for all.
    pub(crate) fn most_on(&self) -> Result<MostOn, ScenarioError> {
        if normalise(&self.text) == "n" {
            return Ok(MostOn::All);
        }
        let count = count(&self.text, 0..=MAX_STATIONS);
        count.map(MostOn::Count).map_err(|error| self.error(format!("{error}, or n for no cap")))
    }

    /// One station, a range such as `1-24`, or `all`.
    pub(crate) fn station_range(&self) -> Result<StationRange, ScenarioError> {
        let text = self.text.trim();
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        match [first, last].map(|end| count(end, 0..=u64::MAX)) {
            [Ok(first), Ok(last)] => Ok(StationRange::Between(first, last)),
            _ if normalise(text) == "all" => Ok(StationRange::All),
            _ => Err(self.error(format!("this must be {A_RANGE}"))),
        }
    }

    /// The first and the last station of a range among those of the `run`.
    pub(crate) fn stations(&self, run: Dimensions) -> Result<[Name; 2], ScenarioError> {
        self.station_range()?.among(run.stations).map_err(|error| self.error(error))
    }

    /// `none`, or stations and ranges between commas.
    pub(crate) fn station_ranges(&self) -> Result<Vec<StationRange>, ScenarioError> {
        let ranges = self.text.split(',').filter(|text| normalise(text) != "none");
        ranges.map(|text| self.part(text.into(), self.place.clone()).station_range()).collect()
    }
}

/// The stations in any of `ranges`, in order, in a run of `n` stations.
pub(crate) fn listed(ranges: &[StationRange], n: u64) -> Result<Vec<Name>, ScenarioError> {
    let mut is_listed = vec![false; n as usize];
    for range in ranges {
        let [first, last] = range.among(n)?;
        is_listed[first.index()..=last.index()].fill(true);
    }
    Ok(Name::all(n).filter(|name| is_listed[name.index()]).collect())
}

/// The stations among `n` that the `text` of `--flag` lists, such as `0,5-7`.
pub fn station_list(flag: &str, text: &str, n: u64) -> Result<Vec<Name>, ScenarioError> {
    let text = Text::flag(flag, text.into());
    listed(&text.station_ranges()?, n).map_err(|error| text.error(error))
}
