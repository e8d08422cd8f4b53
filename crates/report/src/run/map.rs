//! The map of delay by source and destination.

use channel_model::Name;
use channel_record::Summary;
use channel_record::words::{clipped, grouped, rounded, wait_text};

use super::Chart;
use crate::collect::{Pair, Pairs};
use crate::draw::{Axis, END, GREY, MIDDLE, RED, START, Sample, Shape, Svg, legend, rectangle};
use crate::page::{HALF, Screen, table};

const LEFT: f64 = 62.0;
const TOP: f64 = 12.0;
const SLOWEST: usize = 12;

/// From pale yellow to dark blue, ever darker, so that it also reads in grey.
fn shade(share: f64) -> String {
    const STOPS: [[f64; 3]; 4] =
        [[250., 240., 180.], [120., 198., 180.], [40., 125., 180.], [20., 35., 95.]];
    let place = share.clamp(0.0, 1.0) * 3.0;
    let index = (place as usize).min(2);
    let mix = |part: usize| {
        let (from, to) = (STOPS[index][part], STOPS[index + 1][part]);
        (from + (to - from) * (place - index as f64)) as u8
    };
    format!("#{:02x}{:02x}{:02x}", mix(0), mix(1), mix(2))
}

/// Each cell of the map that had traffic, with its row and column, and its stations in words.
fn used<'a>(summary: &Summary, pairs: &'a Pairs) -> Vec<([usize; 2], String, &'a Pair)> {
    let names = |line: usize| {
        let first = line * pairs.block;
        let last = (first + pairs.block).min(pairs.stations) - 1;
        match summary.scenario.endpoint(Name::new(first as u64)) {
            _ if first < last => format!("{first}–{last}"),
            Some(name) => format!("{first} ({})", clipped(name, 24)),
            None => first.to_string(),
        }
    };
    let used = pairs.cells.iter().enumerate().filter(|(_, pair)| pair.injected() > 0);
    let placed = used.map(|(index, pair)| ([index / pairs.side, index % pairs.side], pair));
    placed.map(|(place, pair)| (place, place.map(names).join(" → "), pair)).collect()
}

/// A table of the map's darkest cells, after those in which packets only wait.
pub(super) fn slowest(summary: &Summary, pairs: &Pairs) -> String {
    let mut used = used(summary, pairs);
    if used.is_empty() {
        return String::new();
    }
    let mean = |pair: &Pair| pair.mean_delay().unwrap_or(f64::INFINITY);
    used.sort_by(|(.., one), (.., other)| mean(other).total_cmp(&mean(one)));
    let header = ["Pair", "Mean delay", "Longest wait", "Delivered", "Queued", "Dropped"];
    let columns = header.len() - usize::from(summary.dropped.total() == 0);
    let rows = used.into_iter().take(SLOWEST).map(|(_, name, pair)| {
        let caveat = if pair.is_short() { " of those delivered" } else { "" };
        let mean = pair.mean_delay().map(|mean| rounded(mean) + caveat).unwrap_or_default();
        let longest = wait_text(pair.waits(summary.metrics.rounds_completed));
        let counts = [pair.delivered, pair.waiting, pair.dropped].map(grouped);
        [[name, mean, longest], counts].concat()[..columns].to_vec()
    });
    let table = table(&header[..columns], rows);
    format!("<section class=\"half\"><h2>The slowest pairs</h2>\n{table}</section>\n")
}

pub(super) fn delays(summary: &Summary, pairs: &Pairs, screen: Screen) -> Option<Chart> {
    let width = screen.width(HALF);
    // The map is a square, with room for its scale on the right.
    let edge = (width - 180.0).min(320.0);
    let Pairs { stations, block, side, .. } = *pairs;
    let used = Some(used(summary, pairs)).filter(|used| !used.is_empty())?;
    let means = pairs.cells.iter().filter_map(|pair| pair.mean_delay());
    let range = means.clone().reduce(f64::min).zip(means.reduce(f64::max));
    // Wide enough that small differences stay small.
    let (low, high) = range.map_or((0.0, 0.0), |(low, high)| (low.min(high / 2.0), high));
    let cell = edge / side as f64;

    let mut svg = Svg::default();
    for ([row, column], name, pair) in &used {
        let (x, y) = (LEFT + *column as f64 * cell, TOP + *row as f64 * cell);
        let mut hint = format!("{name}: {} delivered", grouped(pair.delivered));
        if let Some(mean) = pair.mean_delay() {
            let longest = wait_text(pair.waits(summary.metrics.rounds_completed));
            hint += &format!(", mean delay {}, longest wait {longest}", rounded(mean));
        }
        if pair.waiting > 0 {
            hint += &format!("; {} still queued", grouped(pair.waiting));
        }
        if pair.dropped > 0 {
            hint += &format!("; {} dropped", grouped(pair.dropped));
        }
        svg.hinted(&hint, |svg| {
            if let Some(mean) = pair.mean_delay() {
                svg.fill(&rectangle((x, y), cell, cell), &shade((mean - low) / (high - low)));
            }
            if pair.is_short() {
                let centre = (x + cell / 2.0, y + cell / 2.0);
                svg.fill(&Shape::Triangle.at(centre, (0.35 * cell).min(6.0)), RED);
            }
        });
    }
    svg.stroke(&rectangle((LEFT, TOP), edge, edge), GREY, 1.0, "");
    let label_width = if stations > 100 { 40.0 } else { 20.0 };
    for index in (0..side).step_by(side.div_ceil((edge / label_width) as usize)) {
        let middle = (index as f64 + 0.5) * cell;
        let name = (index * block).to_string();
        svg.text((LEFT - 6.0, TOP + middle), END, &name);
        svg.text((LEFT + middle, TOP + edge + 13.0), MIDDLE, &name);
    }
    svg.text((LEFT + edge / 2.0, TOP + edge + 34.0), MIDDLE, "destination");
    svg.upright((13.0, TOP + edge / 2.0), "source");
    if range.is_some() {
        scale(&mut svg, edge, low, high);
    }
    let fate = if summary.dropped.total() > 0 { "undelivered" } else { "still wait" };
    let key = (Sample::Sign(Shape::Triangle, RED, RED), format!("many or all {fate}"));
    let key = used.iter().any(|(.., pair)| pair.is_short()).then_some(key);
    let bottom = legend(&mut svg, (LEFT, TOP + edge + 46.0), width, key.as_slice());
    let mut caption =
        "The mean delay of the delivered packets. A blank pair had no traffic.".to_string();
    if block > 1 {
        caption += &format!(" Each row and column is {block} stations.");
    }
    let title = "Delay by source and destination";
    Some(Chart { name: "delay-map", title, caption, svg: svg.finish(width, bottom + 4.0, title) })
}

fn scale(svg: &mut Svg, edge: f64, low: f64, high: f64) {
    let left = LEFT + edge + 42.0;
    for step in 0..64 {
        let top = TOP + f64::from(step) * edge / 64.0;
        let patch = rectangle((left, top), 14.0, TOP + edge - top);
        svg.fill(&patch, &shade(1.0 - f64::from(step) / 63.0));
    }
    let axis = Axis::linear("", low, high);
    for (delay, text) in &axis.ticks {
        svg.text((left + 20.0, TOP + edge * (1.0 - axis.share(*delay))), START, text);
    }
    svg.upright((left - 12.0, TOP + edge / 2.0), "mean delay (rounds)");
}
