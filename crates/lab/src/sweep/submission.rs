//! Which shards belong together.
//!
//! A submission is one start of a sweep: one process, or one for each shard. Submissions are
//! numbered upwards within a folder, and each shard notes in a file which one it last belonged to.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::SWEEP;
use super::journal::{Journal, RUNS_EXTENSION, Shard, Writer};
use crate::error::{Error, Result};
use crate::table::json;

const EXTENSION: &str = "submission";

/// What the shards of one submission have in common.
#[derive(Serialize, Deserialize)]
pub(super) struct Submission {
    pub(super) number: u64,
    /// The [hash of the plan](super::plan::Plan::hash), in hexadecimal.
    pub(super) sweep: String,
    pub(super) shards: usize,
    /// The value of `--submission`.
    pub(super) name: Option<String>,
}

impl Submission {
    /// Starts `shard`, as a part of the submission that is under way if it belongs to that, and else
    /// of this one, whose number is raised above all that the folder has. Returns the shard's file
    /// of runs, and the number of its submission.
    pub(super) fn start(mut self, journal: Journal, shard: Shard) -> Result<(Writer, u64)> {
        // Shards take turns here. Without locks those that start together still get one number.
        let turn = journal.open(&journal.path("lock"))?;
        let _ = turn.lock();
        let writer = Writer::open(journal, shard)?;
        let own_note = writer.path.with_extension(EXTENSION);
        let notes = read_notes(journal)?;

        let is_running =
            |note: &PathBuf| journal.lock(&note.with_extension(RUNS_EXTENSION)).is_err();
        let mut other_sweeps = notes.iter().filter(|(_, other)| other.sweep != self.sweep);
        if other_sweeps.any(|(note, _)| *note != own_note && is_running(note)) {
            return Err(journal.refusal("a different sweep is running there; name another folder"));
        }

        let latest = notes.iter().map(|(_, other)| other.number).max().unwrap_or(0);
        let mut under_way = notes.iter().filter(|(_, other)| other.number == latest);
        let joined = if self.name.is_some() {
            notes.iter().rfind(|(_, other)| other.name == self.name)
        } else if under_way.clone().any(|(note, _)| *note == own_note) {
            // A submission starts each shard once, so a second start begins another.
            None
        } else {
            under_way.find(|(_, other)| other.shards > 1 && self.shards > 1)
        };
        let is_finished = journal.out.join(SWEEP).exists();
        self.number = match joined {
            Some((_, other)) if other.sweep == self.sweep && other.shards == self.shards => {
                other.number
            }
            Some((_, other)) if other.sweep != self.sweep && !is_finished => {
                return Err(journal.refusal(
                    "it has shards of a different sweep, which is unfinished: the file, the flags, \
                     a replay or a station's code differs; name another folder, or begin with a \
                     shard that has run there before",
                ));
            }
            _ => self.number.max(latest + 1),
        };
        fs::write(&own_note, json(&self) + "\n").map_err(Error::cannot("write", &own_note))?;
        Ok((writer, self.number))
    }
}

/// Each shard's note, and the submission that it names. One that a kill has cut off is left out.
fn read_notes(journal: Journal) -> Result<Vec<(PathBuf, Submission)>> {
    let read = |path: PathBuf| {
        let submission = serde_json::from_slice(&fs::read(&path).ok()?).ok()?;
        Some((path, submission))
    };
    Ok(journal.files(EXTENSION)?.into_iter().filter_map(read).collect())
}
