//! The chart of what each station's charge went on.

use channel_model::Name;
use channel_record::words::lifetime;
use channel_record::{Summary, describe_radio};

use super::Chart;
use super::charts::{HEIGHT, MOST_BARS, TRANSMITTING, station_axis};
use crate::draw::{Axis, COLOURS, GREY, Plot, SKY, Sample};
use crate::page::HALF;

/// The colours of a current's parts, in their order.
const PARTS: [&str; 4] = [GREY, SKY, COLOURS[2], TRANSMITTING];
const MAINS_LISTED: usize = 3;

pub(super) fn by_station(summary: &Summary) -> Option<Chart> {
    let (power, radio) = summary.power.as_ref().zip(summary.scenario.channel.radio.as_ref())?;
    let stations = Vec::from_iter(Name::all(summary.scenario.stations).zip(&power.per_station));
    // A gateway that always listens would flatten the bars of all batteries.
    let is_drawn = |name: &Name| power.worst.is_none() || !radio.mains.contains(name);
    let drawn = stations.iter().filter(|(name, _)| is_drawn(name));
    let most = drawn.map(|(_, draw)| draw.current_ua).fold(0.0, f64::max);
    let y = Axis::linear("mean current (µA)", 0.0, 1.06 * most);
    let plot = Plot::new(HALF, HEIGHT, station_axis(stations.len()), y);
    let block = stations.len().div_ceil(MOST_BARS);
    let mut svg = plot.begin();
    for bar in stations.chunks(block) {
        let drawn = bar.iter().filter(|(name, _)| is_drawn(name));
        let Some((name, draw)) = drawn.max_by(|a, b| a.1.current_ua.total_cmp(&b.1.current_ua))
        else {
            continue;
        };
        let left = bar[0].0.number() as f64 - 0.5;
        let width = bar.len() as f64;
        let lasts = draw.lifetime_days.map(|days| format!(", for {}", lifetime(days)));
        svg.hinted(&format!("station {name}: {draw}{}", lasts.unwrap_or_default()), |svg| {
            let edges = (left + 0.1 * width, left + 0.9 * width);
            let mut below = 0.0;
            for ((_, current), colour) in draw.parts().into_iter().zip(PARTS) {
                svg.fill(&plot.bar(edges, (below, below + current)), colour);
                below += current;
            }
        });
    }
    let parts = power.per_station[0].parts().into_iter().zip(PARTS);
    let keys =
        Vec::from_iter(parts.map(|((name, _), colour)| (Sample::Patch(colour, None), name.into())));
    let mut caption = format!("Radio {}: {power}.", describe_radio(radio));
    for (name, draw) in stations.iter().filter(|(name, _)| !is_drawn(name)).take(MAINS_LISTED) {
        caption += &format!(" Station {name} has no bar, and draws {draw}.");
    }
    if block > 1 {
        caption += &format!(" Each bar is the worst of {block} stations.");
    }
    let title = "What each station's charge went on";
    Some(Chart { name: "charge", title, caption, svg: plot.finish(svg, title, &[&keys]) })
}
