//! A file that can be read again and again.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
use sha2::{Digest, Sha256};

use super::frame::{Frames, Place};
use super::input::Input;
use super::{ReplayError, capture, table};

/// A pipe can be read only once, so it is kept in memory, up to this size.
const MAX_PIPED_BYTES: u64 = 256 << 20;
/// A gzipped file may unpack to this size, or to [`MAX_GZIP_RATIO`] times its own if that is more.
const GZIP_ALLOWANCE: u64 = 64 << 20;
const MAX_GZIP_RATIO: u64 = 200;

const GZIP: &[u8] = b"\x1f\x8b";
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

#[derive(Clone, Debug)]
pub(super) struct Source {
    path: PathBuf,
    length: u64,
    piped: Option<Arc<[u8]>>,
}

impl Source {
    pub(super) fn open(path: &Path) -> Result<Source, ReplayError> {
        let mut source = Source { path: path.into(), length: 0, piped: None };
        let metadata = path.metadata().map_err(|error| source.unreadable(error))?;
        source.length = metadata.len();
        if !metadata.is_file() {
            let mut bytes = Vec::new();
            let read = source.bytes()?.take(MAX_PIPED_BYTES + 1).read_to_end(&mut bytes);
            if read.map_err(|error| source.unreadable(error))? as u64 > MAX_PIPED_BYTES {
                return Err(source.error("a pipe may bring at most 256 MiB; save it to a file"));
            }
            source.length = bytes.len() as u64;
            source.piped = Some(bytes.into());
        }
        Ok(source)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn file_name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into()
    }

    fn bytes(&self) -> Result<Box<dyn Read>, ReplayError> {
        Ok(match &self.piped {
            Some(bytes) => Box::new(Cursor::new(bytes.clone())),
            None => Box::new(File::open(&self.path).map_err(|error| self.unreadable(error))?),
        })
    }

    pub(super) fn sha256(&self) -> Result<String, ReplayError> {
        let mut hasher = Sha256::new();
        io::copy(&mut self.bytes()?, &mut hasher).map_err(|error| self.unreadable(error))?;
        Ok(format!("{:x}", hasher.finalize()))
    }

    /// The first four bytes, and all of them again.
    fn peek(&self, mut bytes: Box<dyn Read>) -> Result<(Vec<u8>, Box<dyn Read>), ReplayError> {
        let mut magic = Vec::new();
        bytes.by_ref().take(4).read_to_end(&mut magic).map_err(|error| self.unreadable(error))?;
        Ok((magic.clone(), Box::new(Cursor::new(magic).chain(bytes))))
    }

    /// The content from its beginning, unpacked, and its first four bytes.
    pub(super) fn content(&self) -> Result<(Vec<u8>, Input), ReplayError> {
        let (magic, bytes) = self.peek(self.bytes()?)?;
        if !magic.starts_with(GZIP) {
            return Ok((magic, Input::new(bytes, u64::MAX)));
        }
        let (magic, bytes) = self.peek(Box::new(MultiGzDecoder::new(bytes)))?;
        Ok((
            magic,
            Input::new(bytes, self.length.saturating_mul(MAX_GZIP_RATIO).max(GZIP_ALLOWANCE)),
        ))
    }

    /// Reads from the beginning, in the format that the content shows.
    pub(super) fn frames(&self) -> Result<Box<dyn Frames + '_>, ReplayError> {
        let (magic, input) = self.content()?;
        if let Some((_, what)) = OTHER_FORMATS.iter().find(|(start, _)| magic.starts_with(start)) {
            return Err(self.error(format!("it is {what}")));
        }
        Ok(match capture::Format::of(&magic) {
            Some(format) => Box::new(capture::Capture::open(self, format, input)?),
            None => Box::new(table::Table::open(self, input)?),
        })
    }

    pub(super) fn unreadable(&self, error: impl Display) -> ReplayError {
        ReplayError(format!("cannot read {}: {error}", self.path.display()))
    }

    pub(super) fn error(&self, problem: impl Display) -> ReplayError {
        ReplayError(format!("{}: {problem}", self.path.display()))
    }

    pub(super) fn error_at(&self, place: Place, problem: impl Display) -> ReplayError {
        ReplayError(format!("{} {place}: {problem}", self.path.display()))
    }
}
