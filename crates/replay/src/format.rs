//! Which reader a file needs.

use crate::frame::Frames;
use crate::source::Source;
use crate::{ReplayError, capture, packing, table, trace};

/// How files begin that are not read, what they are, and what to do.
const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (b"\x02\x21\x4c\x18", "packed in lz4's legacy format; unpack it, or pack it without -l"),
    (b"\xd0\xcf\x11\xe0", "an old or locked Excel workbook; save the sheet as CSV or .xlsx"),
    (b"\xfd7zX", "packed with xz; unpack it, or use gzip, zstd or lz4"),
    (b"BZh9", "packed with bzip2; unpack it, or use gzip, zstd or lz4"),
];

/// Reads `source` from its beginning, in the format that its content shows.
pub(crate) fn frames(source: &Source) -> Result<Box<dyn Frames + '_>, ReplayError> {
    let (magic, input) = source.content()?;
    if let Some((_, what)) = OTHER_FORMATS.iter().find(|(start, _)| magic.starts_with(start)) {
        return Err(source.error(format!("it is {what}")));
    } else if packing::is_packed(&magic) {
        return Err(source.error("it is packed twice; unpack it once"));
    }
    Ok(match capture::Format::of(&magic) {
        Some(format) => Box::new(capture::Capture::open(source, format, input)?),
        None => {
            let mut lines = table::Lines::new(source, input)?;
            match trace::Trace::stations(&mut lines, &magic)? {
                Some(stations) => Box::new(trace::Trace::new(lines, stations)),
                None => Box::new(table::Table::open(lines)?),
            }
        }
    })
}
