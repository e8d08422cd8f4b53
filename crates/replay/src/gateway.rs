//! The endpoint that a user means by `--gateway`.

use std::cmp::Reverse;

use crate::endpoint::{Endpoint, Label};
use crate::source::Source;
use crate::survey::Survey;
use crate::{ReplayError, table};

/// The most endpoints that an error lists.
const LISTED: usize = 10;

/// `name` may be spelt in any way that a table's cell may, and a short address needs no PAN.
pub(crate) fn find(source: &Source, survey: &Survey, name: &str) -> Result<Endpoint, ReplayError> {
    let spelling = table::endpoint(name.trim()).map(|endpoint| endpoint.to_string());
    let wanted = Label::from(spelling.as_deref().unwrap_or(name));
    let is_wanted = |endpoint: &Endpoint| Label::from(&*endpoint.to_string()) == wanted;
    let is_meant = |endpoint: &&Endpoint| match **endpoint {
        Endpoint::Short { address, .. } if is_wanted(&Endpoint::Short { pan: None, address }) => {
            true
        }
        _ => is_wanted(endpoint),
    };
    let mut endpoints = Vec::from_iter(&survey.endpoints);
    endpoints.sort_by_key(|(_, activity)| (Reverse(activity.packets), activity.appearance));
    let endpoints = Vec::from_iter(endpoints.into_iter().map(|(endpoint, _)| endpoint));
    let list = |endpoints: &[&Endpoint]| {
        let names = endpoints.iter().take(LISTED).map(|it| format!("{:?}", it.to_string()));
        Vec::from_iter(names).join(", ")
    };
    let meant = Vec::from_iter(endpoints.iter().copied().filter(is_meant));
    let exact = meant.iter().find(|endpoint| is_wanted(endpoint));
    match (exact, &meant[..]) {
        (Some(one), _) | (None, [one]) => Ok((*one).clone()),
        (None, []) => Err(source.error(format!(
            "the gateway {name:?} neither sends nor receives a packet here; give --gateway one of \
             {} endpoints: {}",
            if endpoints.len() > LISTED { "the others, such as these busiest" } else { "the" },
            list(&endpoints)
        ))),
        (None, _) => Err(source.error(format!(
            "the gateway {name:?} could be any of {}; give --gateway one of these in full",
            list(&meant)
        ))),
    }
}
