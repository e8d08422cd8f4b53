//! A station's lines. An optional field may be left out or `null`, and an unknown one is an error.

use channel_model::protocol::{Account, Plan, Step, Watch};
use channel_model::{Adopt, Handle, Listen, Message, Name, Record, Round, Slots, Until};
use serde::Deserialize;

use super::word::Word;
use crate::ToHub;
use crate::v1::mirror::Mirror;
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
            Answer::Plan { steps, idle_until, more } => ToHub::Plan(Plan {
                steps: steps.into_iter().flatten().map(Into::into).collect(),
                idle_until: idle_until.unwrap_or_default(),
                more: more.unwrap_or_default(),
            }),
            Answer::Account { received, held } => {
                ToHub::Account(Account { received: received.into_model(), held: held.into_model() })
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
                Step::Transmit(round, Message { packet: packet.into_model(), control })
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
