//! A table of means, by row number and column name.

use std::collections::BTreeMap;
use std::ops::Range;

use channel_record::words::clipped;

use super::labels::{Ceilings, Label, Metric, is_allowed_rate};
use super::{Sweep, TableError};

/// Fields by row number and column name.
#[derive(Clone, Copy)]
pub(super) struct Table<'a>(pub(super) &'a Sweep);

impl<'a> Table<'a> {
    pub(super) fn rows(self) -> Range<usize> {
        0..self.0.rows.len()
    }

    pub(super) fn has(self, column: &str) -> bool {
        self.0.header.iter().any(|name| name == column)
    }

    pub(super) fn require(self, column: &str) -> Result<(), TableError> {
        let columns = || clipped(&self.0.header.join(", "), 1000);
        self.has(column).then_some(()).ok_or_else(|| TableError::NoColumn(column.into(), columns()))
    }

    fn label(self, column: &str) -> Option<Label> {
        self.0.labels.iter().find(|(name, _)| *name == column).map(|(_, label)| *label)
    }

    /// How `column` is charted, if it is measured.
    pub(super) fn metric(self, column: &str) -> Option<Metric> {
        if let Label::Metric(metric) = self.label(column)? { Some(metric) } else { None }
    }

    pub(super) fn ceilings(self, column: &str) -> Option<Ceilings> {
        self.metric(column)?.ceilings
    }

    /// What a heading calls `column`.
    pub(super) fn name(self, column: &str) -> String {
        self.metric(column).map_or_else(|| clipped(column, 40), |metric| metric.name.into())
    }

    /// What an axis calls `column`.
    pub(super) fn axis_label(self, column: &str) -> String {
        match self.label(column) {
            Some(Label::Metric(Metric { name, unit, .. })) => format!("{name} ({unit})"),
            Some(Label::Key(label)) => label.into(),
            None => self.name(column),
        }
    }

    /// A field, which is empty if there is no such column.
    pub(super) fn text(self, row: usize, column: &str) -> &'a str {
        let index = self.0.header.iter().position(|name| name == column);
        index.and_then(|index| self.0.rows[row].1.get(index)).map_or("", |field| field.trim())
    }

    pub(super) fn number(self, row: usize, column: &str) -> Result<Option<f64>, TableError> {
        let text = self.text(row, column);
        match text.parse::<f64>() {
            _ if text.is_empty() => Ok(None),
            Ok(number) if number.abs() <= 1e100 => Ok(Some(number)),
            _ => Err(TableError::NoNumber(self.0.rows[row].0, column.into(), clipped(text, 40))),
        }
    }

    /// A count, or 0 in a table that does not have it.
    pub(super) fn count(self, row: usize, column: &str) -> u64 {
        self.text(row, column).parse::<u32>().map_or(0, u64::from)
    }

    /// Whether all of a row's runs failed, so that it has no figures.
    pub(super) fn has_failed(self, row: usize) -> bool {
        self.count(row, "failed") >= self.count(row, "runs").max(1)
    }

    /// Whether any run missed a packet, was jammed or dropped a packet.
    pub(super) fn is_impaired(self) -> bool {
        ["missed", "jammed", "dropped"].into_iter().any(|column| self.has_any(column))
    }

    /// Whether any row has a number above 0 in `column`.
    pub(super) fn has_any(self, column: &str) -> bool {
        self.rows().any(|row| self.number(row, column).is_ok_and(|number| number > Some(0.0)))
    }

    /// The offered rate as a share of `rate`, if the traffic fell short of that.
    pub(super) fn offered_part(self, row: usize) -> Option<f64> {
        let number = |column| self.number(row, column).ok().flatten();
        let part = number("offered_rate")? / number("rate")?;
        let injected = number("injected")?;
        channel_record::offers_less(injected / part, injected).then_some(part)
    }

    /// The number to draw. A rate is the one that was really offered.
    pub(super) fn drawn(self, row: usize, column: &str) -> Result<Option<f64>, TableError> {
        let stem = column.trim_end_matches("_low").trim_end_matches("_high");
        let part = self.offered_part(row).filter(|_| is_allowed_rate(stem));
        Ok(self.number(row, column)?.map(|number| number * part.unwrap_or(1.0)))
    }

    /// Whether the algorithm and `cause` decide `column`.
    pub(super) fn follows(self, column: &str, cause: &str) -> bool {
        let mut seen = BTreeMap::new();
        self.rows().all(|row| {
            let key = ["algorithm", cause].map(|name| self.text(row, name));
            let value = self.text(row, column);
            *seen.entry(key).or_insert(value) == value
        })
    }
}
