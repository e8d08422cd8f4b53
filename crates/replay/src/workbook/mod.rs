//! .xlsx and .ods workbooks. A sheet is turned into text once, and then read as any other table.

mod cell;
mod limits;

use std::io::{Cursor, Read};

use calamine::{Data, Ods, Reader, Sheet, SheetType, Sheets, Xlsx};
use zip::ZipArchive;

use crate::bytes::Bytes;
use crate::compression::{allowance, content};
use crate::error::FileError;
use crate::log::Log;
use crate::table::{Source, Table};
use limits::{MAX_BYTES, MAX_TEXT_BYTES, TOO_LARGE, TOO_MUCH_TEXT};

/// How a zip archive begins.
pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";

struct Workbook<'a> {
    sheets: Sheets<Cursor<&'a [u8]>>,
    /// Whether all the times without a date in an .ods file are shown as elapsed times.
    are_elapsed: bool,
}

/// Reads the first sheet that has a table. Of several sheets, a note says which that is.
pub(crate) fn read(source: &Source) -> Result<Log, FileError> {
    let mut bytes = Vec::new();
    content(&source.bytes)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    let mut workbook = Workbook::open(&bytes, allowance(&source.bytes))?;
    let mut names = workbook.sheets.sheets_metadata().to_vec();
    names.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let count = names.len();
    let mut first_refused = None;
    let mut room = MAX_TEXT_BYTES;
    for Sheet { name, .. } in names {
        let in_sheet = |error| FileError { sheet: Some(name.clone()), ..error };
        let text = workbook.text(&name, &mut room)?.into_bytes();
        let is_blank = text == b"\n";
        let sheet = Source { bytes: Bytes::in_memory(text), is_sheet: true, ..*source };
        let mut log = match Table::find(&sheet) {
            Ok(table) => table.read().map_err(in_sheet)?,
            Err(_) if is_blank => continue,
            Err(error) => {
                first_refused.get_or_insert(in_sheet(error));
                continue;
            }
        };
        // A header without rows is no table.
        if log.frames > 0 {
            log.notes.extend((count > 1).then(|| {
                format!(
                    "the replay is of the sheet {name:?}, the first of {count} that has a table; to \
                     replay another, move it to the front"
                )
            }));
            return Ok(Log { sheet: Some(name), ..log });
        }
    }
    let mut error = first_refused.ok_or(FileError::new("none of its sheets has any packets"))?;
    error.why.extend((count > 1).then_some("; no other sheet has a table either"));
    Err(error)
}

fn refused(why: &str) -> FileError {
    FileError::new(format!("{why}; save the sheet as CSV"))
}

fn damaged(cause: impl ToString) -> FileError {
    // A parser's message may quote any length of the file.
    refused(&format!("it is a damaged workbook or zip archive ({:.200})", cause.to_string()))
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8], allowance: u64) -> Result<Workbook<'a>, FileError> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(refused(TOO_LARGE));
        }
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let has = |part: &str| archive.index_for_name(part).is_some();
        let is_ods = has("mimetype") && has("content.xml");
        if !is_ods && (!has("[Content_Types].xml") || has("xl/workbook.bin")) {
            let why = "it is a zip archive, but no .xlsx or .ods workbook; unpack it, or save the \
                       sheet as CSV";
            return Err(FileError::new(why));
        }
        limits::check_unpacked(&mut archive, allowance)?;
        if !is_ods {
            let sheets = Sheets::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(damaged)?);
            return Ok(Workbook { sheets, are_elapsed: false });
        }
        let are_elapsed = limits::check_ods(archive.by_name("content.xml").map_err(damaged)?)?;
        let sheets = Sheets::Ods(Ods::new(Cursor::new(bytes)).map_err(damaged)?);
        Ok(Workbook { sheets, are_elapsed })
    }

    /// A sheet as lines of cells. `room` is what all sheets together may still take.
    fn text(&mut self, name: &str, room: &mut usize) -> Result<String, FileError> {
        let mut text = String::new();
        // The first row and column that are still free.
        let mut next = (0, 0);
        let mut add = |(row, column): (u32, u32), value: &Data| {
            let cell = cell::text(value, self.are_elapsed);
            let (lines, tabs) = match (row.checked_sub(next.0), next.1) {
                _ if cell.is_empty() => (0, 0),
                (Some(0), free @ 1..) if column >= free => (0, column - free + 1),
                (Some(lines @ 1..), _) | (Some(lines), 0) => (lines as usize, column),
                _ => return Err(damaged("its cells are out of order")),
            };
            let length = (lines + tabs as usize + cell.len()).max(1);
            *room = room.checked_sub(length).ok_or_else(|| refused(TOO_MUCH_TEXT))?;
            if !cell.is_empty() {
                text.extend(["\n".repeat(lines), "\t".repeat(tabs as usize), cell]);
                next = (row, column.saturating_add(1));
            }
            Ok(())
        };
        // A range of an .xlsx sheet would also hold all the blank cells between its values.
        if let Sheets::Xlsx(book) = &mut self.sheets {
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell().map_err(damaged)? {
                add(cell.get_position(), &cell.get_value().clone().into())?;
            }
        } else if let Sheets::Ods(book) = &mut self.sheets {
            let cells = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = cells.start().unwrap_or_default();
            for (row, column, value) in cells.used_cells() {
                add((top + row as u32, left + column as u32), value)?;
            }
        }
        // Without an ending, a short last row would seem cut off.
        Ok(text + "\n")
    }
}
