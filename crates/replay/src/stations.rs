//! Which endpoint becomes which station.

use std::collections::HashMap;

use channel_model::{MAX_STATIONS, MIN_STATIONS, Name};
use serde::{Deserialize, Serialize};

use crate::endpoint::{Endpoint, Label};
use crate::error::{FileError, listed};
use crate::frame::{Frame, Skip};
use crate::source::Source;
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
    pub(crate) names: HashMap<Endpoint, Name>,
    /// The endpoint of each station. Empty if the endpoints are station numbers.
    pub(crate) endpoints: Vec<String>,
    pub(crate) dropped: Dropped,
    pub(crate) gateway: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl Stations {
    /// Chooses the stations, and narrows `survey` to the packets among them.
    pub(crate) fn choose(
        source: &Source,
        survey: &mut Survey,
        options: &ReplayOptions,
    ) -> Result<Stations, FileError> {
        let given = options.stations.or(survey.findings.stations);
        let limit = given.unwrap_or(MAX_STATIONS);
        let is_script = !survey.has_times() && survey.findings.first_name.is_none();
        if is_script {
            check_station_numbers(survey, limit)?;
        }
        let groups = survey.silent_groups();
        let to_group =
            |frame: &Frame| groups.contains(&frame.destination).then_some(Skip::GroupAddressed);
        if !groups.is_empty() {
            *survey = Survey::of(source, to_group)?;
        }
        survey.check_usable()?;

        let named = options.gateway.map(|name| find_gateway(survey, name)).transpose()?;
        // A script for a known number of stations, as an attack saves, repeats a run as it was.
        let repeats_a_run = is_script && (given.is_some() || survey.findings.is_own_output);
        let chooses = options.needs_gateway && named.is_none() && !repeats_a_run;
        let gateway = if chooses { survey.likeliest_gateway() } else { named };
        let numbered = Stations::by_number(survey, limit);
        let gaps = numbered.as_ref().filter(|_| given.is_none());
        let gaps = gaps.and_then(|numbered| misreads::gaps_in_numbers(survey, numbered.count));
        // Beside times, numbers with wide gaps are ids. A table of rounds is a script for the run.
        let numbered = numbered.filter(|_| gaps.is_none() || !survey.has_times());
        let mut stations = numbered.unwrap_or_else(|| Stations::busiest(survey, limit, gateway));
        stations.count = given.unwrap_or(stations.count.max(MIN_STATIONS));
        stations.warnings = misreads::of_endpoints(survey).into_iter().chain(gaps).collect();
        if let Some(gateway) = gateway {
            stations.make_first(gateway);
            stations.warnings.extend(chooses.then(|| {
                format!(
                    "the replay's busiest endpoint, {gateway}, is taken to be the gateway, and so is \
                     station 0 and on the mains; --gateway NAME chooses another"
                )
            }));
        }

        if stations.dropped.endpoints > 0 {
            let has_station = |endpoint: &Endpoint| stations.names.contains_key(endpoint);
            let dropped = survey.busiest().into_iter().filter(|endpoint| !has_station(endpoint));
            let dropped = listed(dropped.map(Endpoint::to_string), MOST_NAMED);
            let Survey { packets, .. } = *survey;
            *survey = Survey::of(source, |frame| {
                let is_kept = has_station(&frame.source) && has_station(&frame.destination);
                to_group(frame).or((!is_kept).then_some(Skip::DroppedEndpoint))
            })?;
            survey.check_usable()?;
            stations.warnings.push(format!(
                "kept the {limit} busiest of {} endpoints, and dropped {dropped}, with {} of the \
                 {packets} packets",
                limit + stations.dropped.endpoints,
                survey.skipped.dropped_endpoint
            ));
        }
        Ok(stations)
    }

    /// Each endpoint is the station of its number, if all are numbers below `limit`.
    fn by_number(survey: &Survey, limit: u64) -> Option<Stations> {
        let mut stations = Stations::default();
        for endpoint in survey.endpoints.keys() {
            let number = endpoint.number().filter(|&number| number < limit)?;
            stations.count = stations.count.max(number + 1);
            stations.names.insert(endpoint.clone(), Name::new(number));
        }
        Some(stations)
    }

    /// The `limit` busiest endpoints, among which the gateway always counts: any numbers in their
    /// order, then the rest as they appear.
    fn busiest(survey: &Survey, limit: u64, gateway: Option<&Endpoint>) -> Stations {
        let mut kept = survey.busiest();
        kept.sort_by_key(|&endpoint| Some(endpoint) != gateway);
        let dropped = kept.split_off(kept.len().min(limit as usize));
        kept.sort_by_key(|&endpoint| {
            (endpoint.number().unwrap_or(u64::MAX), survey.endpoints[endpoint].appearance)
        });
        let busiest = dropped.iter().take(MOST_NAMED).map(ToString::to_string).collect();
        Stations {
            count: kept.len() as u64,
            endpoints: kept.iter().map(ToString::to_string).collect(),
            names: kept.into_iter().cloned().zip((0..).map(Name::new)).collect(),
            dropped: Dropped { endpoints: dropped.len() as u64, busiest },
            ..Stations::default()
        }
    }

    /// Makes `gateway` station 0, and gives its number to the endpoint that had that.
    fn make_first(&mut self, gateway: &Endpoint) {
        let first = Name::new(0);
        let former = self.names[gateway];
        self.gateway = Some(gateway.to_string());
        if former == first {
            return;
        } else if self.endpoints.is_empty() {
            self.endpoints = (0..self.count).map(|number| number.to_string()).collect();
        }
        self.endpoints.swap(0, former.index());
        if let Some(name) = self.names.values_mut().find(|name| **name == first) {
            *name = former;
        }
        self.names.insert(gateway.clone(), first);
    }
}

/// The endpoint that the user means by `--gateway`. `name` may be spelt in any way that a table's
/// cell may, and a short address needs no PAN.
fn find_gateway<'a>(survey: &'a Survey, name: &str) -> Result<&'a Endpoint, FileError> {
    let spelling = table::endpoint(name.trim()).map(|endpoint| endpoint.to_string());
    let wanted = Label::from(spelling.as_deref().unwrap_or(name));
    let is_wanted = |endpoint: &Endpoint| Label::from(&*endpoint.to_string()) == wanted;
    let list = |endpoints: &[&Endpoint]| {
        listed(endpoints.iter().map(|endpoint| endpoint.quoted()), MOST_NAMED)
    };
    let mut endpoints = survey.busiest();
    if let Some(exact) = endpoints.iter().find(|endpoint| is_wanted(endpoint)) {
        return Ok(exact);
    }
    let all = list(&endpoints);
    endpoints.retain(|endpoint| {
        matches!(**endpoint, Endpoint::Short { address, .. } if is_wanted(&Endpoint::Short { pan: None, address }))
    });
    match endpoints[..] {
        [only] => Ok(only),
        [] => Err(FileError::InFile(format!(
            "the gateway {name:?} neither sends nor receives a packet here; give --gateway one of \
             the endpoints: {all}"
        ))),
        _ => Err(FileError::InFile(format!(
            "the gateway {name:?} could be any of {}; give --gateway one of these in full",
            list(&endpoints)
        ))),
    }
}

/// A table of rounds and station numbers is a script for the run, so every row must be right.
fn check_station_numbers(survey: &Survey, limit: u64) -> Result<(), FileError> {
    let out_of_range = survey.endpoints.iter().filter_map(|(endpoint, activity)| {
        Some((activity.place, endpoint.number().filter(|&number| number >= limit)?))
    });
    let out_of_range = out_of_range.min().map(|(place, number)| {
        let range = format!("with {limit} stations, names go from 0 to {}", limit - 1);
        (place, format!("station {number} is out of range: {range}"))
    });
    let first = out_of_range.into_iter().chain(survey.findings.first_skipped.clone()).min();
    first.map_or(Ok(()), |(place, why)| Err(FileError::At(place, why)))
}
