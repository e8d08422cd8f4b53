//! Where a table begins, and what separates its cells.

use super::date;
use super::layout::{Layout, NoHeader};
use super::lines::{Line, Lines};
use super::row::Row;
use crate::error::FileError;
use crate::frame::Place;
use crate::source::Source;

/// The table begins among this many first lines that are not blank.
const MAX_LINES: usize = 100;
/// The separators in the order in which they are tried. A comma may also be a decimal mark.
const SEPARATORS: &[char] = &['\t', ';', '|', ','];
/// What stands before the names in a Zeek log's header.
pub(super) const ZEEK_FIELDS: &str = "#fields";

pub(super) type JsonObject = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A header, and rows below it.
    Plain,
    /// Rows whose columns the user has named.
    Named,
    /// A Zeek log, in which `#` begins a line that is no row, and nothing is quoted.
    Zeek,
    /// JSON Lines: an object for each row. The keys of the first object are the columns.
    Json(Vec<String>),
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
        if let Some(header) = lines.look_ahead(1)?.first().and_then(Header::of_json) {
            return Ok(header);
        }
        let top = lines.look_ahead(MAX_LINES)?;
        let named = source.columns.as_ref().map(|columns| &*columns.layout);
        // A title has spaces too, so they are tried only if no line has a better separator.
        let spaces: &[char] = if source.sheet.is_some() { &[] } else { &[' '] };
        let tries = |separators: &'static [char]| {
            (0..top.len()).flat_map(move |index| separators.iter().map(move |&mark| (index, mark)))
        };
        for (index, separator) in tries(SEPARATORS).chain(tries(spaces)) {
            let found = match named {
                // The file is binary, or UTF-16 that has no byte-order mark.
                _ if top[index].text.trim_matches('\0').contains('\0') => None,
                Some(layout) => Header::of_first_row(&top[..=index], separator, layout),
                None => match Header::of_names(&top[index].text, separator) {
                    Err(twice @ NoHeader::Twice(..)) if separator != ' ' => {
                        let why = format!("{twice}, or name the columns with --columns");
                        return Err(FileError::At(Place::Line(top[index].number), why));
                    }
                    header => header.ok().map(|header| (index + 1, header)),
                },
            };
            if let Some((first_row, mut header)) = found {
                // A sheet's cells cannot have come apart, so those beside its table do no harm.
                if source.sheet.is_some() && separator == '\t' {
                    header.width = usize::MAX;
                }
                lines.ahead.drain(..first_row);
                return Ok(header);
            }
        }
        Err(why_no_table(top, named))
    }

    fn of_json(line: &Line) -> Option<Header> {
        let object: JsonObject = serde_json::from_str(&line.text).ok()?;
        let keys = Vec::from_iter(object.keys().cloned());
        let layout = Layout::of(&Row::of_cells(&keys)).ok()?;
        Some(Header { width: keys.len(), dialect: Dialect::Json(keys), separator: ',', layout })
    }

    fn of_names(line: &str, separator: char) -> Result<Header, NoHeader> {
        let fields = line.strip_prefix(ZEEK_FIELDS);
        let (dialect, names) =
            match fields.and_then(|rest| rest.strip_prefix(['\t', ';', '|', ',', ' '])) {
                Some(names) => (Dialect::Zeek, names),
                None => (Dialect::Plain, line.strip_prefix('#').unwrap_or(line)),
            };
        let row = Row::of(names, separator);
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

/// Explains why no table begins in `top`, whose columns the user may have `named`.
fn why_no_table(top: &[Line], named: Option<&Layout>) -> FileError {
    let why = match (top.first().map(|line| line.text.trim_ascii().as_bytes()), named) {
        (None, _) => "it is empty, and so has no packets".into(),
        _ if top.iter().any(|line| line.text.contains('\0')) => {
            "it is not pcap, pcapng, or a table in UTF-8 or in UTF-16 with a byte-order mark".into()
        }
        (Some([b'{', b'"', ..] | [b'[', b'{', ..] | [b'{' | b'[']), _) => {
            "it is JSON, but neither a trace (--trace writes one) nor a log with a time, a source \
             and a destination in an object on each line"
                .into()
        }
        (_, Some(layout)) => format!(
            "none of its first 100 lines has at least {} cells with a round or time in cell {}, as \
             --columns says; name the columns in the file's order",
            layout.last() + 1,
            layout.time + 1
        ),
        (_, None) => return nearest_header(top),
    };
    FileError::InFile(why)
}

/// Names the line that lacks the fewest columns of a header, and those columns.
fn nearest_header(top: &[Line]) -> FileError {
    let tries = top.iter().flat_map(|line| SEPARATORS.iter().map(move |&mark| (line, mark)));
    let lacking =
        tries.filter_map(|(line, separator)| match Header::of_names(&line.text, separator) {
            Err(NoHeader::Missing(names)) => Some((line.number, names)),
            _ => None,
        });
    let (line, names) = lacking.min_by_key(|(_, names)| names.len()).unwrap_or_default();
    let why = format!(
        "{}; a table needs a header such as round,source,destination or time,source,destination in \
         its first 100 lines, or else its columns named in order, as by --columns \
         source,destination,_,time with _ for one to ignore",
        NoHeader::Missing(names)
    );
    FileError::At(Place::Line(line), why)
}
