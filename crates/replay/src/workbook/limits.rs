//! The limits on a workbook. They are checked before `calamine` takes any of it into memory.

use std::io::{self, BufReader, Read, Seek};

use quick_xml::events::Event;
use zip::ZipArchive;

use super::{damaged, refused};
use crate::error::FileError;

/// The most bytes in the file, and in all its parts when they are unpacked.
pub(super) const MAX_BYTES: u64 = 512 << 20;
/// The most text in the cells of the sheets that are read.
pub(super) const MAX_TEXT_BYTES: usize = 256 << 20;
/// The most cells of an .ods file, with those that are blank between and above them.
const MAX_CELLS: f64 = 1e7;
const TEXT_ATTRIBUTES: [&str; 4] = ["string-value", "date-value", "time-value", "formula"];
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

/// Checks what an .ods file's `content` would take in memory. A cell or a row there may stand for
/// any number of copies, and `calamine` makes them all. Counts are floats so that none can overflow.
///
/// Returns whether all styles of time are for elapsed times, which `calamine` does not tell.
pub(super) fn check_ods(content: impl Read) -> Result<bool, FileError> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    xml.config_mut().expand_empty_elements = true;
    let mut sheet = Extent::default();
    let mut earlier_cells = 0.0;
    let mut text_bytes = 0.0;
    let mut are_elapsed = None;
    loop {
        let mut buffer = Vec::new();
        let tag = match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => tag,
            Event::Eof => return Ok(are_elapsed == Some(true)),
            _ => continue,
        };
        let attributes = tag.attributes_raw();
        match tag.name().as_ref() {
            "number:time-style" => {
                *are_elapsed.get_or_insert(true) &= attributes.contains("on-overflow=\"false");
            }
            "table:table" => {
                earlier_cells += sheet.height * sheet.width;
                sheet = Extent::default();
            }
            "table:table-row" => {
                sheet.row_copies = sum(attributes, "number-rows-repeated").max(1.0);
                sheet.row += sheet.row_copies;
                sheet.column = 0.0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let copies = sum(attributes, "number-columns-repeated").max(1.0);
                sheet.column += copies;
                if attributes.contains("value") || attributes.contains("table:formula") {
                    sheet.height = sheet.row;
                    sheet.width = sheet.width.max(sheet.column);
                    let mut inner = Vec::new();
                    let inner = xml.read_text_into(tag.name(), &mut inner).map_err(damaged)?;
                    let is_text = TEXT_ATTRIBUTES.iter().any(|name| attributes.contains(name));
                    let bytes = inner.len() + if is_text { attributes.len() } else { 0 };
                    text_bytes +=
                        (bytes as f64 + sum(&inner, "text:c")) * sheet.row_copies.max(1.0) * copies;
                }
            }
            _ => {}
        }
        if earlier_cells + sheet.height * sheet.width > MAX_CELLS {
            return Err(refused("an .ods workbook may span at most 10 million cells"));
        } else if text_bytes > MAX_TEXT_BYTES as f64 {
            return Err(refused(TOO_MUCH_TEXT));
        }
    }
}

#[derive(Default)]
struct Extent {
    /// How far a sheet's values reach.
    height: f64,
    width: f64,
    /// Where the current cell ends, and how often its row is repeated.
    row: f64,
    column: f64,
    row_copies: f64,
}

/// The sum of the attributes in `xml` whose names end in `name`. A count that is spelt in some
/// other way than in digits counts as too many.
fn sum(xml: &str, name: &str) -> f64 {
    let values = xml.split(name).skip(1).filter_map(|rest| rest.trim_start().strip_prefix('='));
    values
        .map(|value| {
            value.split(['"', '\'']).nth(1).and_then(|count| count.parse().ok()).unwrap_or(u64::MAX)
                as f64
        })
        .sum()
}
