//! The keys that name an adversary of the user's own.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::value::{Setting, number};
use crate::{CommandLine, Linked, ScenarioError};

/// How long an adversary's process may take to answer, unless it is told otherwise.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(10);

/// An adversary of the user's own.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum OwnAdversary {
    /// One that is [`Linked`].
    Linked {
        /// Its name there.
        name: String,
    },
    /// A process.
    Command {
        /// What starts it.
        command: String,
        /// How long it may take to answer. Zero is for ever.
        #[serde(skip)]
        timeout: Duration,
    },
}

impl OwnAdversary {
    /// Its name or its command.
    pub fn label(&self) -> &str {
        match self {
            OwnAdversary::Linked { name: label } | OwnAdversary::Command { command: label, .. } => {
                label
            }
        }
    }
}

impl Setting {
    /// A command line. A scenario may come from anybody, so it cannot have one.
    pub(crate) fn command(&self) -> Result<String, ScenarioError> {
        if !self.is_flag() {
            return Err(self.error("a file may not start a program; give --adversary-command"));
        }
        self.text.parse::<CommandLine>().map_err(|why| self.error(why))?;
        Ok(self.text.clone())
    }

    pub(crate) fn linked_adversary(&self) -> Result<String, ScenarioError> {
        let all = &Linked::get().adversaries;
        if all.is_empty() {
            return Err(self.error(
                "only a program made with channel_lab::Lab has named adversaries; here give \
                 --pattern or --adversary-command",
            ));
        }
        self.choice("adversary", all.iter(), |it| &it.name).map(|it| it.name.clone())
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
