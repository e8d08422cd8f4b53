//! The finished runs of a sweep. Each shard appends a line for each run to a file of its own, so a
//! kill can harm only the line being written, and shards merge by sharing a folder.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use channel_scenario::count;
use serde::{Deserialize, Serialize};

use super::FORMAT;
use super::columns::Row;
use super::plan::Run;
use crate::error::{Error, Result};
use crate::table::json;

const FOLDER: &str = "journal";
pub(super) const RUNS_EXTENSION: &str = "jsonl";

/// One finished run.
#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) format: u32,
    /// [`Run::key`] in hexadecimal.
    pub(super) key: String,
    /// The hash of the program that made the run.
    pub(super) build: String,
    /// The number of the [submission](super::submission) that made the run.
    pub(super) submission: u64,
    pub(super) row: Row,
}

/// The part of a sweep that one process makes: every `count`-th run, from the `number`-th.
#[derive(Clone, Copy)]
pub(super) struct Shard {
    number: usize,
    pub(super) count: usize,
}

impl Shard {
    pub(super) fn runs(self, all: &[Run]) -> impl Iterator<Item = &Run> {
        all.iter().skip(self.number - 1).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let read = |text| count(text, 1..=u32::MAX.into()).ok().map(|whole| whole as usize);
        let shard = text
            .split_once('/')
            .and_then(|(number, count)| Some(Shard { number: read(number)?, count: read(count)? }));
        shard
            .filter(|shard| shard.number <= shard.count)
            .ok_or("write it as I/N, with I from 1 to N")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard-{}-of-{}", self.number, self.count)
    }
}

/// The journal of the sweep whose results go to `out`.
#[derive(Clone, Copy)]
pub(super) struct Journal<'a> {
    pub(super) out: &'a Path,
}

impl Journal<'_> {
    pub(super) fn path(self, name: impl AsRef<Path>) -> PathBuf {
        self.out.join(FOLDER).join(name)
    }

    pub(super) fn refusal(self, why: impl fmt::Display) -> Error {
        Error::input(format!("--out {}", self.out.display()), why.to_string())
    }

    fn unwritable(self, path: &Path) -> impl Fn(io::Error) -> Error {
        move |error| self.refusal(format!("cannot write {}: {error}", path.display()))
    }

    pub(super) fn create(self) -> Result<()> {
        let folder = self.path("");
        fs::create_dir_all(&folder).map_err(self.unwritable(&folder))
    }

    /// The shards' files that have this extension, in the order of their names.
    pub(super) fn files(self, extension: &str) -> Result<Vec<PathBuf>> {
        let folder = self.path("");
        let paths = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = paths.map_err(Error::cannot("read", &folder))?;
        paths.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with("shard-") && name.contains("-of-") && name.ends_with(extension)
        });
        paths.sort();
        Ok(paths)
    }

    pub(super) fn open(self, path: &Path) -> Result<File> {
        let file = File::options().read(true).append(true).create(true).open(path);
        file.map_err(self.unwritable(path))
    }

    /// Opens a shard's file of runs, and fails if that shard is running. The file is locked until
    /// it is closed, except on those network file systems that have no locks.
    pub(super) fn lock(self, path: &Path) -> Result<File> {
        let file = self.open(path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let shard = path.file_stem().unwrap_or_default().display();
            return Err(self.refusal(format!("{shard} is running there already")));
        }
        Ok(file)
    }

    /// Forgets the runs of all shards.
    pub(super) fn clear(self) -> Result<()> {
        let paths = self.files(RUNS_EXTENSION)?;
        let files = paths.iter().map(|path| self.lock(path)).collect::<Result<Vec<_>>>()?;
        for (path, file) in paths.iter().zip(files) {
            file.set_len(0).map_err(self.unwritable(path))?;
        }
        Ok(())
    }
}

/// A running shard's file of runs.
pub(super) struct Writer {
    pub(super) path: PathBuf,
    file: File,
}

impl Writer {
    pub(super) fn open(journal: Journal, shard: Shard) -> Result<Writer> {
        let path = journal.path(format!("{shard}.{RUNS_EXTENSION}"));
        let mut file = journal.lock(&path)?;
        end_last_line(&mut file).map_err(journal.unwritable(&path))?;
        Ok(Writer { path, file })
    }

    pub(super) fn add(&mut self, run: &Run, build: &str, submission: u64, row: Row) -> Result<()> {
        let key = format!("{:032x}", run.key);
        let line = json(&Line { format: FORMAT, key, build: build.into(), submission, row }) + "\n";
        self.file.write_all(line.as_bytes()).map_err(Error::cannot("write", &self.path))
    }
}

/// Ends a line that a kill has cut off, so that it does not spoil the next.
fn end_last_line(file: &mut File) -> io::Result<()> {
    let mut last = *b"\n";
    file.read_at(&mut last, file.metadata()?.len().saturating_sub(1))?;
    if last == *b"\n" { Ok(()) } else { file.write_all(b"\n") }
}
