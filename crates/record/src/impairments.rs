//! What an imperfect channel did to a run, and whether the algorithm is made for that.

use channel_claims::{Survival, Survives};
use channel_engine::{
    Dropped, Ending, Failure, FailureKind, Impairments, Jam, Metrics, MissCause, MissedReception,
};
use channel_scenario::Scenario;

use crate::words::{grouped, percent};

/// How many packets were dropped and why, unless none was.
pub fn dropped(dropped: Dropped) -> Option<String> {
    let Dropped { queue_full, given_up, rebooted } = dropped;
    let causes = [
        (queue_full, "dropped at a full queue"),
        (given_up, "given up"),
        (rebooted, "lost in reboots"),
    ];
    let causes = causes.into_iter().filter(|(count, _)| *count > 0);
    let causes = Vec::from_iter(causes.map(|(count, why)| format!("{} {why}", grouped(count))));
    (!causes.is_empty()).then(|| causes.join(", "))
}

/// What losses and jamming did, if the channel has any.
pub fn effects(scenario: &Scenario, metrics: &Metrics) -> Option<String> {
    let impairments = &scenario.channel.impairments;
    let missed = impairments.loses().then(|| {
        format!("{} packets sent were missed by their receivers", grouped(metrics.missed))
    });
    let jammed = impairments.jams().then(|| {
        let share = percent(metrics.jammed, metrics.rounds_completed);
        format!("{} rounds with somebody on were jammed ({share} of all)", grouped(metrics.jammed))
    });
    Some(Vec::from_iter(missed.into_iter().chain(jammed)).join("; "))
        .filter(|text| !text.is_empty())
}

/// How an algorithm that `survives` so much fares on a channel with these `impairments`.
pub fn survival(survives: Survives, impairments: &Impairments) -> Survival {
    let loss = if impairments.loses() { survives.loss } else { Survival::Yes };
    match survives.jamming {
        _ if !impairments.jams() => loss,
        // Random jams keep step with nothing.
        Survival::Starves if impairments.jam == Some(Jam::Random) => loss,
        jamming => jamming.min(loss),
    }
}

/// Which algorithms are made for this scenario's channel.
fn way_out(scenario: &Scenario) -> String {
    let copes = |survives| survival(survives, &scenario.channel.impairments) == Survival::Yes;
    let survivors = scenario.registry.survivors(scenario.channel.delivery, copes);
    format!("{survivors} survive this channel")
}

/// Says so if the algorithm is not made for this channel.
pub fn warning(scenario: &Scenario) -> Option<String> {
    let algorithm = &scenario.algorithm;
    let what = match survival(scenario.info()?.survives, &scenario.channel.impairments) {
        Survival::Yes => return None,
        _ if scenario.is_covered_by_proof() => return None,
        Survival::Starves => {
            "can starve a station, if the jams keep step with that station's turns"
        }
        Survival::Collides => {
            "follows a token, so a station that misses a message falls out of step; it keeps the cap \
             and loses no packet, but from then on may collide and deliver nothing"
        }
        Survival::No => "needs every message, so the run is likely to stop when one is missed",
    };
    Some(format!("{algorithm} {what}; {}", way_out(scenario)))
}

/// What ended a run. If the algorithm needs every message, that names the one which it missed.
pub(crate) fn explained(scenario: &Scenario, ending: &Ending) -> Option<Failure> {
    let mut failure = ending.failure.clone()?;
    let impairments = &scenario.channel.impairments;
    let is_fragile =
        scenario.info().is_some_and(|info| survival(info.survives, impairments) == Survival::No);
    let is_own_doing = failure.kind.is_violation() || failure.kind == FailureKind::StationGaveUp;
    if let Some(first_miss) = ending.first_miss.as_ref().filter(|_| is_fragile && is_own_doing) {
        let MissedReception { round, station, sender, control, packet, cause } = first_miss;
        let what = match (packet, &control[..]) {
            (Some(id), []) => format!("packet {id}"),
            (Some(id), words) => format!("message with packet {id} and control words {words:?}"),
            (None, words) => format!("message with control words {words:?}"),
        };
        let cause = match cause {
            MissCause::Loss => "a loss",
            MissCause::Outage => "an outage",
            MissCause::Jam => "jamming",
        };
        failure.message += &format!(
            ". This was the channel's doing: through {cause}, station {station} missed station \
             {sender}'s {what} in round {round}, and {} needs every message; {}",
            scenario.algorithm,
            way_out(scenario)
        );
    }
    Some(failure)
}
