//! Where packets come from.

use channel_model::Round;

use crate::engine::Injector;
use crate::failure::{FailureKind, Problem};
use crate::record::RoundRecord;

/// A run's traffic: a pattern, flows, a replay, a user's adversary or the ports of a live run.
///
/// The engine holds every source to the same rules. An error from any method stops the run.
pub trait TrafficSource {
    /// Called once, before round 0. The source may book jams here, but must not inject.
    fn start(&mut self, _injector: &mut Injector) -> Result<(), Problem> {
        Ok(())
    }

    /// The next round in which to call [`inject`](TrafficSource::inject), or `None` if there is no
    /// more traffic. Asked after `start` and after each `inject`.
    fn next_round(&self) -> Option<Round>;

    /// Injects the packets of the round that `next_round` named, which has just been played.
    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem>;

    /// Whether to call [`observe`](TrafficSource::observe). Asked once, after `start`.
    fn watches(&self) -> bool {
        false
    }

    /// Shows the source a round that was played, before any injection in that round. Idle rounds
    /// may be skipped.
    fn observe(&mut self, _record: &RoundRecord) -> Result<(), Problem> {
        Ok(())
    }
}

/// A source that does not watch the channel, and the rounds that it jams, in order.
pub struct WithJams<'a, S>(pub S, pub &'a [Round]);

impl<S: TrafficSource> TrafficSource for WithJams<'_, S> {
    fn start(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        for &round in self.1 {
            let refused =
                |why| FailureKind::Input.problem([], format!("cannot jam round {round}: {why}"));
            injector.jam(round).map_err(refused)?;
        }
        self.0.start(injector)
    }

    fn next_round(&self) -> Option<Round> {
        self.0.next_round()
    }

    #[inline]
    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.0.inject(injector)
    }
}
