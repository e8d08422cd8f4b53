//! Runs a scenario for a command that makes many runs: in this process, or on a cluster by way of
//! the `channel-hub` program.

use std::io::{BufReader, Read};
use std::process::{Command, Stdio};
use std::thread;

use channel_engine::{FailureKind, Observer};
use channel_record::trace::Trace;
use channel_record::{Summary, Verdict};
use channel_scenario::{Algorithms, Key, Linked, Scenario, ScenarioError, Settings, flag};

use crate::error::{Error, Result};
use crate::sim::simulate;
use crate::stability::{Growth, Judgement, settle};

/// How much of the end of a hub's stderr is kept.
const KEPT_BYTES: usize = 8192;

/// What a printed command calls this program.
pub(crate) fn this_program() -> String {
    let Linked { algorithms, adversaries } = Linked::get();
    let own = std::env::args_os().next().filter(|_| algorithms.len() + adversaries.len() > 0);
    own.map_or("channel-lab".into(), |name| name.to_string_lossy().into())
}

/// Where the stations are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Runner {
    /// In this process.
    #[default]
    Sim,
    /// In processes of the built-in `station`.
    Cluster,
    /// In processes of the user's own command.
    Own(String),
}

/// A run that got as far as its summary, however it ended.
pub(crate) struct Ran {
    pub(crate) summary: Summary,
    /// The end of what the hub and its stations wrote to stderr.
    pub(crate) stderr: String,
}

impl Runner {
    /// The runner of a `--station-command`.
    pub(crate) fn own(command: &str) -> Result<Runner> {
        match shell_words::split(command) {
            Ok(words) if words.is_empty() => {
                Err(ScenarioError::new("--station-command is empty").into())
            }
            Ok(_) => Ok(Runner::Own(command.into())),
            Err(error) => Err(Error::input("--station-command", error)),
        }
    }

    /// The longest run that is made only to judge stability.
    pub(crate) fn budget(&self) -> u64 {
        if *self == Runner::Sim { 100_000_000 } else { 1_000_000 }
    }

    /// The run that `settings` describe, with the algorithms that these stations can have.
    pub(crate) fn resolve(&self, settings: &Settings) -> Result<Scenario, ScenarioError> {
        settings.resolve(if let Runner::Own(_) = self {
            Algorithms::Any
        } else {
            Algorithms::BuiltIn
        })
    }

    /// The program and the arguments that repeat a run.
    fn words(&self, settings: &Settings) -> Vec<String> {
        let (program, how) = match self {
            Runner::Sim => (this_program(), vec!["sim".into()]),
            Runner::Cluster => ("channel-hub".into(), vec!["--spawn".into()]),
            Runner::Own(command) => ("channel-hub".into(), flag("station-command", command)),
        };
        [vec![program], how, settings.with_linked(Algorithms::Any).flags()].concat()
    }

    /// The shell command that repeats a run.
    pub(crate) fn command(&self, settings: &Settings) -> String {
        shell_words::join(self.words(settings))
    }

    /// Makes a run, and shows `observer` its rounds.
    pub(crate) fn run(&self, settings: &Settings, observer: &mut impl Observer) -> Result<Ran> {
        let scenario = self.resolve(settings)?;
        if *self == Runner::Sim {
            return Ok(Ran { summary: simulate(&scenario, observer), stderr: String::new() });
        }
        if settings.has(Key::AdversaryName) {
            let why =
                "an adversary in Rust can play only against the algorithms in its own program";
            return Err(settings.error(Key::AdversaryName, why).into());
        }
        let words = self.words(settings);
        let mut hub = Command::new(channel_run::sibling_program(&words[0]));
        hub.args(&words[1..]).args(["--json", "--trace", "/dev/stdout"]);
        let hub = hub.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut hub =
            hub.map_err(|error| Error::Io { doing: "start channel-hub".into(), error })?;

        let (stdout, stderr) = hub.stdout.take().zip(hub.stderr.take()).expect("both are piped");
        let stderr = thread::spawn(|| tail(stderr));
        let mut stdout = BufReader::new(stdout);
        let audited = follow(&mut stdout, observer);
        if audited.is_err() {
            let _ = hub.kill();
        }
        let _ = std::io::copy(&mut stdout, &mut std::io::sink());
        let _ = hub.wait();
        let stderr = stderr.join().unwrap_or_default();
        let what = match audited {
            Ok(Summary { verdict: Verdict::CutShort, .. }) => "ended in the middle of a run".into(),
            Ok(Summary { metrics, failure, .. }) => {
                return Ok(Ran { summary: Summary::new(&scenario, metrics, failure), stderr });
            }
            Err(error) => format!("gave no result ({error})"),
        };
        Err(Error::Hub { what, stderr })
    }

    /// Judges stability by runs from `first` rounds up to `budget`. Returns the last of them, whose
    /// length `settings` then has.
    pub(crate) fn judge(
        &self,
        settings: &mut Settings,
        first: u64,
        budget: u64,
    ) -> Result<(Summary, Judgement)> {
        let mut last = None;
        let mut run = |rounds| -> Result<Judgement> {
            let mut growth = Growth::new(rounds);
            let ran = self.run(settings.set(Key::Rounds, rounds), &mut growth)?;
            Ok(growth.judge(last.insert(ran.summary)))
        };
        let judged = settle(run(first)?, budget, run)?;
        Ok((last.expect("a run was made"), judged))
    }

    /// Like [`run`](Runner::run), but a stop that may not happen again is an error.
    pub(crate) fn result(
        &self,
        settings: &Settings,
        observer: &mut impl Observer,
    ) -> Result<Summary> {
        let Ran { summary, stderr } = self.run(settings, observer)?;
        match summary.failure {
            _ if summary.has_broken_down() => Ok(summary),
            Some(failure)
                if !failure.kind.is_violation() && failure.kind != FailureKind::QueueLimit =>
            {
                Err(Error::Stopped {
                    failure: failure.into(),
                    command: self.command(settings),
                    stderr,
                })
            }
            _ => Ok(summary),
        }
    }
}

/// Audits a hub's trace as it comes.
fn follow(trace: impl std::io::BufRead, observer: &mut impl Observer) -> Result<Summary> {
    let unreadable = |error| Error::Trace { path: "its trace".into(), error };
    let mut trace = Trace::open(trace).map_err(|_| Error::input("its trace", "there is none"))?;
    while let Some(record) = trace.next_round().map_err(unreadable)? {
        observer
            .round(record)
            .map_err(|it| Error::input("its trace", it.in_round(record.round).to_string()))?;
    }
    crate::audit::genuine("its trace".as_ref(), trace.finish().map_err(unreadable)?)
}

fn tail(mut pipe: impl Read) -> String {
    let (mut kept, mut chunk) = (Vec::new(), [0; KEPT_BYTES]);
    while let Ok(count @ 1..) = pipe.read(&mut chunk) {
        kept.extend(&chunk[..count]);
        kept.drain(..kept.len().saturating_sub(KEPT_BYTES));
    }
    String::from_utf8_lossy(&kept).trim().into()
}
