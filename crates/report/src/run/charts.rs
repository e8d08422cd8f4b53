//! The charts of queue size, delay and energy. Each is `None` if there is nothing to show.

use channel_claims::{Quantity, Whose};
use channel_engine::WaitEnd;
use channel_model::Name;
use channel_record::Summary;
use channel_record::words::{beside, capitalised, clipped, grouped, of_length, percent, rounded};

use super::Chart;
use crate::collect::{Delays, QueueSizes, Spent};
use crate::draw::{Axis, BLUE, DASHED, DOTTED, INK, Key, Plot, RED, SKY, SOLID, Sample, through};
use crate::page::{FULL, HALF};

pub(super) const HEIGHT: f64 = 230.0;
pub(super) const MOST_BARS: usize = 128;
pub(super) const TRANSMITTING: &str = "#123f70";

/// The bound on `what` if it can be drawn without flattening the data, and its key in any case.
fn bound(summary: &Summary, what: Quantity, most: f64) -> (Option<f64>, Option<Key>) {
    let kinds = [
        (Whose::Yours, "your bound"),
        (Whose::Checked, "bound"),
        (Whose::Paper, "the paper's unchecked bound"),
    ];
    let first =
        kinds.into_iter().find_map(|(whose, label)| Some((summary.tightest(what, whose)?, label)));
    let Some((bound, whose)) = first else { return (None, None) };
    let label = format!("{whose} {} = {}", clipped(bound.parts().0, 80), rounded(bound.limit));
    let limit = Some(bound.limit).filter(|limit| (0.0..=most).contains(limit));
    let place = if limit.is_some() { "" } else { ", off the chart" };
    (limit, Some((Sample::Line(RED, DASHED), label + place)))
}

fn delay_label(summary: &Summary) -> String {
    format!("delay (rounds{})", of_length(&summary.scenario))
}

pub(super) fn queue(summary: &Summary, sizes: &QueueSizes) -> Option<Chart> {
    let peak = sizes.bins.iter().map(|bin| bin.1).max()?;
    let (limit, key) = bound(summary, Quantity::Queue, 12.0 * peak as f64);
    let rounds = summary.metrics.rounds_completed as f64;
    let width = 1_u64 << sizes.shift;
    let top = 1.06 * limit.unwrap_or(0.0).max(peak.max(1) as f64);
    let label = format!("round{}", of_length(&summary.scenario));
    let (x, y) = (Axis::whole(&label, 0.0, rounds), Axis::whole("packets queued", 0.0, top));
    let plot = Plot::new(FULL, HEIGHT, x, y);
    let steps = |pick: fn(&(u64, u64)) -> u64| {
        let bins = sizes.bins.iter().enumerate();
        let corners = bins.flat_map(|(index, bin)| {
            [index, index + 1].map(|edge| ((edge as f64 * width as f64).min(rounds), pick(bin)))
        });
        Vec::from_iter(corners.map(|(round, size)| plot.at(round, size as f64)))
    };
    let least = steps(|bin| bin.0);
    let largest = steps(|bin| bin.1);
    let mut svg = plot.begin();
    svg.fill(&through(largest.iter().chain(least.iter().rev()).copied()), "#b5d7ee");
    svg.stroke(&through(largest), BLUE, 1.2, SOLID);
    if let Some(limit) = limit {
        svg.stroke(&plot.horizontal(limit), RED, 1.6, DASHED);
    }
    let line = format!("queue size, at most {}", grouped(peak));
    let keys = Vec::from_iter([(Sample::Line(BLUE, SOLID), line)].into_iter().chain(key));
    let caption = match width {
        1 => "The packets queued at all stations, after each round.".into(),
        _ => format!(
            "The packets queued at all stations. The line is the largest size in each {} rounds, \
             and the band reaches down to the least.",
            grouped(width)
        ),
    };
    let title = "Queue size";
    Some(Chart { name: "queue", title, caption, svg: plot.finish(svg, title, &[&keys]) })
}

pub(super) fn delays(summary: &Summary, delays: &Delays) -> Option<Chart> {
    let mut delays = delays.clone();
    while delays.bins.len() > MOST_BARS / 2 {
        delays.widen();
    }
    let total = delays.bins.iter().sum::<u64>();
    let width = 1_u64 << delays.shift;
    let share = |count: u64| 100.0 * count as f64 / total as f64;
    let y = Axis::linear("delivered packets (%)", 0.0, 1.06 * share(*delays.bins.iter().max()?));
    let x = Axis::whole(&delay_label(summary), -0.5, (delays.bins.len() as u64 * width) as f64);
    let plot = Plot::new(HALF, HEIGHT, x, y);
    let mut svg = plot.begin();
    for (first, &count) in
        (0..).map(|bin| bin * width).zip(&delays.bins).filter(|(_, count)| **count > 0)
    {
        let last =
            if width > 1 { format!(" to {}", grouped(first + width - 1)) } else { "".into() };
        let packets = grouped(count);
        let part = percent(count, total);
        let hint = format!("delay {}{last}: {packets} packets, {part}", grouped(first));
        let left = first as f64 - 0.5;
        let bar =
            plot.bar((left + 0.05 * width as f64, left + 0.95 * width as f64), (0.0, share(count)));
        svg.hinted(&hint, |svg| svg.fill(&bar, SKY));
    }
    let delay = summary.metrics.delay.as_ref()?;
    let marks = [("median", delay.p50, SOLID), ("99th percentile", delay.p99, DOTTED)];
    let keys = marks.map(|(name, rounds, style)| {
        svg.stroke(&plot.vertical(rounds as f64), INK, 1.3, style);
        (
            Sample::Line(INK, style),
            format!("{name} {}{}", grouped(rounds), beside(&summary.scenario, rounds)),
        )
    });
    let mut caption = "Rounds from injection to delivery.".to_string();
    caption.extend(summary.left_out().map(|text| format!(" {}.", capitalised(&text))));
    let title = "Delays";
    Some(Chart { name: "delays", title, caption, svg: plot.finish(svg, title, &[&keys]) })
}

pub(super) fn tail(summary: &Summary, delays: &Delays) -> Option<Chart> {
    let total = Some(delays.bins.iter().sum::<u64>()).filter(|total| *total > 0)?;
    let largest = summary.metrics.delay.as_ref()?.max as f64;
    let width = (1_u64 << delays.shift) as f64;
    let longest = summary.longest_wait as f64;
    let (limit, key) = bound(summary, Quantity::Delay, 5.0 * longest);
    let x = Axis::whole(&delay_label(summary), 0.0, 1.04 * limit.unwrap_or(0.0).max(longest));
    let y = Axis::log("share with this delay or more", 0.5 / total as f64, 1.0);
    let plot = Plot::new(HALF, HEIGHT, x, y);
    let mut points = vec![plot.at(0.0, 1.0)];
    let mut left = total;
    for (index, count) in delays.bins.iter().enumerate().filter(|(_, count)| **count > 0) {
        let delay = ((index + 1) as f64 * width - 1.0).min(largest);
        let shares =
            [left, left - count].map(|packets| (packets as f64 / total as f64).max(plot.y.low));
        points.extend(shares.map(|share| plot.at(delay, share)));
        left -= count;
    }
    let mut svg = plot.begin();
    svg.stroke(&through(points), BLUE, 1.6, SOLID);
    if let Some(limit) = limit {
        svg.stroke(&plot.vertical(limit), RED, 1.6, DASHED);
    }
    let line = format!("delivered, after at most {}", grouped(largest as u64));
    let mut keys = Vec::from_iter([(Sample::Line(BLUE, SOLID), line)].into_iter().chain(key));
    let undelivered = match summary.metrics.waits().longest_end() {
        WaitEnd::Delivered => None,
        WaitEnd::Queued => Some("still waiting: at least"),
        WaitEnd::Dropped => Some("dropped after"),
    };
    if let Some(fate) = undelivered {
        svg.stroke(&plot.vertical(longest), INK, 1.6, DOTTED);
        keys.push((Sample::Line(INK, DOTTED), format!("{fate} {}", grouped(summary.longest_wait))));
    }
    let title = "The longest delays";
    let caption = "Of the delivered packets, on a log scale.".into();
    Some(Chart { name: "delay-tail", title, caption, svg: plot.finish(svg, title, &[&keys]) })
}

pub(super) fn station_axis(stations: usize) -> Axis {
    match stations {
        ..=16 => Axis::named("station", (0..stations).map(|station| station.to_string()).collect()),
        _ => Axis::whole("station", -0.5 - 0.015 * stations as f64, stations as f64),
    }
}

pub(super) fn energy(summary: &Summary, spent: &Spent) -> Option<Chart> {
    let rounds = Some(summary.metrics.rounds_completed).filter(|rounds| *rounds > 0)?;
    let on = summary.metrics.energy.per_station.iter().copied();
    let stations = Vec::from_iter(on.zip(spent.transmitting.iter().copied()).enumerate());
    let share = |count: u64| 100.0 * count as f64 / rounds as f64;
    let most = stations.iter().map(|(_, (on, _))| *on).max()?;
    let x = station_axis(stations.len());
    let plot = Plot::new(HALF, HEIGHT, x, Axis::linear("rounds on (%)", 0.0, 1.06 * share(most)));
    let block = stations.len().div_ceil(MOST_BARS);
    let mut svg = plot.begin();
    for bar in stations.chunks(block) {
        let &(station, (on, sending)) = bar.iter().max_by_key(|(_, (on, _))| *on)?;
        let left = bar[0].0 as f64 - 0.5;
        let width = bar.len() as f64;
        let edges = (left + 0.1 * width, left + 0.9 * width);
        let transmitting = grouped(sending);
        let listening = grouped(on.saturating_sub(sending));
        let name = summary.scenario.endpoint(Name::new(station as u64));
        let name = name.map_or(String::new(), |name| format!(" ({})", clipped(name, 48)));
        let hint =
            format!("station {station}{name}: {transmitting} transmitting, {listening} listening");
        svg.hinted(&hint, |svg| {
            svg.fill(&plot.bar(edges, (0.0, share(on))), SKY);
            svg.fill(&plot.bar(edges, (0.0, share(sending))), TRANSMITTING);
        });
    }
    let keys = [(TRANSMITTING, "transmitting"), (SKY, "listening")]
        .map(|(colour, name)| (Sample::Patch(colour, None), name.into()));
    let busiest = format!("the busiest is {}", summary.busiest.as_ref()?);
    let busiest = [(Sample::Patch("none", None), busiest)];
    let mut caption = "A station spends one unit in each round in which it is on.".to_string();
    if block > 1 {
        caption += &format!(" Each bar is the busiest of {block} stations.");
    }
    let title = "Energy by station";
    Some(Chart { name: "energy", title, caption, svg: plot.finish(svg, title, &[&keys, &busiest]) })
}
