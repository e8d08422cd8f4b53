//! The rows below a table's header that are not blank.

use std::borrow::Cow;

use itertools::Itertools;
use serde_json::Value;

use super::date;
use super::header::{Dialect, Header, JsonObject, Source};
use super::layout::{AddressColumn, Layout};
use super::lines::Lines;
use super::number::whole_digits;
use super::row::Row;
use crate::error::FileError;

pub(super) struct Rows<'a> {
    pub(super) source: &'a Source<'a>,
    pub(super) lines: Lines,
    pub(super) header: Header,
    /// The row that was last read.
    pub(super) row: Row,
}

impl<'a> Rows<'a> {
    pub(super) fn open(source: &'a Source) -> Result<Rows<'a>, FileError> {
        let mut lines = Lines::new(&source.bytes)?;
        let header = Header::find(source, &mut lines)?;
        let mut row = Row::default();
        row.separator = header.separator;
        row.ignores_quotes = header.dialect == Dialect::Zeek;
        Ok(Rows { source, lines, header, row })
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.header.layout
    }

    /// Moves to the next row. Returns false at the end.
    pub(super) fn advance(&mut self) -> Result<bool, FileError> {
        if let Dialect::Json(paths) = &self.header.dialect {
            let Some((line, object)) = self.lines.next_json::<JsonObject>()? else {
                return Ok(false);
            };
            let object = Value::Object(object);
            let at =
                |keys: &Vec<String>| keys.iter().try_fold(&object, |outer, key| outer.get(key));
            self.row = Row::of_cells(paths.iter().map(|keys| match at(keys) {
                Some(Value::String(text)) => Cow::from(text),
                None | Some(Value::Null) => "".into(),
                // Zeek writes a set, such as tx_hosts, as a list.
                Some(Value::Array(list)) => list.iter().filter_map(Value::as_str).join(",").into(),
                Some(other) => other.to_string().into(),
            }));
            self.row.line = line;
            return Ok(true);
        }
        loop {
            let width_before = self.row.len();
            if !self.row.read(&mut self.lines)? {
                return Ok(false);
            } else if self.row.cells().all(str::is_empty) {
                continue;
            } else if !self.row.has_ending && self.is_unfinished(width_before) {
                self.lines.cut_off = Some(self.row.place());
                return Ok(false);
            }
            return Ok(true);
        }
    }

    /// Whether a last row without a line ending is unfinished. Many whole rows have no ending either.
    fn is_unfinished(&self, width_before: usize) -> bool {
        let width = self.row.len();
        let last = self.layout().last();
        let ends_in_a_used_cell = width == last + 1;
        let has_alternatives = self.layout().ends.iter().any(|end| end.len() > 1);
        let lacks_last = self.row.cell(last).is_empty() && !has_alternatives;
        self.lines.cut_off.is_some()
            || self.row.is_open
            || (width <= last && !self.is_comment())
            || (ends_in_a_used_cell && (width < width_before || lacks_last))
    }

    /// Whether the row is a comment, unless it has a time.
    pub(super) fn is_comment(&self) -> bool {
        // A spreadsheet's #REF! or ##### also begins with #, but has a row's other cells after it.
        let first = self.row.cell(0);
        let is_short = self.row.len() <= self.layout().last();
        first.starts_with("# ")
            || first.starts_with("```")
            || (first.starts_with('#') && (is_short || self.header.dialect == Dialect::Zeek))
            || self.is_sure_comment()
    }

    /// Whether the row is a comment whatever follows. Lists of edges mark comments with # or %.
    pub(super) fn is_sure_comment(&self) -> bool {
        self.header.dialect == Dialect::Named
            && (self.row.cell(0) == "#" || self.row.cell(0).starts_with('%'))
    }

    /// Reads the column of times from its top, until `find` finds something in a cell. An error
    /// ends the search, and is reported when the main reading gets there.
    pub(super) fn search_times<T>(&self, mut find: impl FnMut(&str) -> Option<T>) -> Option<T> {
        let mut rows = Rows::open(self.source).ok()?;
        while rows.advance().ok()? {
            if let Some(found) = find(&rows.time()) {
                return Some(found);
            }
        }
        None
    }

    /// The first column of the row's source (`end` 0) or destination (1) that is not empty.
    pub(super) fn address_column(&self, end: usize) -> AddressColumn {
        let columns = &self.layout().ends[end];
        let is_filled = |end: &&AddressColumn| !self.row.cell(end.column).is_empty();
        *columns.iter().find(is_filled).unwrap_or(&columns[0])
    }

    /// The row's round or time, with its date if that has a column of its own.
    pub(super) fn time(&self) -> Cow<'_, str> {
        let time = self.row.cell(self.layout().time);
        // As 20240301 beside 140509.
        let is_basic = |date: &str| {
            (date.len(), whole_digits(date), whole_digits(time)) == (8, 8, 6)
                && self.layout().unit.is_none()
        };
        match self.layout().date.map(|date| self.row.cell(date)) {
            Some(date) if is_basic(date) || date::is_time_of_day(time) => {
                format!("{date} {time}").into()
            }
            _ => time.into(),
        }
    }
}
