//! The JSON Lines of `--adversary-command`, as docs/adversaries.md has them.

mod pipes;

use std::time::Duration;

use channel_engine::{FailureKind, Problem, RoundRecord};
use channel_model::{Name, Round};
use channel_traffic::{Moves, Strategy, Terms};
use serde::{Deserialize, Serialize};

use pipes::Pipes;

const VERSION: u32 = 1;
/// How much of a line that is not an answer is quoted.
const QUOTED_CHARACTERS: usize = 80;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Message<'a> {
    Start {
        version: u32,
        #[serde(flatten)]
        terms: &'a Terms,
        next_jam: Option<Round>,
    },
    Seen {
        #[serde(flatten)]
        record: &'a RoundRecord,
        queued: u64,
    },
    Turn {
        round: Round,
        queued: u64,
        allowance: u64,
        next_jam: Option<Round>,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object")]
struct Answer {
    #[serde(default)]
    inject: Vec<Packets>,
    #[serde(default)]
    jam: Vec<Round>,
    next: Option<Round>,
    #[serde(default)]
    done: bool,
    watch: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Packets {
    source: Name,
    destination: Name,
    count: Option<u64>,
}

/// An adversary that is a child process.
pub(crate) struct AdversaryProcess {
    pipes: Pipes,
    terms: Terms,
    /// Whether the adversary wants `seen` lines.
    watches: bool,
}

impl Strategy for AdversaryProcess {
    fn start(&mut self, moves: &mut Moves) -> Result<(), Problem> {
        let next_jam = moves.next_jam();
        self.pipes.send(&Message::Start { version: VERSION, terms: &self.terms, next_jam })?;
        self.read_answer(moves)
    }

    fn see(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if self.watches {
            self.pipes.send(&Message::Seen { record, queued: record.queued })?;
        }
        Ok(())
    }

    fn turn(&mut self, record: &RoundRecord, moves: &mut Moves) -> Result<(), Problem> {
        self.pipes.send(&Message::Turn {
            round: record.round,
            queued: record.queued,
            allowance: moves.allowance(),
            next_jam: moves.next_jam(),
        })?;
        self.read_answer(moves)
    }
}

impl AdversaryProcess {
    /// Starts `command`, which has `timeout` for each answer.
    pub(crate) fn spawn(command: &str, timeout: Duration, terms: Terms) -> Result<Self, Problem> {
        Ok(AdversaryProcess { pipes: Pipes::open(command, timeout)?, terms, watches: true })
    }

    fn read_answer(&mut self, moves: &mut Moves) -> Result<(), Problem> {
        let line = self.pipes.receive()?;
        let Answer { inject, jam, next, done, watch } =
            serde_json::from_slice(&line).map_err(|why| not_an_answer(&line, &why))?;
        for Packets { source, destination, count } in inject {
            moves.inject(source, destination, count.unwrap_or(1));
        }
        for round in jam {
            moves.jam(round);
        }
        if let Some(round) = done.then_some(Round::NEVER).or(next) {
            moves.wait_until(round);
        }
        self.watches = watch.unwrap_or(self.watches);
        Ok(())
    }
}

fn not_an_answer(line: &[u8], why: &serde_json::Error) -> Problem {
    let clipped = |text: &str, most| String::from_iter(text.trim().chars().take(most));
    let line = clipped(&String::from_utf8_lossy(line), QUOTED_CHARACTERS);
    let why = clipped(&why.to_string(), 2 * QUOTED_CHARACTERS);
    let message = format!(
        "the adversary wrote {line:?}, which is not an answer ({why}); anything else goes to stderr"
    );
    FailureKind::AdversaryBreach.problem([], message)
}
