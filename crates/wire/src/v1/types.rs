//! The types of version 1. In bincode, the order of their fields and variants is the format.
//!
//! JSON shares those that have `serde` attributes, and `Setup`. There the names are the format too.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::mirror::{Mirror, convert, mirrors};

/// The types that these stand for.
mod model {
    pub(super) use crate::{Hello, ToHub, ToStation};
    pub(super) use channel_model::{protocol::*, *};
}

mirrors! {
    enum Call { News, Start, Before(round: u64), After(round: u64), End(round: u64) }
    enum Feedback { Silence, Collision, Message(message: Message), Acknowledged(message: Message) }
    enum Step {
        Wake(round: u64),
        Transmit(round: u64, message: Message),
        Listen(listen: Listen, watch: Option<Watch>),
        Adopt(handle: u64),
        Declare { period: u64, slots: Slots, record: Record },
        GiveUp(reason: String),
        Label(round: u64, stage: Cow<'static, str>),
    }
    #[serde(rename_all = "lowercase")]
    enum Until { End, Silences(count: u64), Messages(count: u64), Flag, Arrival, Turn(members: u64) }
    #[serde(rename_all = "lowercase")]
    enum Record { Nothing, Messages, Silences }
    #[serde(rename_all = "lowercase")]
    enum Then { Report, Wake }
}

mirrors! {
    struct Setup {
        algorithm: String, name: u16, stations: u64, cap: u64, seed: u64,
        collision_detection: bool, acknowledgements: bool, parameters: BTreeMap<String, String>,
    }
    struct Report {
        call: Call, arrivals: Vec<Arrival>, received: Vec<Packet>, heard: Vec<Heard>, ended: Vec<u32>,
    }
    struct Arrival { handle: u64, destination: u16, content: Content, round: u64, adopted: bool }
    struct Heard { round: u64, feedback: Feedback }
    struct Message { packet: Option<Packet>, control: model::Control }
    #[serde(deny_unknown_fields, expecting = "a packet, with its handle, destination and content")]
    struct Packet { handle: u64, destination: u16, content: Content }
    struct Plan { steps: Vec<Step>, idle_until: u64, more: bool }
    struct Slots { origin: u64, run: u64, period: u64, start: u64, end: u64 }
    struct Watch { tag: u32, then: Then }
    struct Account { received: Tally, held: Tally }
    #[serde(deny_unknown_fields, expecting = "an object with `count` and `digest`")]
    struct Tally { count: u64, digest: u32 }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum ToStation {
    Refused(String),
    Welcome(Setup),
    Report(Report),
    Goodbye,
}

// The hub refuses this version any run in which it would need what is left out here.
convert!(
    ToStation,
    model::ToStation,
    |frame| match frame {
        model::ToStation::Refused(reason) => ToStation::Refused(reason.clone()),
        model::ToStation::Welcome(setup, _) => ToStation::Welcome(Setup::of(setup)),
        model::ToStation::Report(report, _) => ToStation::Report(Report::of(report)),
        model::ToStation::Goodbye => ToStation::Goodbye,
    },
    |frame| match frame {
        ToStation::Refused(reason) => model::ToStation::Refused(reason),
        ToStation::Welcome(it) => model::ToStation::Welcome(it.into_model(), Default::default()),
        ToStation::Report(it) => model::ToStation::Report(it.into_model(), Default::default()),
        ToStation::Goodbye => model::ToStation::Goodbye,
    }
);

#[derive(Serialize, Deserialize)]
pub(crate) enum ToHub {
    Plan(Plan),
    Account(Account),
}

convert!(
    ToHub,
    model::ToHub,
    |frame| match frame {
        model::ToHub::Plan(plan, _) => ToHub::Plan(Plan::of(plan)),
        model::ToHub::Account(account) => ToHub::Account(Account::of(account)),
    },
    |frame| match frame {
        ToHub::Plan(plan) => model::ToHub::Plan(plan.into_model(), Vec::new()),
        ToHub::Account(account) => model::ToHub::Account(account.into_model()),
    }
);

/// The magic, the version, the name and the token.
#[derive(Serialize, Deserialize)]
pub(crate) struct Hello([u8; 4], u32, Option<u16>, Option<String>);

convert!(
    Hello,
    model::Hello,
    |hello| Hello(crate::MAGIC, hello.version, Mirror::of(&hello.name), hello.token.clone()),
    |Hello(_, version, name, token)| model::Hello { version, name: name.into_model(), token }
);

#[derive(Serialize, Deserialize)]
pub(crate) struct Listen(Slots, Until, Adopt, Record);

convert!(
    Listen,
    model::Listen,
    |it| Listen(
        Slots::of(&it.slots),
        Until::of(&it.until),
        Adopt::of(&it.adopt),
        Record::of(&it.record)
    ),
    |Listen(slots, until, adopt, record)| model::Listen::on(slots.into_model())
        .until(until.into_model())
        .adopt(adopt.into_model())
        .record(record.into_model())
);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Adopt {
    Nothing,
    Any,
    For { first: u16, last: u16 },
}

convert!(
    Adopt,
    model::Adopt,
    |adopt| match *adopt {
        model::Adopt::Nothing => Adopt::Nothing,
        model::Adopt::Any => Adopt::Any,
        model::Adopt::For(first, last) => Adopt::For { first: first.0, last: last.0 },
    },
    |adopt| match adopt {
        Adopt::Nothing => model::Adopt::Nothing,
        Adopt::Any => model::Adopt::Any,
        Adopt::For { first, last } => model::Adopt::For(model::Name(first), model::Name(last)),
    }
);

/// A packet's bytes: in bincode with their length, and in JSON as hex.
pub(crate) struct Content(model::Content);

convert!(Content, model::Content, |content| Content(content.clone()), |content| content.0);

impl Serialize for Content {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match serializer.is_human_readable() {
            true => serializer.serialize_str(&hex::encode(&*self.0)),
            false => serializer.serialize_bytes(&self.0),
        }
    }
}

impl<'de> Deserialize<'de> for Content {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Content, D::Error> {
        if !deserializer.is_human_readable() {
            return Deserialize::deserialize(deserializer).map(Content);
        }
        let bytes = hex::decode(String::deserialize(deserializer)?);
        let bytes = bytes.map_err(|_| de::Error::custom("content must be pairs of hex digits"))?;
        Ok(Content(bytes[..].into()))
    }
}
