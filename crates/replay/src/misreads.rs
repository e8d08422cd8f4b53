//! Notes on readings of a table's endpoints that its author may not have meant.

use channel_model::Delivery;

use crate::endpoint::Endpoint;
use crate::error::listed;
use crate::groups;
use crate::log::Log;
use crate::survey::{Activity, Survey};

/// The notes on all endpoints but the `gateway`, which the user has named.
pub(crate) fn of_endpoints(log: &Log, survey: &Survey, gateway: Option<&Endpoint>) -> Vec<String> {
    let mut all = Vec::from_iter(&survey.endpoints);
    all.retain(|activity| !log.is_capture && Some(&activity.endpoint) != gateway);
    all.sort_by_key(|activity| activity.appearance);
    let names = names_among_numbers(log, &all).into_iter().chain(log.respelling.clone());
    names.chain(mixed_layers(&all)).chain(silent_names(&all)).collect()
}

/// A note if the endpoints, as station numbers, leave most of `stations` unused.
pub(crate) fn gaps_in_numbers(log: &Log, survey: &Survey, stations: u64) -> Option<String> {
    let used = survey.endpoints.len() as u64;
    let unused = stations - used;
    if used.max(Delivery::Destination.least_stations()) * 2 >= stations {
        None
    } else if log.has_times {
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

fn first<'a>(all: &[&'a Activity], is_wanted: fn(&Endpoint) -> bool) -> Option<&'a Endpoint> {
    all.iter().map(|activity| &activity.endpoint).find(|endpoint| is_wanted(endpoint))
}

fn names_among_numbers(log: &Log, all: &[&Activity]) -> Option<String> {
    first(all, |endpoint| endpoint.number().is_some())?;
    let named = all.iter().find(|activity| activity.endpoint.number().is_none())?;
    let place = log.place(named.appearance.1);
    let name = named.endpoint.quoted();
    Some(format!(
        "the replay's {place} has the name {name}, so its numbers are read as names too, not as \
         station numbers"
    ))
}

fn mixed_layers(all: &[&Activity]) -> Option<String> {
    let mac = first(all, Endpoint::is_mac)?;
    let ip = first(all, |endpoint| matches!(endpoint, Endpoint::Ip(_)))?;
    Some(format!(
        "the replay has both MAC and IP addresses, such as {mac} and {ip}, so one host may count \
         as two stations; replay the capture itself, or export one kind, as by tshark -T fields \
         -E header=y -e frame.time_epoch -e eth.src -e eth.dst"
    ))
}

/// Among MAC addresses, any name may be Wireshark's for a group.
fn silent_names(all: &[&Activity]) -> Option<String> {
    let has_macs = first(all, Endpoint::is_mac).is_some();
    let silent = Vec::from_iter(all.iter().filter_map(|Activity { endpoint, sent, .. }| {
        let Endpoint::Name(name) = endpoint else { return None };
        let is_doubtful = groups::is_possible(&name.key) || has_macs && !endpoint.is_mac();
        (*sent == 0 && is_doubtful).then(|| endpoint.quoted())
    }));
    (!silent.is_empty()).then(|| {
        format!(
            "a name that never sends may be a multicast's, but counts as a station: {}; if it is \
             one, write broadcast in its place, or export with name resolution off (tshark -n)",
            listed(silent, 3)
        )
    })
}
