//! Notes on readings of a table's endpoints that its author may not have meant.

use channel_model::MIN_STATIONS;

use crate::endpoint::Endpoint;
use crate::error::listed;
use crate::frame::Format;
use crate::survey::Survey;

pub(crate) fn of_endpoints(survey: &Survey) -> Vec<String> {
    if survey.findings.format == Format::Capture {
        return Vec::new();
    }
    let checks = [names_among_numbers, respelt_name, mixed_layers, silent_names];
    checks.into_iter().filter_map(|check| check(survey)).collect()
}

/// A note if the endpoints, as station numbers, leave most of `stations` unused.
pub(crate) fn gaps_in_numbers(survey: &Survey, stations: u64) -> Option<String> {
    let used = survey.endpoints.len() as u64;
    let unused = stations - used;
    if used.max(MIN_STATIONS) * 2 >= stations {
        None
    } else if survey.has_times() {
        Some(format!(
            "the replay's numbers have wide gaps, so they are read as ids and get a station each; \
             --stations {stations} reads them as station numbers"
        ))
    } else {
        Some(format!(
            "{unused} stations are unused and still take their turns; number the replay's endpoints \
             from 0, or give --stations {stations} to keep all"
        ))
    }
}

/// The endpoints that `is_picked` picks, as they appear.
fn picked(survey: &Survey, is_picked: impl Fn(&Endpoint) -> bool) -> Vec<&Endpoint> {
    let mut found = Vec::from_iter(survey.endpoints.keys().filter(|endpoint| is_picked(endpoint)));
    found.sort_by_key(|endpoint| survey.endpoints[endpoint].appearance);
    found
}

fn names_among_numbers(survey: &Survey) -> Option<String> {
    let has_numbers = survey.endpoints.keys().any(|endpoint| endpoint.number().is_some());
    let (place, name) = survey.findings.first_name.as_ref().filter(|_| has_numbers)?;
    Some(format!(
        "the replay's {place} has the name {name:?}, so its numbers are read as names too, not as \
         station numbers"
    ))
}

fn respelt_name(survey: &Survey) -> Option<String> {
    let (place, name, first) = survey.respelling.as_ref()?;
    Some(format!("\"{name}\" in the replay's {place} is taken to be \"{first}\""))
}

fn mixed_layers(survey: &Survey) -> Option<String> {
    let mac = *picked(survey, Endpoint::is_mac).first()?;
    let ip = *picked(survey, |endpoint| matches!(endpoint, Endpoint::Ip(_))).first()?;
    Some(format!(
        "the replay has both MAC and IP addresses, such as {mac} and {ip}, so one host may count \
         as two stations; replay the capture itself, or export one kind, as by tshark -T fields \
         -E header=y -e frame.time_epoch -e eth.src -e eth.dst"
    ))
}

/// Among MAC addresses, any name may be Wireshark's for a group.
fn silent_names(survey: &Survey) -> Option<String> {
    let has_macs = survey.endpoints.keys().any(Endpoint::is_mac);
    let silent = picked(survey, |endpoint| {
        let is_name = matches!(endpoint, Endpoint::Name(_)) && !endpoint.is_mac();
        survey.endpoints[endpoint].sent == 0
            && (endpoint.sounds_like_a_group() || has_macs && is_name)
    });
    (!silent.is_empty()).then(|| {
        format!(
            "a name that never sends may be a multicast's, but counts as a station: {}; if it is \
             one, write broadcast in its place, or export with name resolution off (tshark -n)",
            listed(silent.into_iter().map(Endpoint::quoted), 3)
        )
    })
}
