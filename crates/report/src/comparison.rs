//! The page of a comparison.

use channel_record::words::{clipped, duration};

use crate::draw::{Axis, COLOURS, DASHED, GREY, INK, Plot, RED, SOLID, Sample, Shape, through};
use crate::escape::escaped;
use crate::page::{FULL, Screen, document, note, table};
use crate::{Figure, Page};

const SHAPES: [Shape; 6] =
    [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond, Shape::Wedge, Shape::Arrow];

/// A mean over seeds.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// The ends of the mean's 95% confidence interval. One seed gives none.
    pub interval: Option<(f64, f64)>,
}

/// A ranked candidate: one algorithm with one choice of cap and parameters.
pub struct ComparisonRow {
    /// The algorithm, which chooses the shape and the colour of the candidate's point.
    pub algorithm: String,
    /// What the table calls the candidate.
    pub name: String,
    /// The candidate's row in the table.
    pub cells: Vec<String>,
    /// What the candidate's point shows under the pointer.
    pub hint: String,
    /// The seconds within which 99% of the packets were delivered, if so many were.
    pub delay: Option<Estimate>,
    /// The worst battery's lifetime, unless that has no end.
    pub lifetime_days: Option<Estimate>,
    /// Whether no other candidate beats this one on delivery, delay and lifetime together.
    pub is_unbeaten: bool,
    /// Whether this is the best that meets the needs.
    pub is_chosen: bool,
}

/// What `channel-lab compare` says.
pub struct Comparison {
    /// The page's title.
    pub title: String,
    /// The scenario in a line.
    pub subtitle: String,
    /// The scenario's traffic and impairments.
    pub setting: Vec<String>,
    /// The answer, in sentences.
    pub conclusion: Vec<String>,
    /// The table's headings.
    pub header: Vec<&'static str>,
    /// The ranked candidates, in order.
    pub rows: Vec<ComparisonRow>,
    /// What tuning has set in the rows that are tuned.
    pub tunings: Vec<String>,
    /// The headings of the table of flows.
    pub flow_header: &'static [&'static str],
    /// A row for each candidate and flow, or none if that would tell nothing new.
    pub flow_rows: Vec<Vec<String>>,
    /// The candidates that are not ranked, with the reasons.
    pub unranked: Vec<String>,
    /// The ranges that tuning searched, by algorithm.
    pub searched: Vec<String>,
    /// How to read the table.
    pub notes: Vec<String>,
    /// The delay that is needed, in seconds.
    pub max_delay: Option<f64>,
}

fn list(heading: &str, lines: &[String]) -> String {
    let items = String::from_iter(lines.iter().map(|line| format!("<li>{}</li>\n", escaped(line))));
    if lines.is_empty() { items } else { format!("<h2>{heading}</h2>\n<ul>\n{items}</ul>\n") }
}

/// A log scale with some room round `values`.
fn axis(label: &str, values: impl Iterator<Item = f64> + Clone) -> Option<Axis> {
    let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
    Some(Axis::log(label, low / 1.4, high * 1.4))
}

impl Comparison {
    /// The cells of the main table, row by row.
    pub fn cells(&self) -> impl Iterator<Item = Vec<String>> {
        self.rows.iter().map(|row| row.cells.clone())
    }

    /// The comparison's page.
    pub fn page(&self) -> Page {
        let mut body = note(&self.conclusion.join(" "));
        body += &format!("<section>{}</section>\n", table(&self.header, self.cells()));
        body += &list("Tuned", &self.tunings);
        if !self.flow_rows.is_empty() {
            let flows = table(self.flow_header, self.flow_rows.iter().cloned());
            body += &format!("<h2>Each flow</h2>\n<section>{flows}</section>\n");
        }
        let title = "Lifetime against delay";
        let mut figures = Vec::new();
        let chart_for = |screen| self.chart(title, screen);
        if let Some((svg, for_phones)) = chart_for(Screen::Wide).zip(chart_for(Screen::Phone)) {
            let figure = Figure { name: "lifetime-by-delay".into(), svg };
            let html = figure.html(&for_phones, title, &self.caption(), true);
            body += &format!("<main>\n{html}</main>\n");
            figures.push(figure);
        }
        body += &list("Traffic and channel", &self.setting);
        body += &list("Not ranked", &self.unranked);
        body += &list("Searched", &self.searched);
        body += &list("How to read this", &self.notes);
        Page { html: document(&clipped(&self.title, 200), &self.subtitle, &body), figures }
    }

    /// The chart, unless it would have no point.
    fn chart(&self, title: &str, screen: Screen) -> Option<String> {
        let points = self.rows.iter().filter_map(|row| Some((row, row.delay?, row.lifetime_days?)));
        let mut points = Vec::from_iter(points);
        // The filled ones are drawn last, so that none is hidden.
        points.sort_by_key(|(candidate, ..)| candidate.is_unbeaten);
        let need = self.max_delay.filter(|need| *need > 0.0);
        let delays = points.iter().map(|(_, delay, _)| delay.mean).chain(need);
        let x = axis("delay within which 99% of all packets arrive (s)", delays)?;
        let y =
            axis("the worst battery's lifetime (days)", points.iter().map(|(.., days)| days.mean))?;
        let plot = Plot::new(screen.width(FULL), 380.0, x, y);
        let mut svg = plot.begin();
        let mut algorithms = Vec::<&String>::new();
        let mut signs = Vec::new();
        if let Some(need) = need {
            svg.stroke(&plot.vertical(need), RED, 1.6, DASHED);
            signs.push((Sample::Line(RED, DASHED), format!("needed: {}", duration(need))));
        }
        let look = |place: usize| (SHAPES[place % SHAPES.len()], COLOURS[place % COLOURS.len()]);
        for &(candidate, delay, days) in &points {
            let known = algorithms.iter().position(|name| *name == &candidate.algorithm);
            let (shape, colour) = look(known.unwrap_or(algorithms.len()));
            algorithms.extend(known.is_none().then_some(&candidate.algorithm));
            let at = |x: f64, y: f64| {
                plot.at(x.clamp(plot.x.low, plot.x.high), y.clamp(plot.y.low, plot.y.high))
            };
            let (x, y) = (delay.mean, days.mean);
            let across = delay.interval.map(|(low, high)| through([at(low, y), at(high, y)]));
            let up = days.interval.map(|(low, high)| through([at(x, low), at(x, high)]));
            svg.hinted(&candidate.hint, |svg| {
                svg.stroke(&String::from_iter(across.into_iter().chain(up)), colour, 0.8, SOLID);
                let inside = if candidate.is_unbeaten { colour } else { "#fff" };
                svg.outlined(&shape.at(at(x, y), 4.5), inside, colour);
                if candidate.is_chosen {
                    svg.outlined(&Shape::Circle.at(at(x, y), 11.0), "none", INK);
                }
            });
        }
        signs.push((Sample::Sign(Shape::Circle, GREY, GREY), "filled: no other beats it".into()));
        let keys = Vec::from_iter(algorithms.iter().enumerate().map(|(place, name)| {
            let (shape, colour) = look(place);
            (Sample::Sign(shape, colour, colour), name.to_string())
        }));
        // In the picture itself, which may be saved without its caption.
        let left_out = self.rows.iter().filter_map(|row| {
            let text = format!("not drawn: {}, which {}", row.name, row.why_not_drawn()?);
            Some((Sample::Sign(Shape::Cross, GREY, GREY), text))
        });
        Some(plot.finish(svg, title, &[&keys, &signs, &Vec::from_iter(left_out)]))
    }

    fn caption(&self) -> String {
        let mut caption =
            "Up and to the left is better. Both scales are logarithmic, and the lines \
                           are 95% confidence intervals."
                .to_string();
        if self.rows.iter().any(|row| row.is_chosen && row.why_not_drawn().is_none()) {
            caption += " The ring is round the best that meets the needs.";
        }
        caption
    }
}

impl ComparisonRow {
    /// Why the chart has no point for the candidate, if it has none.
    fn why_not_drawn(&self) -> Option<&'static str> {
        match (self.delay, self.lifetime_days) {
            (None, _) => Some("delivered less than 99% in some seed"),
            (_, None) => Some("drew no current"),
            _ => None,
        }
    }
}
