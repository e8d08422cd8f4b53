//! From `[[flow]]` tables to flows in rounds.

use channel_model::{Fraction, MAX_ROUNDS, Name, Round};
use channel_traffic::{Flow, Flows, Timing};

use crate::fields::Fields;
use crate::length::{Dimensions, Length, Period, period_near};
use crate::stations::{A_RANGE, StationRange};
use crate::text::{Text, count, normalise};
use crate::{Key, ScenarioError, Settings};

const MAX_FLOWS: usize = 10_000;
/// The most sources of all flows together. A periodic flow keeps a phase for each of its sources.
const MAX_SOURCES: u64 = 1_000_000;
/// The most packets of a whole run. All are drawn once before it begins, to measure (ρ, β).
const MAX_PACKETS: u64 = 1_000_000_000;

/// A flow as it is given, before the run's stations and the length of its rounds are known.
#[derive(Clone, Debug)]
pub struct FlowSpec {
    source: StationRange,
    /// With none, each packet goes to a random other station.
    destination: Option<u64>,
    every: Option<Period>,
    poisson: Option<Period>,
    packets: u64,
    together: bool,
    start: Option<Length>,
    places: Fields,
}

impl FlowSpec {
    pub(crate) fn read(table: Fields) -> Result<FlowSpec, ScenarioError> {
        let source = table.require("source", A_RANGE)?.station_range()?;
        let to = table.require("destination", "a station, or \"random\"")?;
        let destination = count(&to.text, 0..=u64::MAX).ok();
        if destination.is_none() && normalise(&to.text) != "random" {
            return Err(to.error("this must be one station, or \"random\""));
        } else if let (Some(_), Some(second)) = (table.get("every"), table.get("poisson")) {
            return Err(second.error("give every or poisson, not both"));
        }
        Ok(FlowSpec {
            source,
            destination,
            every: table.read("every", Text::period)?,
            poisson: table.read("poisson", Text::period)?,
            packets: table.read("packets", |text| text.whole(1..=MAX_PACKETS))?.unwrap_or(1),
            together: table.read("together", Text::switch)?.unwrap_or(false),
            start: table.read("start", |text| text.length(0..=MAX_ROUNDS - 1))?,
            places: table,
        })
    }

    /// A flow that a program made, and the `--flow` that gives it.
    fn with_flag(flow: &Flow) -> (FlowSpec, Text) {
        let Flow { source: [first, last], destination, timing, packets, together, start } = *flow;
        let (every, poisson, gap) = match timing {
            Timing::Once => (None, None, String::new()),
            Timing::Every(gap) => (Some(gap), None, format!(" every={gap}")),
            Timing::Poisson(gap) => (None, Some(gap), format!(" poisson={gap}")),
        };
        let to = destination.map_or("random".into(), |station| station.to_string());
        let text = format!(
            "source={first}-{last} destination={to}{gap} packets={packets} together={together} start={start}"
        );
        let text = Text::entry(Key::Flow, text);
        let spec = FlowSpec {
            source: flow.source.into(),
            destination: destination.map(Name::number),
            every: every.map(Period::of_rounds),
            poisson: poisson.map(Period::of_rounds),
            packets,
            together,
            start: Some(start.0.into()),
            places: Fields::unwritten(Key::Flow, text.clone()),
        };
        (spec, text)
    }

    fn resolve(&self, run: Dimensions) -> Result<Flow, ScenarioError> {
        let at = |field| move |error| self.places.error_at(field, error);
        let source = self.source.among(run.stations).map_err(at("source"))?;
        if self.destination >= Some(run.stations) {
            let last = run.stations - 1;
            let problem = format!("this must be a station from 0 to {last}, or \"random\"");
            return Err(self.places.error_at("destination", problem));
        }
        let destination = self.destination.map(Name::new);
        if source.map(Some) == [destination; 2] {
            let problem = "a packet's source and destination must differ";
            return Err(self.places.error_at("destination", problem));
        }
        let timing = match (self.every, self.poisson) {
            (Some(gap), _) => Timing::Every(gap.rounds(run.round_time).map_err(at("every"))?),
            (_, Some(gap)) => Timing::Poisson(gap.rounds(run.round_time).map_err(at("poisson"))?),
            (None, None) => Timing::Once,
        };
        let start = Round(Length::rounds_of(&self.start, run.round_time)?.unwrap_or(0));
        Ok(Flow {
            source,
            destination,
            timing,
            packets: self.packets,
            together: self.together,
            start,
        })
    }
}

impl Settings {
    /// Sets the flows, with the effect that a `--flow` for each has.
    pub fn set_flows(&mut self, flows: &[Flow]) {
        let (specs, entries) = flows.iter().map(FlowSpec::with_flag).unzip();
        match Text::repeated(entries) {
            Some(text) => self.flow.put(specs, text),
            None => self.flow.clear(),
        }
    }

    /// The flows of `specs`, scaled to the `load` if there is one.
    pub(crate) fn flows(
        &self,
        specs: &[FlowSpec],
        run: Dimensions,
    ) -> Result<Flows, ScenarioError> {
        if let Some(spec) = specs.get(MAX_FLOWS) {
            return Err(spec.places.error(format!(
                "a run may have at most {MAX_FLOWS} flows; give a flow a range of sources, or use a replay"
            )));
        }
        let each = specs.iter().map(|spec| spec.resolve(run)).collect::<Result<_, _>>()?;
        let mut flows = Flows { each, scaled_to: None };
        if let Some(load) = self.load() {
            scale(&mut flows, load).map_err(|error| self.error(Key::Load, error))?;
        }
        let rounds = run.rounds.unwrap_or(0);
        let mut sources = 0;
        let mut packets = 0.0;
        for (flow, spec) in flows.each.iter().zip(specs) {
            sources += flow.sources().count() as u64;
            packets += flow.times_within(rounds).ceil() * flow.batch() as f64;
            if sources > MAX_SOURCES {
                return Err(spec.places.error(format!(
                    "with this the flows have {sources} sources in all, and the limit is {MAX_SOURCES}"
                )));
            } else if packets > MAX_PACKETS as f64 {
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

/// Stretches all gaps alike, so that the flows that have one come to this mean `rate`.
fn scale(flows: &mut Flows, rate: Fraction) -> Result<(), ScenarioError> {
    let stretch = flows.mean_rate() / rate.to_f64();
    if stretch == 0.0 {
        return Err(ScenarioError::new(
            "no flow has every or poisson, so there is no gap to scale",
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
