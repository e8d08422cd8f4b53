//! The order in which stations are sent reports and their plans are read.
//!
//! Calls go in batches. All of a batch's reports are sent before its plans are read, so that the
//! stations think side by side.

use std::mem;

use channel_model::protocol::{Call, Guard, Report};
use channel_model::{Name, Round};

use crate::collections::sort_few;

/// A call whose plan has not been read.
#[derive(Clone, Copy)]
pub(crate) struct Asked {
    pub(crate) call: Call,
    /// The earliest round that the plan may have a step in.
    pub(crate) earliest: Round,
    /// Whether the station has promised to be idle until `earliest`, so that the plan can wait.
    pub(crate) deferred: bool,
    /// How many packets had ever arrived at the station by this call.
    pub(crate) arrived: u64,
}

#[derive(Clone, Default)]
struct Station {
    asked: Option<Asked>,
    /// The round before which the station has promised, in its last plan, to plan nothing.
    idle_until: Round,
    /// The promise that replaces `idle_until`, if the station's next call is for a failed guard.
    guard_promise: Option<Round>,
    /// The tags of the watched steps that the station's next call is for.
    ended: Vec<u32>,
}

/// What a batch needs next.
pub(crate) enum Need {
    /// A station's report must be sent. The need lasts until [`Calls::sent`] or [`Calls::skip`].
    Send(Name, Call),
    /// A station's plan must be read. The need lasts until [`Calls::answered`].
    Read(Name),
}

#[derive(Default)]
pub(crate) struct Calls {
    stations: Vec<Station>,
    /// The stations of the current batch, in order.
    batch: Vec<Name>,
    /// What the current batch is sent. With no call, plans are only read.
    call: Option<Call>,
    /// How far through the batch the sending has come.
    sent: usize,
    /// How far through the batch the reading has come.
    read: usize,
    /// The stations for the next batch that has a call.
    to_call: Vec<Name>,
    /// The stations for the next batch that has no call.
    to_read: Vec<Name>,
    /// How many calls have asked for a plan.
    pub(crate) exchanges: u64,
}

impl Calls {
    pub(crate) fn new(stations: u64) -> Calls {
        Calls { stations: vec![Station::default(); stations as usize], ..Calls::default() }
    }

    /// Puts a station in the next batch that has a call.
    #[inline]
    pub(crate) fn add(&mut self, name: Name) {
        self.to_call.push(name);
    }

    /// Has a station called for its watched step with this `tag`.
    #[inline]
    pub(crate) fn add_for(&mut self, name: Name, tag: u32) {
        self.stations[name.index()].ended.push(tag);
        self.add(name);
    }

    /// Has a station called for a `guard` that has failed. Of several promises, the weakest counts.
    pub(crate) fn add_for_guard(&mut self, name: Name, guard: Guard) {
        let promise = self.stations[name.index()].guard_promise.get_or_insert(guard.idle_until);
        *promise = guard.idle_until.min(*promise);
        self.add_for(name, guard.tag);
    }

    /// Takes a station out of the next batch that has a call. Returns whether it was there.
    pub(crate) fn remove(&mut self, name: Name) -> bool {
        self.to_call.extract_if(.., |other| *other == name).count() > 0
    }

    /// Puts a station in the next batch that has no call, if it owes a plan that passes `is_due`.
    #[inline]
    pub(crate) fn add_if_owing(&mut self, name: Name, is_due: impl Fn(&Asked) -> bool) {
        if self.asked(name).is_some_and(is_due) {
            self.to_read.push(name);
        }
    }

    /// Whether anybody is in a next batch.
    #[inline]
    pub(crate) fn any_due(&self) -> bool {
        self.to_call.len() | self.to_read.len() != 0
    }

    /// Begins a batch. Returns whether there is anybody in it.
    #[inline(always)]
    pub(crate) fn begin(&mut self, call: Option<Call>) -> bool {
        let names = if call.is_some() { &mut self.to_call } else { &mut self.to_read };
        if names.is_empty() {
            return false;
        }
        if names.len() > 1 {
            sort_few(names);
            names.dedup();
        }
        self.batch.clear();
        mem::swap(&mut self.batch, names);
        self.call = call;
        self.sent = 0;
        self.read = 0;
        true
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Option<Need> {
        while let Some(&name) = self.batch.get(self.sent) {
            match (self.asked(name), self.call) {
                // A station that is still writing a long plan would not read, so that comes first.
                (Some(_), _) => return Some(Need::Read(name)),
                (None, Some(call)) => return Some(Need::Send(name, call)),
                (None, None) => self.skip(),
            }
        }
        while let Some(&name) = self.batch.get(self.read) {
            if self.asked(name).is_some_and(|asked| !asked.deferred) {
                return Some(Need::Read(name));
            }
            self.read += 1;
        }
        None
    }

    #[inline]
    pub(crate) fn skip(&mut self) {
        self.sent += 1;
    }

    /// Adds the tags to a `report` that has a station's call, and notes that the station has had
    /// it. If the station's plan can wait, returns until which round.
    #[inline(always)]
    pub(crate) fn sent(&mut self, name: Name, report: &mut Report, arrived: u64) -> Option<Round> {
        self.sent += 1;
        let call = report.call;
        let (round, next) = match call {
            Call::News | Call::End(_) => return None,
            Call::Start(round) | Call::Before(round) => (round, round),
            Call::After(round) => (round, round + 1),
        };
        self.exchanges += 1;
        let station = &mut self.stations[name.index()];
        if !station.ended.is_empty() {
            station.ended.sort_unstable();
            mem::swap(&mut station.ended, &mut report.ended);
            station.idle_until = station.guard_promise.take().unwrap_or(station.idle_until);
        }
        let earliest = station.idle_until.max(next);
        let deferred = station.idle_until > round;
        station.asked = Some(Asked { call, earliest, deferred, arrived });
        deferred.then_some(earliest)
    }

    #[inline]
    pub(crate) fn asked(&self, name: Name) -> Option<&Asked> {
        self.stations[name.index()].asked.as_ref()
    }

    /// Notes that a station owes no plan any more, and what it promises of its next.
    #[inline]
    pub(crate) fn answered(&mut self, name: Name, idle_until: Round) {
        let station = &mut self.stations[name.index()];
        station.asked = None;
        station.idle_until = idle_until;
    }
}
