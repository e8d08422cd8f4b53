//! A station's lines. An optional field may be left out or `null`, and an unknown one is an error.

use channel_model::protocol::{Account, Guard, Plan, Step, Tally, Watch};
use channel_model::{
    Adopt, Handle, Listen, Message, Name, Packet, Record, Round, Slots, Then, Until,
};
use serde::Deserialize;

use super::word::Word;
use crate::messages::ToHub;

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum JsonHello {
    Hello { version: u32, name: Option<Name>, token: Option<String> },
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
#[serde(expecting = "an object with a `type`")]
pub(super) enum Answer {
    Plan { steps: Option<Vec<JsonStep>>, idle_until: Option<Round>, more: Option<bool> },
    Account { received: Tally, held: Tally },
}

#[derive(Deserialize)]
#[serde(tag = "step", rename_all = "snake_case", deny_unknown_fields)]
#[serde(expecting = "an object with a `step`")]
pub(super) enum JsonStep {
    Wake {
        round: Round,
        provisional: Option<bool>,
    },
    Transmit {
        round: Round,
        packet: Option<Packet>,
        control: Option<Vec<Word>>,
    },
    Listen {
        slots: JsonSlots,
        until: Option<Until>,
        adopt: Option<JsonAdopt>,
        record: Option<Record>,
        watch: Option<JsonWatch>,
        provisional: Option<bool>,
    },
    Guard {
        round: Round,
        idle_until: Option<Round>,
        tag: Option<u32>,
    },
    Adopt {
        handle: Handle,
    },
    Declare {
        period: u64,
        slots: JsonSlots,
        record: Option<Record>,
    },
    GiveUp {
        reason: String,
    },
    Label {
        round: Round,
        stage: String,
    },
    Explain {
        round: Round,
        sentence: String,
    },
    Attempt {
        round: Round,
        packet: Packet,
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
    then: Then,
    tag: Option<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum JsonAdopt {
    Nothing,
    Any,
    For { first: Name, last: Name },
}

impl From<Answer> for ToHub {
    fn from(answer: Answer) -> ToHub {
        match answer {
            Answer::Plan { steps, idle_until, more } => ToHub::Plan(Plan {
                steps: steps.into_iter().flatten().map(Step::from).collect(),
                idle_until: idle_until.unwrap_or_default(),
                more: more.unwrap_or_default(),
            }),
            Answer::Account { received, held } => ToHub::Account(Account { received, held }),
        }
    }
}

fn message(packet: Option<Packet>, control: Option<Vec<Word>>) -> Message {
    Message { packet, control: control.into_iter().flatten().map(|Word(word)| word).collect() }
}

impl From<JsonStep> for Step {
    fn from(step: JsonStep) -> Step {
        match step {
            JsonStep::Wake { round, provisional: Some(true) } => Step::ProvisionalWake(round),
            JsonStep::Wake { round, .. } => Step::Wake(round),
            JsonStep::Transmit { round, packet, control } => {
                Step::Transmit(round, message(packet, control))
            }
            JsonStep::Listen { slots, until, adopt, record, watch, provisional } => {
                let adopt = match adopt {
                    None | Some(JsonAdopt::Nothing) => Adopt::Nothing,
                    Some(JsonAdopt::Any) => Adopt::Any,
                    Some(JsonAdopt::For { first, last }) => Adopt::For(first, last),
                };
                let listen = Listen::on(slots.into())
                    .until(until.unwrap_or(Until::End))
                    .adopt(adopt)
                    .record(record.unwrap_or(Record::Nothing));
                let watch =
                    watch.map(|JsonWatch { then, tag }| Watch { tag: tag.unwrap_or(0), then });
                match provisional {
                    Some(true) => Step::ProvisionalListen(listen, watch),
                    _ => Step::Listen(listen, watch),
                }
            }
            JsonStep::Guard { round, idle_until, tag } => Step::Guard(Guard {
                round,
                idle_until: idle_until.unwrap_or_default(),
                tag: tag.unwrap_or(0),
            }),
            JsonStep::Adopt { handle } => Step::Adopt(handle),
            JsonStep::Declare { period, slots, record } => {
                let record = record.unwrap_or(Record::Nothing);
                Step::Declare { period, slots: slots.into(), record }
            }
            JsonStep::GiveUp { reason } => Step::GiveUp(reason),
            JsonStep::Label { round, stage } => Step::Label(round, stage.into()),
            JsonStep::Explain { round, sentence } => Step::Explain(round, sentence),
            JsonStep::Attempt { round, packet, control } => {
                Step::Attempt(round, message(Some(packet), control))
            }
            JsonStep::Drop { handle } => Step::Drop(handle),
            JsonStep::Peek { round, tag } => Step::Peek(round, tag.unwrap_or(0)),
            JsonStep::PeekAfterArrival { slots, tag } => {
                Step::PeekAfterArrival(slots.into(), tag.unwrap_or(0))
            }
            JsonStep::IgnoreCollisions {} => Step::IgnoreCollisions,
        }
    }
}

impl From<JsonSlots> for Slots {
    fn from(JsonSlots { start, end, run, period, origin }: JsonSlots) -> Slots {
        Slots {
            origin: origin.unwrap_or(start),
            run: run.unwrap_or(1),
            period: period.unwrap_or(1),
            start,
            end: end.unwrap_or(Round::NEVER),
        }
    }
}
