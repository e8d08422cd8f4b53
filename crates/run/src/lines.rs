//! An output file that only ever holds whole lines.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use channel_engine::{FailureKind, Problem};

const BUFFER_BYTES: usize = 64 * 1024;

/// Whether both paths lead to one regular file, so that writing one would harm the other.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| {
        path.metadata().ok().filter(Metadata::is_file).map(|file| (file.dev(), file.ino()))
    };
    identity(one).is_some_and(|own| identity(other) == Some(own))
}

pub(crate) struct LineFile {
    path: PathBuf,
    file: File,
    buffer: Vec<u8>,
    state: State,
}

enum State {
    /// Nothing is written, so an earlier file of this name is still whole.
    Untouched {
        created: bool,
    },
    Written {
        bytes: u64,
    },
    Failed,
}

impl LineFile {
    /// Makes sure that `path` can be written, without yet harming what it holds.
    pub(crate) fn open(path: &Path) -> io::Result<LineFile> {
        let created = path.symlink_metadata().is_err();
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(LineFile {
            path: path.into(),
            file,
            buffer: Vec::new(),
            state: State::Untouched { created },
        })
    }

    /// Whether this is the regular file at `path`, under whatever name.
    pub(crate) fn is_at(&self, path: &Path) -> bool {
        is_same_file(&self.path, path)
    }

    /// Adds the line that `write` writes, and its line break.
    #[inline]
    pub(crate) fn line(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Problem> {
        write(&mut self.buffer).map_err(|error| self.problem(&error))?;
        self.buffer.push(b'\n');
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    /// Writes the buffered lines. A failure is returned once, and later lines are dropped.
    pub(crate) fn flush(&mut self) -> Result<(), Problem> {
        // A pipe or a device cannot be cut, and need not be.
        let bytes = match self.state {
            State::Untouched { .. } => {
                let _ = self.file.set_len(0);
                0
            }
            State::Written { bytes } => bytes,
            State::Failed => {
                self.buffer.clear();
                return Ok(());
            }
        };
        if let Err(error) = self.file.write_all(&self.buffer) {
            let partial = self.file.metadata().map_or(0, |file| file.len().saturating_sub(bytes));
            let last_break =
                self.buffer.iter().take(partial as usize).rposition(|&byte| byte == b'\n');
            let _ = self.file.set_len(bytes + last_break.map_or(0, |index| index as u64 + 1));
            self.state = State::Failed;
            return Err(self.problem(&error));
        }
        self.state = State::Written { bytes: bytes + self.buffer.len() as u64 };
        self.buffer.clear();
        Ok(())
    }

    fn problem(&self, error: &io::Error) -> Problem {
        FailureKind::Output.problem([], format!("cannot write {}: {error}", self.path.display()))
    }
}

impl Drop for LineFile {
    fn drop(&mut self) {
        if let State::Untouched { created: true } = self.state {
            let _ = fs::remove_file(&self.path);
        }
    }
}
