//! The charts of queue size and delay. Each is `None` if there is nothing to show.

use channel_claims::{Quantity, Whose};
use channel_engine::WaitEnd;
use channel_record::Summary;
use channel_record::words::{beside, capitalised, clipped, grouped, of_length, percent, rounded};

use super::{Chart, HEIGHT};
use crate::collect::{Delays, QueueSizes};
use crate::draw::{Axis, BLUE, DASHED, DOTTED, INK, Key, Plot, RED, SKY, SOLID, Sample, through};
use crate::page::{FULL, HALF, Screen};

/// The most bars in the histogram of delays.
const MOST_BARS: usize = 64;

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

pub(super) fn queue(summary: &Summary, sizes: &QueueSizes, screen: Screen) -> Option<Chart> {
    let peak = sizes.bins.iter().map(|bin| bin.1).max()?;
    let (limit, key) = bound(summary, Quantity::Queue, 12.0 * peak as f64);
    let rounds = summary.metrics.rounds_completed as f64;
    let width = 1_u64 << sizes.shift;
    let top = 1.06 * limit.unwrap_or(0.0).max(peak.max(1) as f64);
    let label = format!("round{}", of_length(&summary.scenario));
    let y = Axis::whole("packets queued", 0.0, top);
    let plot = Plot::new(screen.width(FULL), HEIGHT, Axis::whole(&label, 0.0, rounds), y);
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

pub(super) fn delays(summary: &Summary, delays: &Delays, screen: Screen) -> Option<Chart> {
    let mut delays = delays.clone();
    while delays.bins.len() > MOST_BARS {
        delays.widen();
    }
    let total = delays.bins.iter().sum::<u64>();
    let width = 1_u64 << delays.shift;
    let share = |count: u64| 100.0 * count as f64 / total as f64;
    let y = Axis::linear("delivered packets (%)", 0.0, 1.06 * share(*delays.bins.iter().max()?));
    let x = Axis::whole(&delay_label(summary), -0.5, (delays.bins.len() as u64 * width) as f64);
    let plot = Plot::new(screen.width(HALF), HEIGHT, x, y);
    let mut svg = plot.begin();
    for (bin, &count) in delays.bins.iter().enumerate().filter(|(_, count)| **count > 0) {
        let first = bin as u64 * width;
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
        let time = beside(&summary.scenario, rounds);
        (Sample::Line(INK, style), format!("{name} {}{time}", grouped(rounds)))
    });
    let mut caption = "Rounds from injection to delivery.".to_string();
    caption.extend(summary.left_out().map(|text| format!(" {}.", capitalised(&text))));
    let title = "Delays";
    Some(Chart { name: "delays", title, caption, svg: plot.finish(svg, title, &[&keys]) })
}

pub(super) fn tail(summary: &Summary, delays: &Delays, screen: Screen) -> Option<Chart> {
    let total = Some(delays.bins.iter().sum::<u64>()).filter(|total| *total > 0)?;
    let largest = summary.metrics.delay.as_ref()?.max as f64;
    let width = (1_u64 << delays.shift) as f64;
    let longest = summary.longest_wait as f64;
    let (limit, key) = bound(summary, Quantity::Delay, 5.0 * longest);
    let x = Axis::whole(&delay_label(summary), 0.0, 1.04 * limit.unwrap_or(0.0).max(longest));
    let y = Axis::log("share with this delay or more", 0.5 / total as f64, 1.0);
    let plot = Plot::new(screen.width(HALF), HEIGHT, x, y);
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
