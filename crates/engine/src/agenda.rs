//! The stations' outstanding steps, and who they switch on in a round.

use std::borrow::Cow;

use channel_model::protocol::{Call, Watch};
use channel_model::{Listen, Message, Name, Record, Round, Then, Until};
use slab::Slab;

use crate::calendar::Calendar;
use crate::engine::Engine;
use crate::{Problem, Stations};

/// Something booked for a station in a round. Numbers are keys of the agenda's slabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Due {
    /// Its promise to be idle runs out: read its plan.
    Collect,
    Wake,
    /// A wake at the end of the watched step with this tag.
    WakeFor(u32),
    Transmit(u32),
    /// A transmission that was found wrong when it was planned.
    Offence(u32),
    Listen(u32),
    /// A slot of its declared schedule.
    Scheduled,
    Label(u32),
}

/// A listening step under way. Its condition counts down.
pub(crate) struct Listening {
    pub(crate) listen: Listen,
    pub(crate) watch: Option<Watch>,
}

pub(crate) struct Agenda {
    pub(crate) calendar: Calendar<(Name, Due)>,
    pub(crate) messages: Slab<Message>,
    pub(crate) offences: Slab<Problem>,
    pub(crate) listening: Slab<Listening>,
    pub(crate) labels: Slab<Cow<'static, str>>,
    due: Vec<(Name, Due)>,
    // The current round.
    late: Vec<Name>,
    pub(crate) transmitters: Vec<(Name, u32)>,
    pub(crate) listeners: Vec<(Name, u32)>,
    pub(crate) recorders: Vec<(Name, Record)>,
    /// Whether a station that is on has a chunk's worth of news.
    pub(crate) has_news: bool,
}

impl Agenda {
    pub(crate) fn new() -> Agenda {
        Agenda {
            calendar: Calendar::new(),
            messages: Slab::new(),
            offences: Slab::new(),
            listening: Slab::new(),
            labels: Slab::new(),
            due: Vec::new(),
            late: Vec::new(),
            transmitters: Vec::new(),
            listeners: Vec::new(),
            recorders: Vec::new(),
            has_news: false,
        }
    }

    #[inline]
    pub(crate) fn next_round(&self) -> Round {
        self.calendar.next().unwrap_or(Round::NEVER)
    }
}

impl<S: Stations> Engine<'_, S> {
    /// Finds out who is on in the current round, and what each does.
    #[inline]
    pub(crate) async fn prepare(&mut self) {
        self.take_due();
        if !self.agenda.late.is_empty() {
            self.agenda.late.sort_unstable();
            for index in 0..self.agenda.late.len() {
                self.collect(self.agenda.late[index]).await;
            }
            self.agenda.late.clear();
            self.take_due();
        }
        if !self.callers.is_empty() {
            self.call_all(Call::Before(self.record.round)).await;
            self.take_due();
        }
        self.record.on.sort_unstable();
    }

    #[inline]
    fn take_due(&mut self) {
        let round = self.record.round;
        let mut items = std::mem::take(&mut self.agenda.due);
        self.agenda.calendar.take(round, &mut items);
        for &(name, due) in &items {
            let (agenda, seat) = (&mut self.agenda, &mut self.seats[name.index()]);
            match due {
                Due::Collect => {
                    // The plan may have been read early, and another asked for since.
                    if seat.asked.is_some_and(|asked| asked.floor == round) {
                        agenda.late.push(name);
                    }
                    continue;
                }
                Due::Wake | Due::WakeFor(_) => {
                    if let Due::WakeFor(tag) = due {
                        seat.ended.push(tag);
                    }
                    seat.outstanding -= 1;
                    self.callers.push(name);
                }
                Due::Transmit(key) => {
                    seat.outstanding -= 1;
                    agenda.transmitters.push((name, key));
                }
                Due::Label(key) => {
                    seat.outstanding -= 1;
                    self.record.stage = Some(agenda.labels.remove(key as usize));
                    continue;
                }
                Due::Offence(key) => {
                    let problem = agenda.offences.remove(key as usize);
                    self.fail(problem);
                    continue;
                }
                Due::Listen(key) => {
                    let step = &mut agenda.listening[key as usize];
                    let arrived = step.listen.until == Until::Arrival && !seat.arrivals.is_empty();
                    if arrived {
                        step.listen.slots.end = round + 1;
                        if let Some(watch) = step.watch.take_if(|watch| watch.then == Then::Wake) {
                            seat.ended.push(watch.tag);
                            self.callers.push(name);
                        }
                    }
                    agenda.listeners.push((name, key));
                }
                Due::Scheduled => {
                    let (record, next) = seat.schedule.advance(round);
                    agenda.calendar.book(next, (name, Due::Scheduled));
                    if record != Record::Nothing {
                        agenda.recorders.push((name, record));
                    }
                    seat.scheduled_mark = round.0 + 1;
                }
            }
            if seat.on_mark != round.0 + 1 {
                seat.on_mark = round.0 + 1;
                self.record.on.push(name);
            }
        }
        items.clear();
        self.agenda.due = items;
    }
}
