//! Output files. Every command passes its outputs through an [`OutputCheck`] before it starts, and
//! then writes each one whole with [`replace`], or bit by bit while a run goes on.

mod buffered;
mod check;
mod kind;

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub(crate) use buffered::BufferedFile;
pub use check::{ForceArg, OutputCheck, RefusedOutput};
pub use kind::OutputKind;

use crate::console;

/// How many symbolic links Linux follows in one path.
const MAX_LINKS: usize = 40;

/// Whether `path` is `-`, which stands for stdout.
pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` is `-` or one of the system's names for stdout. To open such a name anew would
/// write over what the shell's `>` or `>>` has put in a file.
fn leads_to_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]
        .iter()
        .any(|name| path.as_os_str() == *name)
}

fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// The folder and the name of the file that `path` leads to, even if that file does not exist yet.
fn destination(path: &Path) -> io::Result<(PathBuf, PathBuf)> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    let name = path.file_name().filter(|_| !path.as_os_str().as_encoded_bytes().ends_with(b"/"));
    let (folder, name) = path.parent().zip(name).ok_or(ErrorKind::IsADirectory)?;
    Ok((folder.canonicalize().unwrap_or_else(|_| folder.into()), name.into()))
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
    if leads_to_stdout(path) {
        return fill(&stdout()?);
    }
    let old = path.metadata().ok();
    // A pipe, a device and a link to an open file can only be written.
    let is_open_file = path.starts_with("/dev/fd") || path.starts_with("/proc");
    if is_open_file || old.as_ref().is_some_and(|file| !file.is_file()) {
        return fill(&File::create(path)?);
    }
    let (folder, name) = destination(path)?;
    let mode = old.as_ref().map_or(PermissionsExt::from_mode(0o666), Metadata::permissions);
    // A signal that ended the program now would leave the draft behind.
    let _deferred = console::defer_signals();
    match tempfile::Builder::new().permissions(mode).tempfile_in(&folder) {
        Ok(draft) => {
            fill(draft.as_file())?;
            draft.persist(folder.join(name))?;
            Ok(())
        }
        // The file may be the user's in a folder that is not.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => fill(&File::create(path)?),
        Err(error) => Err(error),
    }
}
