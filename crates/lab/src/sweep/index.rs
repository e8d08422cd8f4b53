//! Which runs the journal has, and which of them a sweep may reuse.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::columns::Row;
use super::journal::{Journal, Line, RUNS_EXTENSION};
use super::plan::{Plan, Run};
use super::{FORMAT, format1};
use crate::error::{Error, Result};

/// How many shards' files are kept open for reading. Others are opened for each row.
const OPEN_FILES: usize = 200;

/// What the journal has of a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stored {
    /// Nothing, or only a row that is known to be stale.
    Missing,
    /// A row that may be stale, as another build or an earlier submission's own code made it.
    Resumable,
    /// A row that making the run again would repeat.
    Current,
}

/// The newest line of one run.
#[derive(Clone, Copy)]
struct Entry {
    file: u32,
    length: u32,
    offset: u64,
    submission: u64,
    is_of_this_build: bool,
    /// The [`fingerprint`] of the row.
    fingerprint: u32,
}

/// An index of all shards' finished runs. The rows stay on disk.
#[derive(Default)]
pub(super) struct Index {
    files: Vec<(PathBuf, Option<File>)>,
    /// The entries by [`Run::key`].
    entries: HashMap<u128, Entry>,
    /// The last submission that made a run to which a later one gave other figures. Some code has
    /// changed since, so no run of this submission or an earlier one can be resumed.
    contradicted: Option<u64>,
}

impl Index {
    /// Reads the journal. A line that was cut off counts as a run not made.
    pub(super) fn read(journal: Journal, plan: &Plan, build: &str) -> Result<Index> {
        let keys_of_format_1 = LazyCell::new(|| format1::keys(plan));
        let mut index = Index::default();
        for path in journal.files(RUNS_EXTENSION)? {
            let unreadable = Error::cannot("read", &path);
            let file = File::open(&path).map_err(&unreadable)?;
            let mut offset = 0;
            for bytes in BufReader::new(&file).split(b'\n') {
                let bytes = bytes.map_err(&unreadable)?;
                if let Some(line) = parse(&bytes)
                    && let Ok(key) = u128::from_str_radix(&line.key, 16)
                {
                    let renamed = if line.format == 1 { keys_of_format_1.get(&key) } else { None };
                    let entry = Entry {
                        file: index.files.len() as u32,
                        length: bytes.len() as u32,
                        offset,
                        submission: line.submission,
                        is_of_this_build: line.build == build,
                        fingerprint: fingerprint(&line.row),
                    };
                    index.add(renamed.copied().unwrap_or(key), entry);
                }
                offset += bytes.len() as u64 + 1;
            }
            let kept_open = (index.files.len() < OPEN_FILES).then_some(file);
            index.files.push((path.clone(), kept_open));
        }
        Ok(index)
    }

    fn add(&mut self, key: u128, entry: Entry) {
        let known = self.entries.entry(key).or_insert(entry);
        if known.fingerprint != entry.fingerprint && known.submission != entry.submission {
            self.contradicted = self.contradicted.max(Some(known.submission.min(entry.submission)));
        }
        if entry.submission >= known.submission {
            *known = entry;
        }
    }

    /// The number of the last submission that stored a run, or 0.
    pub(super) fn last_submission(&self) -> u64 {
        self.entries.values().map(|entry| entry.submission).max().unwrap_or(0)
    }

    /// What the journal has of `run`, for a shard of this `submission`.
    pub(super) fn stored(&self, run: &Run, submission: u64) -> Stored {
        let Some(entry) = self.entries.get(&run.key) else { return Stored::Missing };
        if entry.is_of_this_build && (!run.starts_own_code || entry.submission == submission) {
            Stored::Current
        } else if Some(entry.submission) > self.contradicted {
            Stored::Resumable
        } else {
            Stored::Missing
        }
    }

    /// The row of a run that is not [`Stored::Missing`].
    pub(super) fn row(&self, run: &Run) -> io::Result<Row> {
        let entry = self.entries[&run.key];
        let mut bytes = vec![0; entry.length as usize];
        match &self.files[entry.file as usize] {
            (_, Some(file)) => file.read_exact_at(&mut bytes, entry.offset)?,
            (path, None) => File::open(path)?.read_exact_at(&mut bytes, entry.offset)?,
        }
        let row = parse(&bytes).map(|line| line.row);
        row.filter(|row| fingerprint(row) == entry.fingerprint)
            .ok_or_else(|| io::Error::other("another sweep has rewritten the journal"))
    }
}

fn parse(bytes: &[u8]) -> Option<Line> {
    match serde_json::from_slice::<Line>(bytes) {
        Ok(line) => Some(line).filter(|line| line.format == FORMAT),
        Err(_) => format1::line(bytes),
    }
}

/// A hash of figures that a change in how the run went would show in. It is never stored.
fn fingerprint(row: &Row) -> u32 {
    let counts = [row.injected, row.delivered, row.energy, row.collisions, row.max_queue];
    let figures = (counts, row.mean_delay.map(f64::to_bits), row.has_failed());
    BuildHasherDefault::<DefaultHasher>::default().hash_one(figures) as u32
}
