//! A file's packets, sorted by time in bounded memory: an external merge sort.

use std::io::{self, BufReader, Read, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;
use tempfile::SpooledTempFile;

use crate::bytes::Bytes;

/// How many entries are sorted in memory at a time. They take 6 MiB.
const RUN_LENGTH: usize = 1 << 17;
/// A longer spool moves to a temporary file, as a sweep may hold thousands.
const MOST_BYTES_IN_MEMORY: usize = 1 << 20;

/// A packet. Packets are ordered by time, and at the same time by id, or else as in the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Entry {
    /// A round, or nanoseconds.
    pub(crate) time: i128,
    /// The packet's id in a packet list or a trace, and otherwise 0.
    pub(crate) id: u64,
    /// The number of the packet's line or frame.
    pub(crate) place: u64,
    /// The source and the destination, as indices into the file's endpoints. A broadcast has its
    /// source twice.
    pub(crate) ends: [u64; 2],
}

#[derive(Debug)]
pub(crate) struct Spool {
    file: Arc<Mutex<SpooledTempFile>>,
    /// Where each sorted run is in `file`.
    runs: Vec<Range<u64>>,
    unsorted: Vec<Entry>,
}

impl Default for Spool {
    fn default() -> Spool {
        let file = Arc::new(Mutex::new(SpooledTempFile::new(MOST_BYTES_IN_MEMORY)));
        Spool { file, runs: Vec::new(), unsorted: Vec::new() }
    }
}

impl Spool {
    pub(crate) fn push(&mut self, entry: Entry) -> io::Result<()> {
        self.unsorted.push(entry);
        if self.unsorted.len() == RUN_LENGTH { self.end_run() } else { Ok(()) }
    }

    /// Sorts the entries since the last run into a new one.
    pub(crate) fn end_run(&mut self) -> io::Result<()> {
        let mut run = std::mem::take(&mut self.unsorted);
        run.sort_unstable();
        let bytes = bytemuck::cast_slice(&run);
        let start = self.runs.last().map_or(0, |last| last.end);
        self.runs.push(start..start + bytes.len() as u64);
        self.file.lock().unwrap_or_else(PoisonError::into_inner).write_all(bytes).map_err(|error| {
            let folder = std::env::temp_dir();
            io::Error::other(format!("cannot sort it in {} (TMPDIR): {error}", folder.display()))
        })
    }

    /// The entries of all runs, in order.
    pub(crate) fn sorted(&self) -> impl Iterator<Item = io::Result<Entry>> {
        let runs = self.runs.iter().map(|range| {
            let run = Bytes { store: self.file.clone(), range: range.clone() };
            let count = run.len() / size_of::<Entry>() as u64;
            let mut reader = BufReader::with_capacity(1 << 16, run);
            (0..count).map(move |_| {
                let mut entry = Entry::default();
                reader.read_exact(bytemuck::bytes_of_mut(&mut entry)).map(|()| entry)
            })
        });
        runs.kmerge_by(|one: &io::Result<Entry>, other: &io::Result<Entry>| {
            one.as_ref().ok() < other.as_ref().ok()
        })
    }
}
