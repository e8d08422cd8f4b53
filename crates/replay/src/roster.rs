//! Which endpoint becomes which station.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use channel_model::{MAX_STATIONS, MIN_STATIONS, Name};
use serde::{Deserialize, Serialize};

use crate::endpoint::Endpoint;
use crate::frame::{Clock, Frame, Skipped};
use crate::source::Source;
use crate::survey::Survey;
use crate::{ReplayError, gateway, misreads};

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
    pub(crate) gateway: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl Roster {
    /// The stations, and a survey of the packets among them.
    pub(crate) fn of(
        source: &Source,
        mut survey: Survey,
        given: Option<u64>,
        gateway: Option<&str>,
    ) -> Result<(Roster, Survey), ReplayError> {
        let stations = given.or(survey.remarks.stations);
        let limit = stations.unwrap_or(MAX_STATIONS);
        if survey.clock == Clock::Rounds && survey.remarks.first_name.is_none() {
            check_station_numbers(source, &survey, limit)?;
        }

        // No file says how large its subnets are, or what a name stands for. But no group sends.
        let silent = survey.endpoints.iter().filter(|(_, activity)| !activity.sends);
        let groups = silent.map(|(endpoint, _)| endpoint).filter(|e| e.is_group_if_silent());
        let groups: HashSet<_> = groups.cloned().collect();
        let to_group = |frame: &Frame, skipped: &mut Skipped| {
            let found = groups.contains(&frame.destination);
            skipped.group_addressed += u64::from(found);
            found
        };
        if !groups.is_empty() {
            survey = Survey::of(source, to_group)?;
        }

        survey.check_usable(source)?;
        let gateway = gateway.map(|name| gateway::find(source, &survey, name)).transpose()?;
        let mut roster = Roster::by_number(&survey, limit)
            .unwrap_or_else(|| Roster::busiest(&survey, limit, gateway.as_ref()));
        roster.stations = stations.unwrap_or(roster.stations.max(MIN_STATIONS));
        roster.warnings = misreads::of_endpoints(&survey);
        if roster.endpoints.is_empty() && stations.is_none() {
            roster.warnings.extend(misreads::unused_stations(&survey, roster.stations));
        }
        if let Some(gateway) = gateway {
            roster.make_first(&gateway);
        }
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
            survey.check_usable(source)?;
        }
        Ok((roster, survey))
    }

    /// Each endpoint is the station of its number, if all are numbers below `limit`.
    fn by_number(survey: &Survey, limit: u64) -> Option<Roster> {
        let mut roster = Roster::default();
        for endpoint in survey.endpoints.keys() {
            let number = endpoint.number().filter(|&number| number < limit)?;
            roster.stations = roster.stations.max(number + 1);
            roster.names.insert(endpoint.clone(), Name::new(number));
        }
        Some(roster)
    }

    /// Makes `gateway` station 0, and gives its number to the endpoint that had that.
    fn make_first(&mut self, gateway: &Endpoint) {
        let (first, former) = (Name::new(0), self.names[gateway]);
        self.gateway = Some(gateway.to_string());
        if former == first {
            return;
        } else if self.endpoints.is_empty() {
            self.endpoints = (0..self.stations).map(|number| number.to_string()).collect();
        }
        self.endpoints.swap(0, former.index());
        self.names.values_mut().filter(|name| **name == first).for_each(|name| *name = former);
        self.names.insert(gateway.clone(), first);
    }

    /// The `limit` busiest endpoints, among which the gateway always counts: any numbers in their
    /// order, then the rest as they appear.
    fn busiest(survey: &Survey, limit: u64, gateway: Option<&Endpoint>) -> Roster {
        let mut kept: Vec<_> = survey.endpoints.iter().collect();
        kept.sort_by_key(|&(endpoint, activity)| {
            (Some(endpoint) != gateway, Reverse(activity.packets), activity.appearance)
        });
        let dropped = kept.split_off(kept.len().min(limit as usize));
        kept.sort_by_key(|(endpoint, activity)| {
            (endpoint.number().unwrap_or(u64::MAX), activity.appearance)
        });
        let kept = kept.into_iter().map(|(endpoint, _)| endpoint);
        let busiest = dropped.iter().take(DROPPED_NAMED).map(|(endpoint, _)| endpoint.to_string());
        Roster {
            stations: kept.len() as u64,
            names: kept.clone().cloned().zip((0..).map(Name::new)).collect(),
            endpoints: kept.map(Endpoint::to_string).collect(),
            dropped: Dropped { endpoints: dropped.len() as u64, busiest: busiest.collect() },
            ..Roster::default()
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

/// A table of rounds and station numbers is a script for the run, so every row must be right.
fn check_station_numbers(source: &Source, survey: &Survey, limit: u64) -> Result<(), ReplayError> {
    let numbers = survey.endpoints.iter();
    let numbers = numbers.filter_map(|(end, activity)| Some((activity.place, end.number()?)));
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
