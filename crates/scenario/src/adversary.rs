//! The keys that name an adversary of the user's own.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::text::{Text, number};
use crate::{CommandLine, Key, ScenarioError, Settings};

/// How long an adversary's process may take to answer, unless it is told otherwise.
const TIMEOUT: Duration = Duration::from_secs(10);

/// An adversary of the user's own.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum OwnAdversary {
    /// An adversary in Rust, which a user's crate has linked into this program.
    Linked {
        /// The adversary's name in the [`Registry`](crate::Registry).
        name: String,
    },
    /// A process.
    Command {
        /// The command line that starts the process.
        command: String,
        /// How long the process may take to answer. Zero is for ever.
        #[serde(skip)]
        timeout: Duration,
    },
}

impl OwnAdversary {
    /// The adversary's name, or its command.
    pub fn label(&self) -> &str {
        match self {
            OwnAdversary::Linked { name: label } | OwnAdversary::Command { command: label, .. } => {
                label
            }
        }
    }
}

impl Settings {
    /// The user's own adversary, if a key names one.
    pub(crate) fn own_adversary(&self) -> Result<Option<OwnAdversary>, ScenarioError> {
        if let Some(command) = self.adversary_command() {
            let timeout = self.adversary_timeout().unwrap_or(TIMEOUT);
            return Ok(Some(OwnAdversary::Command { command, timeout }));
        }
        let Some(name) = self.adversary_name() else { return Ok(None) };
        match self.registry.adversary(&name) {
            Ok(linked) => Ok(Some(OwnAdversary::Linked { name: linked.name.clone() })),
            Err(error) => Err(self.error(Key::AdversaryName, error)),
        }
    }
}

impl Text {
    /// A command line. A scenario may come from anybody, so it cannot have one.
    pub(crate) fn command(&self) -> Result<String, ScenarioError> {
        if self.is_from_file() {
            return Err(self.error("a file may not start a program; give --adversary-command"));
        }
        self.text.parse::<CommandLine>().map_err(|why| self.error(why))?;
        Ok(self.text.clone())
    }

    pub(crate) fn seconds(&self) -> Result<Duration, ScenarioError> {
        seconds(&self.text).map_err(|why| self.error(why))
    }
}

/// A timeout, given as a number of seconds.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = number(text).ok().map(|seconds| Duration::try_from_secs_f64(seconds.to_f64()));
    seconds.and_then(Result::ok).ok_or("this must be a number of seconds, 0 or more")
}
