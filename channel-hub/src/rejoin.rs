//! Replacing a lost station, while the engine waits and notices nothing.
//!
//! A station's state follows from what it was told. So a replacement is told the same, from the
//! journal, and must give the answers that the hub has already acted on. An answer that the hub had
//! not yet read is simply the next frame on the new link.

use std::future::pending;
use std::time::Duration;

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::console;
use channel_run::deadline::Deadline;
use channel_wire::{Link, ToStation, WireError};

use crate::journal::{Digest, Entry, Journal};
use crate::listener::Candidate;
use crate::supervisor::{Event, Loss, Supervisor};

/// How many replacements in a row may fail, so that a station that always crashes ends the run.
pub(crate) const MAX_TRIES: u32 = 20;

/// What the hub keeps with `--rejoin`.
pub(crate) struct Rejoin {
    /// How long to wait for a replacement. Zero is for ever.
    pub(crate) wait: Duration,
    /// How long to wait for each answer of a replacement. Zero is for ever.
    pub(crate) timeout: Duration,
    /// The stations' journals, by name.
    pub(crate) journals: Vec<Journal>,
}

/// Why a station was not replaced.
enum ReplaceError {
    /// The run cannot go on.
    Fatal(Problem),
    /// No replacement came.
    Absent(Deadline),
    /// The replacement was lost as well.
    Lost(Loss),
    /// The replacement's answer of this number is not the first station's.
    Differs(u64),
}

use ReplaceError::{Absent, Differs, Fatal, Lost};

impl Rejoin {
    /// The link to a replacement that is up to date, for station `name`, to which `what` happened.
    pub(crate) async fn replace(
        &mut self,
        supervisor: &mut Supervisor,
        name: Name,
        what: String,
        tries: &mut u32,
    ) -> Result<Link, Problem> {
        console::say(format!("station {name} {what}; waiting for a replacement"));
        let give_up = |why| Err(FailureKind::StationLost.blame(name, format!("{what}, and {why}")));
        let mut last = String::new();
        while *tries < MAX_TRIES {
            *tries += 1;
            let fate = match self.try_replacement(supervisor, name).await {
                Ok(link) => return Ok(link),
                Err(Fatal(problem)) => return Err(problem),
                Err(Absent(limit)) => {
                    let hint = "--rejoin sets the wait";
                    return give_up(format!("was not replaced within {limit}{last}; {hint}"));
                }
                // The hub's own command would only do the same again.
                Err(Differs(answer)) if supervisor.children.is_some() => {
                    return give_up(format!("its replacement {}", differs(answer)));
                }
                Err(Differs(answer)) => differs(answer),
                Err(Lost(loss)) => loss.describe(name, &mut supervisor.children).1,
            };
            console::say(format!("a replacement for station {name} {fate}"));
            last = format!(" (the last to try {fate})");
        }
        give_up(format!("{MAX_TRIES} replacements in a row got no further{last}"))
    }

    async fn try_replacement(
        &mut self,
        supervisor: &mut Supervisor,
        name: Name,
    ) -> Result<Link, ReplaceError> {
        let mut spare = await_spare(supervisor, name, Deadline::after(self.wait)).await?;
        tracing::info!(station = name.0, peer = %spare.peer, "a replacement begins to catch up");
        let journal = &mut self.journals[name.index()];
        let error = match catch_up(supervisor, journal, &mut spare.link, self.timeout).await {
            Ok(count) => {
                console::say(format!("station {name} is replaced, with {count} answers checked"));
                return Ok(spare.link);
            }
            Err(error) => error,
        };
        match error {
            Differs(answer) => spare.refuse(format!("it {}", differs(answer))),
            Fatal(_) => spare.link.close_with(&ToStation::Goodbye),
            Absent(_) | Lost(_) => {}
        }
        Err(error)
    }
}

/// Takes a spare for station `name`. If there is none, restarts its process or waits for one.
async fn await_spare(
    supervisor: &mut Supervisor,
    name: Name,
    mut deadline: Deadline,
) -> Result<Candidate, ReplaceError> {
    supervisor.admit_candidates();
    let mut restarted = false;
    loop {
        supervisor.waiting.drop_gone(Link::probe_past_frames);
        match (supervisor.waiting.take(name), &mut supervisor.children) {
            (Some(spare), _) => return Ok(spare),
            (None, Some(children)) if !restarted => children.start(name).map_err(Fatal)?,
            (None, Some(children)) if children.exit_status(name).is_some() => {
                return Err(Lost(Loss::Broken(WireError::Closed)));
            }
            (None, _) => {}
        }
        restarted = true;
        let event = supervisor.wait(pending::<()>(), &mut deadline).await.map_err(Fatal)?;
        if let Event::TimedOut = event {
            return Err(Absent(deadline));
        }
    }
}

/// Tells a replacement all of `journal`, and returns how many answers it has repeated.
async fn catch_up(
    supervisor: &mut Supervisor,
    journal: &mut Journal,
    link: &mut Link,
    timeout: Duration,
) -> Result<u64, ReplaceError> {
    let mut answers = 0;
    let mut deadline = Deadline::after(timeout);
    for batch in journal.batches().map_err(Fatal)? {
        let batch = batch.map_err(Fatal)?;
        for entry in &batch {
            if let Entry::Sent(frame) = entry {
                link.queue(frame).map_err(|error| Lost(Loss::Broken(error)))?;
            }
        }
        for entry in &batch {
            let Entry::Received(first) = entry else { continue };
            let answer =
                with_spare(supervisor, link, &mut deadline, Link::receive_while_flushing).await?;
            answers += 1;
            if Digest::of(&answer) != *first {
                return Err(Differs(answers));
            } else if answer.is_last_chunk() {
                deadline = Deadline::after(timeout);
            }
        }
        // Nothing is sent to a station that owes an answer, so this waits for none.
        with_spare(supervisor, link, &mut Deadline::after(timeout), Link::flush).await?;
    }
    Ok(answers)
}

/// Does `work` on a replacement's link. Other losses are dealt with afterwards, one by one.
async fn with_spare<T>(
    supervisor: &mut Supervisor,
    link: &mut Link,
    deadline: &mut Deadline,
    work: impl AsyncFn(&mut Link) -> Result<T, WireError>,
) -> Result<T, ReplaceError> {
    loop {
        match supervisor.wait(work(link), deadline).await.map_err(Fatal)? {
            Event::Done(result) => return result.map_err(|error| Lost(Loss::Broken(error))),
            Event::TimedOut => return Err(Lost(Loss::Silent(*deadline))),
            Event::Joined | Event::Check => {}
        }
    }
}

fn differs(answer: u64) -> String {
    format!(
        "did not repeat answer {answer} of the lost station; --rejoin needs the same deterministic program"
    )
}
