//! A run can keep every rule and still deliver little. This says when, and why if that is known.

use std::fmt;

use channel_engine::{Metrics, list_names};
use channel_model::Name;
use channel_scenario::Scenario;
use channel_traffic::Flows;

use crate::impairments;
use crate::words::{brief, grouped, percent};

/// The likeliest reason why a user's stations never transmit.
pub const WAKE_TO_SEND: &str =
    "a station gets its packets only while it waits for a round, as in radio.wake(round)";

/// Whether so large a share of the packets still waits that the delays of the others mislead.
pub fn leaves_out_many(waiting_share: f64) -> bool {
    waiting_share > 0.1
}

/// Whether traffic fell short of the packets that its rate `allowed`, beyond rounding and chance.
pub fn offers_less(allowed: f64, injected: f64) -> bool {
    allowed - injected > (0.02 * allowed).max(3.0 * allowed.sqrt())
}

/// Whether the flows bring more than the channel can carry under any algorithm.
pub(crate) fn is_overload(flows: &Flows) -> bool {
    flows.scaled_to.is_none() && flows.mean_rate() > 1.0 + 1e-9
}

/// Says so if the run ends before each station has had its chance to send to each other one.
pub fn shorter_than_cycle(scenario: &Scenario) -> Option<String> {
    let (rounds, cycle) =
        scenario.rounds.zip(scenario.cycle()).filter(|(run, cycle)| run < cycle)?;
    let [rounds, cycle] = [rounds, cycle].map(grouped);
    let algorithm = &scenario.algorithm;
    Some(format!(
        "the run of {rounds} rounds is shorter than {algorithm}'s cycle of about {cycle}; give more --rounds"
    ))
}

/// Much of a run's traffic was not delivered.
#[derive(Clone, Debug)]
pub struct Shortfall {
    undelivered: u64,
    injected: u64,
    /// What is known to have had a part in it.
    causes: Vec<String>,
}

impl Shortfall {
    /// A run's shortfall. A handful of packets on their way at the end is none, unless nothing was
    /// delivered.
    pub(crate) fn of(scenario: &Scenario, metrics: &Metrics) -> Option<Shortfall> {
        let &Metrics { injected, delivered, queued, collisions, .. } = metrics;
        let undelivered = injected - delivered;
        let is_many = |count| {
            leaves_out_many(count as f64 / injected as f64) && (count >= 10 || delivered == 0)
        };
        if !is_many(undelivered) {
            return None;
        }
        let dropped = impairments::dropped(metrics.dropped);
        if dropped.is_some() && !is_many(queued) {
            return Some(Shortfall { undelivered, injected, causes: Vec::from_iter(dropped) });
        }
        let algorithm = &scenario.algorithm;
        let load = scenario.load;
        let mut causes = Vec::from_iter(shorter_than_cycle(scenario));
        let stations = Name::all(scenario.stations).zip(&metrics.energy.per_station);
        let asleep = Vec::from_iter(stations.filter(|(_, on)| **on == 0).map(|(name, _)| name));
        match asleep[..] {
            // Their turn had not come.
            _ if !causes.is_empty() => {}
            [] if metrics.energy.transmitting == 0 => causes.push("nobody transmitted".into()),
            [] => {}
            [one] => causes.push(format!("station {one} was never on")),
            _ => causes.push(format!("stations {} were never on", list_names(&asleep))),
        }
        if metrics.energy.transmitting == 0 && scenario.info().is_none() {
            causes.push(WAKE_TO_SEND.into());
        }
        if collisions >= queued.div_ceil(4) {
            causes.push(format!("{} rounds had collisions", grouped(collisions)));
        }
        if let Some(rates) = scenario.proved_rates().filter(|rates| !rates.contains(load.rate)) {
            causes.push(format!("overload, as {algorithm} is only sure to carry {rates}"));
        }
        if scenario.flows().is_some_and(is_overload) {
            causes.push("the flows bring more than one packet a round".into());
        } else if load.burst.to_f64() >= queued.max(20) as f64 / 2.0 {
            causes.push(format!("a burst of {} takes time to clear", brief(load.burst)));
        }
        causes.extend(
            impairments::effects(scenario, metrics).filter(|_| metrics.missed + metrics.jammed > 0),
        );
        causes.extend(dropped);
        if causes.is_empty() {
            causes.push(match scenario.proved_rates() {
                _ if scenario.channel.live.is_some() => {
                    "the live run ended while they were on their way".into()
                }
                Some(_) => format!("the run is short for {algorithm}'s delays; give more --rounds"),
                None => "the rate may be an overload, or the run too short".into(),
            });
        }
        Some(Shortfall { undelivered, injected, causes })
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = percent(self.undelivered, self.injected);
        let [undelivered, injected] = [self.undelivered, self.injected].map(grouped);
        let causes = self.causes.join("; ");
        write!(f, "{undelivered} of {injected} packets ({share}) are undelivered: {causes}")
    }
}
