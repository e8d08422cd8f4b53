//! Which reader a file needs.

use crate::frame::Frames;
use crate::source::{GZIP, Source};
use crate::{ReplayError, capture, table, trace};

/// How files begin that are not read, what they are, and what to do.
const OTHER_FORMATS: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it, or use gzip"),
    (b"\xfd7zX", "packed with xz; unpack it, or use gzip"),
    (b"BZh9", "packed with bzip2; unpack it, or use gzip"),
    (b"\x04\x22\x4d\x18", "packed with lz4; unpack it, or use gzip"),
    (GZIP, "gzipped twice; unpack it once"),
];

/// Reads `source` from its beginning, in the format that its content shows.
pub(crate) fn frames(source: &Source) -> Result<Box<dyn Frames + '_>, ReplayError> {
    let (magic, input) = source.content()?;
    if let Some((_, what)) = OTHER_FORMATS.iter().find(|(start, _)| magic.starts_with(start)) {
        return Err(source.error(format!("it is {what}")));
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
