//! Notes on readings of a table's endpoints that its author may not have meant.

use channel_model::MIN_STATIONS;

use crate::endpoint::Endpoint;
use crate::frame::{Clock, Kind};
use crate::survey::Survey;

/// The most endpoints that a note names.
const NAMED: usize = 3;

pub(crate) fn of_endpoints(survey: &Survey) -> Vec<String> {
    if survey.remarks.kind == Kind::Capture {
        return Vec::new();
    }
    let checks = [names_among_numbers, respelt_name, mixed_layers, silent_names];
    checks.into_iter().filter_map(|check| check(survey)).collect()
}

/// Numbers with wide gaps, such as those of badges, were taken for the numbers of `stations`.
pub(crate) fn unused_stations(survey: &Survey, stations: u64) -> Option<String> {
    let used = survey.endpoints.len() as u64;
    let needed = used.max(MIN_STATIONS);
    let way_out = match survey.clock {
        Clock::Nanoseconds => format!("--stations {needed} leaves them out"),
        Clock::Rounds => {
            format!("number the others from 0, or give --stations {stations} to keep all")
        }
    };
    let unused = match stations - used {
        unused @ 1000.. => format!("{},{:03}", unused / 1000, unused % 1000),
        unused => unused.to_string(),
    };
    (needed * 2 < stations).then(|| {
        format!(
            "the replay's endpoints are taken as station numbers up to {}, so {unused} stations \
             are unused and still take their turns; {way_out}",
            stations - 1
        )
    })
}

/// The endpoints that `which` picks, as they appear.
fn picked(survey: &Survey, which: impl Fn(&Endpoint) -> bool) -> Vec<&Endpoint> {
    let mut found = Vec::from_iter(survey.endpoints.keys().filter(|endpoint| which(endpoint)));
    found.sort_by_key(|endpoint| survey.endpoints[endpoint].appearance);
    found
}

fn names_among_numbers(survey: &Survey) -> Option<String> {
    let has_numbers = survey.endpoints.keys().any(|endpoint| endpoint.number().is_some());
    let (place, name) = survey.remarks.first_name.as_ref().filter(|_| has_numbers)?;
    Some(format!(
        "the replay's {place} has the name {name:?}, so its numbers are read as names too, not as \
         station numbers"
    ))
}

fn respelt_name(survey: &Survey) -> Option<String> {
    let (place, name, first) = survey.respelt.as_ref()?;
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
        !survey.endpoints[endpoint].sends && (endpoint.sounds_like_a_group() || has_macs && is_name)
    });
    let names = Vec::from_iter(silent.iter().take(NAMED).map(|name| format!("\"{name}\"")));
    let more = match silent.len() - names.len() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    (!silent.is_empty()).then(|| {
        format!(
            "a name that never sends may be a multicast's, but counts as a station: {}{more}; if \
             it is one, write broadcast in its place, or export with name resolution off (tshark -n)",
            names.join(", ")
        )
    })
}
