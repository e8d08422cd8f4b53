//! An output that grows while a run goes on.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use channel_engine::{FailureKind, Problem};

use super::{leads_to_stdout, replace, stdout};

const BUFFER_BYTES: usize = 64 * 1024;

/// An output that only ever holds whole lines, or whole blocks. Its file is created, or an earlier
/// one emptied, only by the first [`flush`](BufferedFile::flush).
pub(crate) struct BufferedFile {
    path: PathBuf,
    /// `None` while the file does not exist.
    file: Option<File>,
    buffer: Vec<u8>,
    state: State,
    /// Whether the file has lines, so that a write that fails half way can be cut back to the last.
    is_text: bool,
}

enum State {
    Untouched,
    Written { bytes: u64 },
    Failed,
}

impl BufferedFile {
    /// Opens what is at `path`, if anything is, and leaves it as it was.
    pub(crate) fn open(path: &Path) -> io::Result<BufferedFile> {
        let opened =
            if leads_to_stdout(path) { stdout() } else { File::options().write(true).open(path) };
        let file = match opened {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            opened => Some(opened?),
        };
        let path = path.into();
        Ok(BufferedFile { path, file, buffer: Vec::new(), state: State::Untouched, is_text: true })
    }

    /// Whether the output is stdout, a pipe or a device, where writing replaces nothing.
    pub(crate) fn is_stream(&self) -> bool {
        let metadata = self.file.as_ref().and_then(|file| file.metadata().ok());
        leads_to_stdout(&self.path) || metadata.is_some_and(|file| !file.is_file())
    }

    /// Writes all of the file at once, as [`replace`] does.
    pub(crate) fn replace_with(self, text: &str) -> Result<(), Problem> {
        replace(&self.path, |file| writeln!(file, "{text}")).map_err(|error| self.problem(&error))
    }

    /// Adds the line that `write` writes, and its line break.
    #[inline]
    pub(crate) fn line(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Problem> {
        self.add(|line| write(line).map(|()| line.push(b'\n')))
    }

    /// Adds the block that `write` writes.
    pub(crate) fn block(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Problem> {
        self.is_text = false;
        self.add(write)
    }

    #[inline]
    fn add(&mut self, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<(), Problem> {
        // The flush comes first, so that a header of any length leaves the file untouched.
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        write(&mut self.buffer).map_err(|error| self.problem(&error))
    }

    /// Writes what is buffered. A failure is returned once, and all that is added later is dropped.
    pub(crate) fn flush(&mut self) -> Result<(), Problem> {
        let written = self.write_buffer();
        self.buffer.clear();
        written.map_err(|error| {
            self.state = State::Failed;
            self.problem(&error)
        })
    }

    fn write_buffer(&mut self) -> io::Result<()> {
        let length = |file: &File| file.metadata().map_or(0, |metadata| metadata.len());
        let is_stream = matches!(self.state, State::Untouched) && self.is_stream();
        let file = match (&self.state, &mut self.file) {
            (State::Failed, _) => return Ok(()),
            (_, Some(file)) => file,
            (_, missing) => missing.insert(File::create(&self.path)?),
        };
        let before = match self.state {
            State::Written { bytes } => bytes,
            // Stdout may be appended to a file.
            _ if is_stream => length(file),
            _ => file.set_len(0).map(|()| 0)?,
        };
        if let Err(error) = file.write_all(&self.buffer) {
            let partial = length(file).saturating_sub(before);
            let mut written = self.buffer.iter().take(partial as usize);
            let last_break = written.rposition(|&byte| self.is_text && byte == b'\n');
            let _ = file.set_len(before + last_break.map_or(0, |index| index as u64 + 1));
            return Err(error);
        }
        self.state = State::Written { bytes: before + self.buffer.len() as u64 };
        Ok(())
    }

    /// The output's path, if what was written can be read there afterwards.
    pub(crate) fn stored_at(&self) -> Option<&Path> {
        let is_whole = matches!(self.state, State::Written { .. });
        (is_whole && !self.is_stream()).then_some(&self.path)
    }

    fn problem(&self, error: &io::Error) -> Problem {
        let path = if leads_to_stdout(&self.path) { Path::new("to stdout") } else { &self.path };
        FailureKind::Output.problem([], format!("cannot write {}: {error}", path.display()))
    }
}
