//! A file that can be read again and again.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::frame::{Frames, Place};
use super::{ReplayError, capture, table};

/// A pipe can be read only once, so it is kept in memory, up to this size.
const MAX_PIPED_BYTES: u64 = 256 << 20;

#[derive(Clone, Debug)]
pub(super) struct Source {
    path: PathBuf,
    piped: Option<Arc<[u8]>>,
}

impl Source {
    pub(super) fn open(path: &Path) -> Result<Source, ReplayError> {
        let mut source = Source { path: path.into(), piped: None };
        if !path.metadata().map_err(|error| source.unreadable(error))?.is_file() {
            let mut bytes = Vec::new();
            let read = source.bytes()?.take(MAX_PIPED_BYTES + 1).read_to_end(&mut bytes);
            if read.map_err(|error| source.unreadable(error))? as u64 > MAX_PIPED_BYTES {
                return Err(source.error("a pipe may bring at most 256 MiB; save it to a file"));
            }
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

    /// Reads from the beginning, in the format that the content shows.
    pub(super) fn frames(&self) -> Result<Box<dyn Frames + '_>, ReplayError> {
        let mut bytes = self.bytes()?;
        let mut magic = Vec::new();
        bytes.by_ref().take(4).read_to_end(&mut magic).map_err(|error| self.unreadable(error))?;
        let open = if capture::is_pcap(&magic) { capture::open } else { table::open };
        open(self, Box::new(Cursor::new(magic).chain(bytes)))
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
