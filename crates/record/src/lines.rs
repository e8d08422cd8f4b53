//! The lines of the packet list and of the trace, each without its line break.

use std::io::{self, Write};

use channel_engine::{DropCause, PacketRecord, RoundRecord};
use channel_model::Round;
use channel_scenario::Scenario;
use serde::Serialize;

use crate::flows::FlowMeter;
use crate::words::inert;
use crate::{FORMAT, Summary, VERSION};

/// Writes the packet list's first line. Only a run that `may_drop` packets has the column `dropped`,
/// and only one that `has_flows` the column `flow`.
pub fn packets_header(to: &mut Vec<u8>, may_drop: bool, has_flows: bool) -> io::Result<()> {
    let dropped = if may_drop { ",dropped" } else { "" };
    let flow = if has_flows { ",flow" } else { "" };
    write!(to, "id,source,destination,injected,delivered,hops{dropped}{flow}")
}

/// What became of a packet.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Fate {
    Delivered(Round),
    Dropped(DropCause),
    Queued,
}

/// Writes a row of the packet list.
pub fn packet(
    to: &mut Vec<u8>,
    packet: &PacketRecord,
    fate: Fate,
    may_drop: bool,
    flows: Option<&FlowMeter>,
) -> io::Result<()> {
    let PacketRecord { id, source, destination, injected, hops } = packet;
    let end = if may_drop { "," } else { "" };
    match fate {
        Fate::Delivered(round) => {
            write!(to, "{id},{source},{destination},{injected},{round},{hops}{end}")
        }
        Fate::Dropped(cause) => {
            write!(to, "{id},{source},{destination},{injected},,{hops},{cause}")
        }
        Fate::Queued => write!(to, "{id},{source},{destination},{injected},,{hops}{end}"),
    }?;
    let Some(name) = flows.map(|flows| inert(flows.name_of(*id))) else { return Ok(()) };
    if name.contains([',', '"']) {
        write!(to, ",\"{}\"", name.replace('"', "\"\""))
    } else {
        write!(to, ",{name}")
    }
}

/// A line of the trace, which serialises to JSON.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "docs/outputs.md describes them")]
pub enum TraceLine<'a> {
    First { format: u64, version: &'a str, scenario: &'a Scenario },
    Round(&'a RoundRecord),
    Last { summary: &'a Summary },
}

impl TraceLine<'_> {
    /// The first line of a trace of `scenario`.
    pub fn first(scenario: &Scenario) -> TraceLine<'_> {
        TraceLine::First { format: FORMAT, version: VERSION, scenario }
    }
}
