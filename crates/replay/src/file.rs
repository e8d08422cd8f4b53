//! The file of a replay, and the private copy that gives many runs the same traffic.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::ReplayError;

/// The most that is read from a pipe or a device, which may have no end.
const MAX_PIPED_BYTES: u64 = 256 << 20;

/// Where a replay's bytes are read from.
#[derive(Clone, Debug)]
pub struct ReplayFile {
    /// The user's name for the file, which messages and printed commands show.
    pub path: PathBuf,
    /// The copy that is read in place of `path`, if one was made. It has no name, so it is gone
    /// when this process ends, however that happens.
    pub copy: Option<Arc<File>>,
}

impl ReplayFile {
    /// Reads `path` once, into a copy that no later change of the file can reach.
    pub fn copy_of(path: &Path) -> Result<ReplayFile, ReplayError> {
        // A sweep may list thousands of replays, and each copy stays open.
        let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });

        let name = path.display();
        let uncopied = |error| {
            let folder = std::env::temp_dir();
            ReplayError(format!("cannot copy {name} to {} (TMPDIR): {error}", folder.display()))
        };
        let original = ReplayFile::from(path).open()?;
        let mut copy = tempfile::tempfile().map_err(uncopied)?;
        io::copy(&mut original.reader(), &mut copy).map_err(uncopied)?;
        Ok(ReplayFile { path: path.into(), copy: Some(copy.into()) })
    }

    pub(crate) fn open(&self) -> Result<Stored, ReplayError> {
        let name = self.path.display();
        let unreadable = |error| ReplayError(format!("cannot read {name}: {error}"));
        let file = self.copy.clone().map_or_else(|| File::open(&self.path).map(Arc::new), Ok);
        let file = file.map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.is_file() {
            return Ok(Stored::File(file, metadata.len()));
        }
        let mut bytes = Vec::new();
        file.take(MAX_PIPED_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > MAX_PIPED_BYTES {
            return Err(ReplayError(format!(
                "{name}: a pipe may bring at most 256 MiB; save it to a file"
            )));
        }
        Ok(Stored::Piped(bytes.into()))
    }
}

impl<P: AsRef<Path>> From<P> for ReplayFile {
    fn from(path: P) -> ReplayFile {
        ReplayFile { path: path.as_ref().into(), copy: None }
    }
}

/// A file's bytes, which can be read again and again.
#[derive(Clone, Debug)]
pub(crate) enum Stored {
    /// A file and its length. It stays open, as the hub gives up the privilege that opening may need.
    File(Arc<File>, u64),
    /// All that came through a pipe, which can be read only once.
    Piped(Arc<[u8]>),
}

impl Stored {
    pub(crate) fn len(&self) -> u64 {
        match self {
            Stored::File(_, length) => *length,
            Stored::Piped(bytes) => bytes.len() as u64,
        }
    }

    pub(crate) fn reader(&self) -> Box<dyn Read> {
        match self {
            Stored::File(file, _) => Box::new(SharedFile(file.clone(), 0)),
            Stored::Piped(bytes) => Box::new(Cursor::new(bytes.clone())),
        }
    }
}

/// Reads a file that others read too, from an offset of its own.
struct SharedFile(Arc<File>, u64);

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(buffer, self.1).inspect(|&count| self.1 += count as u64)
    }
}
