//! The file of a replay, and the private copy that gives many runs the same traffic.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::ReplayError;

/// The most that is read from a pipe or a device, which may have no end.
pub(crate) const MAX_PIPED_BYTES: u64 = 256 << 20;
pub(crate) const PIPE_TOO_LONG: &str = "a pipe may bring at most 256 MiB; save it to a file";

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
        let unreadable = |error| ReplayError(format!("cannot read {name}: {error}"));
        let uncopied = |error| {
            let folder = std::env::temp_dir();
            ReplayError(format!("cannot copy {name} to {} (TMPDIR): {error}", folder.display()))
        };
        let original = File::open(path).map_err(unreadable)?;
        let metadata = original.metadata().map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(unreadable(io::ErrorKind::IsADirectory.into()));
        }
        let limit = if metadata.is_file() { u64::MAX } else { MAX_PIPED_BYTES + 1 };
        let mut copy = tempfile::tempfile().map_err(uncopied)?;
        if io::copy(&mut original.take(limit), &mut copy).map_err(uncopied)? == limit {
            return Err(ReplayError(format!("{name}: {PIPE_TOO_LONG}")));
        }
        Ok(ReplayFile { path: path.into(), copy: Some(copy.into()) })
    }
}

impl<P: AsRef<Path>> From<P> for ReplayFile {
    fn from(path: P) -> ReplayFile {
        ReplayFile { path: path.as_ref().into(), copy: None }
    }
}
