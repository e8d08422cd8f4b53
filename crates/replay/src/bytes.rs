//! Bytes that can be read again and again.

use std::fmt::Debug;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The most that is read from a pipe or a device, which may have no end.
const MAX_PIPED_BYTES: u64 = 256 << 20;

pub(crate) trait Store: Read + Seek + Debug + Send {}
impl<T: Read + Seek + Debug + Send> Store for T {}

/// A part of a file or of memory. Each clone is a reader with a position of its own.
#[derive(Clone, Debug)]
pub(crate) struct Bytes {
    pub(crate) store: Arc<Mutex<dyn Store>>,
    /// What is yet to be read.
    pub(crate) range: Range<u64>,
}

impl Bytes {
    /// All of `file`. What comes through a pipe can be read only once, so it is kept in memory.
    pub(crate) fn of(file: Arc<File>) -> io::Result<Bytes> {
        let metadata = file.metadata()?;
        if metadata.is_file() {
            return Ok(Bytes { store: Arc::new(Mutex::new(file)), range: 0..metadata.len() });
        }
        let mut bytes = Vec::new();
        if file.take(MAX_PIPED_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_PIPED_BYTES {
            return Err(io::Error::other("a pipe may bring at most 256 MiB; save it to a file"));
        }
        Ok(Bytes::in_memory(bytes))
    }

    pub(crate) fn in_memory(bytes: Vec<u8>) -> Bytes {
        Bytes { range: 0..bytes.len() as u64, store: Arc::new(Mutex::new(Cursor::new(bytes))) }
    }

    pub(crate) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The next four bytes, which tell a format, or as many as there are.
    pub(crate) fn magic(&self) -> io::Result<Vec<u8>> {
        let mut magic = Vec::new();
        self.clone().take(4).read_to_end(&mut magic).map(|_| magic)
    }
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let store = &mut *self.store.lock().unwrap_or_else(PoisonError::into_inner);
        store.seek(SeekFrom::Start(self.range.start))?;
        let count = Read::take(store, self.len()).read(buffer)?;
        self.range.start += count as u64;
        Ok(count)
    }
}
