//! From `[[flow]]` tables to flows in rounds.

use channel_model::{Fraction, MAX_ROUNDS, Round};
use channel_traffic::{Destination, Flow, Flows, Need, Timing};

use crate::fields::{self, Fields};
use crate::length::{Dimensions, period_near};
use crate::stations::A_RANGE;
use crate::text::{Text, needed_share, normalise};
use crate::{Key, ScenarioError, Settings};

/// The most packets of a whole run. All are drawn once before it begins, to measure (ρ, β).
const MAX_PACKETS: u64 = 1_000_000_000;
const A_DESTINATION: &str = "a station, a range such as \"1-24\", \"all\" or \"random\"";

/// The flow that a `table` describes.
fn flow(table: &Fields, run: Dimensions) -> Result<Flow, ScenarioError> {
    let source = table.require("source", A_RANGE)?.stations(run)?;
    let to = table.require("destination", A_DESTINATION)?;
    let destination = if normalise(&to.text) == "random" {
        Destination::Random
    } else {
        to.station_range().map_err(|_| to.error(format!("this must be {A_DESTINATION}")))?;
        match to.stations(run)? {
            [first, last] if first == last => Destination::One(first),
            range => Destination::Each(range),
        }
    };
    let gap = |text: &Text| text.period()?.rounds(run.round_time).map_err(|why| text.error(why));
    let timing = match (table.get("every"), table.get("poisson")) {
        (Some(_), Some(second)) => return Err(second.error("give every or poisson, not both")),
        (Some(every), None) => Timing::Every(gap(every)?),
        (None, Some(poisson)) => Timing::Poisson(gap(poisson)?),
        (None, None) => Timing::Once,
    };
    let within = table.rounds("within", 1, run)?;
    let share =
        table.read("share", |text| needed_share(&text.text).map_err(|why| text.error(why)))?;
    Ok(Flow {
        source,
        destination,
        timing,
        packets: table.read("packets", |text| text.whole(1..=MAX_PACKETS))?.unwrap_or(1),
        together: table.read("together", Text::switch)?.unwrap_or(false),
        start: Round(table.rounds("start", 0, run)?.unwrap_or(0)),
        stop: table.rounds("stop", 1, run)?.map(Round),
        name: table.get("name").map(|name| name.text.trim().into()),
        need: share.or(within.map(|_| Need::usual_share())).map(|share| Need { within, share }),
    })
}

/// The value of the `--flow` that gives `flow`.
fn written(flow: &Flow) -> String {
    let Flow { source: [first, last], destination, packets, together, start, need, .. } = *flow;
    let mut words = vec![format!("source={first}-{last} destination={destination} start={start}")];
    words.push(format!("packets={packets} together={together}"));
    match flow.timing {
        Timing::Once => {}
        Timing::Every(gap) => words.push(format!("every={gap}")),
        Timing::Poisson(gap) => words.push(format!("poisson={gap}")),
    }
    words.extend(flow.stop.map(|stop| format!("stop={stop}")));
    words.extend(flow.name.as_ref().map(|name| fields::written("name", name)));
    words.extend(need.and_then(|need| need.within).map(|within| format!("within={within}")));
    words.extend(need.map(|need| format!("share={}", need.share)));
    words.join(" ")
}

impl Settings {
    /// Sets the flows, with the effect that a `--flow` for each has.
    ///
    /// # Panics
    /// If there is no flow, or one that no flag could give.
    pub fn set_flows(&mut self, flows: &[Flow]) {
        let entries = flows.iter().map(|flow| Text::entry(Key::Flow, written(flow)));
        let text = Text::repeated(entries.collect()).expect("there is a flow");
        self.read(Key::Flow, &text).expect("a flag can give each flow");
    }

    /// The flows of `tables`, scaled to the `load` if there is one.
    pub(crate) fn flows(&self, tables: &[Fields], run: Dimensions) -> Result<Flows, ScenarioError> {
        let each = tables.iter().map(|table| flow(table, run)).collect::<Result<_, _>>()?;
        let mut flows = Flows { each, scaled_to: None };
        if let Some(load) = self.load() {
            scale(&mut flows, load).map_err(|error| self.error(Key::Load, error))?;
        }
        let rounds = run.rounds.unwrap_or(0);
        let mut packets = 0.0;
        for (flow, table) in flows.each.iter().zip(tables) {
            packets += flow.times_within(rounds).ceil() * flow.batch() as f64;
            if packets > MAX_PACKETS as f64 {
                return Err(table.error(format!(
                    "with this the flows bring about {packets:.2e} packets in {rounds} rounds, and the \
                     limit is 1e9; give fewer rounds or packets, or longer gaps"
                )));
            }
        }
        if run.rounds.is_none() && !self.is_live {
            let endless =
                "flows have no end of their own; set rounds, to a number or a duration such as 1h";
            return Err(self.error(Key::Flow, endless));
        }
        Ok(flows)
    }
}

/// Stretches all gaps alike, so that the flows that go on for ever come to this mean `rate`.
fn scale(flows: &mut Flows, rate: Fraction) -> Result<(), ScenarioError> {
    let stretch = flows.mean_rate() / rate.to_f64();
    if stretch == 0.0 {
        return Err(ScenarioError::new(
            "no flow has every or poisson and no stop, so there is no gap to scale",
        ));
    }
    for flow in &mut flows.each {
        if let Timing::Every(gap) | Timing::Poisson(gap) = &mut flow.timing {
            *gap = period_near(gap.to_f64() * stretch).ok_or_else(|| {
                ScenarioError(format!("this makes a flow's gap longer than {MAX_ROUNDS} rounds"))
            })?;
        }
    }
    flows.scaled_to = Some(rate);
    Ok(())
}
