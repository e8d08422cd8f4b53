//! The traffic source of a live run.

use std::cell::RefCell;

use channel_engine::{Injector, Problem, RoundRecord, TrafficSource};
use channel_model::Round;

use super::LiveState;

/// The ports' packets, and then any background traffic, which gets what they leave of the bucket.
pub(super) struct LiveTraffic<'a> {
    pub(super) state: &'a RefCell<LiveState>,
    pub(super) background: Option<Box<dyn TrafficSource + 'a>>,
}

impl TrafficSource for LiveTraffic<'_> {
    fn start(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.background.as_mut().map_or(Ok(()), |background| background.start(injector))
    }

    /// A port may have a packet in any round.
    fn next_round(&self) -> Option<Round> {
        Some(self.state.borrow().queues.next_round)
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.state.borrow_mut().queues.inject(injector)?;
        match &mut self.background {
            Some(background) if background.next_round() == Some(injector.record().round) => {
                background.inject(&mut injector.thinned())
            }
            _ => Ok(()),
        }
    }

    fn watches(&self) -> bool {
        self.background.as_ref().is_some_and(|background| background.watches())
    }

    fn observe(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.background.as_mut().map_or(Ok(()), |background| background.observe(record))
    }
}
