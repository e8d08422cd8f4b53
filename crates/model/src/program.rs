//! Runs an algorithm without a runtime.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::mem;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use crate::held::census;
use crate::protocol::{Account, Arrival, Call, Plan, Report, Step, Tally};
use crate::radio::{Mailbox, OWN_TAG};
use crate::{Fault, Held, Radio, Round, Setup};

/// The room that an empty queue or plan keeps. So a burst that has left leaves no memory behind.
const KEPT_ROOM: usize = 512;

/// How many rounds [`Radio::refused`] remembers.
const KEPT_REFUSALS: usize = 4096;

type Algorithm = Pin<Box<dyn Future<Output = Result<(), Fault>>>>;

/// One station's running algorithm: reports go in, and plans come out.
pub struct Program {
    /// `None` once the algorithm has returned.
    algorithm: Option<Algorithm>,
    mailbox: Rc<RefCell<Mailbox>>,
    /// The serial number of the latest arrival. These count up.
    arrival_serial: u32,
    /// The serial number of the latest returned packet. These count down, so that it sorts first.
    return_serial: u32,
    /// Packets that have returned, until the next call.
    returned: Vec<Arrival>,
    received: Tally,
    /// The round before which the run has ended, once it has.
    end: Round,
    /// How long the list of planned packets may get, before those of past rounds are forgotten.
    forget_at: usize,
}

impl Program {
    /// Prepares `algorithm` to run as the station that `setup` describes.
    pub fn new<F>(setup: Setup, algorithm: impl FnOnce(Radio) -> F) -> Program
    where
        F: Future<Output = Result<(), Fault>> + 'static,
    {
        let mailbox = Rc::<RefCell<Mailbox>>::default();
        let algorithm = Box::pin(algorithm(Radio { setup, mailbox: mailbox.clone() }));
        Program {
            algorithm: Some(algorithm),
            mailbox,
            arrival_serial: 0,
            return_serial: 0,
            returned: Vec::new(),
            received: Tally::default(),
            end: Round(0),
            forget_at: 0,
        }
    }

    /// Empties `report` into the station. If the report calls for a plan, runs the algorithm until
    /// that has to wait again.
    #[inline]
    pub fn tell(&mut self, report: &mut Report) {
        if report.returned.len() | report.refused.len() | self.returned.len() != 0 {
            self.tell_returns_and_refusals(report);
        }
        let mut guard = self.mailbox.borrow_mut();
        let mailbox = &mut *guard;
        if !report.arrivals.is_empty() {
            for arrival in report.arrivals.drain(..) {
                self.arrival_serial = self.arrival_serial.wrapping_add(1);
                mailbox.queue.push_back(Held::new(arrival, self.arrival_serial, false));
            }
        }
        if !report.received.is_empty() {
            for packet in &report.received {
                self.received.add(packet);
            }
            match &mut mailbox.received {
                Some(kept) => kept.extend(report.received.drain(..)),
                None => report.received.clear(),
            }
        }
        if report.heard.len() > 1 && mailbox.heard.is_empty() {
            // Trading buffers copies nothing.
            report.heard =
                mem::replace(&mut mailbox.heard, mem::take(&mut report.heard).into()).into();
        } else if report.heard.len() > 1 {
            mailbox.heard.extend(report.heard.drain(..));
        } else if let Some(heard) = report.heard.pop() {
            mailbox.heard.push_back(heard);
        }
        for &tag in &report.ended {
            match tag {
                OWN_TAG => mailbox.own_step_ended = true,
                _ => mailbox.ended.push_back(tag),
            }
        }
        report.ended.clear();
        let now = match report.call {
            Call::News => return,
            Call::End(end) => return self.end = end,
            Call::Start(round) | Call::Before(round) | Call::After(round) => round,
        };
        if mailbox.planned.len() >= self.forget_at {
            mailbox.planned.retain(|&(round, _)| round >= now);
            self.forget_at = 2 * mailbox.planned.len() + 64;
            mailbox.planned.shrink_to(2 * self.forget_at);
        }
        mailbox.call = report.call;
        drop(guard);
        self.poll();
    }

    /// Returned packets go to the front of the queue, in order, once a call has brought the last.
    #[cold]
    fn tell_returns_and_refusals(&mut self, report: &mut Report) {
        let Mailbox { queue, refused, .. } = &mut *self.mailbox.borrow_mut();
        refused.extend(report.refused.drain(..));
        refused.drain(..refused.len().saturating_sub(KEPT_REFUSALS));
        self.returned.append(&mut report.returned);
        if report.call != Call::News {
            for arrival in self.returned.drain(..).rev() {
                self.return_serial = self.return_serial.wrapping_sub(1);
                queue.push_front(Held::new(arrival, self.return_serial, true));
            }
        }
    }

    #[inline]
    fn poll(&mut self) {
        let Some(algorithm) = &mut self.algorithm else { return };
        let mut context = Context::from_waker(Waker::noop());
        if let Poll::Ready(result) = algorithm.as_mut().poll(&mut context) {
            self.algorithm = None;
            if let Err(Fault(reason)) = result {
                self.mailbox.borrow_mut().plan.steps.push(Step::GiveUp(reason));
            }
        }
    }

    /// Moves the answer to the last call into `plan`, in place of what it held.
    #[inline]
    pub fn answer(&mut self, plan: &mut Plan) {
        let Mailbox { plan: own, queue, has_loose_guard, .. } = &mut *self.mailbox.borrow_mut();
        if *has_loose_guard && self.algorithm.is_some() {
            refuse_loose_guard(own);
        }
        if queue.capacity() > KEPT_ROOM && queue.is_empty() {
            *queue = VecDeque::new();
        }
        if !plan.steps.is_empty() {
            plan.steps.clear();
            plan.steps.shrink_to(KEPT_ROOM);
        }
        mem::swap(&mut plan.steps, &mut own.steps);
        plan.idle_until = mem::take(&mut own.idle_until);
        plan.more = false;
    }

    /// Ends the algorithm, and answers [`Call::End`] from the packets that it really has.
    pub fn account(&mut self) -> Account {
        let Mailbox { queue, planned, .. } = self.mailbox.take();
        let mut held = census((self.algorithm.take(), queue));
        for &(_, hash) in planned.iter().filter(|(round, _)| *round >= self.end) {
            held.add_hash(hash);
        }
        Account { received: self.received, held }
    }
}

/// An ordinary `await` would take a guard's failure for the end of its own step.
#[cold]
fn refuse_loose_guard(plan: &mut Plan) {
    let reason = "after Radio::guard it must await wake_provisionally or wait_provisionally";
    plan.steps.push(Step::GiveUp(reason.into()));
}
