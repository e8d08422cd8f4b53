//! The observer of a live run.

use std::cell::RefCell;

use channel_engine::{Observer, Problem, RoundRecord};
use channel_model::Round;
use channel_run::OutputSink;

use super::state::LiveState;

/// Hands each delivery from a port to its destination's port at once, without waiting for any
/// station, and passes all rounds on to the run's files.
pub(super) struct LiveObserver<'a, 'b> {
    pub(super) state: &'a RefCell<LiveState>,
    pub(super) sink: &'a mut OutputSink<'b>,
}

impl Observer for LiveObserver<'_, '_> {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.state.borrow_mut().progress.add(record);
        self.sink.round(record)
    }

    fn wants_content(&self) -> bool {
        true
    }

    fn content(&mut self, record: &RoundRecord, bytes: &[u8]) -> Result<(), Problem> {
        let LiveState { ports, queues, .. } = &mut *self.state.borrow_mut();
        let Some(packet) = record.delivered.filter(|_| queues.delivery_is_from_port()) else {
            return self.sink.content(record, bytes);
        };
        if !ports.deliver(packet.destination, bytes) {
            queues.counts.unread += 1;
        }
        self.sink.ip_packet(record, bytes)
    }

    fn pulse(&mut self, round: Round) -> Result<(), Problem> {
        self.sink.pulse(round)
    }
}
