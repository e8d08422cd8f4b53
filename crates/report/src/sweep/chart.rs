//! One column against x, with a line for each algorithm.

use std::collections::BTreeSet;

use super::TableError;
use super::labels::{Ceilings, is_allowed_rate};
use super::lines::Lines;
use super::table::Table;
use crate::draw::{
    Axis, COLOURS, DASH_DOT, DASHED, DOTTED, Key, Plot, Point, SOLID, Sample, Shape, Svg, through,
};
use crate::page::HALF;
use channel_record::leaves_out_many;
use channel_record::words::{clipped, rounded};

const SHAPES: [Shape; 6] =
    [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond, Shape::Wedge, Shape::Arrow];
const NEUTRAL: &str = "#555";

struct Dot<'a> {
    x: f64,
    y: f64,
    /// The 95% interval of x.
    across: Option<Point>,
    /// The 95% interval of y.
    up: Option<Point>,
    /// The user's bound if there is one, and else the checked one.
    bound: Option<f64>,
    is_your_bound: bool,
    /// The worst that other traffic caused, and whether some made the queue keep growing.
    worst: Option<f64>,
    is_worst_unstable: bool,
    stability: &'a str,
    /// Whether packets that still wait or were dropped would make the value higher.
    at_least: bool,
    /// Whether the line goes on to the next dot, which it does not across a failed run.
    joined: bool,
    /// The station that the value is of.
    station: Option<&'a str>,
}

/// Whether the packets that still wait in `row`, or were dropped, make its value in `column` too low.
fn is_too_low(table: Table, row: usize, column: &str) -> bool {
    let number = |column| table.number(row, column).ok().flatten();
    let undelivered = number("delivered_share").map(|share| 1.0 - share);
    let waiting = undelivered.or(number("waiting_share")).unwrap_or(0.0);
    let (longest, without_dropped) = (number("longest_wait_max"), number("max_wait_max"));
    let longest_waits = without_dropped > number("max_delay_max") && without_dropped >= longest;
    // A run of format 1 does not say how long its dropped packets waited.
    let omits_dropped = longest.is_none() && number("dropped") > Some(0.0);
    match column.trim_end_matches("_seconds") {
        "max_delay" | "max_wait" | "longest_wait" => longest_waits || omits_dropped,
        "p99_delay" => leaves_out_many(waiting) || (longest_waits && waiting > 0.01),
        "mean_delay" | "p50_delay" => leaves_out_many(waiting),
        _ => false,
    }
}

/// The columns of maxima that the table has, and that are drawn in place of `column`.
fn maxima(table: Table, column: &str) -> Vec<&'static str> {
    let wanted = table.metric(column).map_or(&[][..], |metric| metric.maxima);
    wanted.iter().copied().filter(|maximum| table.has(maximum)).collect()
}

/// The dots of each line that can be drawn.
fn dots<'a>(
    lines: &Lines<'a>,
    column: &str,
    (log_x, log_y): (bool, bool),
) -> Result<Vec<Vec<Dot<'a>>>, TableError> {
    let table = lines.table;
    let interval = |row, column: &str| -> Result<_, TableError> {
        let [low, high] = ["low", "high"].map(|end| table.drawn(row, &format!("{column}_{end}")));
        Ok(low?.zip(high?))
    };
    let maxima = maxima(table, column);
    let drawn = if maxima.is_empty() { vec![column] } else { maxima };
    let mut all = Vec::new();
    for line in &lines.lines {
        let mut dots = Vec::<Dot>::new();
        for &row in &line.rows {
            if table.has_failed(row) {
                if let Some(dot) = dots.last_mut() {
                    dot.joined = false;
                }
                continue;
            }
            let x = lines.x[row].filter(|x| !log_x || *x > 0.0);
            let heights = drawn.iter().map(|column| table.drawn(row, column));
            let heights = heights.collect::<Result<Vec<_>, _>>()?;
            let y = heights.into_iter().flatten().reduce(f64::max).filter(|y| !log_y || *y > 0.0);
            let (Some(x), Some(y)) = (x, y) else { continue };
            let ceiling = |which: fn(Ceilings) -> &'static str| {
                table.ceilings(column).map_or(Ok(None), |all| table.number(row, which(all)))
            };
            let yours = ceiling(|columns| columns.yours)?;
            dots.push(Dot {
                x,
                y,
                across: interval(row, &table.0.x.0)?,
                up: interval(row, drawn[0])?,
                bound: yours.or(ceiling(|columns| columns.checked)?).filter(|y| !log_y || *y > 0.0),
                is_your_bound: yours.is_some(),
                worst: ceiling(|columns| columns.worst)?.filter(|y| !log_y || *y > 0.0),
                is_worst_unstable: table.text(row, "worst_stability") == "unstable",
                stability: table.text(row, "stability"),
                at_least: is_too_low(table, row, column) || is_too_low(table, row, &table.0.x.0),
                joined: true,
                station: (column == "busiest_share").then(|| table.text(row, "busiest_station")),
            });
        }
        all.push(dots);
    }
    Ok(all)
}

/// An axis with a little room round `values`. A linear one begins at 0 unless that wastes most of it.
fn axis(table: Table, column: &str, values: &[f64], log: bool) -> Axis {
    let values = values.iter().copied().filter(|value| !log || *value > 0.0);
    let (low, high) = values
        .clone()
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let whole = values.clone().all(|value| value.fract() == 0.0) && table.metric(column).is_none();
    let mut axis = if log {
        let room = ((high.ln() - low.ln()) * 0.04).exp().max(1.08);
        Axis::log(&table.axis_label(column), low / room, high * room)
    } else {
        let low = if (0.0..=0.5 * high).contains(&low) && !whole { 0.0 } else { low };
        let room = (0.04 * (high - low)).max(0.01 * high.abs());
        let low = if low == 0.0 { low } else { low - room };
        if whole {
            Axis::whole(&table.axis_label(column), low, high + room)
        } else {
            Axis::linear(&table.axis_label(column), low, high + room)
        }
    };
    let mut given = Vec::from_iter(values);
    given.sort_by(f64::total_cmp);
    given.dedup();
    if whole && given.len() <= 12 {
        axis.ticks = given.into_iter().map(|value| (value, rounded(value))).collect();
    }
    axis
}

/// The figure and its caption, unless no row has a value in `column`.
pub(super) fn draw(
    lines: &Lines,
    column: &str,
    log_y: bool,
    title: &str,
    large: bool,
) -> Result<Option<(String, String)>, TableError> {
    let table = lines.table;
    let (x_column, log_x) = &table.0.x;
    let log_x = *log_x && lines.categories.is_empty();
    let dots = dots(lines, column, (log_x, log_y))?;
    let all = || dots.iter().flatten();
    let values = || all().flat_map(|dot| [Some(dot.y), dot.worst]).flatten();
    let Some(highest) = values().reduce(f64::max) else { return Ok(None) };

    // A loose bound or a wide interval may not flatten the lines.
    let lowest = all().map(|dot| dot.y).fold(highest, f64::min);
    let near = if log_y { lowest / 3.0..=highest * 100.0 } else { 0.0..=highest * 3.0 };
    let extras = all().flat_map(|dot| [dot.bound, dot.up.map(|up| up.0), dot.up.map(|up| up.1)]);
    let extras = extras.flatten().filter(|value| near.contains(value));
    let heights = Vec::from_iter(values().chain(extras));
    let mut x = match &lines.categories[..] {
        [] => axis(table, x_column, &Vec::from_iter(all().map(|dot| dot.x)), log_x),
        words => Axis::named(
            &table.axis_label(x_column),
            words.iter().map(|word| clipped(word, 16)).collect(),
        ),
    };
    let (width, height) = if large { (780.0, 380.0) } else { (HALF, 260.0) };
    let mut y = axis(table, column, &heights, log_y);
    for (axis, column) in [(&mut x, x_column.as_str()), (&mut y, column)] {
        if is_allowed_rate(column) && table.rows().any(|row| table.offered_part(row).is_some()) {
            axis.label =
                axis.label.replace("injection rate ρ", "rate").replacen("rate", "offered rate", 1);
        }
    }
    let plot = Plot::new(width, height, x, y);

    let mut svg = plot.begin();
    let mut keys = Vec::new();
    let styles = COLOURS.into_iter().cycle().zip(SHAPES.into_iter().cycle());
    for ((line, dots), (colour, shape)) in lines.lines.iter().zip(&dots).zip(styles) {
        svg.cropped(plot.corner, plot.size, |svg| strokes(svg, &plot, dots, colour));
        for dot in dots {
            let place = plot.at(dot.x, dot.y);
            if let Some(worst) = dot.worst {
                let place = plot.at(dot.x, worst);
                let hint = format!("{}\nworst found {}", line.name, rounded(worst));
                svg.hinted(&hint, |svg| {
                    if dot.is_worst_unstable {
                        svg.fill(&Shape::Cross.at(place, 3.6), colour)
                    } else {
                        svg.outlined(&shape.at(place, 1.8), colour, colour)
                    }
                });
            }
            if dot.at_least {
                svg.outlined(&Shape::Triangle.at((place.0, place.1 - 9.5), 2.6), "#fff", colour);
            }
            svg.hinted(&hint(lines, &line.name, column, dot), |svg| match dot.stability {
                "unstable" => svg.fill(&Shape::Cross.at(place, 4.6), colour),
                "undecided" => svg.outlined(&shape.at(place, 3.4), "#fff", colour),
                _ => svg.outlined(&shape.at(place, 3.0), colour, colour),
            });
        }
        let stations = BTreeSet::from_iter(dots.iter().filter_map(|dot| dot.station));
        let whose = match Vec::from_iter(stations)[..] {
            [] => String::new(),
            [station] => format!(": station {}", clipped(station, 24)),
            _ => ": various stations".into(),
        };
        keys.extend(
            (!dots.is_empty()).then(|| (Sample::Series(shape, colour), line.name.clone() + &whose)),
        );
    }

    let any = |verdict| all().any(|dot| dot.stability == verdict);
    let bounded = || all().filter(|dot| dot.bound.is_some_and(|bound| plot.y.has(bound)));
    let whose = if bounded().all(|dot| dot.is_your_bound) { "your bound" } else { "bound" };
    let bound = table.ceilings(column).map_or("", |ceilings| ceilings.name);
    let has_worst = all().any(|dot| dot.worst.is_some());
    let any_unstable = any("unstable") || (has_worst && all().any(|dot| dot.is_worst_unstable));
    let is_maximum = !maxima(table, column).is_empty();
    let waiting = if is_maximum && table.has_any("dropped") {
        "at least: a packet is undelivered"
    } else if is_maximum {
        "at least: a packet still waits"
    } else if table.is_impaired() {
        "leaves out many undelivered packets"
    } else {
        "leaves out many waiting packets"
    };
    let signs = [
        (
            all().any(|dot| dot.at_least),
            Sample::Sign(Shape::Triangle, "#fff", NEUTRAL),
            waiting.into(),
        ),
        (has_worst, Sample::Line(NEUTRAL, DASH_DOT), "worst case found".into()),
        (bounded().count() > 0, Sample::Line(NEUTRAL, DASHED), format!("{whose} on the {bound}")),
        (any("undecided"), Sample::Sign(Shape::Circle, "#fff", NEUTRAL), "undecided".into()),
        (any_unstable, Sample::Sign(Shape::Cross, NEUTRAL, "none"), "unstable".into()),
    ];
    let signs: Vec<Key> = signs
        .into_iter()
        .filter_map(|(is_used, sample, text)| is_used.then_some((sample, text)))
        .collect();

    let above = all().any(|dot| dot.bound.is_some_and(|bound| !plot.y.has(bound)));
    let missing = table.rows().filter(|row| !table.has_failed(*row)).count() - all().count();
    let sentences = [
        (is_maximum, "The largest over all seeds.".into()),
        (all().any(|dot| dot.up.is_some()), "Means over the seeds, with 95% intervals.".into()),
        (large && any_unstable, "At an unstable point the queue keeps growing.".into()),
        (above, "Some bounds are above the chart.".into()),
        (missing > 0, format!("Rows with no value that the axes can show: {missing}.")),
    ];
    let sentences = sentences.into_iter().filter_map(|(applies, text)| applies.then_some(text));
    let caption = Vec::from_iter(sentences).join(" ");
    Ok(Some((plot.finish(svg, title, &[&keys, &signs]), caption)))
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

/// Draws a line, its worst case, its bound and its intervals.
fn strokes(svg: &mut Svg, plot: &Plot, dots: &[Dot], colour: &str) {
    let [mut steady, mut unsteady, mut bars] = <[String; 3]>::default();
    for pair in dots.windows(2).filter(|pair| pair[0].joined) {
        let unstable = pair.iter().any(|dot| dot.stability == "unstable");
        *(if unstable { &mut unsteady } else { &mut steady }) +=
            &through(pair.iter().map(|dot| plot.at(dot.x, dot.y)));
    }
    for dot in dots {
        if let Some((low, high)) = dot.up {
            let ((x, low), (_, high)) = (plot.at(dot.x, low), plot.at(dot.x, high));
            bars += &format!("M{:.1} {low:.1}h6h-3V{high:.1}h-3h6", x - 3.0);
        }
        if let Some((low, high)) = dot.across {
            let ((low, y), (high, _)) = (plot.at(low, dot.y), plot.at(high, dot.y));
            bars += &format!("M{low:.1} {:.1}v6v-3H{high:.1}v-3v6", y - 3.0);
        }
    }
    svg.stroke(&path(plot, dots, |dot| dot.bound), colour, 1.1, DASHED);
    svg.stroke(&path(plot, dots, |dot| dot.worst), colour, 1.4, DASH_DOT);
    svg.stroke(&bars, colour, 1.0, SOLID);
    svg.stroke(&steady, colour, 1.8, SOLID);
    svg.stroke(&unsteady, colour, 1.4, DOTTED);
}

fn hint(lines: &Lines, line: &str, column: &str, dot: &Dot) -> String {
    let x = lines.categories.get(dot.x as usize).map_or(rounded(dot.x), |word| clipped(word, 40));
    let interval = dot.up.map(|(low, high)| format!(" ({} to {})", rounded(low), rounded(high)));
    let [x_name, y_name] = [&lines.table.0.x.0, column].map(|column| lines.table.name(column));
    let y = rounded(dot.y);
    let interval = interval.unwrap_or_default();
    let stability = clipped(dot.stability, 12);
    let is_maximum = !maxima(lines.table, column).is_empty();
    let (before, after) = match (dot.at_least, is_maximum, dot.station) {
        (true, true, _) => ("at least ", String::new()),
        (true, false, _) => ("", ", without many packets that were not delivered".into()),
        (false, _, Some(station)) => ("", format!(", at station {}", clipped(station, 48))),
        (false, _, None) => ("", String::new()),
    };
    format!("{line}\n{x_name} {x}\n{y_name} {before}{y}{interval}{after}\n{stability}")
}
