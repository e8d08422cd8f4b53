//! Where a table begins, and what parts its cells.

use super::layout::{Flaw, Layout};
use super::lines::{Line, Lines};
use super::row::Row;
use super::{date, json, number};
use crate::ReplayError;
use crate::frame::Place;

/// The table begins among this many first lines that are not blank.
const MAX_LINES: usize = 100;
/// What stands before the names in a Zeek log's header.
pub(super) const ZEEK_FIELDS: &str = "#fields";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A header, and rows below it.
    Plain,
    /// Rows whose columns the user has named.
    Named,
    /// A Zeek log, in which `#` begins a line that is no row, and nothing is quoted.
    Zeek,
    /// An object on each line. These of its keys are the columns.
    Json(Vec<String>),
}

pub(super) struct Header {
    pub(super) dialect: Dialect,
    pub(super) separator: u8,
    /// The most cells that a row may have.
    pub(super) width: usize,
    pub(super) layout: Layout,
}

/// The lines that were read in search of a table.
#[derive(Default)]
struct Seen {
    lines: Vec<Line>,
    /// A title has spaces too, so a table that they part counts only if nothing better comes. With
    /// it is the index of its first row.
    spaced: Option<(usize, Header)>,
}

impl Seen {
    fn next(&self, lines: &mut Lines) -> Result<Option<Line>, ReplayError> {
        if self.lines.len() < MAX_LINES { lines.next_filled() } else { Ok(None) }
    }

    fn spaced(&mut self, lines: &mut Lines) -> Option<Header> {
        let (index, header) = self.spaced.take().filter(|_| lines.source.sheet.is_none())?;
        lines.put_back = self.lines.split_off(index).into();
        Some(header)
    }

    /// Why these lines can be no table, whatever its columns are called.
    fn fault(&self) -> Option<&'static str> {
        match self.lines.first().map(|line| line.bytes.trim_ascii()) {
            None => Some("it is empty, and so has no packets"),
            _ if self.lines.iter().any(|line| line.bytes.contains(&0)) => {
                Some("it is not pcap, pcapng, or a table in UTF-8 or UTF-16")
            }
            Some([b'{', b'"', ..] | [b'[', b'{', ..] | [b'{' | b'[']) => Some(
                "it is JSON, but neither a trace (--trace writes one) nor a log with a time, a \
                 source and a destination in an object on each line",
            ),
            Some(_) => None,
        }
    }
}

impl Header {
    /// Finds the table, and leaves `lines` at its first row.
    pub(super) fn find(lines: &mut Lines) -> Result<Header, ReplayError> {
        if let Some((keys, layout)) = lines.peek()?.and_then(json::layout) {
            let (width, dialect) = (keys.len(), Dialect::Json(keys));
            return Ok(Header { dialect, separator: b',', width, layout });
        }
        let given = lines.source.columns.as_ref();
        match given.map(|names| Layout::of(&Row::of(names.as_bytes(), b','))) {
            Some(layout) => Header::first_row(lines, layout.map_err(|it| lines.source.error(it))?),
            None => Header::heading(lines),
        }
    }

    fn heading(lines: &mut Lines) -> Result<Header, ReplayError> {
        let mut seen = Seen::default();
        let mut nearest: Option<(u64, Vec<&str>)> = None;
        while let Some(line) = seen.next(lines)? {
            let (dialect, text) = match line.bytes.strip_prefix(ZEEK_FIELDS.as_bytes()) {
                Some([b'\t' | b',' | b';' | b'|' | b' ', names @ ..]) => (Dialect::Zeek, names),
                _ => (Dialect::Plain, line.bytes.strip_prefix(b"#").unwrap_or(&line.bytes)),
            };
            for separator in *b",;\t| " {
                let row = Row::of(text, separator);
                let header = |layout| Header {
                    dialect: dialect.clone(),
                    separator,
                    width: row.len(),
                    layout,
                };
                match Layout::of(&row).map(header) {
                    Ok(header) if separator == b' ' => {
                        seen.spaced.get_or_insert((seen.lines.len() + 1, header));
                    }
                    Ok(header) => return Ok(header),
                    Err(_) if separator == b' ' => {}
                    Err(flaw @ Flaw::Twice(_)) => {
                        let problem = format!("{flaw}, or name the columns with --columns");
                        return Err(lines.source.error_at(Place::Line(line.number), problem));
                    }
                    Err(Flaw::Missing(names)) => {
                        if nearest.as_ref().is_none_or(|(_, fewest)| names.len() < fewest.len()) {
                            nearest = Some((line.number, names));
                        }
                    }
                }
            }
            seen.lines.push(line);
        }
        seen.spaced(lines).ok_or_else(|| {
            let (line, names) = nearest.unwrap_or_default();
            let problem = format!(
                "{}; a table needs a header such as round,source,destination or \
                 time,source,destination in its first 100 lines, or else its columns named in \
                 order, as by --columns source,destination,_,time with _ for one to ignore",
                Flaw::Missing(names)
            );
            match seen.fault() {
                Some(fault) => lines.source.error(fault),
                None => lines.source.error_at(Place::Line(line), problem),
            }
        })
    }

    /// Finds the first line that has the columns of `layout`, with a number or a time where one
    /// belongs. What stands above it is a title or a header.
    fn first_row(lines: &mut Lines, layout: Layout) -> Result<Header, ReplayError> {
        let mut seen = Seen::default();
        let is_comment = |row: &Row| row.cell(0).starts_with(['#', '%']);
        let fits = |row: &Row| {
            let when = row.cell(layout.when);
            row.len() > layout.last()
                && !is_comment(row)
                && (number::read(&when).is_some() || date::is_time(&when))
        };
        let header = |separator, width| Header {
            dialect: Dialect::Named,
            separator,
            width,
            layout: layout.clone(),
        };
        while let Some(line) = seen.next(lines)? {
            // A comma may also be a decimal mark, so the others go first.
            let mut rows = b"\t;|, ".iter().map(|&separator| Row::of(&line.bytes, separator));
            if let Some(row) = rows.find(fits) {
                // A line just above whose time or source begins with a digit is a faulty row.
                let is_faulty_row = |above: &&Line| {
                    let above = Row::of(&above.bytes, row.separator);
                    let cells = [layout.when, layout.ends[0][0].column].map(|it| above.cell(it));
                    above.len() > 1
                        && !is_comment(&above)
                        && cells.iter().any(|cell| cell.starts_with(|it: char| it.is_ascii_digit()))
                };
                let first =
                    seen.lines.len() - seen.lines.iter().rev().take_while(is_faulty_row).count();
                if row.separator != b' ' {
                    lines.put_back = seen.lines.split_off(first).into();
                    lines.put_back.push_back(line);
                    return Ok(header(row.separator, row.len()));
                }
                // Free text may follow the named columns.
                seen.spaced.get_or_insert((first, header(b' ', usize::MAX)));
            }
            seen.lines.push(line);
        }
        seen.spaced(lines).ok_or_else(|| match seen.fault() {
            Some(fault) => lines.source.error(fault),
            None => lines.source.error(format!(
                "none of its first 100 lines has at least {} cells with a round or time in cell \
                 {}, as --columns says; name the columns in the file's order",
                layout.last() + 1,
                layout.when + 1
            )),
        })
    }
}
