//! A row's cells.
//!
//! The `csv` crate will not do: it counts no lines that end in CR, has no limit on a row, takes a
//! padded quote for text, and lets a stray quote swallow the rows after it in silence.

use super::lines::{Lines, MAX_BYTES};
use crate::error::FileError;
use crate::frame::Place;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    BeforeCell,
    Bare,
    Quoted,
    /// After a quote that either ends the cell or is the first of two.
    Closed,
}

#[derive(Default)]
pub(super) struct Row {
    /// What separates cells. A space stands for any run of spaces.
    pub(super) separator: char,
    /// Whether a quote is a letter like any other.
    pub(super) ignores_quotes: bool,
    /// The number of the line on which the row begins.
    pub(super) line: u64,
    pub(super) has_ending: bool,
    /// The cells, one after another.
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
    state: State,
}

impl Row {
    /// One line as a row, whatever its quotes.
    pub(super) fn of(line: &str, separator: char) -> Row {
        let mut row = Row { separator, ..Row::default() };
        row.split(line);
        row.ends.push(row.text.len());
        row
    }

    /// A row of cells that are already apart.
    pub(super) fn of_cells(cells: impl IntoIterator<Item = impl AsRef<str>>) -> Row {
        let mut row = Row::default();
        for cell in cells {
            row.text += cell.as_ref();
            row.ends.push(row.text.len());
        }
        row
    }

    /// Reads the next row, which a quoted cell may carry over several lines. Returns false at the end.
    pub(super) fn read(&mut self, lines: &mut Lines) -> Result<bool, FileError> {
        let Some(first) = lines.next()? else { return Ok(false) };
        self.line = first.number;
        self.has_ending = first.has_ending;
        self.state = State::BeforeCell;
        self.text.clear();
        self.ends.clear();
        self.split(&first.text);
        let mut last_number = first.number;
        while self.is_open() && first.has_ending {
            let line = lines.next()?.filter(|_| self.text.len() + self.ends.len() <= MAX_BYTES);
            let Some(line) = line.filter(|line| {
                // Looking ahead for the header drops blank lines, which count inside a cell.
                self.text.extend((last_number..line.number).map(|_| '\n'));
                self.split(&line.text)
            }) else {
                let why = "a quote opens here, and does not close at the end of a cell within \
                           1 MiB; remove it, or double it inside a quoted cell";
                return Err(FileError::At(self.place(), why.into()));
            };
            last_number = line.number;
            self.has_ending = line.has_ending;
        }
        self.ends.push(self.text.len());
        Ok(true)
    }

    /// Adds a line's cells. Returns false if text follows a closing quote.
    fn split(&mut self, line: &str) -> bool {
        let mut is_tidy = true;
        let mut was_quoted = false;
        for letter in line.chars() {
            let is_padding = letter == ' ' || (letter == '\t' && self.separator != '\t');
            self.state = match (self.state, letter) {
                (State::Quoted, '"') => State::Closed,
                (State::BeforeCell, '"') if !self.ignores_quotes => State::Quoted,
                (State::BeforeCell, _) if is_padding => State::BeforeCell,
                (State::Quoted, _) | (State::Closed, '"') => {
                    self.text.push(letter);
                    State::Quoted
                }
                _ if letter == self.separator || (is_padding && self.separator == ' ') => {
                    self.ends.push(self.text.len());
                    was_quoted = false;
                    State::BeforeCell
                }
                (state, _) => {
                    was_quoted |= state == State::Closed;
                    is_tidy &= is_padding || !was_quoted;
                    self.text.push(letter);
                    State::Bare
                }
            };
        }
        is_tidy
    }

    /// Whether the row ends inside quotes.
    pub(super) fn is_open(&self) -> bool {
        self.state == State::Quoted
    }

    pub(super) fn place(&self) -> Place {
        Place::Line(self.line)
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// A cell without its padding. Empty if the row is too short.
    pub(super) fn cell(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.text[start..end].trim_matches(|letter: char| {
            letter.is_whitespace() || matches!(letter, '\0' | '\u{feff}' | '\u{200b}')
        })
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.cell(index))
    }
}
