//! Tables with a round or a time, a source and a destination, as people save them.

mod address;
mod columns;
mod date;
mod error;
mod header;
mod json;
mod layout;
mod lines;
mod names;
mod number;
mod row;
mod rows;
mod steps;
mod when;

use crate::ReplayError;
use crate::endpoint::Endpoint;
use crate::frame::{Clock, Frame, Frames, Kind, Pair, Place, Placed, Remarks, Skip, pair};
pub use columns::Columns;
use error::{RowError, shown};
use header::{Dialect, ZEEK_FIELDS};
use layout::{End, Layout};
pub(crate) use lines::Lines;
use row::Row;
use rows::Rows;
use when::When;

const ENDS: [&str; 2] = ["source", "destination"];

/// The endpoint that a cell with this text would name.
pub(crate) fn endpoint(text: &str) -> Option<Endpoint> {
    address::read(ENDS[0], text, false).ok()?
}

pub(super) struct Table<'a> {
    rows: Rows<'a>,
    when: When,
    /// The first row with several addresses in a cell.
    first_list: Option<Place>,
    remarks: Remarks,
}

impl<'a> Table<'a> {
    pub(super) fn open(lines: Lines<'a>) -> Result<Table<'a>, ReplayError> {
        let rows = Rows::open(lines)?;
        Ok(Table { rows, when: When::default(), first_list: None, remarks: Remarks::default() })
    }

    /// The current row as a frame, or `None` if it is a comment or the header again.
    fn frame(&mut self) -> Result<Option<Result<Frame, Skip>>, RowError> {
        let Rows { row, header, .. } = &self.rows;
        let is_named = header.dialect == Dialect::Named;
        let is_header = |row: &Row| Layout::of(row).is_ok_and(|it| is_named || it == header.layout);
        if self.rows.is_sure_comment() {
            return Ok(None);
        } else if header.dialect == Dialect::Zeek && row.cell(0) == ZEEK_FIELDS {
            let names = Row::of_cells(row.place, row.cells().skip(1));
            return if is_header(&names) { Ok(None) } else { Err(RowError::OtherFields) };
        }
        let time = match self.when.read(&self.rows) {
            Ok(time) => time,
            Err(_) if self.rows.is_comment() || is_header(row) => return Ok(None),
            Err(problem) => return Err(problem),
        };
        if (header.width..row.len()).any(|index| !row.cell(index).is_empty()) {
            let model = if is_named { "the first row" } else { "the header" };
            return Err(RowError::Cells(row.len(), model, header.width, header.separator.into()));
        }
        let id = header.layout.id.map(|column| row.cell(column));
        let id = id.map(|id| number::whole(&id).ok_or_else(|| RowError::NotWhole("id", id.into())));
        let id = id.transpose()?;
        Ok(Some(Frame::at(time, self.pair()?).map(|frame| Frame { id, ..frame })))
    }

    fn pair(&mut self) -> Result<Pair, RowError> {
        let (row, layout) = (&self.rows.row, self.rows.layout());
        let filled = |ends: &[End]| match ends {
            [only] => *only,
            _ => *ends.iter().find(|end| !row.cell(end.column).is_empty()).unwrap_or(&ends[0]),
        };
        let columns = [filled(&layout.ends[0]), filled(&layout.ends[1])];
        let [source, destination] = [0, 1].map(|end| {
            let cell = row.cell(columns[end].column);
            let first = address::first_of_several(&cell, columns[end].field.is_some());
            self.first_list = self.first_list.or(first.map(|_| row.place));
            address::read(ENDS[end], first.unwrap_or(&cell), layout.unit.is_none())
        });
        let mut ends = [source?, destination?];
        let protocol = layout.protocol.map(|column| row.cell(column));
        if names::is_bluetooth(columns[0].field, protocol.as_deref()) {
            ends = ends.map(|end| end.map(address::as_bluetooth));
        }
        // A Bluetooth advertisement names only its advertiser, and 255 is MS/TP's broadcast.
        let is_to_all = (columns[0] == columns[1] && ends[0].is_some())
            || (names::is_bacnet(columns[1].field, protocol.as_deref())
                && matches!(&*row.cell(columns[1].column), "255" | "0xff"));
        if is_to_all {
            return Ok(Err(Skip::GroupAddressed));
        }

        let is_number = |end: &Option<Endpoint>| matches!(end, Some(Endpoint::Number(_)));
        let is_name = |end: &&Endpoint| end.number().is_none() && !end.is_group();
        if self.remarks.first_name.is_none() {
            let name = ends.iter().flatten().find(is_name);
            self.remarks.first_name = name.map(|name| (row.place, name.to_string()));
        }
        let no_number = ends.iter().position(|end| !is_number(end));
        let [source, destination] = ends;
        let pair = pair(source, destination);
        if pair.is_err() && self.remarks.first_skipped.is_none() {
            let cell = row.cell(columns[no_number.unwrap_or(0)].column);
            let problem = match no_number {
                Some(end) => format!("{} {} is not a station", ENDS[end], shown(&cell)),
                None => format!("source and destination are both {cell}, but must differ"),
            };
            self.remarks.first_skipped = Some((row.place, problem));
        }
        Ok(pair)
    }

    fn notes(&self) -> Vec<String> {
        let layout = self.rows.layout();
        let zeek = layout.has_field(names::ZEEK_SOURCE).then(|| {
            "the rows of a Zeek log are connections or requests, and each counts as one packet from \
             its originator; for every packet, replay the capture"
                .to_string()
        });
        let layers = layout.has_other_ends.then(|| {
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
    fn clock(&self) -> Clock {
        if self.rows.layout().unit.is_some() { Clock::Nanoseconds } else { Clock::Rounds }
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
        let is_json = matches!(self.rows.header.dialect, Dialect::Json(_));
        Remarks {
            kind: if is_json { Kind::JsonLines } else { Kind::Table },
            cut_off: self.rows.cut_off,
            notes: self.notes(),
            time_notes: self.when.notes(self.rows.layout()),
            ..std::mem::take(&mut self.remarks)
        }
    }
}
