//! A station's lines. An optional field may be left out or `null`, and an unknown one is an error.

use channel_model::protocol::{Account, Plan, Step, Tally, Watch};
use channel_model::{Adopt, Handle, Listen, Message, Name, Record, Round, Slots, Then, Until};
use serde::Deserialize;

use super::values::{JsonPacket, Word};
use crate::ToHub;

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Greeting {
    Hello {
        #[serde(rename = "version")]
        _version: u32,
        name: Option<Name>,
        token: Option<String>,
    },
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
#[serde(expecting = "an object with a `type`")]
pub(super) enum Answer {
    Plan { steps: Option<Vec<JsonStep>>, idle_until: Option<Round>, more: Option<bool> },
    Account { received: JsonTally, held: JsonTally },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `count` and `digest`")]
pub(super) struct JsonTally {
    count: u64,
    digest: u32,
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
        packet: Option<JsonPacket>,
        control: Option<Vec<Word>>,
    },
    Listen {
        slots: JsonSlots,
        until: Option<JsonUntil>,
        adopt: Option<JsonAdopt>,
        record: Option<JsonRecord>,
        watch: Option<JsonWatch>,
    },
    Adopt {
        handle: Handle,
    },
    Declare {
        period: u64,
        slots: JsonSlots,
        record: Option<JsonRecord>,
    },
    GiveUp {
        reason: String,
    },
    Label {
        round: Round,
        stage: String,
    },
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
#[serde(rename_all = "lowercase")]
pub(super) enum JsonUntil {
    End,
    Silences(u64),
    Messages(u64),
    Flag,
    Arrival,
    Turn(u64),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum JsonAdopt {
    Nothing,
    Any,
    For { first: Name, last: Name },
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum JsonRecord {
    Nothing,
    Messages,
    Silences,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `then`, and perhaps `tag`")]
pub(super) struct JsonWatch {
    then: JsonThen,
    tag: Option<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum JsonThen {
    Report,
    Wake,
}

impl From<Answer> for ToHub {
    fn from(answer: Answer) -> ToHub {
        let tally = |JsonTally { count, digest }| Tally { count, digest };
        match answer {
            Answer::Plan { steps, idle_until, more } => ToHub::Plan(Plan {
                steps: steps.into_iter().flatten().map(Into::into).collect(),
                idle_until: idle_until.unwrap_or_default(),
                more: more.unwrap_or_default(),
            }),
            Answer::Account { received, held } => {
                ToHub::Account(Account { received: tally(received), held: tally(held) })
            }
        }
    }
}

impl From<JsonStep> for Step {
    fn from(step: JsonStep) -> Step {
        match step {
            JsonStep::Wake { round } => Step::Wake(round),
            JsonStep::Transmit { round, packet, control } => {
                let control = control.into_iter().flatten().map(|Word(word)| word).collect();
                Step::Transmit(round, Message { packet: packet.map(Into::into), control })
            }
            JsonStep::Listen { slots, until, adopt, record, watch } => {
                let listen = Listen::on(slots.into())
                    .until(until.map_or(Until::End, Into::into))
                    .adopt(adopt.map_or(Adopt::Nothing, Into::into))
                    .record(record.map_or(Record::Nothing, Into::into));
                Step::Listen(listen, watch.map(Into::into))
            }
            JsonStep::Adopt { handle } => Step::Adopt(handle),
            JsonStep::Declare { period, slots, record } => {
                let record = record.map_or(Record::Nothing, Into::into);
                Step::Declare { period, slots: slots.into(), record }
            }
            JsonStep::GiveUp { reason } => Step::GiveUp(reason),
            JsonStep::Label { round, stage } => Step::Label(round, stage.into()),
        }
    }
}

impl From<JsonSlots> for Slots {
    fn from(JsonSlots { start, end, run, period, origin }: JsonSlots) -> Slots {
        let (run, period) = (run.unwrap_or(1), period.unwrap_or(1));
        let (origin, end) = (origin.unwrap_or(start), end.unwrap_or(Round::NEVER));
        Slots { origin, run, period, start, end }
    }
}

impl From<JsonUntil> for Until {
    fn from(until: JsonUntil) -> Until {
        match until {
            JsonUntil::End => Until::End,
            JsonUntil::Silences(count) => Until::Silences(count),
            JsonUntil::Messages(count) => Until::Messages(count),
            JsonUntil::Flag => Until::Flag,
            JsonUntil::Arrival => Until::Arrival,
            JsonUntil::Turn(members) => Until::Turn(members),
        }
    }
}

impl From<JsonAdopt> for Adopt {
    fn from(adopt: JsonAdopt) -> Adopt {
        match adopt {
            JsonAdopt::Nothing => Adopt::Nothing,
            JsonAdopt::Any => Adopt::Any,
            JsonAdopt::For { first, last } => Adopt::For(first, last),
        }
    }
}

impl From<JsonRecord> for Record {
    fn from(record: JsonRecord) -> Record {
        match record {
            JsonRecord::Nothing => Record::Nothing,
            JsonRecord::Messages => Record::Messages,
            JsonRecord::Silences => Record::Silences,
        }
    }
}

impl From<JsonWatch> for Watch {
    fn from(JsonWatch { then, tag }: JsonWatch) -> Watch {
        let then = match then {
            JsonThen::Report => Then::Report,
            JsonThen::Wake => Then::Wake,
        };
        Watch { tag: tag.unwrap_or(0), then }
    }
}
