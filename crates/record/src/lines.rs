//! The lines of the packet list and of the trace, each without its line break.

use std::io::{self, Write};

use channel_engine::{PacketRecord, RoundRecord};
use channel_model::Round;
use channel_scenario::Scenario;
use serde::Serialize;

use crate::{FORMAT, Summary, VERSION};

/// The packet list's first line.
pub const PACKETS_HEADER: &str = "id,source,destination,injected,delivered,hops";

/// Writes a row of the packet list.
pub fn packet(to: &mut Vec<u8>, packet: &PacketRecord, delivered: Option<Round>) -> io::Result<()> {
    let PacketRecord { id, source, destination, injected, hops } = packet;
    match delivered {
        Some(round) => write!(to, "{id},{source},{destination},{injected},{round},{hops}"),
        None => write!(to, "{id},{source},{destination},{injected},,{hops}"),
    }
}

/// A line of the trace, which serialises to JSON.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "docs/outputs.md describes them")]
pub enum TraceLine<'a> {
    First { format: u32, version: &'a str, scenario: &'a Scenario },
    Round(&'a RoundRecord),
    Last { summary: &'a Summary },
}

impl TraceLine<'_> {
    /// The first line of a trace of `scenario`.
    pub fn first(scenario: &Scenario) -> TraceLine<'_> {
        TraceLine::First { format: FORMAT, version: VERSION, scenario }
    }
}
