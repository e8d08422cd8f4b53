//! A run on real processes, by way of the `channel-hub` program and its trace.

use std::io::{self, BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::thread;

use channel_engine::Observer;
use channel_record::trace::Trace;
use channel_record::{Summary, Verdict};
use channel_scenario::Scenario;

use crate::error::{Error, Result};

/// How much of the end of a hub's stderr is kept.
const KEPT_BYTES: usize = 8192;

/// Starts the hub with `words`, which describe `scenario`, and shows `observer` its rounds. Returns
/// the summary, and the end of what the hub and its stations wrote to stderr.
pub(super) fn run(
    words: &[String],
    scenario: &Scenario,
    observer: &mut impl Observer,
) -> Result<(Summary, String)> {
    let mut hub = Command::new(channel_run::process::sibling_program(&words[0]));
    hub.args(&words[1..]).args(["--json", "--no-explain", "--trace", "/dev/stdout"]);
    let not_started = |error| Error::Io { doing: "start channel-hub".into(), error };
    match scenario.replay().and_then(|replay| replay.held_file()) {
        // The replay's copy has no name, and this flag overrides the one in `words`.
        Some(copy) => {
            hub.args(["--replay", "/dev/stdin"]).stdin(copy.try_clone().map_err(not_started)?)
        }
        None => hub.stdin(Stdio::null()),
    };
    let mut hub = hub.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(not_started)?;

    let (stdout, stderr) = hub.stdout.take().zip(hub.stderr.take()).expect("both are piped");
    let stderr = thread::spawn(|| tail(stderr));
    let mut stdout = BufReader::new(stdout);
    let audited = follow(&mut stdout, observer);
    if audited.is_err() {
        let _ = hub.kill();
    }
    let _ = io::copy(&mut stdout, &mut io::sink());
    let _ = hub.wait();
    let stderr = stderr.join().unwrap_or_default();
    let what = match audited {
        Ok(Summary { verdict: Verdict::CutShort, .. }) => "ended in the middle of a run".into(),
        Ok(Summary { metrics, failure, .. }) => {
            return Ok((Summary::new(scenario, metrics, failure), stderr));
        }
        Err(error) => format!("gave no result ({error})"),
    };
    Err(Error::Hub { what, stderr })
}

/// Audits a hub's trace as it comes.
fn follow(trace: impl BufRead, observer: &mut impl Observer) -> Result<Summary> {
    let unreadable = |error| Error::Trace { path: "its trace".into(), error };
    let mut trace = Trace::open(trace).map_err(|_| Error::input("its trace", "there is none"))?;
    while let Some(record) = trace.next_round().map_err(unreadable)? {
        observer.round(record).map_err(|problem| {
            Error::input("its trace", problem.in_round(record.round).to_string())
        })?;
    }
    crate::audit::genuine("its trace".as_ref(), trace.finish().map_err(unreadable)?)
}

/// Reads `pipe` to its end, and returns the last [`KEPT_BYTES`].
fn tail(mut pipe: impl Read) -> String {
    let mut kept = Vec::new();
    let mut chunk = [0; KEPT_BYTES];
    while let Ok(count @ 1..) = pipe.read(&mut chunk) {
        kept.extend(&chunk[..count]);
        kept.drain(..kept.len().saturating_sub(KEPT_BYTES));
    }
    String::from_utf8_lossy(&kept).trim().into()
}
