//! Version 2 of the protocol in bincode. Its welcome, report and plan are those of version 1, each
//! with one more part. The order of fields and variants is the format.

use serde::{Deserialize, Serialize};

use crate::mirror::{Mirror, convert, mirrors};
use crate::v1::types::{Account, Arrival, Message, Plan, Report, Setup, Slots};
use crate::{WireError, decode_value, encode_value};

/// The types that these stand for.
mod model {
    pub(super) use crate::{ToHub, ToStation};
    pub(super) use channel_model::protocol::*;
}

/// Appends the hub's frame to `bytes`, with its length.
pub fn encode_call(frame: &model::ToStation, bytes: &mut Vec<u8>) -> Result<(), WireError> {
    encode_value(&ToStation::of(frame), bytes)
}

/// Reads the hub's frame after its length.
pub fn decode_call(body: &[u8]) -> Result<model::ToStation, WireError> {
    decode_value(body).map(ToStation::into_model)
}

/// Appends a station's frame to `bytes`, with its length.
pub fn encode_answer(frame: &model::ToHub, bytes: &mut Vec<u8>) -> Result<(), WireError> {
    encode_value(&ToHub::of(frame), bytes)
}

/// Reads a station's frame after its length.
pub fn decode_answer(body: &[u8]) -> Result<model::ToHub, WireError> {
    decode_value(body).map(ToHub::into_model)
}

mirrors! {
    enum ToStation {
        Refused(reason: String),
        Welcome(setup: Setup, conditions: Conditions),
        Report(report: Report, notices: Notices),
        Goodbye
    }
    enum ToHub { Plan(plan: Plan, extra: Vec<ExtraStep>), Account(account: Account) }
}

/// JSON shares it, so its names are the format too.
#[derive(Serialize, Deserialize)]
pub(crate) struct Conditions {
    round: u64,
    imperfect: bool,
    peek: bool,
    best_effort: bool,
    queue_capacity: Option<u64>,
}

convert!(
    Conditions,
    model::Conditions,
    |&model::Conditions { first_round, imperfect, peek, best_effort, queue_capacity, .. }| {
        Conditions { round: first_round.0, imperfect, peek, best_effort, queue_capacity }
    },
    |wire| {
        let mut it = model::Conditions::default();
        (it.first_round, it.imperfect, it.peek) =
            (wire.round.into_model(), wire.imperfect, wire.peek);
        (it.best_effort, it.queue_capacity) = (wire.best_effort, wire.queue_capacity);
        it
    }
);

/// The packets that returned, and the rounds of refusals.
#[derive(Serialize, Deserialize)]
pub(crate) struct Notices(Vec<Arrival>, Vec<u64>);

convert!(
    Notices,
    model::Notices,
    |it| Notices(Mirror::of(&it.returned), Mirror::of(&it.refused)),
    |Notices(returned, refused)| {
        let mut it = model::Notices::default();
        (it.returned, it.refused) = (returned.into_model(), refused.into_model());
        it
    }
);

#[derive(Serialize, Deserialize)]
pub(crate) enum ExtraStep {
    Attempt(u64, Message),
    Drop(u64),
    Peek(u64, u32),
    PeekAfterArrival(Slots, u32),
    IgnoreCollisions,
}

convert!(
    ExtraStep,
    model::ExtraStep,
    |step| match step {
        model::ExtraStep::Attempt(round, message) =>
            ExtraStep::Attempt(round.0, Message::of(message)),
        model::ExtraStep::Drop(handle) => ExtraStep::Drop(handle.0),
        model::ExtraStep::Peek(round, tag) => ExtraStep::Peek(round.0, *tag),
        model::ExtraStep::PeekAfterArrival(slots, tag) =>
            ExtraStep::PeekAfterArrival(Slots::of(slots), *tag),
        model::ExtraStep::IgnoreCollisions => ExtraStep::IgnoreCollisions,
        _ => unreachable!("the newest version has every step"),
    },
    |step| match step {
        ExtraStep::Attempt(round, message) =>
            model::ExtraStep::Attempt(round.into_model(), message.into_model()),
        ExtraStep::Drop(handle) => model::ExtraStep::Drop(handle.into_model()),
        ExtraStep::Peek(round, tag) => model::ExtraStep::Peek(round.into_model(), tag),
        ExtraStep::PeekAfterArrival(slots, tag) =>
            model::ExtraStep::PeekAfterArrival(slots.into_model(), tag),
        ExtraStep::IgnoreCollisions => model::ExtraStep::IgnoreCollisions,
    }
);
