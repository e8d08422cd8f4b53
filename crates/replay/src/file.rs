//! The file of a replay, and the private copy that gives many runs the same traffic.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use channel_model::Delivery;
use sha2::{Digest, Sha256};

use crate::bytes::Bytes;
use crate::checksums::Checksums;
use crate::compression::{Packing, content};
use crate::error::{FileError, ReplayError};
use crate::log::Log;
use crate::table::{Columns, Source, Table};
use crate::{capture, foreign, trace, workbook};

/// Where a replay's bytes are read from.
#[derive(Clone, Debug)]
pub struct ReplayFile {
    /// The user's name for the file, which messages and printed commands show.
    pub path: PathBuf,
    /// The copy that is read in place of `path`, if one was made.
    pub copy: Option<PrivateCopy>,
    /// The content of a file that is only in memory.
    content: Option<Bytes>,
}

/// A file without a name, which is gone when this process ends, however that happens. Nobody can
/// change it, so it is parsed only once for all the runs that read it in one way.
#[derive(Clone, Debug)]
pub struct PrivateCopy {
    pub(crate) file: Arc<File>,
    logs: Arc<Mutex<HashMap<Reading, Arc<Log>>>>,
}

/// The options that reading a file depends on.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reading {
    pub(crate) checksums: Checksums,
    pub(crate) columns: Option<Columns>,
    pub(crate) gateway: Option<String>,
    pub(crate) delivery: Delivery,
}

impl ReplayFile {
    /// Reads `path` once, into a copy that no later change of the file can reach.
    pub fn copy_of(path: &Path) -> Result<ReplayFile, ReplayError> {
        let uncopied = |error| {
            let folder = std::env::temp_dir();
            let name = path.display();
            ReplayError(format!("cannot copy {name} to {} (TMPDIR): {error}", folder.display()))
        };
        let mut original = ReplayFile::from(path).open()?;
        let mut copy = tempfile::tempfile().map_err(uncopied)?;
        io::copy(&mut original, &mut copy).map_err(uncopied)?;
        Ok(ReplayFile::held(path, copy))
    }

    /// A file that nobody else can change, which is read in place of `path`.
    pub fn held(path: &Path, file: File) -> ReplayFile {
        ReplayFile { copy: Some(file.into()), ..path.into() }
    }

    /// A file with this `content`, for where there is no disk.
    pub fn in_memory(name: &str, content: Vec<u8>) -> ReplayFile {
        ReplayFile { content: Some(Bytes::in_memory(content)), ..name.into() }
    }

    fn open(&self) -> Result<Bytes, ReplayError> {
        if let Some(content) = &self.content {
            return Ok(content.clone());
        }
        let file = match &self.copy {
            Some(copy) => Ok(copy.file.clone()),
            None => File::open(&self.path).map(Arc::new),
        };
        let unreadable = |error| format!("cannot read {}: {error}", self.path.display());
        file.and_then(Bytes::of).map_err(unreadable).map_err(ReplayError)
    }

    pub(crate) fn read(&self, reading: Reading) -> Result<Arc<Log>, ReplayError> {
        let logs = self.copy.as_ref().map(|copy| copy.logs.clone()).unwrap_or_default();
        let mut logs = logs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(log) = logs.get(&reading) {
            return Ok(log.clone());
        }
        let log = read(self.open()?, &reading).map_err(|error| error.in_file(&self.path))?;
        Ok(logs.entry(reading).or_insert(log.into()).clone())
    }
}

impl<P: AsRef<Path>> From<P> for ReplayFile {
    fn from(path: P) -> ReplayFile {
        ReplayFile { path: path.as_ref().into(), copy: None, content: None }
    }
}

impl From<File> for PrivateCopy {
    fn from(file: File) -> PrivateCopy {
        PrivateCopy { file: file.into(), logs: Arc::default() }
    }
}

/// Reads `bytes` in the format that its content shows.
fn read(bytes: Bytes, reading: &Reading) -> Result<Log, FileError> {
    let mut head = Vec::new();
    // An error after the magic number is left to the format's reader.
    if let (Err(error), ..4) = (content(&bytes)?.take(512).read_to_end(&mut head), head.len()) {
        return Err(error.into());
    }
    let columns = reading.columns.as_ref();
    let mut source = Source {
        bytes,
        columns,
        gateway: reading.gateway.as_deref(),
        delivery: reading.delivery,
        is_sheet: false,
    };
    let refuse = |what| FileError::new(format!("it is {what}"));
    let mut log = if Packing::of(&head).is_some() {
        return Err(refuse("packed twice; unpack it once"));
    } else if capture::begins(&head) {
        capture::read(&source.bytes, &head, reading.checksums, reading.delivery)?
    } else if head.starts_with(workbook::MAGIC) {
        workbook::read(&source)?
    } else if let Some(log) = trace::read(&source.bytes)? {
        log
    } else {
        // A table's title may begin as any other format does, so the table is looked for first.
        let table = Table::find(&source);
        table.map_err(|error| foreign::of_file(&head).map_or(error, refuse))?.read()?
    };
    log.packets.end_run()?;
    let mut hasher = Sha256::new();
    io::copy(&mut source.bytes, &mut hasher)?;
    Ok(Log { sha256: format!("{:x}", hasher.finalize()), delivery: reading.delivery, ..log })
}
