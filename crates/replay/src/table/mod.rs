//! Tables with a round or a time, a source and a destination, as people save them.

mod address;
mod columns;
mod date;
mod header;
mod layout;
mod lines;
mod names;
mod number;
mod row;
mod rows;
mod steps;
mod times;

use crate::endpoint::Endpoint;
use crate::error::{FileError, quoted};
use crate::frame::{Clock, Findings, Format, Frame, Frames, Pair, Place, Placed, Skip, pair};
use crate::source::Source;
pub use columns::Columns;
use header::{Dialect, Header, ZEEK_FIELDS};
use layout::{AddressColumn, Layout};
pub(crate) use lines::Lines;
use number::NOT_WHOLE;
use row::Row;
use rows::Rows;
use times::Times;

const ENDS: [&str; 2] = ["source", "destination"];

/// The endpoint that a cell with this text would name.
pub(crate) fn endpoint(text: &str) -> Option<Endpoint> {
    address::read(text, false).ok()?
}

pub(crate) struct Table<'a> {
    rows: Rows<'a>,
    times: Times,
    /// The first row with several addresses in a cell.
    first_list: Option<Place>,
    findings: Findings,
}

impl<'a> Table<'a> {
    pub(crate) fn open(source: &'a Source, lines: Lines) -> Result<Table<'a>, FileError> {
        let rows = Rows::open(source, lines)?;
        Ok(Table { rows, times: Times::default(), first_list: None, findings: Findings::default() })
    }

    /// The current row as a frame, or `None` if it is a comment or the header again.
    fn frame(&mut self) -> Result<Option<Result<Frame, Skip>>, String> {
        let Rows { row, header, .. } = &self.rows;
        let is_named = header.dialect == Dialect::Named;
        let is_header =
            |row: &Row| Layout::of(row).is_ok_and(|layout| is_named || layout == header.layout);
        if self.rows.is_sure_comment() {
            return Ok(None);
        } else if header.dialect == Dialect::Zeek && row.cell(0) == ZEEK_FIELDS {
            let names = Row::of_cells(row.cells().skip(1));
            let why =
                "its #fields are not those of the log above it; replay one kind of log at a time";
            return if is_header(&names) { Ok(None) } else { Err(why.into()) };
        }
        let time = match self.times.read(&self.rows) {
            Ok(time) => time,
            Err(_) if self.rows.is_comment() || is_header(row) => return Ok(None),
            Err(error) => return Err(error),
        };
        if (header.width..row.len()).any(|index| !row.cell(index).is_empty()) {
            let model = if is_named { "the first row" } else { "the header" };
            return Err(format!(
                "it has {} cells, but {model} has {}; put quotes around a cell that holds {:?}",
                row.len(),
                header.width,
                header.separator
            ));
        }
        let id = header.layout.id.map(|column| row.cell(column));
        let id =
            id.map(|id| number::whole(id).ok_or_else(|| format!("id {} {NOT_WHOLE}", quoted(id))));
        let id = id.transpose()?;
        Ok(Some(Frame::new(time, self.pair()?, id)))
    }

    fn pair(&mut self) -> Result<Pair, String> {
        let Rows { row, header: Header { layout, .. }, .. } = &self.rows;
        let filled = |ends: &[AddressColumn]| match ends {
            [only] => *only,
            _ => *ends.iter().find(|end| !row.cell(end.column).is_empty()).unwrap_or(&ends[0]),
        };
        let columns = [filled(&layout.ends[0]), filled(&layout.ends[1])];
        let [source, destination] = [0, 1].map(|end| {
            let cell = row.cell(columns[end].column);
            let first = address::first_of_several(cell, columns[end].field.is_some());
            self.first_list = self.first_list.or(first.map(|_| row.place()));
            let text = first.unwrap_or(cell);
            address::read(text, !layout.has_times())
                .map_err(|why| format!("{} {} {why}", ENDS[end], quoted(text)))
        });
        let mut ends = [source?, destination?];
        if let [Some(Endpoint::Name(one)), Some(Endpoint::Name(other))] = &ends
            && self.rows.lines.has_code_page
            && one == other
            && let Some(doubt) = one.doubt(other)
        {
            return Err(doubt);
        }
        let protocol = layout.protocol.map(|column| row.cell(column));
        if names::is_bluetooth(columns[0].field, protocol) {
            ends = ends.map(|end| end.map(address::as_bluetooth));
        }
        // A Bluetooth advertisement names only its advertiser, and 255 is MS/TP's broadcast.
        let is_to_all = (columns[0] == columns[1] && ends[0].is_some())
            || (names::is_bacnet(columns[1].field, protocol)
                && matches!(row.cell(columns[1].column), "255" | "0xff"));
        if is_to_all {
            return Ok(Err(Skip::GroupAddressed));
        }

        let is_number = |end: &Option<Endpoint>| matches!(end, Some(Endpoint::Number(_)));
        let is_name = |end: &&Endpoint| end.number().is_none() && !end.is_group();
        if self.findings.first_name.is_none() {
            let name = ends.iter().flatten().find(is_name);
            self.findings.first_name = name.map(|name| (row.place(), name.to_string()));
        }
        let no_number = ends.iter().position(|end| !is_number(end));
        let [source, destination] = ends;
        let pair = pair(source, destination);
        if pair.is_err() && self.findings.first_skipped.is_none() {
            let cell = row.cell(columns[no_number.unwrap_or(0)].column);
            let why = match no_number {
                Some(end) => format!("{} {} is not a station", ENDS[end], quoted(cell)),
                None => format!("source and destination are both {cell}, but must differ"),
            };
            self.findings.first_skipped = Some((row.place(), why));
        }
        Ok(pair)
    }

    fn notes(&self) -> Vec<String> {
        let layout = self.rows.layout();
        let zeek = layout.ends[0].iter().any(|end| end.field == Some(names::ZEEK_SOURCE)).then(|| {
            "the rows of a Zeek log are connections or requests, and each counts as one packet from \
             its originator; for every packet, replay the capture"
                .to_string()
        });
        let layers = layout.has_other_layers.then(|| {
            let [source, destination] = [0, 1].map(|end| layout.ends[end][0].field.unwrap_or(""));
            format!(
                "the replay has addresses of several layers, of which {source} and {destination} \
                 are used; --columns chooses others"
            )
        });
        let lists = self.first_list.map(|place| {
            format!(
                "where a cell has several addresses, as in the replay's {place}, the first counts; \
                 in tshark's fields that is the outermost"
            )
        });
        [zeek, layers, lists].into_iter().flatten().collect()
    }
}

impl Frames for Table<'_> {
    fn next(&mut self) -> Result<Option<Placed>, FileError> {
        while self.rows.advance()? {
            let place = self.rows.row.place();
            if let Some(frame) = self.frame().map_err(|why| FileError::At(place, why))? {
                return Ok(Some((place, frame)));
            }
        }
        Ok(None)
    }

    fn finish(self: Box<Self>) -> Result<Findings, FileError> {
        let is_json = matches!(self.rows.header.dialect, Dialect::Json(_));
        Ok(Findings {
            format: if is_json { Format::JsonLines } else { Format::Table },
            clock: if self.rows.layout().has_times() { Clock::Nanoseconds } else { Clock::Rounds },
            is_own_output: self.rows.layout().id.is_some(),
            cut_off: self.rows.lines.cut_off,
            has_code_page: self.rows.lines.has_code_page,
            notes: self.notes(),
            time_notes: self.times.finish(self.rows.layout())?,
            ..self.findings
        })
    }
}
