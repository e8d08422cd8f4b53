//! Runs a scenario for a command that makes many runs: in this process, or on a cluster by way of
//! the `channel-hub` program.

use std::io::{BufReader, Read};
use std::process::{Command, Stdio};
use std::thread;

use channel_engine::Observer;
use channel_run::Summary;
use channel_run::trace::{Audited, Trace};
use channel_scenario::{Algorithms, Scenario, ScenarioError, Settings};

use crate::sim::simulate;

/// How much of the end of a hub's stderr is kept.
const KEPT_BYTES: usize = 8192;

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
        let program: &[&str] = match self {
            Runner::Sim => &["channel-lab", "sim"],
            Runner::Cluster => &["channel-hub", "--spawn"],
            Runner::Own(command) => &["channel-hub", "--station-command", command],
        };
        program.iter().map(|word| word.to_string()).chain(settings.flags()).collect()
    }

    /// The shell command that repeats a run.
    pub(crate) fn command(&self, settings: &Settings) -> String {
        shell_words::join(self.words(settings))
    }

    /// Makes a run, and shows `observer` its rounds.
    pub(crate) fn run(
        &self,
        settings: &Settings,
        observer: &mut impl Observer,
    ) -> Result<Ran, String> {
        let scenario = self.resolve(settings).map_err(|error| error.to_string())?;
        if *self == Runner::Sim {
            return Ok(Ran { summary: simulate(&scenario, observer), stderr: String::new() });
        }
        let words = self.words(settings);
        let mut hub = Command::new(channel_run::sibling_program(&words[0]));
        hub.args(&words[1..]).args(["--json", "--trace", "/dev/stdout"]);
        let hub = hub.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut hub = hub.map_err(|error| format!("cannot start channel-hub: {error}"))?;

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
        match audited {
            Ok(Audited { metrics, failure, cut_short: false, .. }) => {
                Ok(Ran { summary: Summary::new(&scenario, metrics, failure), stderr })
            }
            Ok(_) => Err(format!("channel-hub ended in the middle of a run:\n{stderr}")),
            Err(error) => Err(format!("channel-hub gave no result ({error}):\n{stderr}")),
        }
    }
}

fn follow(trace: impl std::io::BufRead, observer: &mut impl Observer) -> Result<Audited, String> {
    let mut trace = Trace::open(trace).map_err(|_| "it wrote no trace")?;
    while let Some(record) = trace.next_round().map_err(|error| error.to_string())? {
        observer.round(record).map_err(|problem| problem.in_round(record.round).to_string())?;
    }
    match trace.finish().map_err(|error| error.to_string())? {
        audited if audited.differences.is_empty() => Ok(audited),
        audited => {
            Err(format!("its summary and its trace differ in {}", audited.differences.join(", ")))
        }
    }
}

fn tail(mut pipe: impl Read) -> String {
    let (mut kept, mut chunk) = (Vec::new(), [0; KEPT_BYTES]);
    while let Ok(count @ 1..) = pipe.read(&mut chunk) {
        kept.extend(&chunk[..count]);
        kept.drain(..kept.len().saturating_sub(KEPT_BYTES));
    }
    String::from_utf8_lossy(&kept).trim().into()
}
