//! The hub's lines. Every field of a version is always there, so a station needs no defaults.

use channel_model::protocol::{Arrival, Call};
use channel_model::{Feedback, Heard, Round};
use serde::Serialize;

use super::word::Word;
use crate::ToStation;
use crate::mirror::Mirror;
use crate::v1::types::{self, Packet, Setup};
use crate::v2::Conditions;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(super) enum Line<'a> {
    Refused {
        reason: &'a str,
    },
    Welcome {
        #[serde(flatten)]
        setup: Setup,
        #[serde(flatten)]
        conditions: Option<Conditions>,
    },
    Report {
        call: &'static str,
        round: Option<Round>,
        arrivals: Vec<JsonArrival>,
        received: Vec<Packet>,
        heard: Vec<JsonHeard>,
        ended: &'a [u32],
        #[serde(skip_serializing_if = "Option::is_none")]
        returned: Option<Vec<JsonArrival>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        refused: Option<&'a [Round]>,
    },
    Goodbye,
}

#[derive(Serialize)]
pub(super) struct JsonArrival {
    round: u64,
    adopted: bool,
    packet: Packet,
}

#[derive(Serialize)]
pub(super) struct JsonHeard {
    round: Round,
    feedback: &'static str,
    packet: Option<Packet>,
    control: Vec<Word>,
}

impl<'a> Line<'a> {
    /// `first_round` is that of the last welcome.
    pub(super) fn new(message: &'a ToStation, version: u32, first_round: Round) -> Line<'a> {
        let is_new = version >= 2;
        match message {
            ToStation::Refused(reason) => Line::Refused { reason },
            ToStation::Welcome(setup, conditions) => Line::Welcome {
                setup: Setup::of(setup),
                conditions: is_new.then(|| Conditions::of(conditions)),
            },
            ToStation::Report(report, notices) => {
                let (call, round) = match report.call {
                    Call::News => ("news", None),
                    Call::Start => ("start", Some(first_round)),
                    Call::Before(round) => ("before", Some(round)),
                    Call::After(round) => ("after", Some(round)),
                    Call::End(round) => ("end", Some(round)),
                };
                Line::Report {
                    call,
                    round,
                    arrivals: report.arrivals.iter().map(Into::into).collect(),
                    received: Mirror::of(&report.received),
                    heard: report.heard.iter().map(Into::into).collect(),
                    ended: &report.ended,
                    returned: is_new.then(|| notices.returned.iter().map(Into::into).collect()),
                    refused: is_new.then_some(&notices.refused),
                }
            }
            ToStation::Goodbye => Line::Goodbye,
        }
    }
}

impl From<&Arrival> for JsonArrival {
    fn from(arrival: &Arrival) -> JsonArrival {
        let types::Arrival { handle, destination, content, round, adopted } = Mirror::of(arrival);
        JsonArrival { round, adopted, packet: Packet { handle, destination, content } }
    }
}

impl From<&Heard> for JsonHeard {
    fn from(heard: &Heard) -> JsonHeard {
        let message = heard.message();
        JsonHeard {
            round: heard.round,
            feedback: match heard.feedback {
                Feedback::Silence => "silence",
                Feedback::Collision => "collision",
                Feedback::Message(_) => "message",
                Feedback::Acknowledged(_) => "acknowledged",
            },
            packet: message.and_then(|message| message.packet.as_ref()).map(Packet::of),
            control: message.iter().flat_map(|said| &said.control).copied().map(Word).collect(),
        }
    }
}
