//! One column against x, with a line for each algorithm.

use std::collections::BTreeSet;

use channel_claims::Quantity;
use channel_record::words::{clipped, rounded};

use super::combination::is_allowed_rate;
use super::lines::{Line, Lines};
use super::{Combination, Label, Sweep};
use crate::draw::{
    Axis, COLOURS, DASH_DOT, DASHED, DOTTED, Key, Plot, Point, SOLID, Sample, Shape, Svg, through,
};
use crate::page::{HALF, Screen};

const SHAPES: [Shape; 6] =
    [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond, Shape::Wedge, Shape::Arrow];
const NEUTRAL: &str = "#555";

struct Dot<'a> {
    row: &'a Combination,
    x: f64,
    y: f64,
    /// The 95% interval of y.
    interval: Option<Point>,
    /// The user's bound if there is one, and else the checked one.
    bound: Option<f64>,
    is_your_bound: bool,
    /// The worst that other traffic caused.
    worst: Option<f64>,
    /// Whether packets that still wait or were dropped would make the value higher.
    at_least: bool,
    /// Whether the line goes on to the next dot, which it does not across a row without figures.
    is_joined: bool,
}

impl Dot<'_> {
    fn is(&self, stability: &str) -> bool {
        self.row.text("stability") == stability
    }

    fn is_worst_unstable(&self) -> bool {
        self.worst.is_some() && self.row.text("worst_stability") == "unstable"
    }
}

pub(super) struct Chart<'a> {
    lines: &'a Lines<'a>,
    column: &'a str,
    label: Label,
    /// The dots of each line.
    dots: Vec<Vec<Dot<'a>>>,
    plot: Plot,
    is_log_log: bool,
    is_large: bool,
}

impl<'a> Chart<'a> {
    /// The chart of `column`, unless no row has a value that it can show.
    pub(super) fn new(
        lines: &'a Lines<'a>,
        column: &'a str,
        log_y: bool,
        is_large: bool,
        screen: Screen,
    ) -> Option<Chart<'a>> {
        let sweep = lines.sweep;
        let (x_column, log_x) = &sweep.x;
        let log_x = *log_x && lines.categories.is_empty();
        let label = sweep.label(column);
        let dot = |row: &'a Combination| {
            let fits = |y: &f64| !log_y || *y > 0.0;
            // The columns of bounds and worst cases are named after their quantity.
            let ceiling = |before, after| {
                let name = format!("{before}{}{after}", label.quantity?);
                row.number(&name).filter(|y| fits(y) && name != column)
            };
            let maxima = label.maxima.iter().filter_map(|maximum| row.drawn(maximum));
            let maximum = maxima.reduce(f64::max);
            let yours = ceiling("your_", "_bound");
            Some(Dot {
                row,
                x: lines.x(row).filter(|x| !log_x || *x > 0.0)?,
                y: maximum.or(row.drawn(column)).filter(fits)?,
                interval: row.interval(column).filter(|_| maximum.is_none()),
                bound: yours.or(ceiling("", "_bound")),
                is_your_bound: yours.is_some(),
                worst: ceiling("worst_", "_max"),
                at_least: row.is_too_low(column) || row.is_too_low(x_column),
                is_joined: true,
            })
        };
        let dots = Vec::from_iter(lines.lines.iter().map(|line| {
            let mut dots = Vec::new();
            for row in &line.rows {
                if row.has_figures() {
                    dots.extend(dot(row));
                } else if let Some(last) = dots.last_mut() {
                    last.is_joined = false;
                }
            }
            dots
        }));

        let all = || dots.iter().flatten();
        let values = || all().flat_map(|dot| [Some(dot.y), dot.worst]).flatten();
        let highest = values().reduce(f64::max)?;
        let lowest = values().fold(highest, f64::min);
        // A loose bound or a wide interval may not flatten the lines.
        let near = if log_y { lowest / 3.0..=highest * 100.0 } else { 0.0..=highest * 3.0 };
        let ends = all().filter_map(|dot| dot.interval).flat_map(<[f64; 2]>::from);
        let extras = all().filter_map(|dot| dot.bound).chain(ends).filter(|y| near.contains(y));
        let y = axis(sweep, column, values().chain(extras).collect(), log_y);
        let x = if lines.categories.is_empty() {
            axis(sweep, x_column, all().map(|dot| dot.x).collect(), log_x)
        } else {
            let words = lines.categories.iter().map(|word| clipped(word, 16));
            Axis::named(&axis_label(sweep, x_column), words.collect())
        };
        let (width, height) = if is_large { (780.0, 380.0) } else { (HALF, 260.0) };
        let plot = Plot::new(screen.width(width), height, x, y);
        Some(Chart { lines, column, label, dots, plot, is_log_log: log_x && log_y, is_large })
    }

    fn any(&self, is_such: impl Fn(&Dot) -> bool) -> bool {
        self.dots.iter().flatten().any(is_such)
    }

    fn any_unstable(&self) -> bool {
        self.any(|dot| dot.is("unstable") || dot.is_worst_unstable())
    }

    fn is_maximum(&self) -> bool {
        !self.label.maxima.is_empty() || self.column.ends_with("_max")
    }

    /// The station that a dot's value is of, if it is of one.
    fn station(&self, dot: &Dot) -> Option<String> {
        (self.column == "busiest_share").then(|| clipped(dot.row.text("busiest_station"), 48))
    }

    pub(super) fn svg(&self, title: &str) -> String {
        let plot = &self.plot;
        let mut svg = plot.begin();
        let mut keys = Vec::new();
        let styles = COLOURS.into_iter().cycle().zip(SHAPES.into_iter().cycle());
        for ((line, dots), (colour, shape)) in self.lines.lines.iter().zip(&self.dots).zip(styles) {
            svg.cropped(plot.corner, plot.size, |svg| self.strokes(svg, dots, colour));
            let sign = |svg: &mut Svg, place, radius: f64, is_unstable, inside| {
                if is_unstable {
                    svg.fill(&Shape::Cross.at(place, radius + 1.6), colour)
                } else {
                    svg.outlined(&shape.at(place, radius), inside, colour)
                }
            };
            for dot in dots {
                if let Some(worst) = dot.worst {
                    let hint = format!("{}\nworst found {}", line.name, rounded(worst));
                    let place = plot.at(dot.x, worst);
                    svg.hinted(&hint, |svg| sign(svg, place, 1.8, dot.is_worst_unstable(), colour));
                }
                let (x, y) = plot.at(dot.x, dot.y);
                if dot.at_least {
                    svg.outlined(&Shape::Triangle.at((x, y - 9.5), 2.6), "#fff", colour);
                }
                let (radius, inside) =
                    if dot.is("undecided") { (3.4, "#fff") } else { (3.0, colour) };
                let hint = self.hint(line, dot);
                svg.hinted(&hint, |svg| sign(svg, (x, y), radius, dot.is("unstable"), inside));
            }
            if !dots.is_empty() {
                keys.push((Sample::Series(shape, colour), self.key(line, dots)));
            }
        }
        plot.finish(svg, title, &[&keys, &self.signs()])
    }

    /// What the legend calls a line.
    fn key(&self, line: &Line, dots: &[Dot]) -> String {
        let stations = BTreeSet::from_iter(dots.iter().filter_map(|dot| self.station(dot)));
        let whose = match &Vec::from_iter(stations)[..] {
            [] => String::new(),
            [station] => format!(": station {}", clipped(station, 24)),
            _ => ": various stations".into(),
        };
        let slope = last_slope(dots).filter(|_| self.is_log_log).unwrap_or_default();
        format!("{}{whose}{slope}", line.name)
    }

    /// The legend of the signs that are in the chart.
    fn signs(&self) -> Vec<Key> {
        let sweep = self.lines.sweep;
        let waiting = match self.is_maximum() {
            true if sweep.has_any("dropped") => "at least: a packet is undelivered",
            true => "at least: a packet still waits",
            _ if sweep.is_impaired() => "leaves out many undelivered packets",
            _ => "leaves out many waiting packets",
        };
        let is_bounded = |dot: &Dot| dot.bound.is_some_and(|bound| self.plot.y.has(bound));
        let has_checked = self.any(|dot| is_bounded(dot) && !dot.is_your_bound);
        let whose = if has_checked { "bound" } else { "your bound" };
        let what =
            if self.label.quantity == Some(Quantity::Queue) { "queue size" } else { "delay" };
        let bound = format!("{whose} on the largest {what}");
        let hollow = |shape| Sample::Sign(shape, "#fff", NEUTRAL);
        let has_worst = self.any(|dot| dot.worst.is_some());
        let signs = [
            (self.any(|dot| dot.at_least), hollow(Shape::Triangle), waiting),
            (has_worst, Sample::Line(NEUTRAL, DASH_DOT), "worst case found"),
            (self.any(is_bounded), Sample::Line(NEUTRAL, DASHED), &bound),
            (self.any(|dot| dot.is("undecided")), hollow(Shape::Circle), "undecided"),
            (self.any_unstable(), Sample::Sign(Shape::Cross, NEUTRAL, "none"), "unstable"),
        ];
        let used = signs.into_iter().filter(|(is_used, ..)| *is_used);
        used.map(|(_, sample, text)| (sample, text.into())).collect()
    }

    pub(super) fn caption(&self) -> String {
        let above = self.any(|dot| dot.bound.is_some_and(|bound| !self.plot.y.has(bound)));
        let rows = self.lines.sweep.rows.iter().filter(|row| row.has_figures());
        let missing = rows.count() - self.dots.iter().flatten().count();
        let has_slope = self.is_log_log && self.dots.iter().any(|dots| last_slope(dots).is_some());
        let sentences = [
            (self.is_maximum(), "The largest over all seeds."),
            (self.any(|dot| dot.interval.is_some()), "Means over the seeds, with 95% intervals."),
            (self.is_large && self.any_unstable(), "At an unstable point the queue keeps growing."),
            (self.is_large && has_slope, "A slope of 1 is linear growth, and one of 2 quadratic."),
            (above, "Some bounds are above the chart."),
            (missing > 0, &format!("Rows with no value that the axes can show: {missing}.")),
        ];
        let sentences = sentences.into_iter().filter_map(|(applies, text)| applies.then_some(text));
        Vec::from_iter(sentences).join(" ")
    }

    /// Draws a line, its worst case, its bound and its intervals.
    fn strokes(&self, svg: &mut Svg, dots: &[Dot], colour: &str) {
        let plot = &self.plot;
        let [mut steady, mut unsteady, mut bars] = <[String; 3]>::default();
        for pair in dots.windows(2).filter(|pair| pair[0].is_joined) {
            let is_unstable = pair.iter().any(|dot| dot.is("unstable"));
            let path = if is_unstable { &mut unsteady } else { &mut steady };
            *path += &through(pair.iter().map(|dot| plot.at(dot.x, dot.y)));
        }
        for dot in dots {
            if let Some((low, high)) = dot.interval {
                let [(x, low), (_, high)] = [low, high].map(|y| plot.at(dot.x, y));
                bars += &format!("M{:.1} {low:.1}h6h-3V{high:.1}h-3h6", x - 3.0);
            }
            if let Some((low, high)) = dot.row.interval(&self.lines.sweep.x.0) {
                let [(low, y), (high, _)] = [low, high].map(|x| plot.at(x, dot.y));
                bars += &format!("M{low:.1} {:.1}v6v-3H{high:.1}v-3v6", y - 3.0);
            }
        }
        svg.stroke(&path(plot, dots, |dot| dot.bound), colour, 1.1, DASHED);
        svg.stroke(&path(plot, dots, |dot| dot.worst), colour, 1.4, DASH_DOT);
        svg.stroke(&bars, colour, 1.0, SOLID);
        svg.stroke(&steady, colour, 1.8, SOLID);
        svg.stroke(&unsteady, colour, 1.4, DOTTED);
    }

    fn hint(&self, line: &Line, dot: &Dot) -> String {
        let Lines { sweep, categories, .. } = self.lines;
        let x = categories.get(dot.x as usize).map_or(rounded(dot.x), |word| clipped(word, 40));
        let mut y = rounded(dot.y);
        if let Some((low, high)) = dot.interval {
            y += &format!(" ({} to {})", rounded(low), rounded(high));
        }
        if dot.at_least && self.is_maximum() {
            y = format!("at least {y}");
        } else if dot.at_least {
            y += ", without many packets that were not delivered";
        }
        y.extend(self.station(dot).map(|station| format!(", at station {station}")));
        let [x_name, y_name] = [&sweep.x.0, self.column].map(|column| sweep.name(column));
        let stability = clipped(dot.row.text("stability"), 12);
        format!("{}\n{x_name} {x}\n{y_name} {y}\n{stability}", line.name)
    }
}

/// The slope on log-log axes between the last two neighbours whose values can be trusted, in words.
fn last_slope(dots: &[Dot]) -> Option<String> {
    let is_sound = |dot: &Dot| !dot.is("unstable") && !dot.at_least;
    let (from, to) = dots
        .iter()
        .zip(dots.iter().skip(1))
        .rfind(|(from, to)| from.is_joined && from.x != to.x && is_sound(from) && is_sound(to))?;
    let slope = (to.y / from.y).ln() / (to.x / from.x).ln();
    Some(format!(": slope {slope:.2} from {} to {}", rounded(from.x), rounded(to.x)))
}

/// The path through one `value` of each dot, which is broken where a dot has none.
fn path(plot: &Plot, dots: &[Dot], value: fn(&Dot) -> Option<f64>) -> String {
    let pieces = dots.split(|dot| value(dot).is_none()).map(|run| {
        let points = Vec::from_iter(run.iter().filter_map(|dot| Some(plot.at(dot.x, value(dot)?))));
        match points[..] {
            [(x, y)] => through([(x - 9.0, y), (x + 9.0, y)]),
            _ => through(points),
        }
    });
    pieces.collect()
}

fn axis_label(sweep: &Sweep, column: &str) -> String {
    let Label { name: mut text, unit, .. } = sweep.label(column);
    text.extend(unit.map(|unit| format!(" ({unit})")));
    if is_allowed_rate(column) && sweep.rows.iter().any(|row| row.offered_part().is_some()) {
        text = text.replace("injection rate ρ", "rate").replacen("rate", "offered rate", 1);
    }
    text
}

/// An axis with a little room round `values`, of which there are some. A linear one begins at 0
/// unless that wastes most of it.
fn axis(sweep: &Sweep, column: &str, mut values: Vec<f64>, log: bool) -> Axis {
    values.sort_by(f64::total_cmp);
    values.dedup();
    let (low, high) = (values[0], values[values.len() - 1]);
    let is_key = sweep.label(column).unit.is_none();
    let is_whole = is_key && values.iter().all(|value| value.fract() == 0.0);
    let label = axis_label(sweep, column);
    let mut axis = if log {
        let room = ((high.ln() - low.ln()) * 0.04).exp().max(1.08);
        Axis::log(&label, low / room, high * room)
    } else {
        let low = if (0.0..=0.5 * high).contains(&low) && !is_whole { 0.0 } else { low };
        let room = (0.04 * (high - low)).max(0.01 * high.abs());
        let scale = if is_whole { Axis::whole } else { Axis::linear };
        scale(&label, if low == 0.0 { low } else { low - room }, high + room)
    };
    if is_whole && values.len() <= 12 {
        axis.ticks = values.into_iter().map(|value| (value, rounded(value))).collect();
    }
    axis
}
