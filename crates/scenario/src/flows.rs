//! From `[[flow]]` tables to flows in rounds.

use channel_model::{Fraction, MAX_ROUNDS, Round};
use channel_traffic::{Destination, Flow, Flows, Need, Timing};

use crate::fields::{self, Fields};
use crate::length::{Dimensions, Length, Period, period_near};
use crate::limits::check_flow;
use crate::stations::{A_RANGE, StationRange};
use crate::text::{Text, needed_share, normalise};
use crate::{Key, ScenarioError, Settings};

/// The most packets of a whole run. All are drawn once before it begins, to measure (ρ, β).
const MAX_PACKETS: u64 = 1_000_000_000;
const A_DESTINATION: &str = "a station, a range such as \"1-24\", \"all\" or \"random\"";

/// A flow as it is given, before the run's stations and the length of its rounds are known.
#[derive(Clone, Debug)]
pub struct FlowSpec {
    name: Option<String>,
    source: StationRange,
    /// With none, each packet goes to a random other station.
    destination: Option<StationRange>,
    every: Option<Period>,
    poisson: Option<Period>,
    packets: u64,
    together: bool,
    start: Option<Length>,
    stop: Option<Length>,
    within: Option<Length>,
    share: Option<Fraction>,
    places: Fields,
}

impl FlowSpec {
    pub(crate) fn read(table: Fields) -> Result<FlowSpec, ScenarioError> {
        let source = table.require("source", A_RANGE)?.station_range()?;
        let to = table.require("destination", A_DESTINATION)?;
        let destination = to.station_range().ok();
        if destination.is_none() && normalise(&to.text) != "random" {
            return Err(to.error(format!("this must be {A_DESTINATION}")));
        } else if let (Some(_), Some(second)) = (table.get("every"), table.get("poisson")) {
            return Err(second.error("give every or poisson, not both"));
        }
        Ok(FlowSpec {
            name: table.get("name").map(|name| name.text.trim().into()),
            source,
            destination,
            every: table.read("every", Text::period)?,
            poisson: table.read("poisson", Text::period)?,
            packets: table.read("packets", |text| text.whole(1..=MAX_PACKETS))?.unwrap_or(1),
            together: table.read("together", Text::switch)?.unwrap_or(false),
            start: table.read("start", |text| text.length(0..=MAX_ROUNDS - 1))?,
            stop: table.read("stop", |text| text.length(1..=MAX_ROUNDS))?,
            within: table.read("within", |text| text.length(1..=MAX_ROUNDS))?,
            share: table
                .read("share", |text| needed_share(&text.text).map_err(|why| text.error(why)))?,
            places: table,
        })
    }

    fn resolve(&self, run: Dimensions) -> Result<Flow, ScenarioError> {
        let at = |field| move |error| self.places.error_at(field, error);
        let rounds = |length| Length::rounds_of(length, run.round_time);
        let destinations = self.destination.map(|range| range.among(run.stations));
        let destination = match destinations.transpose().map_err(at("destination"))? {
            None => Destination::Random,
            Some([first, last]) if first == last => Destination::One(first),
            Some(range) => Destination::Each(range),
        };
        let timing = match (self.every, self.poisson) {
            (Some(gap), _) => Timing::Every(gap.rounds(run.round_time).map_err(at("every"))?),
            (_, Some(gap)) => Timing::Poisson(gap.rounds(run.round_time).map_err(at("poisson"))?),
            (None, None) => Timing::Once,
        };
        let within = rounds(&self.within)?;
        let share = self.share.or(within.map(|_| Need::usual_share()));
        let flow = Flow {
            source: self.source.among(run.stations).map_err(at("source"))?,
            destination,
            timing,
            packets: self.packets,
            together: self.together,
            start: Round(rounds(&self.start)?.unwrap_or(0)),
            stop: rounds(&self.stop)?.map(Round),
            name: self.name.clone(),
            need: share.map(|share| Need { within, share }),
        };
        check_flow(&flow).map_err(|(field, problem)| self.places.error_at(field, problem))?;
        Ok(flow)
    }
}

/// The value of the `--flow` that gives `flow`.
fn written(flow: &Flow) -> String {
    let Flow {
        source: [first, last],
        destination,
        timing,
        packets,
        together,
        start,
        stop,
        name,
        need,
    } = flow;
    let mut words = vec![format!(
        "source={first}-{last} destination={destination} packets={packets} together={together} start={start}"
    )];
    match timing {
        Timing::Once => {}
        Timing::Every(gap) => words.push(format!("every={gap}")),
        Timing::Poisson(gap) => words.push(format!("poisson={gap}")),
    }
    words.extend(stop.map(|stop| format!("stop={stop}")));
    words.extend(name.as_ref().map(|name| fields::written("name", name)));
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

    /// The flows of `specs`, scaled to the `load` if there is one.
    pub(crate) fn flows(
        &self,
        specs: &[FlowSpec],
        run: Dimensions,
    ) -> Result<Flows, ScenarioError> {
        let each = specs.iter().map(|spec| spec.resolve(run)).collect::<Result<_, _>>()?;
        let mut flows = Flows { each, scaled_to: None };
        if let Some(load) = self.load() {
            scale(&mut flows, load).map_err(|error| self.error(Key::Load, error))?;
        }
        let rounds = run.rounds.unwrap_or(0);
        let mut packets = 0.0;
        for (flow, spec) in flows.each.iter().zip(specs) {
            packets += flow.times_within(rounds).ceil() * flow.batch() as f64;
            if packets > MAX_PACKETS as f64 {
                return Err(spec.places.error(format!(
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
