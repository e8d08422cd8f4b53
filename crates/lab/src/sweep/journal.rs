//! The finished runs of a sweep. Each shard appends a line for each to a file of its own, so a kill
//! can harm only the line being written, and shards merge by sharing a folder.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::row::Row;
use super::{FILES, FORMAT};
use crate::error::{Error, Result};
use crate::table::json;

const FOLDER: &str = "journal";
/// The version of the rule for stability, and of what is measured. Runs of another are made again.
const RULE: u32 = 2;
/// How many shards' files are kept open for reading. Others are opened for each row.
const OPEN_FILES: usize = 200;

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
            let file = File::options()
                .read(true)
                .append(true)
                .create(true)
                .open(path)
                .map_err(unwritable)?;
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
        let (length, mut last) = (file.metadata().map_err(unwritable)?.len(), *b"\n");
        file.read_at(&mut last, length.saturating_sub(1)).map_err(unwritable)?;
        if last != *b"\n" {
            file.write_all(b"\n").map_err(unwritable)?;
        }
        Ok(Journal { path, file })
    }

    pub(super) fn add(&mut self, key: u128, row: Row) -> Result<()> {
        let row = Entry { command: row.command.clone(), cells: row };
        let line =
            json(&Line { format: FORMAT, key: format!("{key:032x}"), row, rule: RULE }) + "\n";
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

/// Where a run's line is.
#[derive(Clone, Copy)]
struct Place {
    shard: u32,
    length: u32,
    offset: u64,
}

/// An index of all shards' finished runs. Their rows stay on disk.
pub(super) struct Done {
    shards: Vec<(PathBuf, Option<File>)>,
    /// By key. `None` stands for a run that was judged by another rule.
    places: HashMap<u128, Option<Place>>,
}

impl Done {
    /// A line that was cut off counts as a run not made.
    pub(super) fn read(out: &Path) -> Result<Done> {
        let mut done = Done { shards: Vec::new(), places: HashMap::new() };
        for path in shards(out)? {
            let file = done.index(&path).map_err(Error::cannot("read", &path))?;
            done.shards.push((path, (done.shards.len() < OPEN_FILES).then_some(file)));
        }
        Ok(done)
    }

    fn index(&mut self, path: &Path) -> io::Result<File> {
        let (file, mut offset) = (File::open(path)?, 0);
        for bytes in BufReader::new(&file).split(b'\n') {
            let bytes = bytes?;
            if let Ok(Line { format: FORMAT, key, rule, .. }) = serde_json::from_slice(&bytes)
                && let Ok(key) = u128::from_str_radix(&key, 16)
            {
                let place =
                    Place { shard: self.shards.len() as u32, length: bytes.len() as u32, offset };
                let known = self.places.entry(key).or_default();
                *known = (rule == RULE).then_some(place).or(*known);
            }
            offset += bytes.len() as u64 + 1;
        }
        Ok(file)
    }

    /// Whether a run is there, and was judged by today's rule.
    pub(super) fn has(&self, key: u128) -> bool {
        matches!(self.places.get(&key), Some(Some(_)))
    }

    /// Whether a run is there, but only as another rule judged it.
    pub(super) fn has_outdated(&self, key: u128) -> bool {
        matches!(self.places.get(&key), Some(None))
    }

    /// The row of a run that it [`has`](Done::has).
    pub(super) fn row(&self, key: u128) -> io::Result<Row> {
        let Place { shard, length, offset } = self.places[&key].expect("the run is done");
        let mut bytes = vec![0; length as usize];
        match &self.shards[shard as usize] {
            (_, Some(file)) => file.read_exact_at(&mut bytes, offset)?,
            (path, None) => File::open(path)?.read_exact_at(&mut bytes, offset)?,
        }
        let line: Line = serde_json::from_slice(&bytes)?;
        match u128::from_str_radix(&line.key, 16) == Ok(key) {
            true => Ok(line.row.cells),
            false => Err(io::Error::other("another sweep has rewritten the journal")),
        }
    }
}
