//! The page of one run.

mod charts;
mod headline;
mod map;
mod spent;
mod stations;
mod still;
mod timeline;

use channel_record::Summary;

use crate::collect::Collector;
use crate::page::document;
use crate::{Figure, Page};

/// What is left of 5 MB after the styles and the scripts.
const MOST_BYTES: usize = 4_900_000;
/// The height between a chart's axes.
const HEIGHT: f64 = 230.0;

struct Chart {
    name: &'static str,
    title: &'static str,
    caption: String,
    svg: String,
}

/// The page of the run that `collector` has watched.
pub fn run_page(collector: Collector, summary: &Summary) -> Page {
    let (totals, windows) =
        collector.finish(summary.metrics.rounds_completed, summary.failure.is_some());
    let charts = [
        charts::queue(summary, &totals.queue),
        charts::delays(summary, &totals.delays),
        charts::tail(summary, &totals.delays),
        stations::energy(summary, &totals.spent),
        stations::charge(summary),
        spent::rounds(summary, &totals.spent),
        map::delays(summary, &totals.pairs),
    ];
    let mut body = headline::html(summary) + "<main>\n";
    let mut figures = Vec::new();
    for Chart { name, title, caption, svg } in charts.into_iter().flatten() {
        let figure = Figure { name: name.into(), svg };
        body += &figure.html(title, &caption, figures.is_empty());
        figures.push(figure);
    }
    body += &map::slowest(summary, &totals.pairs);
    let details = headline::details(summary);
    let room = MOST_BYTES.saturating_sub(body.len() + details.len());
    let (timeline, stills) = timeline::html(summary, &windows, room);
    figures.extend(stills);
    body += &format!("{timeline}</main>\n{details}");
    Page { html: document(&headline::title(summary), &headline::subtitle(summary), &body), figures }
}
