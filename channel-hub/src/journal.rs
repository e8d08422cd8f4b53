//! All that passed between the hub and one station, on disk.
//!
//! It holds values, not the bytes of a connection, so a replay does not depend on how a link
//! encodes them. Of an answer only a digest is kept. The file has no name, so it is gone with the
//! hub, however that ends.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::os::unix::fs::FileExt;

use channel_engine::{FailureKind, Problem};
use channel_wire::{ToHub, ToStation, decode_value, encode_value};
use serde::{Deserialize, Serialize};

const BUFFER_BYTES: usize = 16 * 1024;

#[derive(Serialize, Deserialize)]
pub(crate) enum Entry<Frame = ToStation> {
    Sent(Frame),
    Received(Digest),
}

/// Stands for an answer, within this process.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest(u32, u32);

impl Digest {
    /// Borrows the end of `scratch`, and leaves it as it was.
    pub(crate) fn of(frame: &ToHub, scratch: &mut Vec<u8>) -> Digest {
        let (start, mut hasher) = (scratch.len(), DefaultHasher::new());
        // It has come in a frame, so it fits one.
        let _ = encode_value(frame, scratch);
        hasher.write(&scratch[start..]);
        scratch.truncate(start);
        let hash = hasher.finish();
        Digest((hash >> 32) as u32, hash as u32)
    }
}

pub(crate) struct Journal {
    file: File,
    /// How much is in the file. `buffer` follows that.
    length: u64,
    buffer: Vec<u8>,
}

/// What is wrong with a journal, and what to do.
fn explain(error: impl std::fmt::Display) -> String {
    let folder = std::env::temp_dir();
    format!(
        "cannot keep the journal of --rejoin in {}: {error}; TMPDIR names another folder",
        folder.display()
    )
}

fn problem(error: impl std::fmt::Display) -> Problem {
    FailureKind::Output.problem([], explain(error))
}

impl Journal {
    pub(crate) fn new() -> Result<Journal, String> {
        Ok(Journal { file: tempfile::tempfile().map_err(explain)?, length: 0, buffer: Vec::new() })
    }

    pub(crate) fn sent(&mut self, frame: &ToStation) -> Result<(), Problem> {
        self.add(&Entry::Sent(frame))
    }

    pub(crate) fn received(&mut self, frame: &ToHub) -> Result<(), Problem> {
        let digest = Digest::of(frame, &mut self.buffer);
        self.add(&Entry::Received(digest))
    }

    fn add(&mut self, entry: &Entry<&ToStation>) -> Result<(), Problem> {
        encode_value(entry, &mut self.buffer).map_err(problem)?;
        if self.buffer.len() >= BUFFER_BYTES { self.flush().map_err(problem) } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.write_all_at(&self.buffer, self.length)?;
        self.length += self.buffer.len() as u64;
        self.buffer.clear();
        self.buffer.shrink_to(2 * BUFFER_BYTES);
        Ok(())
    }

    /// Reads it from the beginning.
    pub(crate) fn reader(&mut self) -> Result<Reader, Problem> {
        let file = self.flush().and(self.file.rewind()).and_then(|()| self.file.try_clone());
        Ok(Reader { file: BufReader::new(file.map_err(problem)?), body: Vec::new() })
    }
}

pub(crate) struct Reader {
    file: BufReader<File>,
    body: Vec<u8>,
}

impl Reader {
    /// The next entries, until they have taken `bytes`. There are none at the end.
    pub(crate) fn batch(&mut self, bytes: usize) -> Result<Vec<Entry>, Problem> {
        let (mut entries, mut taken) = (Vec::new(), 0);
        while taken < bytes && self.read_body().map_err(problem)? {
            entries.push(decode_value(&self.body).map_err(problem)?);
            taken += self.body.len();
        }
        Ok(entries)
    }

    fn read_body(&mut self) -> io::Result<bool> {
        if self.file.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let mut length = [0; 4];
        self.file.read_exact(&mut length)?;
        self.body.resize(u32::from_be_bytes(length) as usize, 0);
        self.file.read_exact(&mut self.body).map(|()| true)
    }
}
