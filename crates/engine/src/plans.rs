//! Checks each step of a plan, and books it.

use channel_model::protocol::{Call, MAX_LABEL_BYTES, MAX_STEPS, Step, Watch};
use channel_model::{
    Adopt, Listen, MAX_CONTROL_WORDS, Message, Name, Record, Round, Slots, Then, Until,
};

use crate::agenda::{Listening, Task};
use crate::engine::Engine;
use crate::schedule::Cursor;
use crate::seat::Asked;
use crate::{FailureKind, Problem, Stations};

/// The longest reason for giving up that is shown, in characters.
const MAX_REASON: usize = 1000;

fn bad_plan(name: Name, what: impl std::fmt::Display) -> Problem {
    FailureKind::BadPlan.blame(name, what)
}

#[inline]
fn check_round(name: Name, round: Round, asked: &Asked) -> Result<(), Problem> {
    if round >= asked.floor {
        return Ok(());
    }
    let why = if asked.deferred { "it had promised to be idle until" } else { "the earliest was" };
    let what = format!("planned a step in round {round}, but {why} round {}", asked.floor);
    Err(FailureKind::InThePast.blame(name, what))
}

/// A second wake in one round would let a station hold the round up for ever.
#[inline]
fn check_wake(name: Name, round: Round, asked: &Asked) -> Result<Round, Problem> {
    if asked.call != Call::Before(round) {
        return Ok(round);
    }
    let what = format!("asked to be woken in round {round}, in which it had woken");
    Err(FailureKind::InThePast.blame(name, what))
}

#[inline]
fn check_slots(name: Name, slots: &Slots) -> Result<(), Problem> {
    if slots.is_well_formed() {
        return Ok(());
    }
    let Slots { run, period, .. } = slots;
    Err(bad_plan(name, format!("planned runs of {run} rounds with a period of {period}")))
}

/// What a step records, if it has just the one slot `first` and does nothing else.
#[inline]
fn simple(listen: &Listen, first: Round) -> Option<Record> {
    (listen.slots.end == first + 1 && listen.adopt == Adopt::Nothing && listen.until == Until::End)
        .then_some(listen.record)
}

impl<S: Stations> Engine<'_, S> {
    /// Takes on one step of the plan that answers `asked`.
    #[inline(always)]
    pub(crate) fn accept(&mut self, name: Name, step: Step, asked: &Asked) -> Result<(), Problem> {
        let (round, task, key) = match step {
            Step::Wake(round) => (check_wake(name, round, asked)?, Task::Wake, 0),
            Step::Transmit(round, message) => match self.check_message(name, &message) {
                Ok(()) => (round, Task::Transmit, self.agenda.messages.insert(message) as u32),
                Err(problem) => (round, Task::Offence, self.agenda.offences.insert(problem) as u32),
            },
            Step::Listen(listen, watch) => {
                check_slots(name, &listen.slots)?;
                if let Until::Silences(0) | Until::Messages(0) | Until::Turn(0) = listen.until {
                    return Err(bad_plan(name, "planned to listen until a count of 0"));
                }
                match (listen.slots.first(), watch) {
                    (Some(first), _) => match (simple(&listen, first), watch) {
                        (Some(Record::Nothing), None) => (first, Task::On, 0),
                        (Some(Record::Messages), Some(Watch { tag, then: Then::Report })) => {
                            (first, Task::Hear, tag)
                        }
                        _ => {
                            let cursor = Cursor::at(&listen.slots, first);
                            let step = Listening {
                                listen,
                                watch,
                                cursor,
                                silences: 0,
                                arrived: asked.arrived,
                            };
                            (first, Task::Listen, self.agenda.listening.insert(step) as u32)
                        }
                    },
                    (None, None) => return Ok(()),
                    (None, Some(Watch { tag, then: Then::Wake })) => {
                        (check_wake(name, listen.slots.next(Round(0)), asked)?, Task::WakeFor, tag)
                    }
                    (None, Some(_)) => {
                        return Err(bad_plan(name, "wants a report on a step with no slots"));
                    }
                }
            }
            Step::Label(_, stage) if stage.len() > MAX_LABEL_BYTES => {
                return Err(bad_plan(
                    name,
                    format!("sent a label of over {MAX_LABEL_BYTES} bytes"),
                ));
            }
            Step::Label(round, stage) => {
                (round, Task::Label, self.agenda.labels.insert(stage) as u32)
            }
            Step::Adopt(handle) => {
                let just_heard = asked.call == Call::After(self.record.round) && !asked.deferred;
                let on_air = self.on_air.is_some_and(|(heard, _)| heard == handle);
                if !just_heard || !on_air || self.record.transmit == [name] {
                    let what = format!(
                        "adopted packet {handle}, which it had not just heard from another"
                    );
                    return Err(FailureKind::NotHeard.blame(name, what));
                }
                self.adopters.push(name);
                return Ok(());
            }
            Step::Declare { period, slots, record } => {
                check_slots(name, &slots)?;
                let declared = match asked.call {
                    Call::Start => self.seats[name.index()].schedule.declare(period, slots, record),
                    _ => Err("the run has begun"),
                };
                return declared
                    .map_err(|why| bad_plan(name, format!("declared a schedule, but {why}")));
            }
            Step::GiveUp(reason) => {
                let reason: String = reason.chars().take(MAX_REASON).collect();
                return Err(FailureKind::StationGaveUp.blame(name, format!("gave up: {reason}")));
            }
        };
        check_round(name, round, asked)?;
        self.seats[name.index()].outstanding += 1;
        self.agenda.calendar.book(round, task.of(name, key));
        Ok(())
    }

    /// Checks that a station may add `steps` more to those that it has outstanding.
    #[inline]
    pub(crate) fn check_length(&self, name: Name, steps: usize) -> Result<(), Problem> {
        let seat = &self.seats[name.index()];
        if steps <= MAX_STEPS + seat.holds {
            return Ok(());
        }
        let what =
            format!("has over {MAX_STEPS} steps planned, beyond one for each of its packets");
        Err(bad_plan(name, what))
    }

    /// What can be told of a message without the ledger. A wrong one is not kept, whatever its size.
    #[inline]
    fn check_message(&self, name: Name, message: &Message) -> Result<(), Problem> {
        let words = message.control.len();
        if words > MAX_CONTROL_WORDS {
            let what = format!("sent {words} control words, but the limit is {MAX_CONTROL_WORDS}");
            return Err(FailureKind::TooManyWords.blame(name, what));
        }
        if self.rules.class.plain && (words > 0 || message.packet.is_none()) {
            let what = if words > 0 { "control words" } else { "a message without a packet" };
            let what =
                format!("sent {what}, but {} is a plain-packet algorithm", self.rules.algorithm);
            return Err(FailureKind::NotPlain.blame(name, what));
        }
        match &message.packet {
            Some(packet) if packet.content.len() != self.rules.content_bytes => {
                self.ledger.check(name, packet)?;
                Err(FailureKind::AlteredPacket.blame(name, "changed a packet's size"))
            }
            _ => Ok(()),
        }
    }
}
