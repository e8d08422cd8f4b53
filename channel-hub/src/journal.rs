//! All that passed between the hub and one station since that last started, on disk.
//!
//! A journal holds values, not the bytes of a connection, so a replacement may have the other
//! encoding. Of an answer only a digest is kept. The file has no name, so it is gone with the hub,
//! however that ends.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::iter::from_fn;

use channel_engine::{FailureKind, Problem};
use channel_wire::{ToHub, ToStation, decode_value, encode_value};
use serde::{Deserialize, Serialize};

use crate::error::SystemError;

const BUFFER_BYTES: usize = 16 * 1024;
/// How much of a journal is sent to a replacement ahead of its answers.
const BATCH_BYTES: usize = 32 * 1024;

#[derive(Serialize, Deserialize)]
pub(crate) enum Entry<Frame = ToStation> {
    Sent(Frame),
    Received(Digest),
}

/// Stands for an answer, within this process.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest(u64);

impl Digest {
    pub(crate) fn of(frame: &ToHub) -> Digest {
        let mut bytes = Vec::with_capacity(256);
        let mut hasher = DefaultHasher::new();
        // The answer has come in a frame, so it fits one.
        let _ = encode_value(frame, &mut bytes);
        hasher.write(&bytes);
        Digest(hasher.finish())
    }
}

pub(crate) struct Journal(BufWriter<File>);

fn problem(error: impl Into<Box<dyn std::error::Error>>) -> Problem {
    FailureKind::Output.problem([], SystemError::Journal(error.into()).to_string())
}

impl Journal {
    pub(crate) fn new() -> Result<Journal, SystemError> {
        let file = tempfile::tempfile().map_err(|error| SystemError::Journal(error.into()))?;
        Ok(Journal(BufWriter::with_capacity(BUFFER_BYTES, file)))
    }

    /// Empties the journal.
    pub(crate) fn clear(&mut self) -> Result<(), Problem> {
        self.0.rewind().and_then(|()| self.0.get_ref().set_len(0)).map_err(problem)
    }

    pub(crate) fn sent(&mut self, frame: &ToStation) -> Result<(), Problem> {
        self.add(&Entry::Sent(frame))
    }

    pub(crate) fn received(&mut self, frame: &ToHub) -> Result<(), Problem> {
        self.add(&Entry::Received(Digest::of(frame)))
    }

    fn add(&mut self, entry: &Entry<&ToStation>) -> Result<(), Problem> {
        let mut bytes = Vec::with_capacity(256);
        encode_value(entry, &mut bytes).map_err(problem)?;
        self.0.write_all(&bytes).map_err(problem)
    }

    /// Reads the journal from its beginning. Read to the end before adding to it again, as reading
    /// and writing share the file's position.
    pub(crate) fn batches(
        &mut self,
    ) -> Result<impl Iterator<Item = Result<Vec<Entry>, Problem>>, Problem> {
        self.0.rewind().map_err(problem)?;
        let mut file = BufReader::new(self.0.get_ref());
        Ok(from_fn(move || read_batch(&mut file).map_err(problem).transpose()))
    }
}

fn read_batch(file: &mut impl BufRead) -> Result<Option<Vec<Entry>>, Box<dyn std::error::Error>> {
    let mut entries = Vec::new();
    let mut taken = 0;
    let mut length = [0; 4];
    let mut body = Vec::new();
    while taken < BATCH_BYTES && !file.fill_buf()?.is_empty() {
        file.read_exact(&mut length)?;
        body.resize(u32::from_be_bytes(length) as usize, 0);
        file.read_exact(&mut body)?;
        entries.push(decode_value(&body)?);
        taken += body.len();
    }
    Ok((!entries.is_empty()).then_some(entries))
}
