//! A row's cells.
//!
//! The `csv` crate will not do: it counts no lines that end in CR, has no limit on a row, takes a
//! padded quote for text, and lets a stray quote swallow the rows after it in silence.

use std::borrow::Cow;

use super::lines::{self, Line, Lines, MAX_BYTES};
use crate::ReplayError;
use crate::frame::Place;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BeforeCell,
    Bare,
    Quoted,
    /// After a quote that either ends the cell or is the first of two.
    Closed,
}

pub(super) struct Row {
    /// A space stands for any run of spaces.
    pub(super) separator: u8,
    pub(super) place: Place,
    /// Whether a line ending follows it.
    pub(super) ended: bool,
    /// False where a quote is a letter like any other.
    pub(super) has_quotes: bool,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    state: State,
}

impl Row {
    pub(super) fn new(separator: u8) -> Row {
        let (place, bytes, ends) = (Place::Line(0), Vec::new(), Vec::new());
        Row {
            separator,
            place,
            ended: true,
            has_quotes: true,
            bytes,
            ends,
            state: State::BeforeCell,
        }
    }

    /// One line as a row, whatever its quotes.
    pub(super) fn of(line: &[u8], separator: u8) -> Row {
        let mut row = Row::new(separator);
        row.split(line);
        row.ends.push(row.bytes.len());
        row
    }

    /// A row of cells that are already apart.
    pub(super) fn of_cells(place: Place, cells: impl Iterator<Item = impl AsRef<str>>) -> Row {
        let mut row = Row { place, ..Row::new(b',') };
        for cell in cells {
            row.bytes.extend(cell.as_ref().bytes());
            row.ends.push(row.bytes.len());
        }
        row
    }

    /// Becomes the next row, which a quoted cell may carry over several lines. False at the end.
    pub(super) fn read(&mut self, lines: &mut Lines) -> Result<bool, ReplayError> {
        let Some(Line { number, bytes, ended }) = lines.next()? else { return Ok(false) };
        (self.place, self.ended, self.state) = (Place::Line(number), ended, State::BeforeCell);
        self.bytes.clear();
        self.ends.clear();
        self.split(&bytes);
        while self.is_open() && (self.ended || self.bytes.contains(&b'\n')) {
            self.bytes.push(b'\n');
            let line = lines.next()?.filter(|_| self.bytes.len() + self.ends.len() <= MAX_BYTES);
            let Some(line) = line.filter(|line| self.split(&line.bytes)) else {
                let problem = "a quote opens here, and does not close at the end of a cell within \
                               1 MiB; remove it, or double it inside a quoted cell";
                return Err(lines.source.error_at(self.place, problem));
            };
            self.ended = line.ended;
            if !self.is_open() {
                break;
            }
        }
        self.ends.push(self.bytes.len());
        Ok(true)
    }

    /// Adds a line's cells. False if text follows a closing quote.
    fn split(&mut self, line: &[u8]) -> bool {
        let mut tidy = true;
        let mut closed_before_padding = false;
        for &byte in line {
            let is_padding = byte == b' ' || (byte == b'\t' && self.separator != b'\t');
            self.state = match (self.state, byte) {
                (State::Quoted, b'"') => State::Closed,
                (State::BeforeCell, b'"') if self.has_quotes => State::Quoted,
                (State::BeforeCell, _) if is_padding => State::BeforeCell,
                (State::Quoted, _) | (State::Closed, b'"') => {
                    self.bytes.push(byte);
                    State::Quoted
                }
                _ if byte == self.separator || (is_padding && self.separator == b' ') => {
                    self.ends.push(self.bytes.len());
                    closed_before_padding = false;
                    State::BeforeCell
                }
                (state, _) => {
                    closed_before_padding |= state == State::Closed;
                    tidy &= is_padding || !closed_before_padding;
                    self.bytes.push(byte);
                    State::Bare
                }
            };
        }
        tidy
    }

    /// Whether it ends inside quotes.
    pub(super) fn is_open(&self) -> bool {
        self.state == State::Quoted
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// A cell without its padding. Empty if the row is too short.
    pub(super) fn cell(&self, index: usize) -> Cow<'_, str> {
        let Some(&end) = self.ends.get(index) else { return "".into() };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let is_padding =
            |letter: char| letter.is_whitespace() || "\0\u{feff}\u{200b}".contains(letter);
        match lines::text(&self.bytes[start..end]) {
            Cow::Borrowed(text) => text.trim_matches(is_padding).into(),
            Cow::Owned(text) => text.trim_matches(is_padding).to_string().into(),
        }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.len()).map(|index| self.cell(index))
    }
}
