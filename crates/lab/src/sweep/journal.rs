//! The finished runs of a sweep. Each shard appends a line for each to a file of its own, so a kill
//! can harm only the line being written, and shards merge by sharing a folder.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::FORMAT;
use super::row::Row;
use super::tables::FILES;
use crate::error::{Error, Result};
use crate::table::json;

const FOLDER: &str = "journal";
/// The version of the rule for stability, and of what is measured. Runs of another are made again.
const RULE: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Line {
    format: u32,
    key: String,
    row: Entry,
    #[serde(default)]
    rule: u32,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    cells: Row,
    command: String,
}

/// The finished runs by key. `None` stands for one that was judged by another rule.
pub(super) type Done = HashMap<String, Option<Row>>;

pub(super) struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    /// Opens this shard's file. With `fresh`, all shards' runs are forgotten.
    pub(super) fn open(out: &Path, (own, all): (usize, usize), fresh: bool) -> Result<Journal> {
        let (folder, refuse) =
            (out.join(FOLDER), |why| Error::input(format!("--out {}", out.display()), why));
        if let Some(name) = FILES.iter().find(|name| out.join(name).exists() && !folder.exists()) {
            return Err(refuse(format!(
                "it has a {name} but no sweep's journal; name another folder"
            )));
        }
        let path = folder.join(format!("shard-{own}-of-{all}.jsonl"));
        let unwritable =
            |error: io::Error| refuse(format!("cannot write {}: {error}", path.display()));
        let lock = |path: &Path| {
            let file = File::options().append(true).create(true).open(path).map_err(unwritable)?;
            // Some network file systems have no locks.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                let shard = path.file_stem().unwrap_or_default().display();
                return Err(refuse(format!("{shard} is running there already")));
            }
            Ok(file)
        };
        fs::create_dir_all(&folder).map_err(unwritable)?;
        if fresh {
            let files = shards(out)?.iter().map(|it| lock(it)).collect::<Result<Vec<_>>>()?;
            files.iter().try_for_each(|file| file.set_len(0)).map_err(unwritable)?;
        }
        let mut file = lock(&path)?;
        if fs::read(&path).map_err(unwritable)?.last().is_some_and(|&byte| byte != b'\n') {
            file.write_all(b"\n").map_err(unwritable)?;
        }
        Ok(Journal { path, file })
    }

    pub(super) fn add(&mut self, key: &str, row: Row) -> Result<()> {
        let row = Entry { command: row.command.clone(), cells: row };
        let line = json(&Line { format: FORMAT, key: key.into(), row, rule: RULE }) + "\n";
        self.file.write_all(line.as_bytes()).map_err(Error::cannot("write", &self.path))
    }
}

fn shards(out: &Path) -> Result<Vec<PathBuf>> {
    let folder = out.join(FOLDER);
    let paths = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(Error::cannot("read", &folder))?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl"));
    Ok(paths)
}

/// The runs of all shards. A line that was cut off counts as a run not made.
pub(super) fn read_all(out: &Path) -> Result<Done> {
    let mut done = Done::new();
    for path in shards(out)? {
        let bytes = fs::read(&path).map_err(Error::cannot("read", &path))?;
        let lines = bytes.split(|&byte| byte == b'\n').map(serde_json::from_slice::<Line>);
        for Line { key, rule, row, .. } in lines.flatten().filter(|line| line.format == FORMAT) {
            let known = done.entry(key).or_default();
            *known = (rule == RULE).then_some(row.cells).or(known.take());
        }
    }
    Ok(done)
}
