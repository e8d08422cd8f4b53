//! The one place where the hub waits. Whatever it waits for, it also attends here to signals, to
//! stations that join, to children that end, and to the deadline.

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::console;
use channel_run::deadline::{Deadline, TICK};
use channel_wire::WireError;
use tokio::sync::mpsc::Receiver;
use tokio::time::{Interval, MissedTickBehavior, interval};

use crate::children::Children;
use crate::listener::Candidate;
use crate::waiting::WaitingRoom;

pub(crate) struct Supervisor {
    pub(crate) waiting: WaitingRoom,
    pub(crate) children: Option<Children>,
    candidates: Receiver<Candidate>,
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

/// Why a station's or a port's link is of no more use.
pub(crate) enum Loss {
    Broken(WireError),
    Silent(Deadline),
    /// The station sent some chunks of its answer, but not the last one.
    Slow(Deadline),
}

impl Supervisor {
    pub(crate) fn new(
        candidates: Receiver<Candidate>,
        waiting: WaitingRoom,
        children: Option<Children>,
    ) -> Supervisor {
        let mut clock = interval(TICK);
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Supervisor { waiting, children, candidates, clock }
    }

    /// Waits for `work`, or for whatever happens first. Fails within a tick of a signal that ends
    /// the run, or of stdout losing its reader.
    pub(crate) async fn wait<T>(
        &mut self,
        work: impl Future<Output = T>,
        deadline: &mut Deadline,
    ) -> Result<Event<T>, Problem> {
        let event = tokio::select! {
            biased;
            result = work => Event::Done(result),
            _ = self.clock.tick() => {
                console::check_signals().and(console::check_stdout())?;
                if deadline.tick() { Event::TimedOut } else { Event::Check }
            }
            Some(()) = async { self.children.as_mut()?.await_exit().await } => Event::Check,
            Some(candidate) = self.candidates.recv() => {
                if self.waiting.admit(candidate) { Event::Joined } else { Event::Check }
            }
        };
        // The signal goes first, as it may have ended a station too.
        console::check_signals().map(|()| event)
    }

    /// Admits or refuses all stations that have said hello, without waiting.
    pub(crate) fn admit_candidates(&mut self) {
        while let Ok(candidate) = self.candidates.try_recv() {
            self.waiting.admit(candidate);
        }
    }
}

impl Loss {
    /// The kind of failure that this loss is, and words for it that go on from "station N". The
    /// process is among the `children`, unless it was started by hand.
    pub(crate) fn describe(
        &self,
        name: Name,
        children: &mut Option<Children>,
    ) -> (FailureKind, String) {
        use FailureKind::{BadFrame, StationLost, StationSilent};
        match self {
            Loss::Broken(WireError::Malformed(what)) => {
                (BadFrame, format!("broke the protocol: {what}"))
            }
            Loss::Broken(error) => match children.as_mut().and_then(|all| all.reap(name)) {
                Some(exit) => (StationLost, format!("was lost: it ended ({exit})")),
                None => (StationLost, format!("was lost: {error}")),
            },
            Loss::Silent(limit) => (StationSilent, format!("has been silent for {limit}")),
            Loss::Slow(limit) => (StationSilent, format!("did not end its plan in {limit}")),
        }
    }
}
