//! The files that a user's command names, and whether they change while its runs are made.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use channel_scenario::expand_home;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

/// The files of a station's or an adversary's command. What those import in turn cannot be known.
pub(crate) struct CodeFiles {
    /// The command's program, if it is found on `PATH`.
    pub(crate) program: Option<PathBuf>,
    /// The words of the command that are files.
    pub(crate) words: Vec<PathBuf>,
    /// The hash of the content of all these.
    pub(crate) hash: String,
    stamps: Vec<(PathBuf, Option<Stamp>)>,
}

/// A file's inode, its length, and when it last changed in seconds and nanoseconds.
type Stamp = (u64, u64, i64, i64);

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.metadata().ok()?;
    Some((file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

impl CodeFiles {
    pub(crate) fn named_by(command: &str) -> CodeFiles {
        let words = shell_words::split(command).unwrap_or_default();
        let mut words = Vec::from_iter(words.into_iter().map(|word| expand_home(word.into())));
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        let program = words.first().and_then(|name| {
            let mut candidates =
                std::env::split_paths(&search_path).map(|folder| folder.join(name));
            candidates.find(|path| path.is_file())
        });
        // To the user's process, /dev/stderr and its like are not the files that they are here.
        words.retain(|word| {
            word.is_file() && !word.starts_with("/dev/fd") && word.parent() != Some("/dev".as_ref())
        });
        let files = || program.iter().chain(&words);
        let stamps = files().map(|path| (path.clone(), stamp(path))).collect();
        CodeFiles { hash: hash_files(files()), program, words, stamps }
    }

    /// Fails if one of the files has changed since they were named, as runs before and after that
    /// may be of different code.
    pub(crate) fn expect_unchanged(&self) -> Result<()> {
        match self.stamps.iter().find(|(path, before)| stamp(path) != *before) {
            Some((path, _)) => Err(Error::Changed(path.clone())),
            None => Ok(()),
        }
    }
}

/// The SHA-256 of the content and the length of each file. One that cannot be read is left out.
pub(crate) fn hash_files<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> String {
    let mut hash = Sha256::new();
    for path in paths {
        if let Ok(length) = File::open(path).and_then(|mut file| io::copy(&mut file, &mut hash)) {
            hash.update(length.to_le_bytes());
        }
    }
    format!("{:x}", hash.finalize())
}

/// A hash of the running program, which differs after a rebuild that changes any of its code.
pub(crate) fn this_build() -> Result<String> {
    // Unlike the program's own path, this is still the running file after a rebuild.
    let path = Path::new("/proc/self/exe");
    let mut hash = Sha256::new();
    let read = File::open(path).and_then(|mut file| io::copy(&mut file, &mut hash));
    read.map_err(Error::cannot("read", path))?;
    Ok(format!("{:.32x}", hash.finalize()))
}
