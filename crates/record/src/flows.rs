//! Flows in words.

use channel_scenario::Scenario;
use channel_traffic::{Flow, Flows, Timing};

use crate::words::{beside, duration, grouped, rounded};

/// The most flows listed. The JSON has all.
const SHOWN: usize = 8;
/// Below this share of the packets, a tenth of a flow's own can hide behind the 99th percentile.
const SMALL_SHARE: f64 = 0.1;

/// Whether they bring more than the channel can carry under any algorithm.
pub(crate) fn is_overload(flows: &Flows) -> bool {
    flows.scaled_to.is_none() && flows.mean_rate() > 1.0 + 1e-9
}

pub(crate) fn heading(flows: &Flows) -> String {
    let scaled = flows.scaled_to.map_or(String::new(), |load| format!(", scaled to load {load}"));
    match flows.each.len() {
        1 => format!("1 flow{scaled}"),
        count => format!("{} flows{scaled}", grouped(count as u64)),
    }
}

/// A line for each of the first flows.
pub(crate) fn lines(flows: &Flows, scenario: &Scenario) -> impl Iterator<Item = String> {
    let more = flows.each.len().checked_sub(SHOWN).filter(|more| *more > 0);
    let more = more.map(|more| format!("and {} more, which --json lists", grouped(more as u64)));
    flows.each.iter().take(SHOWN).map(|flow| line(flow, scenario)).chain(more)
}

fn line(flow: &Flow, scenario: &Scenario) -> String {
    let &Flow { source: [first, last], destination, timing, packets, together, start } = flow;
    let from =
        if first == last { format!("station {first}") } else { format!("each of {first}-{last}") };
    let to = destination.map_or("random stations".into(), |station| station.to_string());
    let gap = flow.gap().unwrap_or_default();
    let time = scenario.seconds(gap).map_or(String::new(), |it| format!(" ({})", duration(it)));
    let gap = format!("{} rounds{time}", rounded(gap));
    let start = format!("round {}{}", grouped(start.0), beside(scenario, start.0));
    let mut when = match timing {
        Timing::Once => format!("once, in {start}"),
        Timing::Every(_) => format!("every {gap}"),
        Timing::Poisson(_) => format!("at Poisson times, {gap} apart on average"),
    };
    if timing != Timing::Once {
        when.extend(together.then_some(", all together"));
        when.extend((flow.start.0 > 0).then(|| format!(", from {start}")));
    }
    let plural = if packets == 1 { "" } else { "s" };
    format!("{from} to {to}: {} packet{plural} {when}", grouped(packets))
}

/// What a reader of the results should know about the scenario's flows, if it has any.
pub(crate) fn notes(scenario: &Scenario) -> Vec<String> {
    let Some(flows) = scenario.flows() else { return Vec::new() };
    let mut notes = Vec::from_iter(is_overload(flows).then(|| {
        format!(
            "the flows bring {} packets a round, and a round carries one, so the queue grows without \
             limit; give longer gaps, shorter rounds or --load",
            rounded(flows.mean_rate())
        )
    }));
    let late = flows.each.iter().zip(1..).filter(|(flow, _)| flow.start >= scenario.end());
    match Vec::from_iter(late.map(|(_, number): (_, u64)| number))[..] {
        [] => {}
        [one] => notes.push(format!("the run ends before flow {one} starts")),
        [first, ref rest @ ..] => {
            notes.push(format!("the run ends before flow {first} and {} more start", rest.len()));
        }
    }
    notes
}

/// Says so if a flow brings so few of the packets that a percentile of all hides it.
pub fn small_flow_note(scenario: &Scenario) -> Option<String> {
    let packets = |flow: &Flow| flow.batch() as f64 * flow.times_within(scenario.horizon());
    let each = Vec::from_iter(scenario.flows()?.each.iter().map(packets));
    let all: f64 = each.iter().sum();
    let shares = each.iter().map(|packets| packets / all).zip(1u64..);
    let (share, number) = shares.filter(|it| it.0 > 0.0).min_by(|a, b| a.0.total_cmp(&b.0))?;
    (share < SMALL_SHARE).then(|| {
        format!(
            "these figures are of all packets together, and flow {number} brings only {}% of them, \
             so it may fare far worse; the --packets of a single run show that",
            rounded(100.0 * share)
        )
    })
}
