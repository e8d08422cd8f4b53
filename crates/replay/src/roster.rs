//! Which endpoint becomes which station.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use channel_model::{MAX_STATIONS, MIN_STATIONS, Name};
use serde::{Deserialize, Serialize};

use crate::ReplayError;
use crate::endpoint::Endpoint;
use crate::frame::{Clock, Frame, Skipped};
use crate::source::Source;
use crate::survey::Survey;

/// The most dropped endpoints that are named.
const DROPPED_NAMED: usize = 10;

/// The endpoints that got no station.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dropped {
    /// How many there are.
    pub endpoints: u64,
    /// The ten busiest of them, busiest first.
    pub busiest: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Roster {
    pub(crate) stations: u64,
    pub(crate) names: HashMap<Endpoint, Name>,
    /// The endpoint of each station, unless the endpoints are station numbers.
    pub(crate) endpoints: Vec<String>,
    pub(crate) dropped: Dropped,
    pub(crate) warnings: Vec<String>,
}

impl Roster {
    /// The stations, and a survey of the packets among them.
    pub(crate) fn of(
        source: &Source,
        stations: Option<u64>,
    ) -> Result<(Roster, Survey), ReplayError> {
        let limit = stations.unwrap_or(MAX_STATIONS);
        let mut survey = Survey::of(source, |_, _| false)?;
        if survey.clock == Clock::Rounds && survey.remarks.first_name.is_none() {
            check_station_numbers(source, &survey, limit)?;
        }

        // No file says how large its subnets are, but a broadcast address never sends.
        let silent = survey.endpoints.iter().filter(|(_, activity)| !activity.sends);
        let groups = silent.map(|(endpoint, _)| endpoint).filter(|e| e.may_be_subnet_broadcast());
        let groups: HashSet<_> = groups.cloned().collect();
        let to_group = |frame: &Frame, skipped: &mut Skipped| {
            let found = groups.contains(&frame.destination);
            skipped.group_addressed += u64::from(found);
            found
        };
        if !groups.is_empty() {
            survey = Survey::of(source, to_group)?;
        }

        let mut roster =
            Roster::by_number(&survey, limit).unwrap_or_else(|| Roster::busiest(&survey, limit));
        roster.stations = stations.unwrap_or(roster.stations.max(MIN_STATIONS));
        roster.warnings = naming_warnings(&survey);
        if roster.dropped.endpoints > 0 {
            survey = Survey::of(source, |frame, skipped| {
                to_group(frame, skipped) || {
                    let ends = [&frame.source, &frame.destination];
                    let dropped = !ends.iter().all(|end| roster.names.contains_key(end));
                    skipped.dropped_endpoint += u64::from(dropped);
                    dropped
                }
            })?;
            roster.warnings.push(roster.dropped_warning(&survey));
        }
        survey.check_usable(source)?;
        Ok((roster, survey))
    }

    /// Each endpoint is the station of its number, if all are numbers below `limit`.
    fn by_number(survey: &Survey, limit: u64) -> Option<Roster> {
        let mut roster = Roster::default();
        for endpoint in survey.endpoints.keys() {
            let number = number(endpoint).filter(|&number| number < limit)?;
            roster.stations = roster.stations.max(number + 1);
            roster.names.insert(endpoint.clone(), Name::new(number));
        }
        Some(roster)
    }

    /// The `limit` busiest endpoints: any numbers in their order, then the rest as they appear.
    fn busiest(survey: &Survey, limit: u64) -> Roster {
        let mut kept: Vec<_> = survey.endpoints.iter().collect();
        kept.sort_by_key(|(_, activity)| (Reverse(activity.packets), activity.appearance));
        let dropped = kept.split_off(kept.len().min(limit as usize));
        kept.sort_by_key(|(endpoint, activity)| {
            (number(endpoint).unwrap_or(u64::MAX), activity.appearance)
        });
        let kept = kept.into_iter().map(|(endpoint, _)| endpoint);
        let busiest = dropped.iter().take(DROPPED_NAMED).map(|(endpoint, _)| endpoint.to_string());
        Roster {
            stations: kept.len() as u64,
            names: kept.clone().cloned().zip((0..).map(Name::new)).collect(),
            endpoints: kept.map(Endpoint::to_string).collect(),
            dropped: Dropped { endpoints: dropped.len() as u64, busiest: busiest.collect() },
            warnings: Vec::new(),
        }
    }

    fn dropped_warning(&self, survey: &Survey) -> String {
        let Dropped { endpoints, busiest } = &self.dropped;
        let (kept, lost) = (self.stations, survey.skipped.dropped_endpoint);
        let more = match endpoints - busiest.len() as u64 {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        format!(
            "kept the {kept} busiest of {} endpoints, and dropped {}{more}, with {lost} of the {} \
             packets",
            kept + endpoints,
            busiest.join(", "),
            lost + survey.packets
        )
    }
}

fn number(endpoint: &Endpoint) -> Option<u64> {
    if let Endpoint::Number(number) = endpoint { Some(*number) } else { None }
}

/// A table of rounds and station numbers is a script for the run, so every row must be right.
fn check_station_numbers(source: &Source, survey: &Survey, limit: u64) -> Result<(), ReplayError> {
    let numbers = survey.endpoints.iter();
    let numbers = numbers.filter_map(|(end, activity)| Some((activity.place, number(end)?)));
    let out_of_range =
        numbers.filter(|&(_, number)| number >= limit).min().map(|(place, number)| {
            let last = limit - 1;
            let range = format!("with {limit} stations, names go from 0 to {last}");
            (place, format!("station {number} is out of range: {range}"))
        });
    match out_of_range.iter().chain(&survey.remarks.first_skipped).min() {
        Some((place, problem)) => Err(source.error_at(*place, problem)),
        None => Ok(()),
    }
}

/// Readings of a table's endpoints that its author may not have meant.
fn naming_warnings(survey: &Survey) -> Vec<String> {
    let has_numbers = survey.endpoints.keys().any(|endpoint| number(endpoint).is_some());
    let mixed = survey.remarks.first_name.as_ref().filter(|_| has_numbers).map(|(place, name)| {
        format!(
            "the replay's {place} has the name {name:?}, so its numbers are read as names too, not \
             as station numbers"
        )
    });
    let respelt = survey.respelt.as_ref().map(|(place, name, first)| {
        format!("\"{name}\" in the replay's {place} is taken to be \"{first}\"")
    });
    mixed.into_iter().chain(respelt).collect()
}
