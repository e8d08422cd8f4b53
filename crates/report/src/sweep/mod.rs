//! The page of a sweep.

mod chart;
mod labels;
mod lines;
mod overview;
mod table;

use crate::page::{document, note};
use crate::{Figure, Page};
use channel_record::words::{capitalised, clipped, grouped};
use labels::Charted;
pub use labels::{Label, Metric};
use lines::Lines;
use table::Table;

/// The most rows on one page.
const MOST_ROWS: usize = 2000;
const CHOOSE: &str = "choose some with --only COLUMN=VALUE";

/// A table of means, and how to chart it. docs/sweeps.md names the columns.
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
    /// What the charts call the columns, in the order in which metrics are charted.
    pub labels: Vec<(&'static str, Label)>,
    /// What a reader should know first.
    pub warning: Option<&'static str>,
}

/// Why a table cannot be charted.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum TableError {
    #[error("there are no rows to chart")]
    Empty,
    #[error("a page takes {} rows, but there are {}; {CHOOSE}", grouped(MOST_ROWS as u64), grouped(*.0 as u64))]
    TooManyRows(usize),
    #[error("a chart takes {0} lines, but there are more; {CHOOSE}")]
    TooManyLines(usize),
    #[error("there is no column {0:?}; the columns are {1}")]
    NoColumn(String, String),
    #[error("line {0}: {1} must be a number up to 1e100, not {2:?}")]
    NoNumber(u64, String, String),
}

impl Sweep {
    /// The sweep's page, or what is wrong with the table.
    pub fn page(&self) -> Result<Page, TableError> {
        if self.rows.is_empty() {
            return Err(TableError::Empty);
        }
        if self.rows.len() > MOST_ROWS {
            return Err(TableError::TooManyRows(self.rows.len()));
        }
        let table = Table(self);
        let (x, _) = &self.x;
        let (y, log_y) = &self.y;
        table.require(y)?;
        let lines = Lines::new(table)?;
        let is_charted = |metric: Metric| match metric.charted {
            Charted::OnRequest => false,
            Charted::Usually => true,
            Charted::IfImpaired => table.is_impaired(),
        };
        let others = self.labels.iter().map(|(column, _)| *column);
        let others = others.filter(|column| table.metric(column).is_some_and(is_charted));
        let others = others.filter(|other| other != x && other != y && table.has(other));

        let mut body = overview::html(&lines) + "<main>\n";
        let mut figures = Vec::new();
        for column in [y.as_str()].into_iter().chain(others) {
            let first = column == y;
            let log = *log_y && (first || table.ceilings(column).is_some());
            let title = format!("{} against {}", table.name(column), table.name(x));
            let title = capitalised(&title);
            let Some((svg, caption)) = chart::draw(&lines, column, log, &title, first)? else {
                if first {
                    body += &note("No row has values for the first chart.");
                }
                continue;
            };
            let name = format!("{}-by-{}", clipped(column, 40), clipped(x, 40));
            let name = name.replace(|sign: char| !sign.is_ascii_alphanumeric() && sign != '-', "_");
            let figure = Figure { name, svg };
            body += &figure.html(&title, &caption, first);
            figures.push(figure);
        }
        let html =
            document(&clipped(&self.name, 200), &overview::subtitle(table), &(body + "</main>\n"));
        Ok(Page { html, figures })
    }
}
