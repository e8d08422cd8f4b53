//! Why a command cannot do its job.

use std::io;
use std::path::{Path, PathBuf};

use channel_engine::Failure;
use channel_record::trace::TraceError;
use channel_run::console::Status;
use channel_run::files::RefusedOutput;
use channel_scenario::ScenarioError;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    #[error(transparent)]
    Output(#[from] RefusedOutput),
    /// A file or a flag that the user gave cannot be used.
    #[error("{place}: {why}")]
    Input { place: String, why: Box<dyn std::error::Error + Send + Sync> },
    #[error("{} {error}", path.display())]
    Trace { path: PathBuf, error: TraceError },
    #[error("{}: the stored summary differs from the rounds in {}", path.display(), fields.join(", "))]
    Forged { path: PathBuf, fields: Vec<String> },
    /// `doing` goes on from "cannot".
    #[error("cannot {doing}: {error}")]
    Io { doing: String, error: io::Error },
    #[error("channel-hub {what}:\n{stderr}")]
    Hub { what: String, stderr: String },
    /// A run stopped for a reason that may not come again, so that it is not a result.
    #[error("{}", format!("{failure}\nin: {command}\n{stderr}").trim_end())]
    Stopped { failure: Box<Failure>, command: String, stderr: String },
    /// A file that a user's command names has changed between its runs.
    #[error("{} has changed meanwhile, so the runs would mix two versions of your code", .0.display())]
    Changed(PathBuf),
    /// An error that has been printed already.
    #[error("")]
    Said(Status),
}

impl Error {
    /// What is wrong with the file at `path`.
    pub(crate) fn file(
        path: &Path,
        why: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Error {
        Error::input(path.display(), why)
    }

    pub(crate) fn input(
        place: impl ToString,
        why: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Error {
        Error::Input { place: place.to_string(), why: why.into() }
    }

    /// For `map_err`: what was to be done with `path`, such as "write", went wrong.
    pub(crate) fn cannot(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error {
        move |error| Error::Io { doing: format!("{verb} {}", path.display()), error }
    }

    /// Prints the error, and returns the exit status for it.
    pub(crate) fn report(self) -> Status {
        let status = match &self {
            Error::Said(status) => return *status,
            Error::Trace { error: TraceError::Impossible(..), .. } | Error::Forged { .. } => {
                Status::Failed
            }
            Error::Scenario(_) | Error::Output(_) | Error::Input { .. } | Error::Trace { .. } => {
                Status::BadInput
            }
            Error::Io { .. } | Error::Hub { .. } | Error::Stopped { .. } | Error::Changed(_) => {
                Status::Stopped
            }
        };
        status.because(self)
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Error {
        Error::Said(status)
    }
}
