//! The messages between the hub and a station.

use channel_model::protocol::{Account, Plan, Report};
use channel_model::{Name, Setup};
use serde::{Deserialize, Serialize};

use crate::stamp::Stamp;

/// What a station or a port says first. The type has no `Debug`, so that no log can show the token.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hello {
    stamp: Stamp,
    /// The name that the station asks for, if any.
    pub name: Option<Name>,
    /// The secret that admits the station, if it has one.
    pub token: Option<String>,
    /// Whether the station knows nothing of returned packets and reboots: JSON's `"version":1`.
    pub needs_perfect_channel: bool,
}

impl Hello {
    /// The hello of a station that can run on any channel.
    pub fn new(name: Option<Name>, token: Option<String>) -> Hello {
        Hello { stamp: Stamp::STATION, name, token, needs_perfect_channel: false }
    }

    /// The hello of station `name`'s port.
    pub fn of_port(name: Name, token: Option<String>) -> Hello {
        Hello { stamp: Stamp::PORT, ..Hello::new(Some(name), token) }
    }

    /// Whether a live run's port has said this, and not a station.
    pub fn is_from_port(&self) -> bool {
        self.stamp == Stamp::PORT
    }
}

/// What the hub sends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToStation {
    /// The station may not join, for this reason. This variant stays the first, so that a station
    /// or a port of any release can read it.
    Refused(String),
    /// All stations have joined, or this one has rebooted, and is to start with this setup.
    Welcome(Setup),
    /// News, or a call.
    Report(Report),
    /// The run is over, however it went.
    Goodbye,
}

/// What a station sends after its [`Hello`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToHub {
    /// The answer to a call, or a chunk of it.
    Plan(Plan),
    /// The answer to the end of the run.
    Account(Account),
}

impl ToHub {
    /// Whether this frame completes an answer, so that no further chunk is due.
    pub fn is_last_chunk(&self) -> bool {
        !matches!(self, ToHub::Plan(Plan { more: true, .. }))
    }
}
