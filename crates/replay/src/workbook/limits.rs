//! The limits on a workbook. They are checked before `calamine` takes any of it into memory.

use std::io::{self, BufReader, Read, Seek};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{damaged, refused};
use crate::error::FileError;

/// The most bytes in the file, and in all its parts when they are unpacked.
pub(super) const MAX_BYTES: u64 = 512 << 20;
/// The most text in the cells of the sheets that are read.
pub(super) const MAX_TEXT_BYTES: usize = 256 << 20;
/// The most cells of an .ods file, with those that are blank between and above them.
const MAX_CELLS: u64 = 10_000_000;
pub(super) const TOO_LARGE: &str = "a workbook may unpack to 64 MiB or 200 times its size, \
                                    whichever is more, and to at most 512 MiB";
pub(super) const TOO_MUCH_TEXT: &str = "a workbook's cells may hold at most 256 MiB of text";

/// Unpacks every part and counts its bytes, as the sizes that an archive states may be false.
pub(super) fn check_unpacked(
    archive: &mut ZipArchive<impl Read + Seek>,
    allowance: u64,
) -> Result<(), FileError> {
    let mut room = allowance.min(MAX_BYTES);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(room + 1);
        let length = io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        room = room.checked_sub(length).ok_or_else(|| refused(TOO_LARGE))?;
    }
    Ok(())
}

/// What an .ods file's sheets would take in memory. A cell or a row there may stand for any number
/// of copies, and `calamine` makes them all. Counts are floats so that none can overflow.
#[derive(Default)]
struct Extent {
    /// The cells of the sheets before the current one.
    cells: f64,
    /// The bytes of text in all cells so far.
    text: f64,
    /// How far the current sheet's values reach.
    height: f64,
    width: f64,
    /// Where the current cell ends, and how often its row and itself are repeated.
    row: f64,
    column: f64,
    row_copies: f64,
    cell_copies: f64,
    /// How deep the reader is within a cell with a value, which may hold anything.
    depth: u64,
}

impl Extent {
    fn open(&mut self, tag: &BytesStart) {
        let count = |name: &str| {
            let mut attributes = tag.attributes();
            let named = attributes
                .with_checks(false)
                .flatten()
                .filter(|attribute| attribute.key.as_ref() == name);
            // A count that is spelt in some other way counts as too many.
            named
                .map(|attribute| attribute.value.parse().unwrap_or(u64::MAX) as f64)
                .fold(1.0, f64::max)
        };
        match tag.name().as_ref() {
            "text:s" if self.depth > 0 => self.add_text(count("text:c")),
            _ if self.depth > 0 => self.add_text(1.0),
            "table:table" => {
                let cells = self.cells + self.height * self.width;
                *self = Extent { cells, text: self.text, ..Extent::default() };
            }
            "table:table-row" => {
                self.row_copies = count("table:number-rows-repeated");
                self.row += self.row_copies;
                self.column = 0.0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell_copies = count("table:number-columns-repeated");
                self.column += self.cell_copies;
                let attributes: &str = tag.attributes_raw();
                if attributes.contains("value") || attributes.contains("table:formula") {
                    self.height = self.row;
                    self.width = self.width.max(self.column);
                    self.depth = 1;
                    let texts = ["string-value", "date-value", "time-value", "formula"];
                    let is_text = texts.iter().any(|name| attributes.contains(name));
                    self.add_text(if is_text { attributes.len() as f64 } else { 0.0 });
                }
                return;
            }
            _ => {}
        }
        self.depth += u64::from(self.depth > 0);
    }

    fn add_text(&mut self, bytes: f64) {
        if self.depth > 0 {
            self.text += bytes * self.row_copies.max(1.0) * self.cell_copies;
        }
    }
}

pub(super) fn check_repeats(content: impl Read) -> Result<(), FileError> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    xml.config_mut().expand_empty_elements = true;
    let mut extent = Extent::default();
    let mut buffer = Vec::new();
    loop {
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => extent.open(&tag),
            Event::End(_) => extent.depth = extent.depth.saturating_sub(1),
            Event::Eof => return Ok(()),
            other => extent.add_text(other.len() as f64),
        }
        buffer.clear();
        if extent.cells + extent.height * extent.width > MAX_CELLS as f64 {
            return Err(refused("an .ods workbook may span at most 10 million cells"));
        } else if extent.text > MAX_TEXT_BYTES as f64 {
            return Err(refused(TOO_MUCH_TEXT));
        }
    }
}
