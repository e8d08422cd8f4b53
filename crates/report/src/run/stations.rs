//! The charts with a bar for each station: its energy, and what its charge went on.

use channel_model::Name;
use channel_record::words::{clipped, grouped, lifetime};
use channel_record::{Summary, describe_radio};

use super::{Chart, HEIGHT};
use crate::collect::Spent;
use crate::draw::{Axis, COLOURS, GREY, Key, Plot, SKY, Sample};
use crate::marks::Mark;
use crate::page::{HALF, Screen};

const MOST_BARS: usize = 128;
const MAINS_LISTED: usize = 3;

/// One station's bar.
struct Bar {
    /// The heights of the bar's parts, from the bottom.
    parts: Vec<f64>,
    hint: String,
}

impl Bar {
    fn height(&self) -> f64 {
        self.parts.iter().sum()
    }
}

/// The name and the colour of each part of a bar.
type Parts<'a> = &'a [(&'static str, &'static str)];

/// Draws the `bars` of all stations into `chart`. Of many stations, each block shows its highest.
fn draw(
    mut chart: Chart,
    label: &str,
    parts: Parts,
    bars: &[Option<Bar>],
    more: &[Key],
    screen: Screen,
) -> Chart {
    let x = match bars.len() {
        few @ ..=16 => Axis::named("station", (0..few).map(|name| name.to_string()).collect()),
        many => Axis::whole("station", -0.5 - 0.015 * many as f64, many as f64),
    };
    let most = bars.iter().flatten().map(Bar::height).fold(0.0, f64::max);
    let plot = Plot::new(screen.width(HALF), HEIGHT, x, Axis::linear(label, 0.0, 1.06 * most));
    let block = bars.len().div_ceil(MOST_BARS);
    let mut svg = plot.begin();
    for (place, bars) in bars.chunks(block).enumerate() {
        let highest = bars.iter().flatten().max_by(|a, b| a.height().total_cmp(&b.height()));
        let Some(bar) = highest else { continue };
        let edge = |share: f64| (place * block) as f64 - 0.5 + share * bars.len() as f64;
        svg.hinted(&bar.hint, |svg| {
            let mut below = 0.0;
            for (height, (_, colour)) in bar.parts.iter().zip(parts) {
                svg.fill(&plot.bar((edge(0.1), edge(0.9)), (below, below + height)), colour);
                below += height;
            }
        });
    }
    if block > 1 {
        chart.caption += &format!(" Each bar is the highest of {block} stations.");
    }
    let keys = parts.iter().map(|&(name, colour)| (Sample::Patch(colour, None), name.into()));
    Chart { svg: plot.finish(svg, chart.title, &[&Vec::from_iter(keys), more]), ..chart }
}

pub(super) fn energy(summary: &Summary, spent: &Spent, screen: Screen) -> Option<Chart> {
    let Summary { scenario, metrics, .. } = summary;
    let busiest = format!("the busiest is {}", summary.busiest.as_ref()?);
    let bars = Vec::from_iter(Name::all(scenario.stations).map(|station| {
        let transmitting = spent.transmitting[station.index()];
        let listening = metrics.energy.per_station[station.index()].saturating_sub(transmitting);
        let rounds = [transmitting, listening];
        let parts = rounds.map(|count| 100.0 * count as f64 / metrics.rounds_completed as f64);
        let name = scenario.endpoint(station).map(|name| format!(" ({})", clipped(name, 48)));
        let name = name.unwrap_or_default();
        let [sent, listened] = rounds.map(grouped);
        let hint = format!("station {station}{name}: {sent} transmitting, {listened} listening");
        Some(Bar { parts: parts.into(), hint })
    }));
    let caption = "A station spends one unit in each round in which it is on.".into();
    let chart = Chart { name: "energy", title: "Energy by station", caption, svg: String::new() };
    let parts = [("transmitting", Mark::Transmitting.look().colour), ("listening", SKY)];
    Some(draw(
        chart,
        "rounds on (%)",
        &parts,
        &bars,
        &[(Sample::Patch("none", None), busiest)],
        screen,
    ))
}

pub(super) fn charge(summary: &Summary, screen: Screen) -> Option<Chart> {
    let (power, radio) = summary.power.as_ref().zip(summary.scenario.channel.radio.as_ref())?;
    let stations = || Name::all(summary.scenario.stations).zip(&power.per_station);
    // A gateway that always listens would flatten the bars of all batteries.
    let is_drawn = |name: &Name| power.worst.is_none() || !radio.mains.contains(name);
    let bars = Vec::from_iter(stations().map(|(name, draw)| {
        let lasts = draw.lifetime_days.map(|days| format!(", for {}", lifetime(days)));
        let hint = format!("station {name}: {draw}{}", lasts.unwrap_or_default());
        is_drawn(&name)
            .then(|| Bar { parts: draw.parts().map(|(_, current)| current).into(), hint })
    }));
    let mut caption = format!("Radio {}: {power}.", describe_radio(radio));
    for (name, draw) in stations().filter(|(name, _)| !is_drawn(name)).take(MAINS_LISTED) {
        caption += &format!(" Station {name} has no bar, and draws {draw}.");
    }
    let title = "What each station's charge went on";
    let chart = Chart { name: "charge", title, caption, svg: String::new() };
    let colours = [GREY, SKY, COLOURS[2], Mark::Transmitting.look().colour];
    let names = power.per_station[0].parts().map(|(name, _)| name);
    let parts = Vec::from_iter(names.into_iter().zip(colours));
    Some(draw(chart, "mean current (µA)", &parts, &bars, &[], screen))
}
