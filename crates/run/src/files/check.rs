//! Decides whether a command may write an output, before the command changes anything.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::{OutputKind, destination, leads_to_stdout};

/// The flag of every command that writes files.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct ForceArg {
    /// Replace an output's file even if it is not an earlier output of the same kind
    #[arg(long)]
    force: bool,
}

/// An output that must not or cannot be written.
#[derive(Debug, thiserror::Error)]
#[error("{flag} {}: {reason}", path.display())]
pub struct RefusedOutput {
    flag: &'static str,
    path: PathBuf,
    reason: Reason,
}

#[derive(Debug, thiserror::Error)]
enum Reason {
    #[error("cannot write it: there is no such folder")]
    NoFolder,
    #[error("cannot write it: {0}")]
    Unwritable(#[from] io::Error),
    #[error("this needs a folder, and that is a file")]
    NotAFolder,
    #[error("this is an input; name another file")]
    Input,
    #[error("{0} writes this file too; name another")]
    OtherOutput(&'static str),
    #[error("another output has stdout; name a file")]
    StdoutTaken,
    #[error("the shell sends this command's {0} to this file; name another")]
    Redirected(&'static str),
    #[error("a page is HTML, so give it a name that ends in .html")]
    Misnamed,
    #[error(
        "this file exists, and is not {} from Capped Channel; name another, or give --force to replace it",
        .0.noun()
    )]
    Foreign(OutputKind),
}

/// What two paths share if they lead to one file.
#[derive(PartialEq)]
enum Identity {
    Stdout,
    Existing { device: u64, inode: u64 },
    New(PathBuf),
}

impl Identity {
    /// `None` for a device such as /dev/null, which any number of outputs may share.
    fn of(path: &Path) -> Option<Identity> {
        if leads_to_stdout(path) {
            return Some(Identity::Stdout);
        }
        let Ok(file) = path.metadata() else {
            return destination(path).ok().map(|(folder, name)| Identity::New(folder.join(name)));
        };
        if file.file_type().is_char_device() {
            None
        } else if is_stream("stdout", &file) {
            Some(Identity::Stdout)
        } else {
            Some(Identity::Existing { device: file.dev(), inode: file.ino() })
        }
    }
}

/// Whether this process's `stream`, which is stdout or stderr, goes to `file`.
fn is_stream(stream: &str, file: &Metadata) -> bool {
    fs::metadata(Path::new("/dev").join(stream))
        .is_ok_and(|stream| (stream.dev(), stream.ino()) == (file.dev(), file.ino()))
}

/// The files of one command. Checking creates and changes none of them.
///
/// An output may be a new file, an empty one, a pipe, a device, or an earlier output of its kind.
/// With `--force` it may be any other file, but never an input or another output.
pub struct OutputCheck {
    force: bool,
    inputs: Vec<Identity>,
    /// Each admitted output, with its flag.
    outputs: Vec<(Identity, &'static str)>,
    /// The folders that the command will make.
    new_folders: Vec<PathBuf>,
}

impl OutputCheck {
    /// Begins the check of a command that reads `inputs`.
    pub fn new(force: ForceArg, inputs: impl IntoIterator<Item: AsRef<Path>>) -> OutputCheck {
        let inputs = inputs.into_iter().filter_map(|path| Identity::of(path.as_ref())).collect();
        OutputCheck { force: force.force, inputs, outputs: Vec::new(), new_folders: Vec::new() }
    }

    /// Fails unless the output of `flag` may be written to `path`.
    pub fn admit(
        &mut self,
        flag: &'static str,
        path: &Path,
        kind: OutputKind,
    ) -> Result<(), RefusedOutput> {
        let checked = self.reserve(flag, path).and_then(|()| self.check_file(path, kind));
        checked.map_err(|reason| RefusedOutput { flag, path: path.into(), reason })
    }

    /// Fails unless `path` is a folder or does not exist. The command must make it if need be, and
    /// [`admit`](OutputCheck::admit) each file that it writes there.
    pub fn admit_folder(&mut self, flag: &'static str, path: &Path) -> Result<(), RefusedOutput> {
        let reason = match path.metadata() {
            Ok(folder) if folder.is_dir() => return Ok(()),
            Ok(_) => Reason::NotAFolder,
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.new_folders.extend(std::path::absolute(path));
                return Ok(());
            }
            Err(error) => Reason::Unwritable(error),
        };
        Err(RefusedOutput { flag, path: path.into(), reason })
    }

    /// Keeps stdout for what `flag` prints, so that no output can have it.
    pub fn reserve_stdout(&mut self, flag: &'static str) {
        self.outputs.push((Identity::Stdout, flag));
    }

    fn reserve(&mut self, flag: &'static str, path: &Path) -> Result<(), Reason> {
        let Some(identity) = Identity::of(path) else { return Ok(()) };
        if self.inputs.contains(&identity) {
            return Err(Reason::Input);
        }
        match self.outputs.iter().find(|(other, _)| *other == identity) {
            Some((Identity::Stdout, _)) => Err(Reason::StdoutTaken),
            Some((_, other_flag)) => Err(Reason::OtherOutput(other_flag)),
            None => {
                self.outputs.push((identity, flag));
                Ok(())
            }
        }
    }

    fn check_file(&self, path: &Path, kind: OutputKind) -> Result<(), Reason> {
        if leads_to_stdout(path) {
            return Ok(());
        }
        match path.metadata() {
            // A pipe or a device holds nothing. To open and close a named pipe would end its reader.
            Ok(file) if !file.is_file() && !file.is_dir() => Ok(()),
            _ if !kind.suits(path) => Err(Reason::Misnamed),
            Ok(file) => match self.check_existing(path, &file, kind) {
                // The shards of a sweep share their files, and one may just have moved this aside.
                Err(_) if !path.exists() => self.check_new(path),
                checked => checked,
            },
            Err(error) if error.kind() == ErrorKind::NotFound => self.check_new(path),
            Err(error) => Err(error.into()),
        }
    }

    fn check_existing(&self, path: &Path, file: &Metadata, kind: OutputKind) -> Result<(), Reason> {
        File::options().write(true).open(path)?;
        if let Some(stream) = ["stdout", "stderr"].into_iter().find(|name| is_stream(name, file)) {
            return Err(Reason::Redirected(stream));
        }
        if self.force || file.len() == 0 || kind.recognises(path).unwrap_or(false) {
            Ok(())
        } else {
            Err(Reason::Foreign(kind))
        }
    }

    fn check_new(&self, path: &Path) -> Result<(), Reason> {
        let (folder, _) = destination(path)?;
        if self.new_folders.contains(&folder) {
            return Ok(());
        }
        if !folder.is_dir() {
            return Err(Reason::NoFolder);
        }
        // A file with no name, which cannot be left behind.
        tempfile::tempfile_in(folder)?;
        Ok(())
    }
}
