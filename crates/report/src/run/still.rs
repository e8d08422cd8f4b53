//! A timeline as a still picture, laid out as `assets/timeline-draw.js` lays out the live one.

use std::collections::BTreeSet;

use crate::Span;
use crate::collect::{Frame, Journey, Window};
use crate::draw::{
    Axis, END, GREY, GRID, INK, MIDDLE, Point, SOLID, START, Sample, Shape, Svg, legend, rectangle,
    text_width, through,
};
use crate::marks::{Cells, Mark, cells, senders};
use crate::page::FULL;
use channel_record::words::grouped;

const LEFT: f64 = 62.0;
const WIDTH: f64 = FULL - LEFT - 24.0;
const TOP: f64 = 28.0;
/// With more stations than this, only those that take part get a row.
const MOST_ROWS: usize = 64;
/// Of a longer run of stations in one state, only the ends need rows.
const CROWD: u16 = 8;
const FOLLOWED: &str = "#c2187e";

/// The part of a window that is on the page.
pub(super) struct Excerpt<'a> {
    pub(super) window: &'a Window,
    pub(super) span: Span,
    pub(super) frames: &'a [Frame],
    /// The rounds in view at first.
    pub(super) view: Span,
    pub(super) followed: Option<&'a Journey>,
}

impl Excerpt<'_> {
    /// The last stage that began before `round`.
    pub(super) fn stage_before(&self, round: u64) -> Option<&str> {
        let earlier = self.window.frames.iter().rev().filter(|it| it.record.round.0 < round);
        let mut stages = earlier.filter_map(|frame| frame.record.stage.as_deref());
        stages.next().or(self.window.stage.as_deref())
    }
}

struct Grid {
    first: u64,
    /// The stations, from the top.
    rows: Vec<u16>,
    /// The size of a cell.
    width: f64,
    height: f64,
}

impl Grid {
    fn x(&self, round: u64) -> f64 {
        LEFT + (round as f64 - self.first as f64) * self.width
    }

    /// The top of the station's row, or of the next one that there is.
    fn y(&self, station: u16) -> f64 {
        TOP + self.rows.partition_point(|row| *row < station) as f64 * self.height
    }

    fn centre(&self, round: u64, station: u16) -> Point {
        (self.x(round) + self.width / 2.0, self.y(station) + self.height / 2.0)
    }

    fn bottom(&self) -> f64 {
        TOP + self.rows.len() as f64 * self.height
    }
}

pub(super) fn draw(excerpt: &Excerpt, stations: usize) -> String {
    let view = excerpt.view;
    let frames = excerpt.frames.iter().filter(|frame| view.contains(frame.record.round.0));
    let rounds = Vec::from_iter(frames.map(|frame| (frame, cells(&frame.record))));
    let rows = rows(stations, &rounds, excerpt.followed);
    let height = (640.0 / rows.len() as f64).min(22.0);
    let grid = Grid { first: view.first, rows, width: WIDTH / view.rounds() as f64, height };

    let mut svg = Svg::default();
    axes(&mut svg, &grid, view.last);
    stages(&mut svg, &grid, excerpt, &rounds);
    states(&mut svg, &grid, &rounds);
    let used = |mark: &Mark| rounds.iter().flat_map(|it| &it.1).any(|cells| cells.mark == *mark);
    let looks = Mark::ALL.into_iter().filter(used).map(Mark::look);
    let mut keys = vec![(Sample::Sign(Shape::Square, "#fff", GREY), "off".to_string())];
    keys.extend(looks.map(|look| (Sample::Patch(look.colour, look.sign), look.name.into())));
    keys.push((Sample::Sign(Shape::Wedge, INK, "#fff"), "injected".into()));
    if let Some(journey) = excerpt.followed {
        follow(&mut svg, &grid, journey, view.last);
        let packet = &journey.packet;
        let (from, to, round) = (packet.source, packet.destination, grouped(packet.injected.0));
        let text = format!("packet {}, injected at {from} for {to} in round {round}", packet.id);
        keys.push((Sample::Line(FOLLOWED, SOLID), text));
    }
    let bottom = legend(&mut svg, (LEFT, grid.bottom() + 48.0), FULL, &keys);
    svg.finish(FULL, bottom + 4.0, "Timeline of stations by rounds")
}

type Round<'a> = (&'a Frame, Vec<Cells>);

fn rows(stations: usize, rounds: &[Round], followed: Option<&Journey>) -> Vec<u16> {
    let mut rows = BTreeSet::new();
    for &Cells { first, count, .. } in rounds.iter().flat_map(|round| &round.1) {
        match count {
            ..=CROWD => rows.extend(first..first + count),
            _ => rows.extend([first, first + count - 1]),
        }
    }
    if let Some(Journey { packet, adoptions, .. }) = followed {
        rows.extend([packet.source.0, packet.destination.0]);
        rows.extend(adoptions.iter().map(|(_, station)| station.0));
    }
    if stations <= MOST_ROWS || rows.is_empty() {
        rows.extend(0..stations.min(MOST_ROWS) as u16);
    }
    rows.into_iter().collect()
}

fn axes(svg: &mut Svg, grid: &Grid, last: u64) {
    let (bottom, mut lines) = (grid.bottom(), String::new());
    for &station in grid.rows.iter().step_by((14.0 / grid.height).ceil() as usize) {
        svg.text((LEFT - 7.0, grid.centre(0, station).1), END, &station.to_string());
    }
    for &station in grid.rows.iter().filter(|_| grid.height >= 6.0) {
        lines += &through([(LEFT, grid.y(station)), (LEFT + WIDTH, grid.y(station))]);
    }
    svg.stroke(&lines, GRID, 1.0, SOLID);
    let mut frame = rectangle((LEFT, TOP), WIDTH, bottom - TOP);
    for (round, text) in Axis::whole("", grid.first as f64, last as f64).ticks {
        let x = grid.centre(round as u64, 0).0;
        if round as u64 <= last && x + text_width(&text) / 2.0 <= FULL {
            frame += &through([(x, bottom), (x, bottom + 4.0)]);
            svg.text((x, bottom + 15.0), MIDDLE, &text);
        }
    }
    svg.stroke(&frame, GREY, 1.0, SOLID);
    svg.text((LEFT + WIDTH / 2.0, bottom + 35.0), MIDDLE, "round");
    svg.upright((13.0, (TOP + bottom) / 2.0), "station");
}

fn stages(svg: &mut Svg, grid: &Grid, excerpt: &Excerpt, rounds: &[Round]) {
    let earlier = excerpt.stage_before(grid.first).map(|stage| (grid.first, stage));
    let records = rounds.iter().map(|(frame, _)| &frame.record);
    let begun = records.filter_map(|record| Some((record.round.0, record.stage.as_deref()?)));
    let stages = Vec::from_iter(earlier.into_iter().chain(begun));
    for (index, &(round, name)) in stages.iter().enumerate() {
        let x = grid.x(round);
        let width = stages.get(index + 1).map_or(LEFT + WIDTH, |next| grid.x(next.0)) - x;
        if width >= 4.0 {
            svg.fill(&rectangle((x, 6.0), width - 1.5, 18.0), "#e9ebee");
            svg.stroke(&through([(x, TOP), (x, grid.bottom())]), "#cfd3d8", 1.0, SOLID);
        }
        if width >= 0.85 * text_width(name) + 6.0 {
            svg.text((x + 3.0, 14.5), &format!(r#"{START} font-size="11""#), name);
        }
    }
}

fn states(svg: &mut Svg, grid: &Grid, rounds: &[Round]) {
    let size = grid.width.min(grid.height);
    let gap = if size >= 6.0 { 0.5 } else { 0.0 };
    let (mut links, mut wedges) = (String::new(), String::new());
    for (Frame { record, .. }, _) in rounds {
        let taker = record.delivered.map(|packet| packet.destination).or(record.adopter);
        if let (Some(taker), Some(sender), true) = (taker, senders(record).first(), size >= 4.0) {
            links += &through([sender, &taker].map(|it| grid.centre(record.round.0, it.0)));
        }
        for (_, source, _) in &record.inject {
            if size >= 2.0 && grid.rows.binary_search(&source.0).is_ok() {
                let place = (grid.centre(record.round.0, 0).0, grid.y(source.0) + 3.0);
                wedges += &Shape::Wedge.at(place, (0.3 * size).clamp(2.0, 3.2));
            }
        }
    }
    for mark in Mark::ALL {
        let (look, mut patches, mut signs) = (mark.look(), String::new(), String::new());
        for (frame, cells) in rounds {
            let round = frame.record.round.0;
            for run in cells.iter().filter(|run| run.mark == mark) {
                let (top, bottom) = (grid.y(run.first), grid.y(run.first + run.count));
                if bottom > top {
                    let [width, height] =
                        [grid.width, bottom - top].map(|it| (it - 2.0 * gap).max(1.0));
                    patches += &rectangle((grid.x(round) + gap, top + gap), width, height);
                }
                if let (Some((shape, _)), true) = (look.sign, size >= 6.0) {
                    let own = |it: &u16| grid.rows.binary_search(it).is_ok();
                    for station in (run.first..run.first + run.count).filter(own) {
                        signs += &shape.at(grid.centre(round, station), 0.24 * size);
                    }
                }
            }
        }
        svg.fill(&patches, look.colour);
        svg.fill(&signs, look.sign.map_or("none", |sign| sign.1));
        if mark == Mark::Listening {
            svg.stroke(&links, "#a9b3bf", 0.8, SOLID);
        }
    }
    svg.stroke(&wedges, "#fff", 1.5, SOLID);
    svg.fill(&wedges, INK);
}

/// A line along the row of whichever station holds the packet.
fn follow(svg: &mut Svg, grid: &Grid, journey: &Journey, last: u64) {
    let Journey { packet, adoptions, delivered, .. } = journey;
    let end = delivered.map(|round| (round, packet.destination));
    let mut holder = packet.source.0;
    let mut points = vec![grid.centre(packet.injected.0, holder)];
    for (round, taker) in adoptions.iter().chain(&end) {
        points.extend([holder, taker.0].map(|station| grid.centre(round.0, station)));
        holder = taker.0;
    }
    points.extend(end.is_none().then(|| grid.centre(last + 1, holder)));
    points.iter_mut().for_each(|point| point.0 = point.0.clamp(0.0, FULL));
    let mut path = through(points.iter().copied()) + &Shape::Circle.at(points[0], 3.0);
    if end.is_some() {
        path += &Shape::Circle.at(points[points.len() - 1], 7.0);
    }
    svg.cropped((LEFT, TOP), (WIDTH, grid.bottom() - TOP), |svg| {
        svg.stroke(&path, "#fff", 4.5, SOLID);
        svg.stroke(&path, FOLLOWED, 2.2, SOLID);
    });
}
