//! The finished runs of a sweep. Each shard appends a line for each to a file of its own, so a kill
//! can harm only the line being written, and shards merge by sharing a folder.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::FORMAT;
use super::measure::Row;
use crate::table::json;

const FOLDER: &str = "journal";

#[derive(Serialize, Deserialize)]
struct Line {
    format: u32,
    key: String,
    row: Row,
}

pub(super) struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    /// Opens this shard's file, and returns it with the rows of all shards.
    pub(super) fn open(
        out: &Path,
        (own, all): (usize, usize),
    ) -> Result<(Journal, HashMap<String, Row>), String> {
        let folder = out.join(FOLDER);
        if let Some(name) = super::tables::FILES
            .iter()
            .find(|name| out.join(name).exists())
            .filter(|_| !folder.exists())
        {
            return Err(format!(
                "--out {}: it has a {name} but no sweep's journal; name another folder",
                out.display()
            ));
        }
        let path = folder.join(format!("shard-{own}-of-{all}.jsonl"));
        let unwritable = |error: io::Error| {
            format!("--out {}: cannot write {}: {error}", out.display(), path.display())
        };
        fs::create_dir_all(&folder).map_err(unwritable)?;
        let mut file = File::options().append(true).create(true).open(&path).map_err(unwritable)?;
        // Some network file systems have no locks.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(format!(
                "--out {}: shard {own}/{all} is running there already",
                out.display()
            ));
        }
        if fs::read(&path).map_err(unwritable)?.last().is_some_and(|&byte| byte != b'\n') {
            file.write_all(b"\n").map_err(unwritable)?;
        }
        Ok((Journal { path, file }, read_all(out)?))
    }

    pub(super) fn add(&mut self, key: &str, row: Row) -> Result<(), String> {
        let line = json(&Line { format: FORMAT, key: key.into(), row }) + "\n";
        self.file
            .write_all(line.as_bytes())
            .map_err(|error| format!("cannot write {}: {error}", self.path.display()))
    }
}

/// The rows of all shards, by key. A line that was cut off counts as a run not made.
pub(super) fn read_all(out: &Path) -> Result<HashMap<String, Row>, String> {
    let (folder, mut rows) = (out.join(FOLDER), HashMap::new());
    let unreadable = |error: io::Error| format!("cannot read {}: {error}", folder.display());
    for entry in folder.read_dir().map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        if path.extension().is_some_and(|extension| extension == "jsonl") {
            let bytes = fs::read(path).map_err(unreadable)?;
            let lines = bytes
                .split(|&byte| byte == b'\n')
                .filter_map(|line| serde_json::from_slice::<Line>(line).ok());
            rows.extend(
                lines.filter(|line| line.format == FORMAT).map(|line| (line.key, line.row)),
            );
        }
    }
    Ok(rows)
}
