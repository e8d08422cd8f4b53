//! The terminal: messages, logs, signals and exit statuses.

mod messages;
mod signals;
mod usage;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use channel_claims::Whose;
use channel_engine::{FailureKind, Problem};
use channel_record::{Summary, Verdict, shorter_than_cycle};
use channel_scenario::{Scenario, UNNAMED};
use indicatif::{ProgressBar, ProgressStyle};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

pub use clap_complete::Shell;
use messages::MessageFormat;
pub use messages::{error, note, progress, say, warn};
pub use signals::{Deferral, catch_signals, check_signals, defer_signals, heed_signals};
pub use usage::{parse, with_short_help};

/// The flags for a program that runs one of ours, as the Python package does.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct CallerArgs {
    /// How to write errors, warnings and notes on stderr; json is one object a line
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    #[arg(hide_short_help = true, help_heading = "Output")]
    message_format: MessageFormat,
    /// End when this process, which started the program, does
    #[arg(long, global = true, hide = true, value_parser = clap::value_parser!(i32).range(1..))]
    internal_parent: Option<i32>,
}

impl CallerArgs {
    /// Makes the flags take effect. Call it before anything is said.
    pub fn apply(&self) {
        let _ = messages::FORMAT.set(self.message_format);
        if let Some(parent) = self.internal_parent {
            signals::end_with_parent(parent);
        }
    }
}

/// How a program ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A clean run.
    Clean = 0,
    /// A violation, or a checked bound failed.
    Failed = 1,
    /// Bad input or usage.
    BadInput = 2,
    /// The run could not go on.
    Stopped = 3,
    /// A live run was clean, but its last command failed.
    CommandFailed = 4,
    /// No claim was refuted, but one is undecided.
    Undecided = 5,
    /// A signal ended the program.
    Interrupted = 130,
}

impl Status {
    /// Prints `reason` as an error, and returns this status.
    #[must_use]
    pub fn because(self, reason: impl Display) -> Status {
        error(reason);
        self
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Status {
        match verdict {
            Verdict::Ok => Status::Clean,
            Verdict::Violation | Verdict::BoundFailed => Status::Failed,
            Verdict::Stopped | Verdict::CutShort => Status::Stopped,
            Verdict::Interrupted => Status::Interrupted,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        ExitCode::from(status as u8)
    }
}

/// Writes a result and a line break to stdout.
pub fn print(result: impl Display) -> Result<(), Status> {
    print_to("stdout", io::stdout().lock(), result)
}

pub(crate) fn print_to(name: &str, mut to: impl Write, result: impl Display) -> Result<(), Status> {
    let written = writeln!(to, "{result}").and_then(|()| to.flush());
    written.map_err(|error| Status::Stopped.because(format!("cannot write to {name}: {error}")))
}

/// Warns before a run that is too short to deliver much.
pub fn warn_if_short(scenario: &Scenario) {
    let warnings = [shorter_than_cycle(scenario), channel_record::impairments::warning(scenario)];
    for warning in warnings.into_iter().flatten() {
        warn(warning);
    }
}

/// For a station that the user did not name: says so, if the run failed by what goes with the
/// default name.
pub fn blame_default_name(summary: &Summary) {
    let kind = summary.failure.as_ref().map(|failure| failure.kind);
    if summary.exceeded(Whose::Checked).is_some() || kind == Some(FailureKind::NotDirect) {
        note(UNNAMED);
    }
}

/// The last `--station-command`, with a warning if there were more.
pub fn last_command<T>(commands: &[T]) -> Option<&T> {
    if commands.len() > 1 {
        warn("only the last --station-command is used; channel-lab sweep takes several");
    }
    commands.last()
}

/// Fails if stdout is a pipe that nobody reads any more, so that the result would be lost.
pub fn check_stdout() -> Result<(), Problem> {
    let stdout = io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
    let _ = poll(&mut watched, Some(&Timespec::default()));
    if watched[0].revents().contains(PollFlags::ERR) {
        return Err(FailureKind::Output.problem([], "stdout was closed"));
    }
    Ok(())
}

/// Prints the script that makes `shell` complete `command`.
pub fn print_completions(shell: Shell, mut command: clap::Command) -> Result<Status, Status> {
    let name = command.get_name().to_string();
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(String::from_utf8_lossy(&script)).map(|()| Status::Clean)
}

/// Sends logs to stderr: warnings, or what `RUST_LOG` asks for.
pub fn start_logging() {
    let asked = std::env::var("RUST_LOG")
        .ok()
        .filter(|text| !text.is_empty())
        .and_then(|text| text.parse().ok());
    let filter = asked.unwrap_or(Targets::new().with_default(tracing::Level::WARN));
    let logs = tracing_subscriber::fmt::layer().with_writer(io::stderr).log_internal_errors(false);
    // A program that calls `channel_lab::main` may have set up logging already.
    let _ = tracing_subscriber::registry().with(filter).with(logs).try_init();
}

/// A bar on stderr that counts `unit`s. It is drawn only on a terminal.
pub fn progress_bar(length: u64, unit: &str) -> ProgressBar {
    let template = format!("{{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left");
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style)
}
