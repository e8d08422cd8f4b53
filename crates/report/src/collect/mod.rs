//! What a page needs of a run, gathered in memory that does not grow with the run.

mod journeys;
mod queues;
mod series;
mod tallies;
mod windows;

use std::ops::Range;

use channel_engine::{Observer, PacketRecord, Problem, RoundRecord};
use channel_model::Round;

use crate::Span;
pub(crate) use journeys::Journey;
pub(crate) use queues::Sizes;
pub(crate) use series::{Delays, QueueSizes};
pub(crate) use tallies::{Pair, Pairs, Spent};
use windows::{EXPLAINED_ROUNDS, Recorder};
pub(crate) use windows::{Frame, Purpose, Window};

/// Watches a run, so that it can be drawn.
pub struct Collector {
    totals: Totals,
    recorder: Recorder,
}

/// What is kept of all rounds.
pub(crate) struct Totals {
    pub(crate) queue: QueueSizes,
    pub(crate) delays: Delays,
    pub(crate) pairs: Pairs,
    pub(crate) spent: Spent,
}

impl Collector {
    /// A collector that also keeps the timeline of the `chosen` rounds.
    pub fn new(stations: u64, chosen: Option<Span>) -> Collector {
        let totals = Totals {
            queue: QueueSizes::default(),
            delays: Delays::default(),
            pairs: Pairs::new(stations as usize),
            spent: Spent::new(stations as usize),
        };
        Collector { totals, recorder: Recorder::new(chosen) }
    }

    /// The rounds that stations should explain for a page with these `chosen` rounds. Where the
    /// worst packet will be is not known, and sentences about all rounds would slow a long run.
    pub fn explained_rounds(chosen: Option<Span>) -> Vec<Range<Round>> {
        let spans = [Span { first: 0, last: EXPLAINED_ROUNDS - 1 }].into_iter().chain(chosen);
        spans.map(|span| Round(span.first)..Round(span.last + 1)).collect()
    }

    /// Takes the next round in which something happened. The round must keep the channel's rules.
    pub fn add(&mut self, record: &RoundRecord) {
        self.totals.queue.add(record.round.0, record.queued);
        self.totals.spent.add(record);
        if let Some(packet) = &record.delivered {
            self.totals.delays.add(record.round - packet.injected);
            self.totals.pairs.deliver(packet, record.round - packet.injected);
        }
        for packet in &record.dropped {
            self.totals.pairs.drop(packet, record.round - packet.injected);
        }
        self.recorder.add(record);
    }

    /// Takes a packet that was never delivered. Such packets come after the last round, in any order.
    pub fn add_waiting(&mut self, packet: PacketRecord) {
        self.totals.pairs.wait(&packet);
        self.recorder.add_waiting(packet);
    }

    /// All that was gathered of a run that ended before round `end`.
    pub(crate) fn finish(mut self, end: u64, failed: bool) -> (Totals, Vec<Window>) {
        self.totals.queue.end(end);
        self.totals.spent.end(end);
        (self.totals, self.recorder.finish(end, failed))
    }
}

impl Observer for Collector {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.add(record);
        Ok(())
    }
}
