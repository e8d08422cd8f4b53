//! Telling stations what they may know, and reading their answers.

use std::mem;

use channel_model::protocol::{Account, Call};
use channel_model::{Name, Round};

use crate::agenda::Task;
use crate::engine::Engine;
use crate::seat::{Asked, Seat};
use crate::{FailureKind, Problem, Stations};

/// How many entries a report's lists may each have, so that it stays well inside a frame.
pub(crate) fn chunk_size(content_bytes: usize) -> usize {
    (128 * 1024 / (content_bytes + 128)).max(1)
}

impl<S: Stations> Engine<'_, S> {
    /// Reads every station's first plan.
    pub(crate) async fn start(&mut self) {
        self.callers.extend(Name::all(self.rules.stations));
        self.call_all(Call::Start).await;
        for (name, seat) in Name::all(self.rules.stations).zip(&self.seats) {
            if let Some(first) = seat.schedule.first() {
                self.agenda.calendar.book(first, Task::Scheduled.of(name, 0));
            }
        }
    }

    /// Once the run cannot go on, stations are left alone. After a violation the others are still
    /// asked, as a lower station may have one in the same round.
    #[inline]
    fn is_cut_off(&self) -> bool {
        self.failure.as_ref().is_some_and(|failure| !failure.kind.is_violation())
    }

    /// Calls the `callers`, writing to all before reading from any.
    #[inline]
    pub(crate) async fn call_all(&mut self, call: Call) {
        if self.callers.len() > 1 {
            self.callers.sort_unstable();
            self.callers.dedup();
        }
        self.exchanges += self.callers.len() as u64;
        let now = match call {
            Call::After(round) => round + 1,
            _ => self.record.round,
        };
        for index in 0..self.callers.len() {
            let name = self.callers[index];
            // A station that is still writing a long plan would not read, so its plan comes first.
            if self.seats[name.index()].asked.is_some() {
                self.collect(name).await;
            }
            if self.is_cut_off() {
                break;
            }
            let sent = self.tell(name, call).await;
            self.check(sent);
            let seat = &mut self.seats[name.index()];
            let promise = mem::take(&mut seat.idle_until);
            let (floor, deferred) = (promise.max(now), promise > self.record.round);
            seat.asked = Some(Asked { call, floor, deferred, arrived: seat.arrived });
            if deferred {
                self.agenda.calendar.book(floor, Task::Collect.of(name, 0));
            }
        }
        for index in 0..self.callers.len() {
            let name = self.callers[index];
            if self.seats[name.index()].asked.is_some_and(|asked| !asked.deferred) {
                self.collect(name).await;
            }
        }
        self.callers.clear();
    }

    /// Sends a station its news, and with any other call also its arrivals.
    #[inline]
    async fn tell(&mut self, name: Name, call: Call) -> Result<(), Problem> {
        let Seat { news, arrivals, .. } = &mut self.seats[name.index()];
        if call != Call::News {
            for &(slot, round) in arrivals.iter() {
                if news.arrivals.len() == self.chunk {
                    let ended = mem::take(&mut news.ended);
                    news.call = Call::News;
                    self.stations.send(name, news).await?;
                    news.clear();
                    news.ended = ended;
                }
                news.arrivals.push(self.ledger.tell(slot, round));
            }
            arrivals.clear();
            arrivals.shrink_to(self.chunk);
            if news.ended.len() > 1 {
                news.ended.sort_unstable();
            }
        }
        news.call = call;
        let sent = self.stations.send(name, news).await;
        news.clear();
        sent
    }

    /// Passes on what has piled up for stations that are on but have not asked to be called.
    pub(crate) async fn send_news(&mut self) {
        self.agenda.has_news = false;
        for index in 0..self.record.on.len() {
            let name = self.record.on[index];
            let seat = &self.seats[name.index()];
            if seat.news.received.len().max(seat.news.heard.len()) >= self.chunk {
                self.collect(name).await;
                if self.failure.is_none() {
                    let sent = self.tell(name, Call::News).await;
                    self.check(sent);
                }
            }
        }
    }

    /// Reads and books a station's plan, if it owes one.
    #[inline]
    pub(crate) async fn collect(&mut self, name: Name) {
        if let Some(asked) = self.seats[name.index()].asked.take()
            && !self.is_cut_off()
        {
            let read = self.read_plan(name, &asked).await;
            self.check(read);
        }
    }

    #[inline]
    async fn read_plan(&mut self, name: Name, asked: &Asked) -> Result<(), Problem> {
        let mut length = self.seats[name.index()].outstanding;
        loop {
            self.stations.plan(name, &mut self.plan).await?;
            if self.plan.more && self.plan.steps.is_empty() {
                return Err(FailureKind::BadPlan.blame(name, "sent an empty chunk of a plan"));
            }
            length += self.plan.steps.len();
            self.check_length(name, length)?;
            let mut steps = mem::take(&mut self.plan.steps);
            for step in steps.drain(..) {
                self.accept(name, step, asked)?;
            }
            self.plan.steps = steps;
            if !self.plan.more {
                self.seats[name.index()].idle_until = self.plan.idle_until;
                return Ok(());
            }
        }
    }

    /// Flushes all news, and compares each station's account with the ledger.
    pub(crate) async fn audit(&mut self, end: Round) {
        self.record.begin(end);
        let names = Name::all(self.rules.stations);
        for name in names.clone() {
            self.collect(name).await;
        }
        for name in names.clone() {
            if self.failure.is_none() {
                let sent = self.tell(name, Call::End(end)).await;
                self.check(sent);
            }
        }
        for (name, held) in names.zip(self.ledger.holdings()) {
            if self.failure.is_none() {
                let received = self.seats[name.index()].delivered;
                let agrees = self.stations.account(name).await.and_then(|said| {
                    crate::account::check(name, said, Account { received, held }, &self.ledger)
                });
                self.check(agrees);
            }
        }
    }
}
