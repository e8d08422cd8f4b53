//! The observer of a live run.

use std::cell::RefCell;

use channel_engine::{Observer, Problem, RoundRecord};
use channel_model::Round;
use channel_run::OutputSink;

use super::LiveState;

/// Hands each delivery from a port to its destination's port at once, without waiting for any
/// station, and passes all rounds on to the run's files.
pub(super) struct LiveObserver<'a> {
    pub(super) state: &'a RefCell<LiveState>,
    pub(super) outputs: &'a mut OutputSink,
}

impl Observer for LiveObserver<'_> {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        let LiveState { ports, queues, progress, .. } = &mut *self.state.borrow_mut();
        progress.add(record);
        if queues.delivery_is_from_port
            && let Some((packet, bytes)) = record.delivered.zip(record.content.as_ref())
            && !ports.deliver(packet.destination, bytes)
        {
            queues.counts.unread += 1;
        }
        self.outputs.write_round(record, queues.delivery_is_from_port)
    }

    fn pulse(&mut self, round: Round) -> Result<(), Problem> {
        self.outputs.pulse(round)
    }
}
