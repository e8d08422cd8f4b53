//! Stations that wait to replace a lost one.

use std::time::{Duration, Instant};

use channel_model::Name;
use channel_wire::Link;

use crate::door::Visitor;

/// How much longer than the hub needs to notice a loss a spare may wait for a taken name.
const MARGIN: Duration = Duration::from_secs(2);

pub(crate) struct Spares {
    /// In order of arrival.
    waiting: Vec<(Visitor, Instant)>,
    limit: usize,
}

impl Spares {
    pub(crate) fn new(limit: usize) -> Spares {
        Spares { waiting: Vec::new(), limit }
    }

    pub(crate) fn admit(&mut self, visitor: Visitor) {
        if self.waiting.len() >= self.limit {
            self.sweep();
        }
        if self.waiting.len() >= self.limit {
            return visitor
                .refuse(format!("the run has all its stations and {} spares", self.limit));
        }
        tracing::info!(peer = %visitor.peer, name = ?visitor.name, "a spare waits");
        self.waiting.push((visitor, Instant::now()));
    }

    /// One that asks for `name`, or else one that takes any.
    pub(crate) fn take(&mut self, name: Name) -> Option<Visitor> {
        self.sweep();
        let find = |asked| self.waiting.iter().position(|(spare, _)| spare.name == asked);
        let index = find(Some(name)).or_else(|| find(None))?;
        Some(self.waiting.remove(index).0)
    }

    /// Refuses those that ask for the name of a station that has proved to be alive: had it been
    /// lost when they came, the hub would have noticed within `notice_time`.
    pub(crate) fn refuse_doubles(&mut self, notice_time: Duration) {
        let is_double = |(spare, since): &mut (Visitor, Instant)| {
            spare.name.is_some() && since.elapsed() > notice_time.saturating_add(MARGIN)
        };
        for (spare, _) in self.waiting.extract_if(.., is_double) {
            if let Some(name) = spare.name {
                spare.refuse_as_double(name);
            }
        }
    }

    fn sweep(&mut self) {
        self.waiting.retain_mut(|(spare, _)| spare.link.probe_past_frames().is_ok());
    }

    pub(crate) fn into_links(self) -> impl Iterator<Item = Link> {
        self.waiting.into_iter().map(|(spare, _)| spare.link)
    }
}
