//! .xlsx and .ods workbooks. A sheet is turned into text once, and then read as any other table.

mod cell;
mod limits;

use std::io::{Cursor, Read};

use calamine::{Data, Ods, Reader, Xlsx};
use zip::ZipArchive;

use crate::error::FileError;
use crate::source::{Sheet, Source};
use limits::{MAX_BYTES, MAX_TEXT_BYTES, TOO_LARGE, TOO_MUCH_TEXT};

const ZIP: &[u8] = b"PK\x03\x04";

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

/// If `source` is a workbook, makes it stand for the first sheet that has a table. Of several
/// sheets, a note says which that is.
pub(crate) fn choose_sheet(source: &mut Source) -> Result<Option<String>, FileError> {
    let content = source.content()?;
    if content.magic != ZIP {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    content.bytes.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    let mut workbook = Workbook::open(&bytes, source.allowance())?;
    let names = workbook.sheet_names();
    let mut first_refused = None;
    let mut room = MAX_TEXT_BYTES;
    for name in &names {
        let text = workbook.text(name, &mut room)?;
        if text.is_empty() {
            continue;
        }
        source.sheet = Some(Sheet { name: name.clone(), text: text.into_bytes().into() });
        // A header without rows is no table, but one with a faulty row is.
        match source.frames().map(|mut table| !matches!(table.next(), Ok(None))) {
            Ok(false) => {}
            Ok(true) => {
                return Ok((names.len() > 1).then(|| {
                    format!(
                        "the replay is of the sheet {name:?}, the first of {} that has a table; \
                         to replay another, move it to the front",
                        names.len()
                    )
                }));
            }
            Err(error) => _ = first_refused.get_or_insert((source.sheet.clone(), error)),
        }
        source.sheet = None;
    }
    let (sheet, error) =
        first_refused.ok_or(FileError::InFile("none of its sheets has any packets".into()))?;
    source.sheet = sheet;
    Err(if names.len() > 1 { error.and("; no other sheet has a table either") } else { error })
}

fn refused(why: &str) -> FileError {
    FileError::InFile(format!("{why}; save the sheet as CSV"))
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
            return Err(FileError::InFile(why.into()));
        }
        limits::check_unpacked(&mut archive, allowance)?;
        Ok(if is_ods {
            limits::check_repeats(archive.by_name("content.xml").map_err(damaged)?)?;
            Workbook::Ods(Ods::new(Cursor::new(bytes)).map_err(damaged)?.into())
        } else {
            Workbook::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(damaged)?.into())
        })
    }

    fn sheet_names(&self) -> Vec<String> {
        let sheets = match self {
            Workbook::Xlsx(book) => book.sheets_metadata(),
            Workbook::Ods(book) => book.sheets_metadata(),
        };
        let with_cells = sheets.iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        with_cells.map(|sheet| sheet.name.clone()).collect()
    }

    /// A sheet as lines of cells. `room` is what all sheets together may still take.
    fn text(&mut self, name: &str, room: &mut usize) -> Result<String, FileError> {
        let mut text = Text { text: String::new(), next: (0, 0), room };
        match self {
            Workbook::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    text.add(cell.get_position(), &cell.get_value().clone().into())?;
                }
            }
            Workbook::Ods(book) => {
                let cells = book.worksheet_range(name).map_err(damaged)?;
                let (top, left) = cells.start().unwrap_or_default();
                for (row, column, value) in cells.used_cells() {
                    text.add((top + row as u32, left + column as u32), value)?;
                }
            }
        }
        // Without an ending, a short last row would seem cut off.
        Ok(if text.text.is_empty() { text.text } else { text.text + "\n" })
    }
}

/// A sheet's text, as it is built from cell to cell.
struct Text<'a> {
    text: String,
    /// The first row and column that are still free.
    next: (u32, u32),
    room: &'a mut usize,
}

impl Text<'_> {
    fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), FileError> {
        let cell = cell::text(value);
        let (lines, tabs) = match (row.checked_sub(self.next.0), self.next.1) {
            _ if cell.is_empty() => (0, 0),
            (Some(0), free @ 1..) if column >= free => (0, column - free + 1),
            (Some(lines @ 1..), _) | (Some(lines), 0) => (lines as usize, column),
            _ => return Err(damaged("its cells are out of order")),
        };
        let length = (lines + tabs as usize + cell.len()).max(1);
        *self.room = self.room.checked_sub(length).ok_or_else(|| refused(TOO_MUCH_TEXT))?;
        if !cell.is_empty() {
            self.text.extend(std::iter::repeat_n('\n', lines));
            self.text.extend(std::iter::repeat_n('\t', tabs as usize));
            self.text += &cell;
            self.next = (row, column.saturating_add(1));
        }
        Ok(())
    }
}
