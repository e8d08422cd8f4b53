//! The page of a sweep.

mod chart;
mod columns;
mod lines;

use crate::page::{document, table};
use crate::words::{clipped, grouped};
use crate::{Figure, Page};
use columns::{METRICS, metric};
use lines::{Lines, Table};

/// The most rows on one page.
const MOST_ROWS: usize = 2000;

/// A table of means, and how to chart it. docs/reports.md names the columns.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    /// The page's title.
    pub name: String,
    /// The column that goes across, and whether on a log scale.
    pub x: (String, bool),
    /// The column that goes up in the first chart, and whether on a log scale.
    pub y: (String, bool),
    /// The columns in which the user gave several values.
    pub varied: Vec<String>,
    /// The columns' names.
    pub header: Vec<String>,
    /// Each row's line in the file, and its fields.
    pub rows: Vec<(u64, Vec<String>)>,
}

impl Sweep {
    /// Its page, or what is wrong with the table.
    pub fn page(&self) -> Result<Page, String> {
        if self.rows.is_empty() {
            return Err("there are no rows to chart".into());
        }
        if self.rows.len() > MOST_ROWS {
            return Err(format!(
                "a page takes {} rows, but there are {}; choose some with --only COLUMN=VALUE",
                grouped(MOST_ROWS as u64),
                grouped(self.rows.len() as u64)
            ));
        }
        let table = Table(self);
        let ((x, _), (y, log_y)) = (&self.x, &self.y);
        table.require(y)?;
        let lines = Lines::new(table)?;
        let others = METRICS.iter().map(|metric| metric.column);
        let others = others.filter(|other| other != x && other != y && table.has(other));

        let (mut body, mut figures) = (overview(&lines) + "<main>\n", Vec::new());
        for column in [y.as_str()].into_iter().chain(others) {
            let first = column == y;
            let log = *log_y && (first || metric(column).is_some_and(|it| it.bound.is_some()));
            let title = format!("{} against {}", columns::name(column), columns::name(x));
            let title =
                title.chars().take(1).flat_map(char::to_uppercase).chain(title.chars().skip(1));
            let title = String::from_iter(title);
            let Some((svg, caption)) = chart::draw(&lines, column, log, &title, first)? else {
                if first {
                    body += "<p class=\"note\">No row has values for the first chart.</p>\n";
                }
                continue;
            };
            let name = format!("{}-by-{}", clipped(column, 40), clipped(x, 40));
            let name = name.replace(|it: char| !it.is_ascii_alphanumeric() && it != '-', "_");
            let figure = Figure { name, svg };
            body += &figure.html(&title, &caption, first);
            figures.push(figure);
        }
        let html = document(&clipped(&self.name, 200), &subtitle(table), &(body + "</main>\n"));
        Ok(Page { html, figures })
    }
}

/// The size of the sweep, and the settings that all rows share.
fn subtitle(table: Table) -> String {
    let rows = table.rows();
    let runs = rows.clone().map(|row| table.text(row, "runs").parse::<u32>().map_or(0, u64::from));
    let (combinations, runs) = (grouped(rows.len() as u64), grouped(runs.sum()));
    let mut parts = vec![format!("{combinations} combinations, {runs} runs")];
    for column in ["stations", "cap", "rate", "share", "burst", "pattern"] {
        let value = table.text(0, column);
        if !value.is_empty() && rows.clone().all(|row| table.text(row, column) == value) {
            parts.push(format!("{column} {}", clipped(value, 40)));
        }
    }
    parts.join("; ")
}

/// How each line fared.
fn overview(lines: &Lines) -> String {
    const VERDICTS: [&str; 3] = ["stable", "undecided", "unstable"];
    let rows = lines.lines.iter().map(|line| {
        let with = |verdict| {
            line.rows.iter().filter(move |row| lines.table.text(**row, "stability") == verdict)
        };
        let rates = with("stable").filter_map(|row| lines.table.number(*row, "rate").ok()?);
        let highest = rates.reduce(f64::max).map_or("none".into(), crate::words::rounded);
        let counts = VERDICTS.map(|verdict| with(verdict).count().to_string());
        [line.name.clone()].into_iter().chain(counts).chain([highest]).collect()
    });
    table(&["Line", "Stable points", "Undecided", "Unstable", "Highest rate seen stable"], rows)
}
