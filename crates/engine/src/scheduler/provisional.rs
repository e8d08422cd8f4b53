//! Guards, and the provisional steps that depend on them.
//!
//! From a plan's first guard on, its guards and provisional steps form a chain, of which only the
//! head is booked. A guard that passes books the steps up to the next guard, and one that fails
//! throws the chain away. So no step is ever taken back once it is booked.

use channel_model::protocol::{Guard, Watch};
use channel_model::{Listen, Name, Record, Round};

use super::{Action, Event, Scheduler};
use crate::calls::Calls;
use crate::mail::Mail;
use crate::medium::{Medium, Reception};

/// How many links of a chain count as one step of a [`SLICE`](super::SLICE).
const LINKS_AT_ONCE: usize = 16;

/// A step that an earlier guard of its plan may withdraw.
pub(crate) enum Provisional<'a> {
    Wake,
    Listen(&'a Listen, Option<Watch>),
    Guard(Guard),
}

/// The end of a chain whose plan is still being read.
#[derive(Clone, Copy)]
pub(crate) struct Chain {
    /// The round of the plan's latest guard. Further provisional steps must begin after it.
    pub(crate) last_guard: Round,
    last_link: usize,
}

/// One step of a chain. It counts as outstanding.
pub(super) struct Link {
    pub(super) name: Name,
    step: Waiting,
    next: Option<u32>,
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
    /// Adds a step that begins in round `first` to its plan's `chain`. With no guard before it, the
    /// step is booked at once. It was planned when `arrived` packets had ever arrived.
    #[inline(always)]
    pub(crate) fn add_provisional(
        &mut self,
        name: Name,
        first: Round,
        step: Provisional,
        chain: &mut Option<Chain>,
        arrived: u64,
        mail: &Mail,
    ) {
        let Some(chain) = chain else {
            return match step {
                Provisional::Wake => self.wake(name, first, None),
                Provisional::Listen(listen, watch) => {
                    self.listen(name, first, listen, watch, arrived, mail)
                }
                Provisional::Guard(guard) => {
                    let key =
                        self.links.insert(Link { name, step: Waiting::Guard(guard), next: None });
                    self.book(first, name, Action::Guard, key);
                    *chain = Some(Chain { last_guard: first, last_link: key });
                }
            };
        };
        let step = match step {
            Provisional::Wake => Waiting::Event(first, Event::new(name, Action::Wake, 0)),
            Provisional::Listen(listen, watch) => {
                match Event::of_listen(name, first, listen, watch) {
                    Some(event) => Waiting::Event(first, event),
                    None => Waiting::Lasting(Box::new(Lasting {
                        first,
                        listen: *listen,
                        watch,
                        arrived,
                    })),
                }
            }
            Provisional::Guard(guard) => {
                chain.last_guard = first;
                Waiting::Guard(guard)
            }
        };
        let key = self.links.insert(Link { name, step, next: None });
        self.links[chain.last_link].next = Some(key as u32);
        chain.last_link = key;
        self.stations[name.index()].outstanding += 1;
    }

    /// Lets a guard hear its round, and books or withdraws the steps behind it. If those are many,
    /// the guard goes back among the round's listeners for the rest.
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
        let passes = matches!(reception, Reception::Message(message) if !message.is_flagged());
        let mut next = self.links[key as usize].next;
        for _ in 0..LINKS_AT_ONCE {
            let Some(link) = next else { break };
            next = if passes {
                self.confirm(link as usize, mail)
            } else {
                self.remove_link(link as usize).next
            };
        }
        if next.is_some() {
            self.links[key as usize].next = next;
            self.listeners.push(event);
        } else if let Waiting::Guard(guard) = self.remove_link(key as usize).step
            && !passes
        {
            calls.add_for_guard(name, guard);
        }
    }

    /// Books a link whose guard has passed. Returns the next link, unless that has a later guard.
    #[inline(always)]
    fn confirm(&mut self, key: usize, mail: &Mail) -> Option<u32> {
        let Link { name, ref step, next } = self.links[key];
        match *step {
            Waiting::Guard(guard) => {
                self.wheel.book(guard.round, Event::new(name, Action::Guard, key));
                return None;
            }
            Waiting::Event(round, event) => {
                self.wheel.book(round, event);
                self.links.remove(key);
            }
            Waiting::Lasting(ref lasting) => {
                let Lasting { first, listen, watch, arrived } = **lasting;
                self.remove_link(key);
                self.add_lasting_step(name, first, &listen, watch, arrived, mail);
            }
        }
        next
    }

    #[inline(always)]
    fn remove_link(&mut self, key: usize) -> Link {
        let link = self.links.remove(key);
        self.stations[link.name.index()].outstanding -= 1;
        link
    }
}
