//! A row's cells.
//!
//! The `csv` crate will not do: it counts no lines that end in CR, has no limit on a row, takes a
//! padded quote for text, and lets a stray quote swallow the rows after it in silence.

use super::lines::{Lines, MAX_BYTES};
use crate::error::{FileError, Place};

#[derive(Default)]
pub(super) struct Row {
    /// What separates cells. A space stands for any run of spaces.
    pub(super) separator: char,
    /// Whether a quote is a letter like any other.
    pub(super) ignores_quotes: bool,
    /// The number of the line on which the row begins.
    pub(super) line: u64,
    pub(super) has_ending: bool,
    /// Whether the row ends inside quotes.
    pub(super) is_open: bool,
    /// The cells, one after another.
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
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
        self.is_open = false;
        self.text.clear();
        self.ends.clear();
        self.split(&first.text);
        let mut last_number = first.number;
        while self.is_open && first.has_ending {
            let line = lines.next()?.filter(|_| self.text.len() + self.ends.len() <= MAX_BYTES);
            let Some(line) = line.filter(|line| {
                // Looking ahead for the header drops blank lines, which count inside a cell.
                self.text.extend((last_number..line.number).map(|_| '\n'));
                self.split(&line.text)
            }) else {
                let why = "a quote opens here, and does not close at the end of a cell within \
                           1 MiB; remove it, or double it inside a quoted cell";
                return Err(FileError::at(self.place(), why));
            };
            last_number = line.number;
            self.has_ending = line.has_ending;
        }
        self.ends.push(self.text.len());
        Ok(true)
    }

    /// Adds a line's cells. Returns false if text follows a closing quote.
    fn split(&mut self, mut rest: &str) -> bool {
        let separator = self.separator;
        let is_padding = |letter| letter == ' ' || (letter == '\t' && separator != '\t');
        let is_separator = |letter| letter == separator || (separator == ' ' && letter == '\t');
        let mut is_tidy = true;
        loop {
            if !self.is_open {
                rest = rest.trim_start_matches(is_padding);
                self.is_open = rest.starts_with('"') && !self.ignores_quotes;
                rest = &rest[usize::from(self.is_open)..];
            }
            let is_quoted = self.is_open;
            while self.is_open {
                let (inside, after) = rest.split_once('"').unzip();
                self.text += inside.unwrap_or(rest);
                let Some(after) = after else { return is_tidy };
                // Two quotes stand for one.
                self.is_open = after.starts_with('"');
                self.text.extend(self.is_open.then_some('"'));
                rest = &after[usize::from(self.is_open)..];
            }
            let (bare, after) = rest.split_once(is_separator).unzip();
            self.text += bare.unwrap_or(rest);
            is_tidy &= !is_quoted || bare.unwrap_or(rest).chars().all(is_padding);
            let Some(after) = after else { return is_tidy };
            self.ends.push(self.text.len());
            rest = after;
        }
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
