//! A station's lines. An optional field may be left out or `null`, and an unknown one is an error.

use channel_model::protocol::{Account, ExtraStep, Plan, Step, Watch};
use channel_model::{Adopt, Handle, Listen, Message, Name, Record, Round, Slots, Until};
use serde::Deserialize;

use super::word::Word;
use crate::ToHub;
use crate::mirror::Mirror;
use crate::v1::types;

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Greeting {
    Hello { version: u32, name: Option<Name>, token: Option<String> },
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
#[serde(expecting = "an object with a `type`")]
pub(super) enum Answer {
    Plan { steps: Option<Vec<JsonStep>>, idle_until: Option<Round>, more: Option<bool> },
    Account { received: types::Tally, held: types::Tally },
}

#[derive(Deserialize)]
#[serde(tag = "step", rename_all = "snake_case", deny_unknown_fields)]
#[serde(expecting = "an object with a `step`")]
pub(super) enum JsonStep {
    Wake {
        round: Round,
    },
    Transmit {
        round: Round,
        packet: Option<types::Packet>,
        control: Option<Vec<Word>>,
    },
    Listen {
        slots: JsonSlots,
        until: Option<types::Until>,
        adopt: Option<types::Adopt>,
        record: Option<types::Record>,
        watch: Option<JsonWatch>,
    },
    Adopt {
        handle: Handle,
    },
    Declare {
        period: u64,
        slots: JsonSlots,
        record: Option<types::Record>,
    },
    GiveUp {
        reason: String,
    },
    Label {
        round: Round,
        stage: String,
    },
    // The rest are from version 2.
    Attempt {
        round: Round,
        packet: types::Packet,
        control: Option<Vec<Word>>,
    },
    Drop {
        handle: Handle,
    },
    Peek {
        round: Round,
        tag: Option<u32>,
    },
    PeekAfterArrival {
        slots: JsonSlots,
        tag: Option<u32>,
    },
    IgnoreCollisions {},
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "slots, such as {\"start\":4,\"end\":6}")]
pub(super) struct JsonSlots {
    start: Round,
    end: Option<Round>,
    run: Option<u64>,
    period: Option<u64>,
    origin: Option<Round>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `then`, and perhaps `tag`")]
pub(super) struct JsonWatch {
    then: types::Then,
    tag: Option<u32>,
}

impl From<Answer> for ToHub {
    fn from(answer: Answer) -> ToHub {
        match answer {
            Answer::Plan { steps, idle_until, more } => {
                let (idle_until, more) = (idle_until.unwrap_or_default(), more.unwrap_or_default());
                let (mut plan, mut extra) =
                    (Plan { steps: Vec::new(), idle_until, more }, Vec::new());
                steps
                    .into_iter()
                    .flatten()
                    .for_each(|step| step.add_to(&mut plan.steps, &mut extra));
                ToHub::Plan(plan, extra)
            }
            Answer::Account { received, held } => {
                ToHub::Account(Account { received: received.into_model(), held: held.into_model() })
            }
        }
    }
}

fn message(packet: Option<types::Packet>, control: Option<Vec<Word>>) -> Message {
    let control = control.into_iter().flatten().map(|Word(word)| word).collect();
    Message { packet: packet.into_model(), control }
}

impl JsonStep {
    fn add_to(self, steps: &mut Vec<Step>, extra: &mut Vec<ExtraStep>) {
        let step = match self {
            JsonStep::Wake { round } => Step::Wake(round),
            JsonStep::Transmit { round, packet, control } => {
                Step::Transmit(round, message(packet, control))
            }
            JsonStep::Listen { slots, until, adopt, record, watch } => {
                let listen = Listen::on(slots.into())
                    .until(until.map_or(Until::End, Mirror::into_model))
                    .adopt(adopt.map_or(Adopt::Nothing, Mirror::into_model))
                    .record(record.map_or(Record::Nothing, Mirror::into_model));
                let watch =
                    watch.map(|it| Watch { tag: it.tag.unwrap_or(0), then: it.then.into_model() });
                Step::Listen(listen, watch)
            }
            JsonStep::Adopt { handle } => Step::Adopt(handle),
            JsonStep::Declare { period, slots, record } => {
                let record = record.map_or(Record::Nothing, Mirror::into_model);
                Step::Declare { period, slots: slots.into(), record }
            }
            JsonStep::GiveUp { reason } => Step::GiveUp(reason),
            JsonStep::Label { round, stage } => Step::Label(round, stage.into()),
            JsonStep::Attempt { round, packet, control } => {
                return extra.push(ExtraStep::Attempt(round, message(Some(packet), control)));
            }
            JsonStep::Drop { handle } => return extra.push(ExtraStep::Drop(handle)),
            JsonStep::Peek { round, tag } => {
                return extra.push(ExtraStep::Peek(round, tag.unwrap_or(0)));
            }
            JsonStep::PeekAfterArrival { slots, tag } => {
                return extra.push(ExtraStep::PeekAfterArrival(slots.into(), tag.unwrap_or(0)));
            }
            JsonStep::IgnoreCollisions {} => return extra.push(ExtraStep::IgnoreCollisions),
        };
        steps.push(step);
    }
}

impl From<JsonSlots> for Slots {
    fn from(JsonSlots { start, end, run, period, origin }: JsonSlots) -> Slots {
        let (run, period) = (run.unwrap_or(1), period.unwrap_or(1));
        let (origin, end) = (origin.unwrap_or(start), end.unwrap_or(Round::NEVER));
        Slots { origin, run, period, start, end }
    }
}
