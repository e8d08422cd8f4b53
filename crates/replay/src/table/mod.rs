//! Tables with a round or a time, a source and a destination, as people save them.

mod address;
mod columns;
mod date;
mod days;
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
use crate::error::{FileError, Place, quoted};
use crate::frame::{Pair, broadcast, deliverable, pair};
use crate::log::Log;
use address::Addresses;
pub use columns::Columns;
pub(crate) use header::Source;
use header::{Dialect, Header, ZEEK_FIELDS};
use layout::{AddressColumn, Layout};
pub(crate) use lines::Lines;
use number::NOT_WHOLE;
use row::Row;
use rows::Rows;
use times::Times;

const ENDS: [&str; 2] = ["source", "destination"];
/// In a table of rounds, a row with this source and no destination jams its round.
const JAM: &str = "jam";

/// The endpoint that a user means by `name`, which is read as a cell is.
pub(crate) fn endpoint(name: &str) -> Endpoint {
    address::read(name.trim(), false).ok().flatten().unwrap_or_else(|| Endpoint::named(name))
}

pub(crate) struct Table<'a> {
    rows: Rows<'a>,
    times: Times,
    addresses: Addresses,
    /// The destination of every packet, if the table has no column for that.
    gateway: Option<Endpoint>,
    /// The first row with several addresses in a cell.
    first_list: Option<Place>,
    log: Log,
}

impl<'a> Table<'a> {
    /// Finds the table's header, or its first row if the user has named its columns.
    pub(crate) fn find(source: &'a Source) -> Result<Table<'a>, FileError> {
        let rows = Rows::open(source)?;
        let gateway = source.gateway.filter(|_| rows.layout().is_of_uplinks()).map(endpoint);
        Ok(Table {
            rows,
            times: Times::default(),
            addresses: Addresses::default(),
            gateway,
            first_list: None,
            log: Log::default(),
        })
    }

    pub(crate) fn read(mut self) -> Result<Log, FileError> {
        while self.rows.advance()? {
            self.add_row().map_err(|why| FileError::at(self.rows.row.place(), why))?;
        }
        let Rows { source, lines, header, .. } = &self.rows;
        if let Some((place, why)) = self.log.doubt.take().filter(|_| lines.has_code_page) {
            return Err(FileError::at(place, why));
        }
        let named = source.columns.filter(|_| header.dialect == Dialect::Named);
        Ok(Log {
            columns: named.map(Columns::to_string),
            has_times: header.layout.has_times(),
            is_own_output: header.layout.id.is_some(),
            cut_off: lines.cut_off,
            notes: self.notes(),
            time_notes: self.times.finish(header)?,
            ..self.log
        })
    }

    /// Adds the current row to the log, unless it is a comment or the header again.
    fn add_row(&mut self) -> Result<(), String> {
        let Rows { row, header, .. } = &self.rows;
        let is_named = header.dialect == Dialect::Named;
        let is_header =
            |row: &Row| Layout::of(row).is_ok_and(|layout| is_named || layout == header.layout);
        if self.rows.is_sure_comment() {
            return Ok(());
        } else if header.dialect == Dialect::Zeek && row.cell(0) == ZEEK_FIELDS {
            let names = Row::of_cells(row.cells().skip(1));
            let why =
                "its #fields are not those of the log above it; replay one kind of log at a time";
            return if is_header(&names) { Ok(()) } else { Err(why.into()) };
        }
        let time = match self.times.read(&self.rows) {
            Ok(time) => time,
            Err(_) if self.rows.is_comment() || is_header(row) => return Ok(()),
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
        if self.is_jam() {
            return self.log.add_jam(time);
        }
        let not_whole = |id| format!("id {} {NOT_WHOLE}", quoted(id));
        let id = header.layout.id.map(|column| row.cell(column));
        let id = id.map_or(Ok(0), |id| number::whole(id).ok_or_else(|| not_whole(id)))?;
        let pair = deliverable(self.pair()?, self.rows.source.delivery);
        self.log.add(self.rows.row.line, time, id, pair).map_err(|error| error.to_string())
    }

    fn is_jam(&self) -> bool {
        let Rows { row, header: Header { layout, .. }, .. } = &self.rows;
        !layout.has_times()
            && self.gateway.is_none()
            && row.cell(layout.ends[0][0].column) == JAM
            && layout.ends[1].iter().all(|end| row.cell(end.column).is_empty())
    }

    /// The endpoint in the current row's `column`, which is that of the source or the destination.
    fn end(&mut self, end: usize, column: AddressColumn) -> Result<Option<Endpoint>, String> {
        let Rows { row, header: Header { layout, .. }, .. } = &self.rows;
        let cell = row.cell(column.column);
        let first = address::first_of_several(cell, column.field.is_some());
        self.first_list = self.first_list.or(first.map(|_| row.place()));
        let text = first.unwrap_or(cell);
        self.addresses
            .read(text, !layout.has_times())
            .map_err(|why| format!("{} {} {why}", ENDS[end], quoted(text)))
    }

    fn pair(&mut self) -> Result<Pair, String> {
        let from = self.rows.address_column(0);
        let source = self.end(0, from)?;
        if self.gateway.is_some() {
            return Ok(pair(source, self.gateway.clone()));
        } else if self.rows.layout().is_of_uplinks() {
            return Ok(broadcast(source));
        }
        let columns = [from, self.rows.address_column(1)];
        let mut ends = [source, self.end(1, columns[1])?];
        let Rows { row, header: Header { layout, .. }, .. } = &self.rows;
        let protocol = layout.protocol.map(|column| row.cell(column));
        if names::is_bluetooth(columns[0].field, protocol) {
            ends = ends.map(|end| end.map(address::as_bluetooth));
        }
        // A Bluetooth advertisement names only its advertiser, and 255 is MS/TP's broadcast.
        let is_to_all = (columns[0] == columns[1] && ends[0].is_some())
            || (names::is_bacnet(columns[1].field, protocol)
                && matches!(row.cell(columns[1].column), "255" | "0xff"));
        let [source, destination] = ends;
        let needs_destination = self.rows.source.delivery.is_routing() || source.is_none();
        let is_broadcast = is_to_all || destination.is_none() && !needs_destination;
        Ok(if is_broadcast { broadcast(source) } else { pair(source, destination) })
    }

    fn notes(&self) -> Vec<String> {
        let layout = self.rows.layout();
        let uplinks = self.gateway.as_ref().map(|gateway| {
            let column = layout.ends[0][0].column + 1;
            format!(
                "the replay names no destinations, so each row is a packet from the device in its \
                 column {column} to {gateway}"
            )
        });
        let zeek = layout.is_zeek.then(|| {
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
        [uplinks, zeek, layers, lists].into_iter().flatten().collect()
    }
}
