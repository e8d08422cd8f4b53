//! From `[[flow]]` tables to flows in rounds.

use channel_model::{Fraction, MAX_ROUNDS, Name, Round};
use channel_traffic::{Flow, Flows, Timing};

use crate::ScenarioError;
use crate::fields::Fields;
use crate::length::period_near;
use crate::value::{Setting, normalise};

const MAX_FLOWS: usize = 10_000;
/// Of all flows together. A periodic flow keeps a phase for each of its sources.
const MAX_SOURCES: u64 = 1_000_000;
/// Of a whole run. All are drawn once before it begins, to measure (ρ, β).
const MAX_PACKETS: u64 = 1_000_000_000;

/// The run that flows are read for.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) stations: u64,
    pub(crate) rounds: u64,
    pub(crate) round_time: Option<Fraction>,
}

/// The flows of these tables, scaled to the `load` if there is one.
pub(crate) fn read(
    tables: &[Fields],
    frame: Frame,
    load: Option<&Setting>,
) -> Result<Flows, ScenarioError> {
    if let Some(table) = tables.get(MAX_FLOWS) {
        return Err(table.error(format!(
            "a run may have at most {MAX_FLOWS} flows; give a flow a range of sources, or use a replay"
        )));
    }
    let each = tables.iter().map(|table| flow(table, frame)).collect::<Result<_, _>>()?;
    let mut flows = Flows { each, scaled_to: None };
    if let Some(load) = load {
        scale(&mut flows, load)?;
    }
    let (mut sources, mut packets) = (0, 0.0);
    for (flow, table) in flows.each.iter().zip(tables) {
        sources += flow.sources().count() as u64;
        packets += flow.times_within(frame.rounds).ceil() * flow.batch() as f64;
        if sources > MAX_SOURCES {
            return Err(table.error(format!(
                "with this the flows have {sources} sources in all, and the limit is {MAX_SOURCES}"
            )));
        } else if packets > MAX_PACKETS as f64 {
            return Err(table.error(format!(
                "with this the flows bring about {packets:.2e} packets in {} rounds, and the limit \
                 is 1e9; give fewer rounds or packets, or longer gaps",
                frame.rounds
            )));
        }
    }
    Ok(flows)
}

fn flow(table: &Fields, frame: Frame) -> Result<Flow, ScenarioError> {
    let Frame { stations, round_time, .. } = frame;
    let source = table.require("source", "a station, a range such as \"1-24\", or \"all\"")?;
    let source = source.stations(stations)?;
    let to = table.require("destination", "a station, or \"random\"")?;
    let destination = match to.whole(0..=stations - 1) {
        Ok(station) if source == (station..=station) => {
            return Err(to.error("a packet's source and destination must differ"));
        }
        Ok(station) => Some(Name::new(station)),
        Err(_) if normalise(&to.text) == "random" => None,
        Err(_) => {
            let last = stations - 1;
            return Err(to.error(format!("this must be a station from 0 to {last}, or \"random\"")));
        }
    };
    let timing = match (table.get("every"), table.get("poisson")) {
        (Some(_), Some(second)) => return Err(second.error("give every or poisson, not both")),
        (Some(period), None) => Timing::Every(period.period(round_time)?),
        (None, Some(gap)) => Timing::Poisson(gap.period(round_time)?),
        (None, None) => Timing::Once,
    };
    let start = table.read("start", |it| it.length(0..=MAX_ROUNDS - 1)?.rounds(round_time))?;
    Ok(Flow {
        source: [*source.start(), *source.end()].map(Name::new),
        destination,
        timing,
        packets: table.read("packets", |it| it.whole(1..=MAX_PACKETS))?.unwrap_or(1),
        together: table.read("together", Setting::switch)?.unwrap_or(false),
        start: Round(start.unwrap_or(0)),
    })
}

/// Stretches all gaps alike, so that the flows that have one come to the mean rate `load`.
fn scale(flows: &mut Flows, load: &Setting) -> Result<(), ScenarioError> {
    let rate = load.rate()?;
    let stretch = flows.mean_rate() / rate.to_f64();
    if stretch == 0.0 {
        return Err(load.error("no flow has every or poisson, so there is no gap to scale"));
    }
    for flow in &mut flows.each {
        if let Timing::Every(gap) | Timing::Poisson(gap) = &mut flow.timing {
            *gap = period_near(gap.to_f64() * stretch).ok_or_else(|| {
                load.error(format!("this makes a flow's gap longer than {MAX_ROUNDS} rounds"))
            })?;
        }
    }
    flows.scaled_to = Some(rate);
    Ok(())
}
