//! The hub's lines. Every field is always there, so a station needs no defaults.

use channel_model::protocol::{Arrival, Call};
use channel_model::{Feedback, Heard, Packet, Round, Setup};
use serde::Serialize;

use super::word::Word;
use crate::messages::ToStation;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(super) enum Line<'a> {
    Refused {
        reason: &'a str,
    },
    Welcome(&'a Setup),
    Report {
        call: &'static str,
        round: Option<Round>,
        arrivals: &'a [Arrival],
        received: &'a [Packet],
        heard: Vec<JsonHeard<'a>>,
        ended: &'a [u32],
        returned: &'a [Arrival],
        refused: &'a [Round],
    },
    Goodbye,
}

#[derive(Serialize)]
pub(super) struct JsonHeard<'a> {
    round: Round,
    feedback: &'static str,
    packet: Option<&'a Packet>,
    control: Vec<Word>,
}

impl<'a> From<&'a ToStation> for Line<'a> {
    fn from(message: &'a ToStation) -> Line<'a> {
        match message {
            ToStation::Refused(reason) => Line::Refused { reason },
            ToStation::Welcome(setup) => Line::Welcome(setup),
            ToStation::Report(report) => {
                let (call, round) = match report.call {
                    Call::News => ("news", None),
                    Call::Start(round) => ("start", Some(round)),
                    Call::Before(round) => ("before", Some(round)),
                    Call::After(round) => ("after", Some(round)),
                    Call::End(round) => ("end", Some(round)),
                };
                Line::Report {
                    call,
                    round,
                    arrivals: &report.arrivals,
                    received: &report.received,
                    heard: report.heard.iter().map(Into::into).collect(),
                    ended: &report.ended,
                    returned: &report.returned,
                    refused: &report.refused,
                }
            }
            ToStation::Goodbye => Line::Goodbye,
        }
    }
}

impl<'a> From<&'a Heard> for JsonHeard<'a> {
    fn from(heard: &'a Heard) -> JsonHeard<'a> {
        let message = heard.message();
        JsonHeard {
            round: heard.round,
            feedback: match heard.feedback {
                Feedback::Silence => "silence",
                Feedback::Collision => "collision",
                Feedback::Message(_) => "message",
                Feedback::Acknowledged(_) => "acknowledged",
            },
            packet: message.and_then(|message| message.packet.as_ref()),
            control: message.iter().flat_map(|said| &said.control).copied().map(Word).collect(),
        }
    }
}
