//! Which endpoint becomes which station.

use std::cmp::Reverse;

use channel_model::{MAX_STATIONS, Name};
use serde::{Deserialize, Serialize};

use crate::endpoint::{Endpoint, Label};
use crate::error::{FileError, listed};
use crate::log::Log;
use crate::survey::Survey;
use crate::{ReplayOptions, misreads, table};

/// The most endpoints that are named in the summary or in an error.
const MOST_NAMED: usize = 10;

/// The endpoints that got no station.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dropped {
    /// How many endpoints got no station.
    pub endpoints: u64,
    /// The ten busiest dropped endpoints, busiest first.
    pub busiest: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Stations {
    pub(crate) count: u64,
    /// The station of each of the log's endpoints.
    pub(crate) names: Vec<Option<Name>>,
    /// The endpoint of each station. Empty if the endpoints are station numbers.
    pub(crate) endpoints: Vec<String>,
    pub(crate) dropped: Dropped,
    pub(crate) gateway: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl Stations {
    /// Chooses the stations, and surveys the packets among them.
    pub(crate) fn choose(log: &Log, options: &ReplayOptions) -> Result<(Self, Survey), FileError> {
        let all = &Survey::of(log, |_| true)?;
        let given = options.stations.or(log.stations);
        let least = options.delivery.least_stations();
        let limit = given.unwrap_or(MAX_STATIONS);
        let mut numbers = all.endpoints.iter().map(|activity| activity.endpoint.number());
        let highest = numbers.try_fold(0, |highest, number| Some(number?.max(highest)));
        let is_script = !log.has_times && highest.is_some();
        if is_script {
            check_station_numbers(log, all, limit)?;
        }
        all.check_usable(log)?;
        let mut gateway = options.gateway.map(|name| find_gateway(all, name)).transpose()?;
        let warnings = misreads::of_endpoints(log, all, gateway);
        let mut stations = Stations { warnings, ..Stations::default() };
        // A script for a known number of stations, as an attack saves, repeats a run as it was.
        let repeats_a_run = is_script && (given.is_some() || log.is_own_output);
        if options.needs_gateway && gateway.is_none() && !repeats_a_run {
            let busiest = all.endpoints.iter().min_by_key(|one| (Reverse(one.packets), one.sent));
            gateway = busiest.map(|activity| &activity.endpoint);
            stations.warnings.extend(gateway.map(|gateway| {
                format!(
                    "the replay's busiest endpoint, {gateway}, is taken to be the gateway, and so is \
                     station 0 and on the mains; --gateway NAME chooses another"
                )
            }));
        }

        let numbered = highest.filter(|&highest| highest < limit).map(|last| last + 1);
        let gaps = numbered.filter(|_| given.is_none());
        let gaps = gaps.and_then(|count| misreads::gaps_in_numbers(log, all, count));
        // Beside times, numbers with wide gaps are ids. A table of rounds is a script for the run.
        let numbered = numbered.filter(|_| gaps.is_none() || !log.has_times);
        let numbered = numbered.map(|count| given.unwrap_or(count.max(least)));
        stations.warnings.extend(gaps);
        let (mut seated, dropped) = match numbered {
            Some(count) => ((0..count).map(Endpoint::Number).collect(), Vec::new()),
            None => busiest(all, limit, gateway),
        };
        // The gateway changes places with station 0.
        let former = seated.iter().position(|endpoint| Some(endpoint) == gateway).unwrap_or(0);
        seated.swap(0, former);
        if numbered.is_none() || former > 0 {
            stations.endpoints = seated.iter().map(Endpoint::to_string).collect();
        }
        stations.count = given.unwrap_or(least.max(seated.len() as u64));
        stations.gateway = gateway.map(Endpoint::to_string);
        stations.names = vec![None; log.endpoints.len()];
        for (endpoint, number) in seated.iter().zip(0..) {
            if let Some(index) = log.endpoints.get_index_of(endpoint) {
                stations.names[index] = Some(Name::new(number));
            }
        }
        if dropped.is_empty() {
            return Ok((stations, all.clone()));
        }

        let kept = Survey::of(log, |index| stations.names[index as usize].is_some())?;
        kept.check_usable(log)?;
        let busiest = dropped.iter().take(MOST_NAMED).cloned().collect();
        stations.dropped = Dropped { endpoints: dropped.len() as u64, busiest };
        stations.warnings.push(format!(
            "kept the {limit} busiest of {} endpoints, and dropped {}, with {} of the {} packets",
            all.endpoints.len(),
            listed(dropped, MOST_NAMED),
            all.packets - kept.packets,
            all.packets
        ));
        Ok((stations, kept))
    }
}

/// The `limit` busiest endpoints, among which the gateway always counts: any numbers in their
/// order, then the rest as they appear. And the names of the other endpoints.
fn busiest(all: &Survey, limit: u64, gateway: Option<&Endpoint>) -> (Vec<Endpoint>, Vec<String>) {
    let mut kept = Vec::from_iter(&all.endpoints);
    kept.sort_by_key(|activity| Some(&activity.endpoint) != gateway);
    let dropped = kept.split_off(kept.len().min(limit as usize));
    kept.sort_by_key(|one| (one.endpoint.number().unwrap_or(u64::MAX), one.appearance));
    let dropped = dropped.iter().map(|activity| activity.endpoint.to_string()).collect();
    (kept.iter().map(|activity| activity.endpoint.clone()).collect(), dropped)
}

/// The endpoint that the user means by `--gateway`. `name` may be spelt in any way that a table's
/// cell may, and a short address needs no PAN.
fn find_gateway<'a>(survey: &'a Survey, name: &str) -> Result<&'a Endpoint, FileError> {
    let wanted = Label::from(&*table::endpoint(name).to_string());
    let is_wanted = |endpoint: &&Endpoint| {
        let text = endpoint.to_string();
        [&*text, text.split(" in PAN ").next().unwrap_or("")].map(Label::from).contains(&wanted)
    };
    let all = survey.endpoints.iter().map(|activity| &activity.endpoint);
    match &Vec::from_iter(all.clone().filter(is_wanted))[..] {
        [only] => Ok(only),
        [] => Err(FileError::new(format!(
            "the gateway {name:?} neither sends nor receives a packet here; give --gateway one of \
             the endpoints: {}",
            listed(all.map(Endpoint::quoted), MOST_NAMED)
        ))),
        several => Err(FileError::new(format!(
            "the gateway {name:?} could be any of {}; give --gateway one of these in full",
            listed(several.iter().map(|endpoint| endpoint.quoted()), MOST_NAMED)
        ))),
    }
}

/// A table of rounds and station numbers is a script for the run, so every row must be right.
fn check_station_numbers(log: &Log, survey: &Survey, limit: u64) -> Result<(), FileError> {
    let out_of_range = survey.endpoints.iter().filter_map(|activity| {
        let number = activity.endpoint.number().filter(|&number| number >= limit)?;
        let range = format!("with {limit} stations, names go from 0 to {}", limit - 1);
        Some((activity.appearance.1, format!("station {number} is out of range: {range}")))
    });
    let first = out_of_range.chain(log.first_skipped.clone()).min();
    first.map_or(Ok(()), |(place, why)| Err(FileError::at(log.place(place), why)))
}
