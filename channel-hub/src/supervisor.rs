//! The one place where the hub waits. Whatever it waits for, it also attends here to signals, to
//! stations that join, to children that end, and to the deadline.

use std::future::poll_fn;
use std::io;
use std::task::Poll;

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::console;
use channel_run::deadline::{Deadline, TICK};
use channel_wire::WireError;
use tokio::signal::unix::{Signal, signal};
use tokio::sync::mpsc::Receiver;
use tokio::time::{Interval, MissedTickBehavior, interval};

use crate::children::Children;
use crate::listener::Candidate;
use crate::waiting::WaitingRoom;

pub(crate) struct Supervisor {
    pub(crate) waiting: WaitingRoom,
    pub(crate) children: Option<Children>,
    candidates: Receiver<Candidate>,
    signals: Vec<Signal>,
    clock: Interval,
}

/// What ended a wait.
pub(crate) enum Event<T> {
    Done(T),
    TimedOut,
    /// A station has entered the waiting room.
    Joined,
    /// A child has ended, or a tick has passed: it is time to check the links that nobody reads.
    Check,
}

/// Why a station's link is of no more use.
pub(crate) enum Loss {
    Broken(WireError),
    Silent(Deadline),
    /// It sent some chunks of its answer, but not the last one.
    Slow(Deadline),
}

impl Supervisor {
    pub(crate) fn new(
        candidates: Receiver<Candidate>,
        waiting: WaitingRoom,
        children: Option<Children>,
    ) -> io::Result<Supervisor> {
        let signals = console::ending_signals().iter().map(|&number| signal(number.into()));
        let (signals, mut clock) = (signals.collect::<Result<_, _>>()?, interval(TICK));
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Ok(Supervisor { waiting, children, candidates, signals, clock })
    }

    /// Waits for `work`, or for whatever happens first. It fails after a signal that ends the run,
    /// and if nobody reads stdout any more.
    pub(crate) async fn wait<T>(
        &mut self,
        work: impl Future<Output = T>,
        deadline: &mut Deadline,
    ) -> Result<Event<T>, Problem> {
        // A signal wakes only one wait, but all later ones must fail too.
        console::check_signals()?;
        let signalled = poll_fn(|context| {
            let any = self.signals.iter_mut().any(|signal| signal.poll_recv(context).is_ready());
            if any { Poll::Ready(()) } else { Poll::Pending }
        });
        tokio::select! {
            biased;
            result = work => Ok(Event::Done(result)),
            () = signalled => console::check_signals().map(|()| Event::Check),
            _ = self.clock.tick() => {
                console::check_stdout()?;
                Ok(if deadline.tick() { Event::TimedOut } else { Event::Check })
            }
            Some(()) = async { self.children.as_mut()?.await_exit().await } => Ok(Event::Check),
            Some(candidate) = self.candidates.recv() => {
                Ok(if self.waiting.admit(candidate) { Event::Joined } else { Event::Check })
            }
        }
    }

    /// Admits or refuses all that have said hello, without waiting.
    pub(crate) fn admit_candidates(&mut self) {
        while let Ok(candidate) = self.candidates.try_recv() {
            self.waiting.admit(candidate);
        }
    }

    /// The kind of failure that a loss is, and words for it that go on from "station N".
    pub(crate) fn describe(&mut self, name: Name, loss: &Loss) -> (FailureKind, String) {
        use FailureKind::{BadFrame, StationLost, StationSilent};
        match (loss, self.children.as_mut().and_then(|children| children.reap(name))) {
            (Loss::Broken(WireError::Malformed(what)), _) => {
                (BadFrame, format!("broke the protocol: {what}"))
            }
            (Loss::Broken(_), Some(exit)) => (StationLost, format!("was lost: it ended ({exit})")),
            (Loss::Broken(error), None) => (StationLost, format!("was lost: {error}")),
            (Loss::Silent(limit), _) => (StationSilent, format!("has been silent for {limit}")),
            (Loss::Slow(limit), _) => (StationSilent, format!("did not end its plan in {limit}")),
        }
    }
}
