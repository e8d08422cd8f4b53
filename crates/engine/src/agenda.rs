//! The stations' outstanding steps, and who they switch on in a round.

use std::borrow::Cow;

use channel_model::protocol::{Call, Watch};
use channel_model::{Listen, Message, Name, Record, Round, Then, Until};
use slab::Slab;

use crate::calendar::Calendar;
use crate::engine::Engine;
use crate::schedule::Cursor;
use crate::{Problem, Stations};

/// About how many packets fit in the processor's own cache, and how far ahead to fetch more.
const CACHED_PACKETS: u64 = 8192;
const WARM_ROUNDS: u64 = 128;

/// Something booked for a station in a round. It fits in a register, as a round handles many.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub(crate) struct Due {
    /// A key of the slab that `task` needs, or a tag.
    pub(crate) key: u32,
    pub(crate) name: Name,
    pub(crate) task: Task,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
pub(crate) enum Task {
    /// Its promise to be idle runs out: read its plan.
    Collect,
    Wake,
    /// A wake at the end of the watched step with this tag.
    WakeFor,
    Transmit,
    /// A transmission that was found wrong when it was planned.
    Offence,
    Listen,
    /// A listening step of one round that only receives. It needs no slab.
    On,
    /// A listening step of one round, with this tag, that records it and asks for a report.
    Hear,
    /// A slot of its declared schedule.
    Scheduled,
    Label,
}

impl Task {
    #[inline]
    pub(crate) fn of(self, name: Name, key: u32) -> Due {
        Due { key, name, task: self }
    }
}

/// A listening step under way. Its condition counts down.
pub(crate) struct Listening {
    pub(crate) listen: Listen,
    pub(crate) watch: Option<Watch>,
    pub(crate) cursor: Cursor,
    /// For `Until::Turn`: the silences since the last turn, and the arrivals that were known.
    pub(crate) silences: u64,
    pub(crate) arrived: u64,
}

pub(crate) struct Agenda {
    pub(crate) calendar: Calendar<Due>,
    pub(crate) messages: Slab<Message>,
    pub(crate) offences: Slab<Problem>,
    pub(crate) listening: Slab<Listening>,
    pub(crate) labels: Slab<Cow<'static, str>>,
    warm_until: Round,
    // The current round.
    late: Vec<Name>,
    pub(crate) transmitters: Vec<Due>,
    pub(crate) listeners: Vec<Due>,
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

            warm_until: Round(0),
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
    /// Reads the plans that are due, and calls the stations that wake in the current round.
    #[inline]
    pub(crate) async fn ask_before(&mut self) {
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
    }

    /// Begins the current round with what is booked for it. Returns whether stations must be asked.
    #[inline]
    pub(crate) fn open_round(&mut self) -> bool {
        self.agenda.calendar.move_to(self.record.round);
        if self.ledger.queued() > CACHED_PACKETS && self.record.round >= self.agenda.warm_until {
            self.warm();
        }
        self.take_due();
        !self.callers.is_empty() || !self.agenda.late.is_empty()
    }

    /// The packets of a long queue have left the cache by the time they are due. Looking up many at
    /// once lets the processor fetch them side by side.
    fn warm(&mut self) {
        let Agenda { calendar, messages, warm_until, .. } = &mut self.agenda;
        let sent: Vec<_> =
            calendar.upcoming(WARM_ROUNDS).filter(|due| due.task == Task::Transmit).collect();
        let packets = sent.iter().filter_map(|due| messages[due.key as usize].packet.as_ref());
        self.ledger.warm(&packets.map(|packet| packet.handle).collect::<Vec<_>>());
        *warm_until = self.record.round + WARM_ROUNDS;
    }

    fn take_due(&mut self) {
        let round = self.record.round;
        let mark = round.0 + 1;
        while let Some(due @ Due { key, name, task }) = self.agenda.calendar.pop() {
            let (agenda, seat) = (&mut self.agenda, &mut self.seats[name.index()]);
            match task {
                Task::Collect => {
                    // The plan may have been read early, and another asked for since.
                    if seat.asked.is_some_and(|asked| asked.floor == round) {
                        agenda.late.push(name);
                    }
                    continue;
                }
                Task::Wake | Task::WakeFor => {
                    if task == Task::WakeFor {
                        seat.news.ended.push(key);
                    }
                    seat.outstanding -= 1;
                    self.callers.push(name);
                }
                Task::Transmit => {
                    seat.outstanding -= 1;
                    agenda.transmitters.push(due);
                }
                Task::On => seat.outstanding -= 1,
                Task::Hear => agenda.listeners.push(due),
                Task::Listen => {
                    let step = &mut agenda.listening[key as usize];
                    let stops = match step.listen.until {
                        Until::Arrival => !seat.arrivals.is_empty(),
                        Until::Turn(members) if step.silences == members => {
                            step.silences = 0;
                            seat.arrived > step.arrived
                        }
                        _ => false,
                    };
                    if stops {
                        step.listen.slots.end = round + 1;
                        if let Some(watch) = step.watch.take_if(|watch| watch.then == Then::Wake) {
                            seat.news.ended.push(watch.tag);
                            self.callers.push(name);
                        }
                    }
                    agenda.listeners.push(due);
                }
                Task::Scheduled => {
                    let (record, next) = seat.schedule.advance(round);
                    agenda.calendar.book(next, due);
                    if record != Record::Nothing {
                        agenda.recorders.push((name, record));
                    }
                    seat.scheduled_mark = mark;
                }
                Task::Label => {
                    seat.outstanding -= 1;
                    self.record.stage = Some(agenda.labels.remove(key as usize));
                    continue;
                }
                Task::Offence => {
                    let problem = agenda.offences.remove(key as usize);
                    self.fail(problem);
                    continue;
                }
            }
            if seat.on_mark != mark {
                seat.on_mark = mark;
                self.record.on.push(name);
            }
        }
    }
}
