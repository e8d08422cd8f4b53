//! The page of a sweep.

mod chart;
mod combination;
mod label;
mod lines;
mod overview;

use channel_record::words::{capitalised, clipped, grouped};

use crate::page::{Screen, document, note};
use crate::{Figure, Page};
use chart::Chart;
pub use combination::Combination;
use label::Charted;
pub use label::Label;
use lines::Lines;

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
    /// The rows, which all have the same columns.
    pub rows: Vec<Combination>,
    /// What the charts call the columns, in the order in which they are charted.
    pub labels: Vec<(String, Label)>,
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
        self.check()?;
        let (x, _) = &self.x;
        let (y, log_y) = &self.y;
        let lines = Lines::new(self)?;
        let usual = self.labels.iter().filter(|(column, label)| match label.charted {
            _ if column == x || column == y => false,
            Charted::OnRequest => false,
            Charted::Usually => true,
            Charted::IfImpaired => self.is_impaired(),
        });

        let mut body = overview::html(&lines) + "<main>\n";
        let mut figures = Vec::new();
        for column in [y].into_iter().chain(usual.map(|(column, _)| column)) {
            let is_first = column == y;
            let log_y = *log_y && (is_first || self.label(column).quantity.is_some());
            let chart_for = |screen| Chart::new(&lines, column, log_y, is_first, screen);
            let Some((chart, for_phones)) = chart_for(Screen::Wide).zip(chart_for(Screen::Phone))
            else {
                if is_first {
                    body += &note("No row has values for the first chart.");
                }
                continue;
            };
            let title = capitalised(&format!("{} against {}", self.name(column), self.name(x)));
            let name = format!("{}-by-{}", clipped(column, 40), clipped(x, 40));
            let name = name.replace(|sign: char| !sign.is_ascii_alphanumeric() && sign != '-', "_");
            let figure = Figure { name, svg: chart.svg(&title) };
            body += &figure.html(&for_phones.svg(&title), &title, &chart.caption(), is_first);
            figures.push(figure);
        }
        body += "</main>\n";
        let html = document(&clipped(&self.name, 200), &overview::subtitle(self), &body);
        Ok(Page { html, figures })
    }

    /// Fails unless the table has rows, and has this column.
    pub fn require(&self, column: &str) -> Result<(), TableError> {
        let first = self.rows.first().ok_or(TableError::Empty)?;
        let columns = Vec::from_iter(first.fields.iter().map(|(name, _)| name.as_str()));
        if columns.contains(&column) {
            return Ok(());
        }
        Err(TableError::NoColumn(column.into(), clipped(&columns.join(", "), 1000)))
    }

    /// Fails if a column is missing, or has a word where a number is drawn.
    fn check(&self) -> Result<(), TableError> {
        if self.rows.len() > MOST_ROWS {
            return Err(TableError::TooManyRows(self.rows.len()));
        }
        self.require("algorithm")?;
        for column in [&self.y.0, &self.x.0].into_iter().chain(&self.varied) {
            self.require(column)?;
        }
        let measured = self.labels.iter().filter(|(_, label)| label.unit.is_some());
        for column in measured.map(|(column, _)| column).chain([&self.y.0]) {
            if let Some(row) = self.rows.iter().find(|row| row.is_word(column)) {
                let word = clipped(row.text(column), 40);
                return Err(TableError::NoNumber(row.line, column.clone(), word));
            }
        }
        Ok(())
    }

    fn label(&self, column: &str) -> Label {
        let known = self.labels.iter().find(|(name, _)| name == column);
        known.map_or_else(|| Label::key(&clipped(column, 40)), |(_, label)| label.clone())
    }

    /// What a heading calls `column`.
    fn name(&self, column: &str) -> String {
        let label = self.label(column);
        if label.unit.is_some() { label.name } else { clipped(column, 40) }
    }

    /// Whether any run missed a packet, was jammed or dropped a packet.
    fn is_impaired(&self) -> bool {
        ["missed", "jammed", "dropped"].into_iter().any(|column| self.has_any(column))
    }

    /// Whether any row has a number above 0 in `column`.
    fn has_any(&self, column: &str) -> bool {
        self.rows.iter().any(|row| row.number(column) > Some(0.0))
    }
}
