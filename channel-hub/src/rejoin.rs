//! Replacing a lost station, while the engine waits and notices nothing.
//!
//! A station's state follows from what it was told. So a replacement is told the same, from the
//! journal, and must give the answers that the hub has already acted on. An answer that the hub had
//! not yet read is simply the next frame on the new link.

use std::time::Duration;

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::console;
use channel_wire::{Link, WireError};

use crate::cluster::{Cluster, Loss};
use crate::door::Visitor;
use crate::journal::{Digest, Entry, Journal};
use crate::patience::Patience;
use crate::spares::Spares;

/// How many replacements in a row may fail, so that a station that always crashes ends the run.
pub(crate) const MAX_TRIES: u32 = 20;
/// How much of a journal is sent ahead of the answers.
const BATCH_BYTES: usize = 32 * 1024;

/// What the hub keeps with `--rejoin`.
pub(crate) struct Rejoin {
    /// How long to wait for a replacement. Zero is for ever.
    wait: Duration,
    /// By name.
    pub(crate) journals: Vec<Journal>,
    pub(crate) spares: Spares,
}

impl Rejoin {
    pub(crate) fn new(wait: Duration, stations: u64) -> Result<Rejoin, String> {
        let journals = Name::all(stations).map(|_| Journal::new()).collect::<Result<_, _>>()?;
        Ok(Rejoin { wait, journals, spares: Spares::new(stations as usize) })
    }
}

/// Why a replacement came to nothing.
enum Setback {
    /// The run cannot go on.
    Fatal(Problem),
    /// None came.
    Absent(Patience),
    /// It was lost as well.
    Lost(Loss),
    /// Its answer of this number is not the first station's.
    Differs(u64),
}

impl From<Problem> for Setback {
    fn from(problem: Problem) -> Setback {
        Setback::Fatal(problem)
    }
}

impl Cluster {
    /// Puts a replacement that is up to date in place of station `name`, to which `what` happened.
    pub(crate) async fn replace(
        &mut self,
        name: Name,
        what: String,
        tries: &mut u32,
    ) -> Result<(), Problem> {
        // If it is only stopped or cut off, it learns from this that it is out.
        self.links[name.index()] = None;
        console::say(format!("station {name} {what}; waiting for a replacement"));
        let give_up = |why| FailureKind::StationLost.blame(name, format!("{what}, and {why}"));
        let mut last = String::new();
        while *tries < MAX_TRIES {
            *tries += 1;
            let (fate, is_final) = match self.try_replacement(name).await {
                Ok(answers) => {
                    console::say(format!(
                        "station {name} is replaced, with {answers} answers checked"
                    ));
                    return Ok(());
                }
                Err(Setback::Fatal(problem)) => return Err(problem),
                Err(Setback::Absent(patience)) => {
                    return Err(give_up(format!(
                        "was not replaced within {patience}{last}; --rejoin sets the wait"
                    )));
                }
                Err(Setback::Lost(loss)) => (self.describe(name, &loss).1, false),
                // The hub's own command would only do the same again.
                Err(Setback::Differs(answer)) => (differs(answer), self.children.is_some()),
            };
            if is_final {
                return Err(give_up(format!("its replacement {fate}")));
            }
            console::say(format!("a replacement for station {name} {fate}"));
            last = format!(" (the last to try {fate})");
        }
        Err(give_up(format!("{MAX_TRIES} replacements in a row got no further{last}")))
    }

    /// Returns how many answers the replacement has repeated.
    async fn try_replacement(&mut self, name: Name) -> Result<u64, Setback> {
        let mut spare = self.await_spare(name).await?;
        tracing::info!(station = name.0, peer = %spare.peer, "the replay begins");
        let replayed = self.replay(name, &mut spare.link).await;
        match replayed {
            Ok(_) => self.links[name.index()] = Some(self.adjust(spare.link)),
            Err(Setback::Differs(answer)) => spare.refuse(format!("it {}", differs(answer))),
            Err(Setback::Fatal(_)) => spare.link.close_with(&channel_wire::ToStation::Goodbye),
            Err(_) => {}
        }
        replayed
    }

    fn rejoin(&mut self) -> &mut Rejoin {
        self.rejoin.as_mut().expect("stations are replaced only with --rejoin")
    }

    async fn await_spare(&mut self, name: Name) -> Result<Visitor, Setback> {
        self.look_around()?;
        if let Some(spare) = self.rejoin().spares.take(name) {
            return Ok(spare);
        }
        if let Some(children) = &mut self.children {
            children.start(name)?;
        }
        let mut patience = Patience::new(self.rejoin().wait);
        loop {
            tokio::select! {
                Some(visitor) = self.door.visitors.recv() => {
                    // Past the limit on spares, which those for other names may have reached.
                    if visitor.name.is_none_or(|asked| asked == name) {
                        return Ok(visitor);
                    }
                    self.rejoin().spares.admit(visitor);
                }
                _ = self.clock.tick() => {
                    console::check_signals()?;
                    if self.children.as_mut().is_some_and(|all| all.exit_status(name).is_some()) {
                        return Err(Setback::Lost(Loss::Broken(WireError::Closed)));
                    }
                    if patience.runs_out() {
                        return Err(Setback::Absent(patience));
                    }
                }
            }
        }
    }

    async fn replay(&mut self, name: Name, link: &mut Link) -> Result<u64, Setback> {
        let mut journal = self.rejoin().journals[name.index()].reader()?;
        let (mut answers, mut scratch) = (0, Vec::new());
        loop {
            self.look_around()?;
            let batch = journal.batch(BATCH_BYTES)?;
            if batch.is_empty() {
                return Ok(answers);
            }
            for entry in &batch {
                if let Entry::Sent(frame) = entry {
                    link.queue(frame).map_err(|error| Setback::Lost(Loss::Broken(error)))?;
                }
            }
            for entry in &batch {
                if let Entry::Received(first) = entry {
                    let answer = self.with_spare(link, Link::receive_while_flushing).await?;
                    answers += 1;
                    if Digest::of(&answer, &mut scratch) != *first {
                        return Err(Setback::Differs(answers));
                    }
                }
            }
            // Nothing is sent to a station that owes an answer, so this waits for none.
            self.with_spare(link, Link::flush).await?;
        }
    }

    /// Does `work` on a replacement's link. Other losses are dealt with afterwards, one by one.
    async fn with_spare<T>(
        &mut self,
        link: &mut Link,
        work: impl AsyncFn(&mut Link) -> Result<T, WireError>,
    ) -> Result<T, Setback> {
        let mut patience = Patience::new(self.answer_timeout);
        loop {
            tokio::select! {
                biased;
                result = work(link) => {
                    return result.map_err(|error| Setback::Lost(Loss::Broken(error)));
                }
                _ = self.clock.tick() => {}
            }
            self.look_around()?;
            if patience.runs_out() {
                return Err(Setback::Lost(Loss::Silent(patience)));
            }
        }
    }
}

fn differs(answer: u64) -> String {
    format!(
        "did not repeat answer {answer} of the lost station; --rejoin needs the same deterministic program"
    )
}
