//! A timeline as a still picture, for an SVG file.
//!
//! Zooming needs a script, so `assets/timeline-draw.js` draws the same picture in the page, step for
//! step. The script gets its [`layout`], the marks and the legend from here, and a test in
//! `tests/browser.py` compares the two pictures.

use std::collections::BTreeSet;

use channel_record::Summary;
use channel_record::words::{clipped, grouped};
use serde_json::{Value, json};

use super::bands::Band;
use crate::Span;
use crate::collect::{Frame, Journey};
use crate::draw::{
    Axis, END, GREY, GRID, INK, MIDDLE, Point, SOLID, START, Sample, Shape, Svg, legend,
    legend_left, rectangle, through,
};
use crate::marks::{Cells, Mark, cells};
use crate::page::{FULL, PHONE};

/// The edges of the grid. Its left edge is further right if the stations have endpoints' names.
const LEFT: f64 = 62.0;
const LEFT_OF_NAMED: f64 = 180.0;
const MARGIN: f64 = 24.0;
const RIGHT: f64 = FULL - MARGIN;
/// The top of the outermost stages' bands, and the distance from one level to the next.
const BANDS_TOP: f64 = 6.0;
const BAND_PITCH: f64 = 20.0;
/// The greatest height of the grid, and of one row.
const GRID_HEIGHT: f64 = 640.0;
const ROW_HEIGHT: f64 = 22.0;
/// From the bottom of the grid to the top of the legend.
const LEGEND_GAP: f64 = 48.0;
/// The script takes the widest of these legends that fits.
const LEGEND_WIDTHS: [f64; 3] = [FULL, 720.0, PHONE];
/// With more stations than this, only those that take part get a row.
const MOST_ROWS: usize = 64;
/// Of a longer run of stations in one state, only the ends need rows.
const CROWD: u16 = 8;
/// The most letters of an endpoint's name beside its row.
const NAME_LETTERS: usize = 17;
/// About how wide a digit of a tick is, and a letter of a stage's name.
const DIGIT_WIDTH: f64 = 7.0;
const STAGE_LETTER_WIDTH: f64 = 5.7;

const STAGE_BAND: &str = "#e9ebee";
const STAGE_EDGE: &str = "#cfd3d8";
const LINK: &str = "#a9b3bf";
const FOLLOWED: &str = "#c2187e";

/// What all timelines of a run have in common.
pub(super) struct Setting {
    stations: usize,
    cap: u64,
    /// Whether a packet is done when it is sent, and so never goes to its destination's row.
    is_broadcast: bool,
    /// The round after the run's last.
    end: u64,
    /// Each station's endpoint, in a replay that has those.
    names: Vec<String>,
    marks: &'static [Mark],
}

impl Setting {
    pub(super) fn of(Summary { scenario, metrics, .. }: &Summary) -> Setting {
        let stations = scenario.stations as usize;
        let endpoints = scenario.replay().into_iter().flat_map(|replay| &replay.endpoints);
        let names = endpoints.take(stations).map(|name| clipped(name, 48)).collect();
        Setting {
            stations,
            cap: scenario.cap,
            is_broadcast: !scenario.channel.delivery.is_routing(),
            end: metrics.rounds_completed,
            names,
            marks: Mark::of(scenario),
        }
    }

    /// What the page's script needs to draw as [`draw`] does.
    pub(super) fn json(&self) -> Value {
        let marks = self.marks.iter().map(|mark| {
            let look = mark.look();
            let sign = look.sign.map(|(shape, colour)| json!([shape.corners(), colour]));
            json!({"key": <&str>::from(mark), "name": look.name, "colour": look.colour, "sign": sign})
        });
        let legends = LEGEND_WIDTHS.map(|width| {
            let (legend, height) = self.legend(width);
            let left = legend_left(LEFT, width);
            json!({"markup": legend.markup(), "left": left, "width": width, "height": height})
        });
        json!({
            "stations": self.stations,
            "cap": self.cap,
        "is_broadcast": self.is_broadcast,
            "end": self.end,
            "names": self.names,
            "labels": Vec::from_iter((0..self.names.len()).map(|station| self.label(station))),
            "marks": Vec::from_iter(marks),
            "legends": legends,
            "layout": layout(),
        })
    }

    /// What stands left of a station's row. The end of a long name is what tells addresses apart.
    fn label(&self, station: usize) -> String {
        let Some(name) = self.names.get(station) else { return station.to_string() };
        let letters = Vec::from_iter(name.chars());
        if letters.len() <= NAME_LETTERS {
            return format!("{name}\u{2002}{station}");
        }
        let ending = String::from_iter(&letters[letters.len() + 1 - NAME_LETTERS..]);
        format!("…{ending}\u{2002}{station}")
    }

    /// The legend of the marks, with its top at 0, and its height.
    fn legend(&self, width: f64) -> (Svg, f64) {
        let mut keys = vec![(Sample::Sign(Shape::Square, "#fff", GREY), "off".to_string())];
        for look in self.marks.iter().map(|mark| mark.look()) {
            keys.push((Sample::Patch(look.colour, look.sign), look.name.into()));
        }
        keys.push((Sample::Sign(Shape::Wedge, INK, "#fff"), "injected".into()));
        let mut svg = Svg::default();
        let height = legend(&mut svg, (LEFT, 0.0), width, &keys);
        (svg, height)
    }
}

/// The constants of the picture, under the names that the script gives them.
fn layout() -> Value {
    json!({
        "FULL": FULL, "PHONE": PHONE, "LEFT": LEFT, "LEFT_OF_NAMED": LEFT_OF_NAMED, "MARGIN": MARGIN,
        "BANDS_TOP": BANDS_TOP, "BAND_PITCH": BAND_PITCH,
        "GRID_HEIGHT": GRID_HEIGHT, "ROW_HEIGHT": ROW_HEIGHT, "LEGEND_GAP": LEGEND_GAP,
        "MOST_ROWS": MOST_ROWS, "CROWD": CROWD,
        "DIGIT_WIDTH": DIGIT_WIDTH, "STAGE_LETTER_WIDTH": STAGE_LETTER_WIDTH,
        "INK": INK, "GREY": GREY, "GRID": GRID, "STAGE_BAND": STAGE_BAND, "STAGE_EDGE": STAGE_EDGE,
        "LINK": LINK, "FOLLOWED": FOLLOWED, "WEDGE": Shape::Wedge.corners(),
    })
}

/// The part of a window that is on the page.
pub(super) struct Excerpt<'a> {
    pub(super) span: Span,
    pub(super) frames: &'a [Frame],
    pub(super) bands: Vec<Band<'a>>,
    /// The rounds in view at first.
    pub(super) view: Span,
    pub(super) followed: Option<&'a Journey>,
}

impl Excerpt<'_> {
    /// How many rows of bands the picture has room for.
    pub(super) fn levels(&self) -> usize {
        self.bands.iter().map(|band| band.level).max().unwrap_or(0) + 1
    }
}

/// Where rounds and stations go in the picture.
struct Grid {
    view: Span,
    left: f64,
    top: f64,
    /// The stations, from the top.
    rows: Vec<u16>,
    /// The size of a cell.
    width: f64,
    height: f64,
}

impl Grid {
    fn x(&self, round: u64) -> f64 {
        self.left + (round as f64 - self.view.first as f64) * self.width
    }

    /// The top of the station's row, or of the next one that there is.
    fn y(&self, station: u16) -> f64 {
        self.top + self.rows.partition_point(|row| *row < station) as f64 * self.height
    }

    fn has_row(&self, station: u16) -> bool {
        self.rows.binary_search(&station).is_ok()
    }

    fn centre(&self, round: u64, station: u16) -> Point {
        (self.x(round) + self.width / 2.0, self.y(station) + self.height / 2.0)
    }

    fn bottom(&self) -> f64 {
        self.top + self.rows.len() as f64 * self.height
    }
}

/// A round in view, with the states of its stations.
type Column<'a> = (&'a Frame, Vec<Cells>);

pub(super) fn draw(excerpt: &Excerpt, setting: &Setting) -> String {
    let view = excerpt.view;
    let frames = excerpt.frames.iter().filter(|frame| view.contains(frame.record.round.0));
    let columns = Vec::from_iter(frames.map(|frame| (frame, cells(&frame.record))));
    let rows = choose_rows(setting.stations, &columns, excerpt.followed);
    let left = if setting.names.is_empty() { LEFT } else { LEFT_OF_NAMED };
    let height = (GRID_HEIGHT / rows.len() as f64).min(ROW_HEIGHT);
    let top = BANDS_TOP + excerpt.levels() as f64 * BAND_PITCH + 2.0;
    let grid = Grid { view, left, top, rows, width: (RIGHT - left) / view.rounds() as f64, height };

    let mut svg = Svg::default();
    draw_axes(&mut svg, &grid, setting);
    svg.cropped((left, 0.0), (RIGHT - left, grid.bottom()), |svg| {
        draw_stages(svg, &grid, &excerpt.bands);
        draw_states(svg, &grid, &columns, setting.marks);
        if let Some(journey) = excerpt.followed {
            draw_journey(svg, &grid, journey, setting);
        }
    });
    let bottom = draw_legend(&mut svg, &grid, setting, excerpt.followed);
    svg.finish(FULL, bottom.ceil(), "Timeline of stations by rounds")
}

fn choose_rows(stations: usize, columns: &[Column], followed: Option<&Journey>) -> Vec<u16> {
    let mut rows = BTreeSet::new();
    for &Cells { first, count, .. } in columns.iter().flat_map(|(_, cells)| cells) {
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

fn draw_axes(svg: &mut Svg, grid: &Grid, setting: &Setting) {
    let &Grid { view, left, top, .. } = grid;
    let bottom = grid.bottom();
    for &station in grid.rows.iter().step_by((14.0 / grid.height).ceil() as usize) {
        svg.text((left - 7.0, grid.centre(0, station).1), END, &setting.label(station.into()));
    }
    let mut lines = String::new();
    for &station in grid.rows.iter().filter(|_| grid.height >= 6.0) {
        lines += &through([(left, grid.y(station)), (RIGHT, grid.y(station))]);
    }
    svg.stroke(&lines, GRID, 1.0, SOLID);
    let mut frame = rectangle((left, top), RIGHT - left, bottom - top);
    for (round, text) in Axis::whole("", view.first as f64, (view.last + 1) as f64).ticks {
        let x = grid.centre(round as u64, 0).0;
        if x <= RIGHT && x + DIGIT_WIDTH * text.len() as f64 / 2.0 <= FULL {
            frame += &through([(x, bottom), (x, bottom + 4.0)]);
            svg.text((x, bottom + 15.0), MIDDLE, &text);
        }
    }
    svg.stroke(&frame, GREY, 1.0, SOLID);
    svg.text(((left + RIGHT) / 2.0, bottom + 35.0), MIDDLE, "round");
    svg.upright((13.0, (top + bottom) / 2.0), "station");
}

fn draw_stages(svg: &mut Svg, grid: &Grid, stages: &[Band]) {
    let mut bands = String::new();
    let mut edges = String::new();
    let mut names = Vec::new();
    for &Band { level, first, end, name } in stages {
        let x = grid.x(first).max(grid.left);
        let y = BANDS_TOP + level as f64 * BAND_PITCH;
        let width = grid.x(end).min(RIGHT) - x;
        if width >= 4.0 {
            bands += &rectangle((x, y), width - 1.5, BAND_PITCH - 2.0);
            edges += &through([(x, grid.top), (x, grid.bottom())]);
        }
        if width >= STAGE_LETTER_WIDTH * name.chars().count() as f64 + 6.0 {
            names.push(((x + 3.0, y + 8.5), name));
        }
    }
    svg.fill(&bands, STAGE_BAND);
    svg.stroke(&edges, STAGE_EDGE, 1.0, SOLID);
    for (place, name) in names {
        svg.text(place, r#"font-size="11""#, name);
    }
}

fn draw_states(svg: &mut Svg, grid: &Grid, columns: &[Column], marks: &[Mark]) {
    let size = grid.width.min(grid.height);
    let gap = if size >= 6.0 { 0.5 } else { 0.0 };
    let mut patches = vec![String::new(); marks.len()];
    let mut signs = patches.clone();
    let mut links = String::new();
    let mut wedges = String::new();
    for (Frame { record, .. }, cells) in columns {
        let round = record.round.0;
        for &Cells { first, count, mark } in cells {
            let [top, bottom] = [grid.y(first), grid.y(first + count)];
            let [width, height] =
                [grid.width, bottom - top].map(|side| (side - 2.0 * gap).max(1.0));
            patches[mark as usize] += &rectangle((grid.x(round) + gap, top + gap), width, height);
            let Some((shape, _)) = mark.look().sign.filter(|_| size >= 6.0) else { continue };
            for station in (first..first + count).filter(|station| grid.has_row(*station)) {
                signs[mark as usize] += &shape.at(grid.centre(round, station), 0.24 * size);
            }
        }
        let station_in = |marks: &[Mark]| {
            cells.iter().find(|run| marks.contains(&run.mark)).map(|run| run.first)
        };
        if size >= 4.0
            && let Some(sender) = station_in(&[Mark::Transmitting])
            && let Some(receiver) = station_in(&[Mark::Delivered, Mark::Adopted])
        {
            links += &through([sender, receiver].map(|station| grid.centre(round, station)));
        }
        for (_, source, _) in &record.inject {
            if size >= 2.0 && grid.has_row(source.0) {
                let place = (grid.centre(round, 0).0, grid.y(source.0) + 3.0);
                wedges += &Shape::Wedge.at(place, (0.3 * size).clamp(2.0, 3.2));
            }
        }
    }
    for &mark in marks {
        let look = mark.look();
        svg.fill(&patches[mark as usize], look.colour);
        if let Some((_, colour)) = look.sign {
            svg.fill(&signs[mark as usize], colour);
        }
        if mark == Mark::Listening {
            svg.stroke(&links, LINK, 0.8, SOLID);
        }
    }
    svg.stroke(&wedges, "#fff", 1.5, SOLID);
    svg.fill(&wedges, INK);
}

/// Draws a line along the row of whichever station holds the packet, up to its delivery, its drop
/// or the run's end.
fn draw_journey(svg: &mut Svg, grid: &Grid, journey: &Journey, setting: &Setting) {
    let Journey { packet, adoptions, delivered, dropped } = journey;
    let receiver = if setting.is_broadcast { packet.source } else { packet.destination };
    let delivery = delivered.map(|round| (round, receiver));
    let mut holder = packet.source.0;
    let mut points = vec![grid.centre(packet.injected.0, holder)];
    for (round, receiver) in adoptions.iter().chain(&delivery) {
        points.extend([holder, receiver.0].map(|station| grid.centre(round.0, station)));
        holder = receiver.0;
    }
    if delivery.is_none() {
        points.push(grid.centre(dropped.map_or(setting.end, |(round, _)| round.0), holder));
    }
    for (x, _) in &mut points {
        *x = x.clamp(0.0, FULL);
    }
    let mut path = through(points.iter().copied()) + &Shape::Circle.at(points[0], 3.0);
    if delivery.is_some() {
        path += &Shape::Circle.at(points[points.len() - 1], 7.0);
    }
    svg.stroke(&path, "#fff", 4.5, SOLID);
    svg.stroke(&path, FOLLOWED, 2.2, SOLID);
}

/// Returns the y below the legend.
fn draw_legend(svg: &mut Svg, grid: &Grid, setting: &Setting, followed: Option<&Journey>) -> f64 {
    let top = grid.bottom() + LEGEND_GAP;
    let (legend, height) = setting.legend(FULL);
    svg.lowered(top, &legend);
    let Some(Journey { packet, .. }) = followed else { return top + height + 4.0 };
    let y = top + height + 10.0;
    let text = format!(
        "packet {}, injected at {} for {} in round {}",
        packet.id,
        packet.source,
        packet.destination,
        grouped(packet.injected.0)
    );
    svg.stroke(&through([(LEFT, y), (LEFT + 14.0, y)]), FOLLOWED, 2.2, SOLID);
    svg.text((LEFT + 18.0, y), START, &text);
    y + 14.0
}
