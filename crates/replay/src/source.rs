//! An open file that can be read again and again, and how it is to be read.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::capture::Capture;
use crate::checksums::Checkers;
use crate::error::FileError;
use crate::file::Stored;
use crate::frame::{Frames, Place};
use crate::table::{Lines, Table};
use crate::trace::Trace;
use crate::{Columns, ReplayError, ReplayFile, ReplayOptions, compression};

/// A compressed file may unpack to this size, or to [`MAX_RATIO`] times its own if that is more.
const MIN_ALLOWANCE: u64 = 64 << 20;
const MAX_RATIO: u64 = 200;

/// The formats that are refused: how each begins, what it is, and what to do.
const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (b"\x02\x21\x4c\x18", "packed in lz4's legacy format; unpack it, or pack it without -l"),
    (b"\xd0\xcf\x11\xe0", "an old or locked Excel workbook; save the sheet as CSV or .xlsx"),
    (b"\xfd7zX", "packed with xz; unpack it, or use gzip, zstd or lz4"),
    (b"BZh9", "packed with bzip2; unpack it, or use gzip, zstd or lz4"),
];

/// A workbook's sheet, as a table with a line for each row and tabs between cells.
#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) text: Arc<[u8]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) file: ReplayFile,
    stored: Stored,
    /// The checksum conventions with which each reading of a capture begins.
    pub(crate) checkers: Checkers,
    /// The names that the user gave a table's columns.
    pub(crate) columns: Option<Columns>,
    /// What is read in place of the file, if that is a workbook.
    pub(crate) sheet: Option<Sheet>,
}

/// A file's bytes from their beginning.
pub(crate) struct Content {
    /// The first four of `bytes`, which tell the format.
    pub(crate) magic: Vec<u8>,
    pub(crate) bytes: Box<dyn Read>,
}

impl Content {
    fn of(mut bytes: impl Read + 'static) -> io::Result<Content> {
        let mut magic = Vec::new();
        bytes.by_ref().take(4).read_to_end(&mut magic)?;
        Ok(Content { bytes: Box::new(Cursor::new(magic.clone()).chain(bytes)), magic })
    }
}

impl Source {
    pub(crate) fn open(file: ReplayFile, options: &ReplayOptions) -> Result<Source, ReplayError> {
        let stored = file.open()?;
        let checkers = Checkers::new(options.checksums);
        Ok(Source { file, stored, checkers, columns: options.columns.cloned(), sheet: None })
    }

    pub(crate) fn sha256(&self) -> io::Result<String> {
        let mut hasher = Sha256::new();
        io::copy(&mut self.stored.reader(), &mut hasher)?;
        Ok(format!("{:x}", hasher.finalize()))
    }

    /// The most bytes that the file may unpack to.
    pub(crate) fn allowance(&self) -> u64 {
        self.stored.len().saturating_mul(MAX_RATIO).max(MIN_ALLOWANCE)
    }

    /// The decompressed file, or the text of its chosen sheet.
    pub(crate) fn content(&self) -> io::Result<Content> {
        if let Some(sheet) = &self.sheet {
            return Ok(Content {
                magic: Vec::new(),
                bytes: Box::new(Cursor::new(sheet.text.clone())),
            });
        }
        let stored = Content::of(self.stored.reader())?;
        if !compression::is_compressed(&stored.magic) {
            return Ok(stored);
        }
        Content::of(compression::decompress(&stored.magic, stored.bytes, self.allowance()))
    }

    /// Reads from the beginning, in the format that the content shows.
    pub(crate) fn frames(&self) -> Result<Box<dyn Frames + '_>, FileError> {
        let Content { magic, bytes } = self.content()?;
        if let Some((_, what)) = OTHER_FORMATS.iter().find(|(start, _)| magic.starts_with(start)) {
            return Err(FileError::InFile(format!("it is {what}")));
        } else if compression::is_compressed(&magic) {
            return Err(FileError::InFile("it is packed twice; unpack it once".into()));
        } else if Capture::begins_with(&magic) {
            return Ok(Box::new(Capture::open(&magic, bytes, self.checkers.clone())?));
        }
        let mut lines = Lines::new(bytes);
        Ok(match Trace::stations(&mut lines, &magic)? {
            Some(stations) => Box::new(Trace::new(lines, stations)),
            None => Box::new(Table::open(self, lines)?),
        })
    }

    /// Puts the name of the file, and of any sheet, before `error`.
    pub(crate) fn error(&self, error: FileError) -> ReplayError {
        let path = self.file.path.display();
        ReplayError(match (error, self.sheet.as_ref().map(|sheet| &sheet.name)) {
            (FileError::Unreadable(error), _) => format!("cannot read {path}: {error}"),
            (FileError::InFile(why), None) => format!("{path}: {why}"),
            (FileError::InFile(why), Some(sheet)) => format!("{path} sheet {sheet:?}: {why}"),
            (FileError::At(Place::Line(row), why), Some(sheet)) => {
                format!("{path} sheet {sheet:?} row {row}: {why}")
            }
            (FileError::At(place, why), _) => format!("{path} {place}: {why}"),
        })
    }
}
