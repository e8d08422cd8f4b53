//! What a single run cannot say of the user's own claims.

use channel_scenario::Scenario;

/// A note for each claim that the run neither keeps to nor refutes.
pub(crate) fn notes(scenario: &Scenario) -> impl Iterator<Item = String> {
    scenario.your_claims.iter().filter_map(|claim| {
        let why = match claim.applies(scenario.size(), scenario.load) {
            Ok(true) if claim.bound(scenario.size(), scenario.load).is_err() => {
                "is not tested, as it has no value at the rate and burst that were measured"
            }
            Ok(true) if claim.quantity().is_some() => return None,
            Ok(true) => {
                "is undecided, as one run is not judged for stability; channel-lab check, attack \
                 and sweep judge it"
            }
            _ => "is not tested, as this run is outside its conditions",
        };
        Some(format!("your claim \"{claim}\" {why}"))
    })
}
