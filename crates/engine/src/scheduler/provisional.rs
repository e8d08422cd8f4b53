//! Guards, and the provisional steps that depend on them.
//!
//! From a plan's first guard on, its guards and provisional steps form a chain, of which only the
//! head is booked. A guard that passes books the steps up to the next guard, and one that fails
//! throws the chain away. So no step is ever taken back once it is booked.

use std::collections::VecDeque;

use channel_model::protocol::{Guard, Watch};
use channel_model::{Listen, Name, Record, Round};

use super::{Action, Event, Scheduler};
use crate::calls::Calls;
use crate::mail::Mail;
use crate::medium::{Medium, Reception};

/// How many steps of a chain count as one step of a [`SLICE`](super::SLICE).
const STEPS_AT_ONCE: usize = 16;

/// The room that a chain has at first, and may keep. So a long one leaves no memory behind.
const KEPT_ROOM: usize = 32;

/// A step that an earlier guard of its plan may withdraw.
pub(crate) enum Provisional<'a> {
    Wake,
    Listen(&'a Listen, Option<Watch>),
    Guard(Guard),
}

/// The chain of a plan that is still being read.
#[derive(Clone, Copy)]
pub(crate) struct OpenChain {
    /// The round of the plan's latest guard. Further provisional steps must begin after it.
    pub(crate) last_guard: Round,
    key: usize,
}

/// A booked guard, and the steps behind it. All count as outstanding.
pub(super) struct Chain {
    pub(super) name: Name,
    head: Guard,
    waiting: VecDeque<Waiting>,
}

enum Waiting {
    Guard(Guard),
    /// A step that one event in this round carries out.
    Event(Round, Event),
    Lasting(Box<Lasting>),
}

/// The arguments of [`Scheduler::add_lasting_step`].
struct Lasting {
    first: Round,
    listen: Listen,
    watch: Option<Watch>,
    arrived: u64,
}

impl Scheduler {
    /// How many of a station's plans have a guard outstanding.
    pub(crate) fn chains_of(&self, name: Name) -> usize {
        self.stations[name.index()].chains
    }

    /// Adds a step that begins in round `first` to its plan's `chain`. With no guard before it, the
    /// step is booked at once. It was planned when `arrived` packets had ever arrived.
    #[inline(always)]
    pub(crate) fn add_provisional(
        &mut self,
        name: Name,
        first: Round,
        step: Provisional,
        chain: &mut Option<OpenChain>,
        arrived: u64,
        mail: &Mail,
    ) {
        let Some(chain) = chain else {
            return match step {
                Provisional::Wake => self.wake(name, first, None),
                Provisional::Listen(listen, watch) => {
                    self.listen(name, first, listen, watch, arrived, mail)
                }
                Provisional::Guard(head) => {
                    let waiting = VecDeque::with_capacity(KEPT_ROOM);
                    let key = self.chains.insert(Chain { name, head, waiting });
                    self.stations[name.index()].chains += 1;
                    self.book(first, name, Action::Guard, key);
                    *chain = Some(OpenChain { last_guard: first, key });
                }
            };
        };
        let step = match step {
            Provisional::Wake => Waiting::Event(first, Event::new(name, Action::Wake, 0)),
            Provisional::Listen(&listen, watch) => {
                match Event::of_listen(name, first, &listen, watch) {
                    Some(event) => Waiting::Event(first, event),
                    None => Waiting::Lasting(Box::new(Lasting { first, listen, watch, arrived })),
                }
            }
            Provisional::Guard(guard) => {
                chain.last_guard = first;
                Waiting::Guard(guard)
            }
        };
        self.chains[chain.key].waiting.push_back(step);
        self.stations[name.index()].outstanding += 1;
    }

    /// Lets a guard hear its round, and books or withdraws the steps behind it.
    #[inline(always)]
    pub(super) fn hear_guard(
        &mut self,
        event @ Event { key, name, .. }: Event,
        round: Round,
        medium: &Medium,
        mail: &mut Mail,
        calls: &mut Calls,
    ) {
        let reception = medium.reception(name);
        mail.record_if(Record::Messages, name, round, reception);
        if matches!(reception, Reception::Message(message) if !message.is_flagged()) {
            self.confirm(event, mail);
        } else {
            calls.add_for_guard(name, self.remove_chain(key as usize));
        }
    }

    /// Books the steps behind a `guard` that has passed, up to the next guard. If those are many,
    /// the guard goes back among the round's listeners for the rest.
    #[inline(always)]
    fn confirm(&mut self, guard @ Event { key, name, .. }: Event, mail: &Mail) {
        for _ in 0..STEPS_AT_ONCE {
            let Chain { head, waiting, .. } = &mut self.chains[key as usize];
            match waiting.pop_front() {
                Some(Waiting::Event(round, event)) => self.wheel.book(round, event),
                Some(Waiting::Lasting(lasting)) => {
                    let Lasting { first, listen, watch, arrived } = *lasting;
                    self.stations[name.index()].outstanding -= 1;
                    self.add_lasting_step(name, first, &listen, watch, arrived, mail);
                }
                Some(Waiting::Guard(next)) => {
                    *head = next;
                    if waiting.capacity() > KEPT_ROOM + 4 * waiting.len() {
                        waiting.shrink_to_fit();
                    }
                    self.stations[name.index()].outstanding -= 1;
                    return self.wheel.book(next.round, guard);
                }
                None => {
                    self.remove_chain(key as usize);
                    return;
                }
            }
        }
        self.listeners.push(guard);
    }

    /// Throws a chain away, and returns its head.
    #[inline(never)]
    fn remove_chain(&mut self, key: usize) -> Guard {
        let Chain { name, head, waiting } = self.chains.remove(key);
        self.stations[name.index()].outstanding -= 1 + waiting.len();
        self.stations[name.index()].chains -= 1;
        head
    }
}
