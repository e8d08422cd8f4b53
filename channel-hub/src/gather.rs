//! Before round 0: starting the stations, and waiting until all have joined.

use std::future::pending;
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use channel_engine::{FailureKind, Problem, list_names};
use channel_model::Name;
use channel_run::deadline::Deadline;
use channel_wire::Link;
use tokio::task::yield_now;

use crate::supervisor::{Event, Supervisor};

/// The likeliest reason why a station's program ends at once, and without an error.
const NEVER_JOINED: &str =
    "; a station must join the hub, which in Python is done by calling main(YOUR_FUNCTION)";

/// Returns once the waiting room has a station for each name. Each station has `timeout` to join,
/// from when the last one did. Children that are killed meanwhile are restarted `restarts` times.
pub(crate) async fn gather(
    supervisor: &mut Supervisor,
    timeout: Duration,
    mut restarts: u32,
) -> Result<(), Problem> {
    let mut missing = supervisor.waiting.missing();
    let mut unstarted = missing.clone().into_iter();
    let mut deadline = Deadline::after(timeout);
    while !missing.is_empty() {
        let event = match supervisor.children.as_mut().zip(unstarted.next()) {
            Some((children, name)) => {
                children.start(name)?;
                supervisor.wait(yield_now(), &mut Deadline::default()).await?
            }
            None => supervisor.wait(pending(), &mut deadline).await?,
        };
        match event {
            Event::Done(()) => continue,
            Event::TimedOut => return Err(not_joined(missing, deadline)),
            Event::Joined => deadline = Deadline::after(timeout),
            Event::Check => supervisor.waiting.drop_gone(Link::probe),
        }
        missing = supervisor.waiting.missing();
        let Some(children) = &mut supervisor.children else { continue };
        for &name in &missing {
            let Some(status) = children.exit_status(name) else { continue };
            if status.signal().is_none() || restarts == 0 {
                let hint = if status.success() { NEVER_JOINED } else { "" };
                let what = format!("ended before the run began ({status}){hint}");
                return Err(FailureKind::NotJoined.blame(name, what));
            }
            restarts -= 1;
            children.start(name)?;
        }
    }
    Ok(())
}

fn not_joined(missing: Vec<Name>, deadline: Deadline) -> Problem {
    let plural = if missing.len() == 1 { "" } else { "s" };
    let names = list_names(&missing);
    let message =
        format!("station{plural} {names} did not join within {deadline}; --timeout sets the wait");
    FailureKind::NotJoined.problem(missing, message)
}
