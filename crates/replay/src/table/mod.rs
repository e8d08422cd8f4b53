//! Tables with a round or a time, a source and a destination, as people save them.

mod address;
mod date;
mod error;
mod header;
mod lines;
mod number;
mod row;
mod when;

use std::borrow::Cow;

use crate::ReplayError;
use crate::endpoint::Endpoint;
use crate::frame::{Clock, Frame, Frames, Place, Placed, Remarks, Skip, pair};
use crate::input::Input;
use crate::source::Source;
use error::{RowError, shown};
use header::Header;
use lines::Lines;
use row::Row;
use when::When;

/// The rows below the header that are not blank.
struct Rows<'a> {
    lines: Lines<'a>,
    header: Header,
    row: Row,
    cut_off: Option<Place>,
}

impl<'a> Rows<'a> {
    fn open(source: &'a Source, input: Input) -> Result<Rows<'a>, ReplayError> {
        let mut lines = Lines::new(source, input)?;
        let header = Header::find(&mut lines)?;
        Ok(Rows { lines, header, row: Row::new(header.separator), cut_off: None })
    }

    /// Moves to the next row. False at the end.
    fn advance(&mut self) -> Result<bool, ReplayError> {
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
        let (width, last) = (self.row.len(), self.header.last());
        let ends_in_a_used_cell = width == last + 1;
        self.lines.is_cut_off()
            || self.row.is_open()
            || (width <= last && !self.is_comment())
            || (ends_in_a_used_cell && (width < width_before || self.row.cell(last).is_empty()))
    }

    fn is_comment(&self) -> bool {
        // A spreadsheet's #REF! or ##### also begins so, but has a row's other cells after it.
        let first = self.row.cell(0);
        first.starts_with("# ")
            || first.starts_with("```")
            || (first.starts_with('#') && self.row.len() <= self.header.last())
    }

    /// The first thing that `shows` finds in the column of times. A fault ends the search, and is
    /// reported when the main reading gets there.
    fn search<T>(&self, shows: impl Fn(&str) -> Option<T>) -> Option<T> {
        let mut rows = Rows::open(self.lines.source, self.lines.source.content().ok()?.1).ok()?;
        while rows.advance().ok()? {
            if let Some(found) = shows(&rows.when()) {
                return Some(found);
            }
        }
        None
    }

    /// The round or the time, with its date if that has a column of its own.
    fn when(&self) -> Cow<'_, str> {
        let when = self.row.cell(self.header.when);
        match self.header.date.map(|date| self.row.cell(date)) {
            Some(date) if date::read(&when).is_some_and(|moment| moment.day.is_none()) => {
                format!("{date} {when}").into()
            }
            _ => when,
        }
    }
}

pub(super) struct Table<'a> {
    rows: Rows<'a>,
    when: When,
    remarks: Remarks,
}

impl<'a> Table<'a> {
    pub(super) fn open(source: &'a Source, input: Input) -> Result<Table<'a>, ReplayError> {
        let rows = Rows::open(source, input)?;
        Ok(Table { rows, when: When::default(), remarks: Remarks::default() })
    }

    /// The current row as a frame, or `None` if it is a comment or the header again.
    fn frame(&mut self) -> Result<Option<Result<Frame, Skip>>, RowError> {
        let Rows { row, header, .. } = &self.rows;
        let time = match self.when.read(&self.rows) {
            Ok(time) => time,
            Err(_) if self.rows.is_comment() => return Ok(None),
            Err(_) if Header::of(row).is_ok_and(|again| again == *header) => return Ok(None),
            Err(problem) => return Err(problem),
        };
        if (header.width..row.len()).any(|index| !row.cell(index).is_empty()) {
            return Err(RowError::Cells(row.len(), header.width, header.separator.into()));
        }
        let columns = [("source", header.source), ("destination", header.destination)];
        let [source, destination] = columns
            .map(|(name, column)| address::read(name, &row.cell(column), header.unit.is_none()));
        let ends = [source?, destination?];
        let is_number = |end: &Option<Endpoint>| matches!(end, Some(Endpoint::Number(_)));
        let is_name = |end: &&Endpoint| !matches!(end, Endpoint::Number(_)) && !end.is_group();
        if self.remarks.first_name.is_none() {
            let name = ends.iter().flatten().find(is_name);
            self.remarks.first_name = name.map(|name| (row.place, name.to_string()));
        }
        let no_number = ends.iter().position(|end| !is_number(end));
        let [source, destination] = ends;
        let pair = pair(source, destination);
        if pair.is_err() && self.remarks.first_skipped.is_none() {
            let cell = row.cell(columns[no_number.unwrap_or(0)].1);
            let problem = match no_number {
                Some(end) => format!("{} {} is not a station", columns[end].0, shown(&cell)),
                None => format!("source and destination are both {cell}, but must differ"),
            };
            self.remarks.first_skipped = Some((row.place, problem));
        }
        Ok(Some(Frame::at(time, pair)))
    }
}

impl Frames for Table<'_> {
    fn clock(&self) -> Clock {
        if self.rows.header.unit.is_some() { Clock::Nanoseconds } else { Clock::Rounds }
    }

    fn next(&mut self) -> Result<Option<Placed>, ReplayError> {
        while self.rows.advance()? {
            let (source, place) = (self.rows.lines.source, self.rows.row.place);
            if let Some(frame) = self.frame().map_err(|why| source.error_at(place, why))? {
                return Ok(Some((place, frame)));
            }
        }
        Ok(None)
    }

    fn remarks(&mut self) -> Remarks {
        Remarks {
            cut_off: self.rows.cut_off,
            warning: self.when.doubt(),
            ..std::mem::take(&mut self.remarks)
        }
    }
}
