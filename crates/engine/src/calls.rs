//! The order in which stations are sent reports and their plans are read.
//!
//! Calls go in batches. All of a batch's reports are sent before its plans are read, so that the
//! stations think side by side.

use std::mem;

use channel_model::protocol::Call;
use channel_model::{Name, Round};

use crate::record::sort_few;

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

#[derive(Clone, Copy, Default)]
struct Station {
    asked: Option<Asked>,
    /// The promise in its last plan.
    idle_until: Round,
}

/// What a batch needs next.
#[derive(Debug, PartialEq)]
pub(crate) enum Turn {
    /// It is repeated until [`Calls::sent`] or [`Calls::skip`].
    Send(Name, Call),
    /// It is repeated until [`Calls::answered`].
    Read(Name),
}

#[derive(Default)]
pub(crate) struct Calls {
    stations: Vec<Station>,
    /// Who is in the current batch, and what they are sent. With no call, plans are only read.
    batch: Vec<Name>,
    call: Option<Call>,
    /// How far through the batch the sending has come, and then the reading.
    sent: usize,
    read: usize,
    /// The stations for the next batch that has a call, and for the next that has none.
    to_call: Vec<Name>,
    to_read: Vec<Name>,
    exchanges: u64,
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

    /// Takes it out again. Returns whether it was there.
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
    #[inline(always)]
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
        (self.call, self.sent, self.read) = (call, 0, 0);
        true
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Option<Turn> {
        while let Some(&name) = self.batch.get(self.sent) {
            match (self.asked(name), self.call) {
                // A station that is still writing a long plan would not read, so that comes first.
                (Some(_), _) => return Some(Turn::Read(name)),
                (None, Some(call)) => return Some(Turn::Send(name, call)),
                (None, None) => self.skip(),
            }
        }
        while let Some(&name) = self.batch.get(self.read) {
            if self.asked(name).is_some_and(|asked| !asked.deferred) {
                return Some(Turn::Read(name));
            }
            self.read += 1;
        }
        None
    }

    #[inline]
    pub(crate) fn skip(&mut self) {
        self.sent += 1;
    }

    /// Notes that a station has had its call. If its plan can wait, returns until which round.
    #[inline]
    pub(crate) fn sent(&mut self, name: Name, call: Call, arrived: u64) -> Option<Round> {
        self.sent += 1;
        let (round, next) = match call {
            Call::News | Call::End(_) => return None,
            Call::Start(round) | Call::Before(round) => (round, round),
            Call::After(round) => (round, round + 1),
        };
        self.exchanges += 1;
        let station = &mut self.stations[name.index()];
        let (earliest, deferred) = (station.idle_until.max(next), station.idle_until > round);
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
        (station.asked, station.idle_until) = (None, idle_until);
    }

    /// How many calls have asked for a plan.
    pub(crate) fn exchanges(&self) -> u64 {
        self.exchanges
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Goes through a batch, in which each station that answers makes `promise`.
    fn batch(calls: &mut Calls, names: &[u16], call: Option<Call>, promise: u64) -> String {
        names.iter().for_each(|&name| calls.add(Name(name)));
        assert!(calls.begin(call));
        let turns = std::iter::from_fn(|| match calls.next()? {
            Turn::Send(name, call) => {
                let until = calls.sent(name, call, 0).map(|round| format!(" until {round}"));
                Some(format!("send {name}{}", until.unwrap_or_default()))
            }
            Turn::Read(name) => {
                calls.answered(name, Round(promise));
                Some(format!("read {name}"))
            }
        });
        Vec::from_iter(turns).join(", ")
    }

    #[test]
    fn each_is_called_once_and_all_before_any_is_read() {
        let calls = &mut Calls::new(3);
        assert_eq!(
            batch(calls, &[2, 0, 2], Some(Call::Start(Round(0))), 0),
            "send 0, send 2, read 0, read 2"
        );
        assert_eq!(batch(calls, &[1], Some(Call::News), 0), "send 1");
        assert!(!calls.begin(Some(Call::Start(Round(0)))) && calls.exchanges() == 2);
    }

    #[test]
    fn a_promise_puts_a_plan_off_until_it_is_due_or_the_next_call() {
        let (calls, after) = (&mut Calls::new(3), |round| Some(Call::After(Round(round))));
        batch(calls, &[0, 1], Some(Call::Start(Round(0))), 9);
        assert_eq!(batch(calls, &[0, 1], after(3), 0), "send 0 until 9, send 1 until 9");
        assert_eq!(batch(calls, &[1], after(5), 0), "read 1, send 1, read 1");
        Name::all(3).for_each(|name| calls.add_if_owing(name, |_| true));
        assert_eq!(batch(calls, &[], None, 0), "read 0");
    }
}
