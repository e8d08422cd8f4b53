//! The chart of what the rounds were spent on.

use channel_engine::Outcome;
use channel_record::Summary;
use channel_record::words::{clipped, grouped, percent};
use strum::VariantArray;

use super::Chart;
use crate::collect::Spent;
use crate::draw::{END, GREY, INK, START, Svg, rectangle, through};
use crate::marks::Mark;
use crate::page::{HALF, Screen};

const LEFT: f64 = 150.0;
/// The room for the figures right of the longest bar.
const RIGHT: f64 = 120.0;
const ROW: f64 = 23.0;

type Bar = (String, u64, &'static str);

pub(super) fn rounds(summary: &Summary, spent: &Spent, screen: Screen) -> Option<Chart> {
    let rounds = Some(summary.metrics.rounds_completed).filter(|rounds| *rounds > 0)?;
    let mut outcomes = Vec::from_iter(Outcome::VARIANTS.iter().map(|&outcome| {
        let (place, name, mark) = match outcome {
            Outcome::Delivered => (0, "a packet delivered", Mark::Delivered),
            Outcome::Adopted => (1, "a packet adopted", Mark::Adopted),
            Outcome::Unclaimed => (2, "a packet unclaimed", Mark::Transmitting),
            Outcome::Light => (3, "control only", Mark::Control),
            Outcome::Collision => (4, "a collision", Mark::Collided),
            Outcome::Silent => (5, "listening to silence", Mark::Listening),
            Outcome::Missed => (6, "a packet missed", Mark::Missed),
            Outcome::Jammed => (7, "jamming", Mark::Jammed),
        };
        (place, (name.into(), spent.rounds(outcome), mark.look().colour))
    }));
    outcomes.retain(|(place, _)| *place < 6 || summary.scenario.channel.impairments.any());
    outcomes.sort_by_key(|(place, _)| *place);
    let mut outcomes: Vec<Bar> = outcomes.into_iter().map(|(_, bar)| bar).collect();
    let rest = |bars: &[Bar]| rounds.saturating_sub(bars.iter().map(|bar| bar.1).sum());
    outcomes.push(("every station off".into(), rest(&outcomes), GREY));
    let width = screen.width(HALF);
    let mut svg = Svg::default();
    let mut y = bars(&mut svg, 4.0, "By outcome", &outcomes, rounds, width);

    if !spent.stages.is_empty() {
        let stages =
            spent.stages.iter().map(|(name, count)| (clipped(name, 20), *count, "#6b7280"));
        let mut stages = Vec::from_iter(stages);
        let other = rest(&stages);
        stages.extend((other > 0).then(|| ("another, or none".into(), other, GREY)));
        y = bars(&mut svg, y + 8.0, "By stage", &stages, rounds, width);
    }
    let title = "What the rounds were spent on";
    let caption = format!("All {} rounds.", grouped(rounds));
    Some(Chart { name: "rounds", title, caption, svg: svg.finish(width, y + 8.0, title) })
}

/// Draws a group of bars under a heading, and returns the y below them.
fn bars(svg: &mut Svg, top: f64, heading: &str, bars: &[Bar], rounds: u64, width: f64) -> f64 {
    svg.text((LEFT - 8.0, top + ROW / 2.0), &format!(r#"{END} font-weight="bold""#), heading);
    let mut y = top + ROW;
    for (name, count, colour) in bars {
        let length = (width - LEFT - RIGHT) * *count as f64 / rounds as f64;
        svg.text((LEFT - 8.0, y + ROW / 2.0), END, name);
        svg.fill(&rectangle((LEFT, y + 3.0), length, ROW - 6.0), colour);
        let amount = match count {
            0 => "0".into(),
            _ => format!("{} ({})", percent(*count, rounds), grouped(*count)),
        };
        svg.text((LEFT + length + 6.0, y + ROW / 2.0), START, &amount);
        y += ROW;
    }
    svg.stroke(&through([(LEFT, top + ROW), (LEFT, y)]), INK, 1.0, "");
    y
}
