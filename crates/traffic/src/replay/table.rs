//! Tables with the columns `round`, `source` and `destination`.

use std::io::Read;

use csv::ByteRecord;

use super::ReplayError;
use super::frame::{Clock, Endpoint, Frame, Frames, Place, Placed};
use super::source::Source;

const COLUMNS: [&str; 3] = ["round", "source", "destination"];

pub(super) fn open(
    source: &Source,
    bytes: Box<dyn Read>,
) -> Result<Box<dyn Frames + '_>, ReplayError> {
    let text: Box<dyn Read> = Box::new(encoding_rs_io::DecodeReaderBytes::new(bytes));
    let mut reader =
        csv::ReaderBuilder::new().flexible(true).trim(csv::Trim::All).from_reader(text);
    let header = reader.byte_headers().map_err(|error| source.unreadable(error))?;
    let mut columns = [0; 3];
    for (column, name) in columns.iter_mut().zip(COLUMNS) {
        let found = header.iter().position(|cell| cell.eq_ignore_ascii_case(name.as_bytes()));
        *column = found.ok_or_else(|| {
            let problem = format!("no column is called {name}; it needs {}", COLUMNS.join(","));
            source.error_at(Place::Line(1), problem)
        })?;
    }
    Ok(Box::new(Table { source, reader, columns, row: ByteRecord::new() }))
}

struct Table<'a> {
    source: &'a Source,
    reader: csv::Reader<Box<dyn Read>>,
    columns: [usize; 3],
    row: ByteRecord,
}

impl Frames for Table<'_> {
    fn clock(&self) -> Clock {
        Clock::Rounds
    }

    fn next(&mut self) -> Result<Option<Placed>, ReplayError> {
        if !self.reader.read_byte_record(&mut self.row).map_err(|e| self.source.unreadable(e))? {
            return Ok(None);
        }
        let place = Place::Line(self.row.position().map_or(0, csv::Position::line));
        let number = |index: usize| {
            let cell =
                String::from_utf8_lossy(self.row.get(self.columns[index]).unwrap_or_default());
            cell.parse::<u64>().map_err(|_| {
                let problem = format!("{} {cell:?} is not a whole number from 0", COLUMNS[index]);
                self.source.error_at(place, problem)
            })
        };
        let (round, source, destination) = (number(0)?, number(1)?, number(2)?);
        if source == destination {
            let problem = format!("source and destination are both {source}, but must differ");
            return Err(self.source.error_at(place, problem));
        }
        let (source, destination) = (Endpoint::Number(source), Endpoint::Number(destination));
        Ok(Some((place, Ok(Frame { time: round.into(), source, destination }))))
    }
}
