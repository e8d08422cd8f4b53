//! The page of one run.

mod bands;
mod charts;
mod headline;
mod map;
mod spent;
mod stations;
mod still;
mod timeline;

use channel_record::Summary;

use crate::collect::{Collector, Totals};
use crate::page::{Screen, document};
use crate::{Figure, Page};
use timeline::Timeline;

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

/// What a run's page shows, for a page that is put together elsewhere.
pub struct RunParts {
    /// HTML: the setting, the verdict, and any note on what the timeline lacks.
    pub verdict: String,
    /// JSON for the timeline's script, unless no round was played.
    pub timeline: Option<String>,
    /// HTML: the notes, the results, the charts and the summary's fields.
    pub results: String,
    figures: Vec<Figure>,
}

impl RunParts {
    /// The parts for the run that `collector` has watched.
    pub fn of(collector: Collector, summary: &Summary) -> RunParts {
        let (totals, windows) =
            collector.finish(summary.metrics.rounds_completed, summary.failure.is_some());
        let (verdict, mut results) = headline::html(summary);
        results += "<main>\n";
        let mut figures = Vec::new();
        let charts_for = |screen| charts(summary, &totals, screen);
        for (chart, for_phones) in charts_for(Screen::Wide).zip(charts_for(Screen::Phone)) {
            let figure = Figure { name: chart.name.into(), svg: chart.svg };
            results +=
                &figure.html(&for_phones.svg, chart.title, &chart.caption, figures.is_empty());
            figures.push(figure);
        }
        results += &map::slowest(summary, &totals.pairs);
        results += &format!("</main>\n{}", headline::details(summary));
        let room = MOST_BYTES.saturating_sub(verdict.len() + results.len());
        let Timeline { notes, data, stills } = Timeline::of(summary, &windows, room);
        figures.extend(stills);
        RunParts { verdict: verdict + &notes, timeline: data, results, figures }
    }
}

fn charts(summary: &Summary, totals: &Totals, screen: Screen) -> impl Iterator<Item = Chart> {
    let charts = [
        charts::queue(summary, &totals.queue, screen),
        charts::delays(summary, &totals.delays, screen),
        charts::tail(summary, &totals.delays, screen),
        stations::energy(summary, &totals.spent, screen),
        stations::charge(summary, screen),
        spent::rounds(summary, &totals.spent, screen),
        map::delays(summary, &totals.pairs, screen),
    ];
    charts.into_iter().flatten()
}

/// The page of the run that `collector` has watched.
pub fn run_page(collector: Collector, summary: &Summary) -> Page {
    let RunParts { verdict, timeline, results, figures } = RunParts::of(collector, summary);
    let timeline = timeline.as_deref().map(timeline::html).unwrap_or_default();
    let body = verdict + &timeline + &results;
    Page { html: document(&headline::title(summary), &headline::subtitle(summary), &body), figures }
}
