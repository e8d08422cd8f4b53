//! Where a table begins, and what separates its cells.

use channel_model::Delivery;
use itertools::Itertools;

use super::columns::Columns;
use super::date;
use super::layout::{Layout, NoHeader};
use super::lines::{Line, Lines};
use super::row::Row;
use crate::bytes::Bytes;
use crate::error::{FileError, Place};

/// The table begins among this many first lines that are not blank.
const MAX_LINES: usize = 100;
/// The separators in the order in which they are tried. A comma may also be a decimal mark.
const SEPARATORS: &[char] = &['\t', ';', '|', ','];
/// What stands before the names in a Zeek log's header.
pub(super) const ZEEK_FIELDS: &str = "#fields";

/// A table's bytes, and what the user says about it.
pub(crate) struct Source<'a> {
    pub(crate) bytes: Bytes,
    pub(crate) columns: Option<&'a Columns>,
    /// The destination of every packet, if the table names none.
    pub(crate) gateway: Option<&'a str>,
    pub(crate) delivery: Delivery,
    /// Whether `bytes` are a workbook's sheet, with a line for each row and tabs between cells.
    pub(crate) is_sheet: bool,
}

pub(super) type JsonObject = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A header, and rows below it.
    Plain,
    /// Rows whose columns the user has named.
    Named,
    /// A Zeek log, in which `#` begins a line that is no row, and nothing is quoted.
    Zeek,
    /// JSON Lines: an object for each row. Each column is the keys that lead to a value in it.
    Json(Vec<Vec<String>>),
}

pub(super) struct Header {
    pub(super) dialect: Dialect,
    pub(super) separator: char,
    /// The most cells that a row may have.
    pub(super) width: usize,
    pub(super) layout: Layout,
}

impl Header {
    /// Finds the table, and leaves `lines` at its first row.
    pub(super) fn find(source: &Source, lines: &mut Lines) -> Result<Header, FileError> {
        let top = lines.look_ahead(MAX_LINES)?;
        let (first_row, mut header) = Header::search(source, top)?;
        if header.layout.is_of_uplinks() && source.gateway.is_none() && source.delivery.is_routing()
        {
            let why = "no column is called destination; if each row is an uplink from a device, say \
                       where to with --gateway NAME, or else name the columns in order, as by \
                       --columns source,destination,_,time; --delivery heard needs no destinations";
            return Err(FileError::at(Place::Line(top[first_row.saturating_sub(1)].number), why));
        }
        // A sheet's cells cannot have come apart, so those beside its table do no harm.
        if source.is_sheet && header.separator == '\t' {
            header.width = usize::MAX;
        }
        lines.ahead.drain(..first_row);
        Ok(header)
    }

    /// The index in `top` of the table's first row, and its header. One with a destination wins.
    fn search(source: &Source, top: &[Line]) -> Result<(usize, Header), FileError> {
        // An object may leave out what it has no value for, as in Zeek's logs.
        let objects = top.iter().map_while(|line| Header::of_json(line).ok()).flatten();
        if let Some(header) = objects.min_by_key(|header| header.layout.is_of_uplinks()) {
            return Ok((0, header));
        }
        let named = source.columns.map(|columns| &*columns.layout);
        // A title has spaces too, so they are tried only if no line has a better separator.
        let spaces: &[char] = if source.is_sheet { &[] } else { &[' '] };
        let tries = |separators| (0..top.len()).cartesian_product(separators);
        let mut uplinks = None;
        let mut nearest = None;
        for (index, &separator) in tries(SEPARATORS).chain(tries(spaces)) {
            let Line { text, number, .. } = &top[index];
            // The file is binary, or UTF-16 that has no byte-order mark.
            if text.trim_matches('\0').contains('\0') {
                continue;
            } else if let Some(layout) = named {
                let Some(found) = Header::of_first_row(&top[..=index], separator, layout) else {
                    continue;
                };
                return Ok(found);
            }
            match Header::of_names(text, separator) {
                Ok(header) if header.layout.is_of_uplinks() => {
                    uplinks = uplinks.or(Some((index + 1, header)))
                }
                Ok(header) => return Ok((index + 1, header)),
                Err(why) if separator == ' ' || why == NoHeader::Unlike => {}
                Err(twice @ NoHeader::Twice(..)) => {
                    let why = format!("{twice}, or name the columns with --columns");
                    return Err(FileError::at(Place::Line(*number), why));
                }
                Err(why) => nearest = nearest.or(Some((*number, why))),
            }
        }
        uplinks.ok_or_else(|| why_no_table(top, named, nearest))
    }

    /// The header that the keys of the object in `line` are, if they are one.
    fn of_json(line: &Line) -> serde_json::Result<Option<Header>> {
        let paths = paths(&serde_json::from_str(&line.text)?);
        let layout = Layout::of(&Row::of_cells(paths.iter().map(|keys| keys.concat()))).ok();
        let width = paths.len();
        Ok(layout.map(|layout| Header {
            width,
            dialect: Dialect::Json(paths),
            separator: ',',
            layout,
        }))
    }

    fn of_names(line: &str, separator: char) -> Result<Header, NoHeader> {
        let fields = line.strip_prefix(ZEEK_FIELDS);
        let fields = fields.and_then(|rest| rest.strip_prefix(['\t', ';', '|', ',', ' ']));
        let dialect = if fields.is_some() { Dialect::Zeek } else { Dialect::Plain };
        let row = Row::of(fields.or(line.strip_prefix('#')).unwrap_or(line), separator);
        Ok(Header { dialect, separator, width: row.len(), layout: Layout::of(&row)? })
    }

    /// The index of the table's first row, and its header, if the last of `top` has the columns of
    /// `layout` with a round or a time where one belongs.
    fn of_first_row(top: &[Line], separator: char, layout: &Layout) -> Option<(usize, Header)> {
        let is_comment = |row: &Row| row.cell(0).starts_with(['#', '%']);
        let mut upwards = top.iter().rev().map(|line| Row::of(&line.text, separator));
        let row = upwards.next().filter(|row| {
            row.len() > layout.last()
                && !is_comment(row)
                && date::is_number_or_time(row.cell(layout.time))
        })?;
        // A line just above whose time or source begins with a digit is a faulty row, and no title.
        let faulty_rows = upwards.take_while(|above| {
            let is_numeric =
                |column| above.cell(column).starts_with(|first: char| first.is_ascii_digit());
            above.len() > 1
                && !is_comment(above)
                && (is_numeric(layout.time) || is_numeric(layout.ends[0][0].column))
        });
        // Where spaces separate the cells, free text may follow the named columns.
        let width = if separator == ' ' { usize::MAX } else { row.len() };
        let header = Header { dialect: Dialect::Named, separator, width, layout: layout.clone() };
        Some((top.len() - 1 - faulty_rows.count(), header))
    }
}

/// The keys that lead to each value in `object`, also in the objects that it holds.
fn paths(object: &JsonObject) -> Vec<Vec<String>> {
    let mut found = Vec::new();
    for (key, value) in object {
        let inner = value.as_object().map(paths).unwrap_or_default();
        found.push(vec![key.clone()]);
        found.extend(inner.into_iter().map(|rest| [vec![key.clone()], rest].concat()));
    }
    found
}

/// Explains why no table begins in `top`, whose columns the user may have `named`. `nearest` is the
/// first line that lacks only one column of a header.
fn why_no_table(
    top: &[Line],
    named: Option<&Layout>,
    nearest: Option<(u64, NoHeader)>,
) -> FileError {
    let is_json = |line: &Line| {
        matches!(
            line.text.trim_ascii().as_bytes(),
            [b'{', b'"', ..] | [b'[', b'{', ..] | [b'{' | b'[']
        )
    };
    let why = match named {
        _ if top.is_empty() => "it is empty, and so has no packets".into(),
        _ if top.iter().any(|line| line.text.contains('\0')) => {
            "it is not pcap, pcapng, or a table in UTF-8 or in UTF-16 with a byte-order mark; if \
             Wireshark opens it, convert it with editcap -F pcapng"
                .into()
        }
        _ if top.iter().take(2).any(is_json) => {
            "it is JSON, but neither a trace (--trace writes one) nor a log with a time, a source \
             and a destination in an object on each line"
                .into()
        }
        Some(layout) => format!(
            "none of its first 100 lines has at least {} cells with a round or time in cell {}, as \
             --columns says; name the columns in the file's order",
            layout.last() + 1,
            layout.time + 1
        ),
        None => {
            let (line, lack) = nearest.unwrap_or((top[0].number, NoHeader::Unlike));
            let why = format!(
                "{lack}; a table needs a header such as round,source,destination or \
                 time,source,destination in its first 100 lines, or else its columns named in order, \
                 as by --columns source,destination,_,time with _ for one to ignore"
            );
            return FileError::at(Place::Line(line), why);
        }
    };
    FileError::new(why)
}
