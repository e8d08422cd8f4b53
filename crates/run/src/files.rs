//! Output files, which harm neither an input nor an earlier result that they fail to replace.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use channel_engine::{FailureKind, Problem};

const BUFFER_BYTES: usize = 64 * 1024;

/// Why a path cannot be an output.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Unusable {
    #[error("cannot write it: there is no such folder")]
    NoFolder,
    #[error("cannot write it: {0}")]
    Unwritable(io::Error),
    /// With the words for what else the file is.
    #[error("{0}; name another")]
    Taken(&'static str),
}

/// Whether `path` is `-`, which stands for stdout.
pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether writing to one path would harm what the other holds, or mix with what it gets.
fn clashes(one: &Path, other: &Path) -> bool {
    let has_stdout = is_stdout(one) || is_stdout(other);
    let identity = |path: &Path| {
        let file = fs::metadata(if is_stdout(path) { "/dev/stdout".as_ref() } else { path }).ok();
        // Several outputs may share a device such as /dev/null.
        file.filter(|file| file.is_file() || has_stdout).map(|file| (file.dev(), file.ino()))
    };
    (has_stdout && one == other) || identity(one).is_some_and(|own| identity(other) == Some(own))
}

/// Makes sure that [`replace`] can write `path`, and that it is none of the `inputs`, which are
/// described by `taken`. It leaves all as it was.
pub fn check_output(path: &Path, inputs: &[&Path], taken: &'static str) -> Result<(), Unusable> {
    match path.metadata() {
        // Closing a named pipe would end its reader.
        Ok(file) if !file.is_file() && !file.is_dir() => Ok(()),
        _ => LineFile::open(path, inputs, taken).map(drop),
    }
}

/// Gives `path` new content in one step, so that it keeps the old if anything goes wrong.
pub fn replace(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let fill = |file: &File| {
        let mut file = io::BufWriter::new(file);
        write(&mut file).and_then(|()| file.flush())
    };
    if is_stdout(path) {
        return fill(&stdout()?);
    }
    let old = path.metadata().ok();
    // A pipe, a device and a link to an open file such as /dev/stdout can only be written.
    let is_open_file =
        path.starts_with("/dev/fd") || path.starts_with("/proc") || path == "/dev/stdout";
    if is_open_file || old.as_ref().is_some_and(|file| !file.is_file()) {
        return fill(&File::create(path)?);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mode = old.as_ref().map_or(PermissionsExt::from_mode(0o666), Metadata::permissions);
    match tempfile::Builder::new().permissions(mode).tempfile_in(path.parent().unwrap_or(&path)) {
        Ok(draft) => fill(draft.as_file()).and_then(|()| Ok(draft.persist(path).map(drop)?)),
        // The file may be the user's in a folder that is not.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => fill(&File::create(path)?),
        Err(error) => Err(error),
    }
}

fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// An output that only ever holds whole lines, or whole blocks.
pub(crate) struct LineFile {
    path: PathBuf,
    file: File,
    buffer: Vec<u8>,
    state: State,
    /// Whether it has lines, so that a write that fails half way can be cut back to the last one.
    is_text: bool,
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
    /// Opens `path` without yet harming what it holds, unless it is one of the `others`.
    pub(crate) fn open(
        path: &Path,
        others: &[&Path],
        taken: &'static str,
    ) -> Result<LineFile, Unusable> {
        let created = !is_stdout(path) && path.symlink_metadata().is_err();
        let file = match is_stdout(path) {
            true => stdout(),
            false => File::options().write(true).create(true).truncate(false).open(path),
        };
        let file = file.map_err(|error| match error.kind() {
            ErrorKind::NotFound => Unusable::NoFolder,
            _ => Unusable::Unwritable(error),
        })?;
        let file = LineFile {
            path: path.into(),
            file,
            buffer: Vec::new(),
            state: State::Untouched { created },
            is_text: true,
        };
        match others.iter().find(|other| clashes(path, other)) {
            Some(other) if is_stdout(path) || is_stdout(other) => {
                Err(Unusable::Taken("another output has stdout"))
            }
            Some(_) => Err(Unusable::Taken(taken)),
            None => Ok(file),
        }
    }

    /// Writes all of the file at once, as [`replace`] does.
    pub(crate) fn replace_with(mut self, text: &str) -> Result<(), Problem> {
        replace(&self.path, |file| writeln!(file, "{text}"))
            .map_err(|error| self.problem(&error))?;
        self.state = State::Written { bytes: 0 };
        Ok(())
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
        write(&mut self.buffer).map_err(|error| self.problem(&error))?;
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    /// Writes the buffered lines. A failure is returned once, and later lines are dropped.
    pub(crate) fn flush(&mut self) -> Result<(), Problem> {
        // A pipe or a device cannot be cut, and need not be. Stdout may be appended to a file.
        let bytes = match self.state {
            State::Untouched { .. } if is_stdout(&self.path) => {
                self.file.metadata().map_or(0, |it| it.len())
            }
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
            let mut written = self.buffer.iter().take(partial as usize);
            let last_break = written.rposition(|&byte| self.is_text && byte == b'\n');
            let _ = self.file.set_len(bytes + last_break.map_or(0, |index| index as u64 + 1));
            self.state = State::Failed;
            return Err(self.problem(&error));
        }
        self.state = State::Written { bytes: bytes + self.buffer.len() as u64 };
        self.buffer.clear();
        Ok(())
    }

    /// Its path, if that can be read again afterwards.
    pub(crate) fn stored_at(&self) -> Option<&Path> {
        let is_whole = matches!(self.state, State::Written { .. });
        Some(&*self.path).filter(|path| is_whole && !is_stdout(path) && path.is_file())
    }

    fn problem(&self, error: &io::Error) -> Problem {
        let path = if is_stdout(&self.path) { Path::new("to stdout") } else { &self.path };
        FailureKind::Output.problem([], format!("cannot write {}: {error}", path.display()))
    }
}

impl Drop for LineFile {
    fn drop(&mut self) {
        if let State::Untouched { created: true } = self.state {
            let _ = fs::remove_file(&self.path);
        }
    }
}
