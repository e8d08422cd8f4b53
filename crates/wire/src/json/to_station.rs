//! The hub's lines. Every field is always there, so a station needs no defaults.

use std::collections::BTreeMap;

use channel_model::protocol::{Arrival, Call};
use channel_model::{Feedback, Heard, Name, Round};
use serde::Serialize;

use super::values::{JsonPacket, Word};
use crate::ToStation;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(super) enum Line<'a> {
    Refused {
        reason: &'a str,
    },
    Welcome {
        algorithm: &'a str,
        name: Name,
        stations: u64,
        cap: u64,
        seed: u64,
        collision_detection: bool,
        acknowledgements: bool,
        parameters: &'a BTreeMap<String, String>,
    },
    Report {
        call: &'static str,
        round: Option<Round>,
        arrivals: Vec<JsonArrival>,
        received: Vec<JsonPacket>,
        heard: Vec<JsonHeard>,
        ended: &'a [u32],
    },
    Goodbye,
}

#[derive(Serialize)]
pub(super) struct JsonArrival {
    round: Round,
    adopted: bool,
    packet: JsonPacket,
}

#[derive(Serialize)]
pub(super) struct JsonHeard {
    round: Round,
    feedback: &'static str,
    packet: Option<JsonPacket>,
    control: Vec<Word>,
}

impl<'a> From<&'a ToStation> for Line<'a> {
    fn from(message: &'a ToStation) -> Line<'a> {
        match message {
            ToStation::Refused(reason) => Line::Refused { reason },
            ToStation::Welcome(setup) => Line::Welcome {
                algorithm: &setup.algorithm,
                name: setup.name,
                stations: setup.stations,
                cap: setup.cap,
                seed: setup.seed,
                collision_detection: setup.collision_detection,
                acknowledgements: setup.acknowledgements,
                parameters: &setup.parameters,
            },
            ToStation::Report(report) => {
                let (call, round) = match report.call {
                    Call::News => ("news", None),
                    Call::Start => ("start", Some(Round(0))),
                    Call::Before(round) => ("before", Some(round)),
                    Call::After(round) => ("after", Some(round)),
                    Call::End(round) => ("end", Some(round)),
                };
                Line::Report {
                    call,
                    round,
                    arrivals: report.arrivals.iter().map(Into::into).collect(),
                    received: report.received.iter().map(Into::into).collect(),
                    heard: report.heard.iter().map(Into::into).collect(),
                    ended: &report.ended,
                }
            }
            ToStation::Goodbye => Line::Goodbye,
        }
    }
}

impl From<&Arrival> for JsonArrival {
    fn from(arrival: &Arrival) -> JsonArrival {
        let Arrival { handle, destination, content, round, adopted } = arrival.clone();
        JsonArrival { round, adopted, packet: JsonPacket { handle, destination, content } }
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
            packet: message.and_then(|message| message.packet.as_ref()).map(Into::into),
            control: message.iter().flat_map(|said| &said.control).copied().map(Word).collect(),
        }
    }
}
