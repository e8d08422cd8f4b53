//! The rows below a table's header that are not blank.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::header::{Dialect, Header};
use super::layout::Layout;
use super::lines::Lines;
use super::names::Unit;
use super::number::whole_digits;
use super::row::Row;
use super::{date, json};
use crate::ReplayError;
use crate::frame::Place;

pub(super) struct Rows<'a> {
    pub(super) lines: Lines<'a>,
    pub(super) header: Header,
    pub(super) row: Row,
    pub(super) cut_off: Option<Place>,
}

impl<'a> Rows<'a> {
    pub(super) fn open(mut lines: Lines<'a>) -> Result<Rows<'a>, ReplayError> {
        let mut header = Header::find(&mut lines)?;
        // A sheet's cells cannot have come apart, so those beside its table do no harm.
        if lines.source.sheet.is_some() && header.separator == b'\t' {
            header.width = usize::MAX;
        }
        let mut row = Row::new(header.separator);
        row.has_quotes = header.dialect != Dialect::Zeek;
        Ok(Rows { lines, header, row, cut_off: None })
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.header.layout
    }

    /// Moves to the next row. False at the end.
    pub(super) fn advance(&mut self) -> Result<bool, ReplayError> {
        if let Dialect::Json(keys) = &self.header.dialect {
            let row = self.lines.next_json(|line| json::row(line, keys), &mut self.cut_off)?;
            return Ok(row.map(|row| self.row = row).is_some());
        }
        loop {
            let width_before = self.row.len();
            if !self.row.read(&mut self.lines)? {
                self.cut_off = self.lines.is_cut_off().then(|| self.lines.end());
                return Ok(false);
            } else if self.row.cells().all(|cell| cell.is_empty()) {
                continue;
            } else if !self.row.ended && self.is_cut_short(width_before) {
                self.cut_off = Some(self.row.place);
                return Ok(false);
            }
            return Ok(true);
        }
    }

    /// Whether a last row without a line ending is unfinished. Many a whole one has none.
    fn is_cut_short(&self, width_before: usize) -> bool {
        let (width, last) = (self.row.len(), self.layout().last());
        let ends_in_a_used_cell = width == last + 1;
        let has_alternatives = self.layout().ends.iter().any(|end| end.len() > 1);
        let lacks_last = self.row.cell(last).is_empty() && !has_alternatives;
        self.lines.is_cut_off()
            || self.row.is_open()
            || (width <= last && !self.is_comment())
            || (ends_in_a_used_cell && (width < width_before || lacks_last))
    }

    /// Whether the row is a comment, unless it has a time.
    pub(super) fn is_comment(&self) -> bool {
        // A spreadsheet's #REF! or ##### also begins so, but has a row's other cells after it.
        let first = self.row.cell(0);
        let is_short = self.row.len() <= self.layout().last();
        first.starts_with("# ")
            || first.starts_with("```")
            || (first.starts_with('#') && (is_short || self.header.dialect == Dialect::Zeek))
            || self.is_sure_comment()
    }

    /// Whether the row is a comment whatever follows. Lists of edges mark theirs with either sign.
    pub(super) fn is_sure_comment(&self) -> bool {
        self.header.dialect == Dialect::Named && {
            let first = self.row.cell(0);
            first == "#" || first.starts_with('%')
        }
    }

    /// Reads the column of times from its top, until `visit` breaks. A fault ends the reading, and
    /// is reported when the main one gets there.
    pub(super) fn scan<T>(&self, mut visit: impl FnMut(&str) -> ControlFlow<T>) -> Option<T> {
        let source = self.lines.source;
        let mut rows = Rows::open(Lines::new(source, source.content().ok()?.1).ok()?).ok()?;
        while rows.advance().ok()? {
            if let ControlFlow::Break(found) = visit(&rows.when()) {
                return Some(found);
            }
        }
        None
    }

    /// The first thing that `shows` finds in the column of times.
    pub(super) fn search<T>(&self, shows: impl Fn(&str) -> Option<T>) -> Option<T> {
        self.scan(|text| shows(text).map_or(ControlFlow::Continue(()), ControlFlow::Break))
    }

    /// The round or the time, with its date if that has a column of its own.
    pub(super) fn when(&self) -> Cow<'_, str> {
        let when = self.row.cell(self.layout().when);
        // As 20240301 beside 140509.
        let is_basic = |date: &str| {
            (date.len(), whole_digits(date), whole_digits(&when)) == (8, 8, 6)
                && self.layout().unit == Some(Unit::Unstated)
        };
        match self.layout().date.map(|date| self.row.cell(date)) {
            Some(date) if is_basic(&date) || date::is_time_of_day(&when) => {
                format!("{date} {when}").into()
            }
            _ => when,
        }
    }
}
