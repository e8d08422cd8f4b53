//! A file that can be read again and again.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use rustix::fs::{Access, access};
use sha2::{Digest, Sha256};

use crate::ReplayError;
use crate::checksums::Checkers;
use crate::file::{MAX_PIPED_BYTES, PIPE_TOO_LONG, ReplayFile};
use crate::frame::Place;
use crate::input::Input;
use crate::packing;

/// A packed file may unpack to this size, or to [`MAX_PACKING_RATIO`] times its own if that is more.
const PACKING_ALLOWANCE: u64 = 64 << 20;
const MAX_PACKING_RATIO: u64 = 200;

/// A workbook's sheet, as a table with a line for each row and tabs between cells.
#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) text: Arc<[u8]>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub(crate) path: PathBuf,
    /// How each reading of a capture begins to judge its checksums.
    pub(crate) checkers: Checkers,
    /// The names that the user gave a table's columns, with commas between them.
    pub(crate) columns: Option<String>,
    /// What is read in place of the file, if that is a workbook.
    pub(crate) sheet: Option<Sheet>,
    length: u64,
    /// A pipe can be read only once, so it is kept in memory.
    piped: Option<Arc<[u8]>>,
    /// The file's private copy. Or else the file itself if only a privilege lets us open it, as the
    /// hub gives its privilege up.
    pub(crate) held: Option<Arc<File>>,
}

/// Reads a file that others read too, from an offset of its own.
struct Shared(Arc<File>, u64);

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(buffer, self.1).inspect(|&count| self.1 += count as u64)
    }
}

impl Source {
    pub(crate) fn open(ReplayFile { path, copy }: &ReplayFile) -> Result<Source, ReplayError> {
        let mut source = Source { path: path.clone(), held: copy.clone(), ..Source::default() };
        let metadata = copy.as_ref().map_or_else(|| path.metadata(), |copy| copy.metadata());
        let metadata = metadata.map_err(|error| source.unreadable(error))?;
        source.length = metadata.len();
        if !metadata.is_file() {
            let mut bytes = Vec::new();
            let read = source.bytes()?.take(MAX_PIPED_BYTES + 1).read_to_end(&mut bytes);
            if read.map_err(|error| source.unreadable(error))? as u64 > MAX_PIPED_BYTES {
                return Err(source.error(PIPE_TOO_LONG));
            }
            source.length = bytes.len() as u64;
            source.piped = Some(bytes.into());
        } else if copy.is_none() && access(path, Access::READ_OK).is_err() {
            source.held = Some(File::open(path).map_err(|error| source.unreadable(error))?.into());
        }
        Ok(source)
    }

    fn bytes(&self) -> Result<Box<dyn Read>, ReplayError> {
        Ok(match (&self.piped, &self.held) {
            (_, Some(file)) => Box::new(Shared(file.clone(), 0)),
            (Some(bytes), _) => Box::new(Cursor::new(bytes.clone())),
            _ => Box::new(File::open(&self.path).map_err(|error| self.unreadable(error))?),
        })
    }

    pub(crate) fn sha256(&self) -> Result<String, ReplayError> {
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
    pub(crate) fn content(&self) -> Result<(Vec<u8>, Input), ReplayError> {
        if let Some(sheet) = &self.sheet {
            return Ok((
                Vec::new(),
                Input::new(Box::new(Cursor::new(sheet.text.clone())), u64::MAX),
            ));
        }
        let (magic, bytes) = self.peek(self.bytes()?)?;
        if !packing::is_packed(&magic) {
            return Ok((magic, Input::new(bytes, u64::MAX)));
        }
        let (magic, bytes) = self.peek(packing::unpack(&magic, bytes))?;
        Ok((magic, Input::new(bytes, self.allowance())))
    }

    /// The most bytes that the file may unpack to.
    pub(crate) fn allowance(&self) -> u64 {
        self.length.saturating_mul(MAX_PACKING_RATIO).max(PACKING_ALLOWANCE)
    }

    pub(crate) fn unreadable(&self, error: impl Display) -> ReplayError {
        ReplayError(format!("cannot read {}: {error}", self.path.display()))
    }

    pub(crate) fn error(&self, problem: impl Display) -> ReplayError {
        let sheet = self.sheet.as_ref().map(|sheet| format!(" sheet {:?}", sheet.name));
        ReplayError(format!("{}{}: {problem}", self.path.display(), sheet.unwrap_or_default()))
    }

    pub(crate) fn error_at(&self, place: Place, problem: impl Display) -> ReplayError {
        let place = match (&self.sheet, place) {
            (Some(sheet), Place::Line(row)) => format!("sheet {:?} row {row}", sheet.name),
            _ => place.to_string(),
        };
        ReplayError(format!("{} {place}: {problem}", self.path.display()))
    }
}
