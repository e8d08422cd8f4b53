//! .xlsx and .ods workbooks. A sheet is turned into text once, and then read as any other table.

mod cell;
mod size;

use std::io::{Cursor, Read};

use calamine::{Data, Ods, Reader, Xlsx};
use zip::ZipArchive;

use crate::source::{Sheet, Source};
use crate::{ReplayError, format};
use size::{Fault, MAX_BYTES, MAX_TEXT_BYTES};

const ZIP: &[u8] = b"PK\x03\x04";

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

/// If `source` is a workbook, makes it stand for the first sheet that has a table. Of several
/// sheets, a note says which that is.
pub(crate) fn choose_sheet(source: &mut Source) -> Result<Option<String>, ReplayError> {
    let (magic, input) = source.content()?;
    if magic != ZIP {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    input.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|error| source.unreadable(error))?;
    let file = source.clone();
    let mut workbook = Workbook::open(&bytes, file.allowance()).map_err(|it| file.error(it))?;
    let names = workbook.sheet_names();
    let (mut first_error, mut room) = (None, MAX_TEXT_BYTES);
    for name in &names {
        let text = workbook.text(name, &mut room).map_err(|fault| file.error(fault))?;
        if text.is_empty() {
            continue;
        }
        source.sheet = Some(Sheet { name: name.clone(), text: text.into_bytes().into() });
        // A header without rows is no table, but one with a faulty row is.
        match format::frames(source).map(|mut table| matches!(table.next(), Ok(None))) {
            Ok(true) => {}
            Ok(false) => {
                return Ok((names.len() > 1).then(|| {
                    format!(
                        "the replay is of the sheet {name:?}, the first of {} that has a table; \
                         to replay another, move it to the front",
                        names.len()
                    )
                }));
            }
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    Err(match (first_error, names.len()) {
        (None, _) => file.error("none of its sheets has any packets"),
        (Some(error), 1) => error,
        (Some(error), _) => ReplayError(format!("{error}; no other sheet has a table either")),
    })
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8], allowance: u64) -> Result<Workbook<'a>, Fault> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Fault::TooLarge);
        }
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(Fault::damage)?;
        let has = |part: &str| archive.index_for_name(part).is_some();
        let is_ods = has("mimetype") && has("content.xml");
        if !is_ods && (!has("[Content_Types].xml") || has("xl/workbook.bin")) {
            return Err(Fault::OtherArchive);
        }
        size::check_unpacked(&mut archive, allowance)?;
        Ok(if is_ods {
            size::check_repeats(archive.by_name("content.xml").map_err(Fault::damage)?)?;
            Workbook::Ods(Ods::new(Cursor::new(bytes)).map_err(Fault::damage)?.into())
        } else {
            Workbook::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(Fault::damage)?.into())
        })
    }

    fn sheet_names(&self) -> Vec<String> {
        let sheets = match self {
            Workbook::Xlsx(book) => book.sheets_metadata(),
            Workbook::Ods(book) => book.sheets_metadata(),
        };
        let with_cells = sheets.iter().filter(|it| it.typ == calamine::SheetType::WorkSheet);
        with_cells.map(|sheet| sheet.name.clone()).collect()
    }

    /// A sheet as lines of cells. `room` is what all sheets together may still take.
    fn text(&mut self, name: &str, room: &mut usize) -> Result<String, Fault> {
        let mut text = Text { text: String::new(), next: (0, 0), room };
        match self {
            Workbook::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(Fault::damage)?;
                while let Some(cell) = cells.next_cell().map_err(Fault::damage)? {
                    text.add(cell.get_position(), &cell.get_value().clone().into())?;
                }
            }
            Workbook::Ods(book) => {
                let cells = book.worksheet_range(name).map_err(Fault::damage)?;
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

struct Text<'a> {
    text: String,
    /// The first row and column that are still free.
    next: (u32, u32),
    room: &'a mut usize,
}

impl Text<'_> {
    fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Fault> {
        let cell = cell::text(value);
        let (lines, tabs) = match (row.checked_sub(self.next.0), self.next.1) {
            _ if cell.is_empty() => (0, 0),
            (Some(0), free @ 1..) if column >= free => (0, column - free + 1),
            (Some(lines @ 1..), _) | (Some(lines), 0) => (lines as usize, column),
            _ => return Err(Fault::damage("its cells are out of order")),
        };
        let length = (lines + tabs as usize + cell.len()).max(1);
        *self.room = self.room.checked_sub(length).ok_or(Fault::TooMuchText)?;
        if !cell.is_empty() {
            self.text.extend(std::iter::repeat_n('\n', lines));
            self.text.extend(std::iter::repeat_n('\t', tabs as usize));
            self.text += &cell;
            self.next = (row, column.saturating_add(1));
        }
        Ok(())
    }
}
