//! The terminal: messages, logs, signals and exit statuses.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use channel_claims::Whose;
use channel_engine::{FailureKind, Problem};
use channel_record::words::printable;
use channel_record::{Summary, Verdict, shorter_than_cycle};
use channel_scenario::{Scenario, UNNAMED};
use indicatif::{ProgressBar, ProgressStyle};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

pub use clap_complete::Shell;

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
    /// A signal ended it.
    Interrupted = 130,
}

impl Status {
    /// Prints `error`, and returns this status.
    #[must_use]
    pub fn because(self, error: impl Display) -> Status {
        say(format!("error: {error}"));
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

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(line: impl Display) {
    let _ = io::stderr().write_all(printable(&format!("{line}\n")).as_bytes());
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
    for warning in [shorter_than_cycle(scenario), channel_record::flaws::warning(scenario)] {
        warning.into_iter().for_each(|warning| say(format!("warning: {warning}")));
    }
}

/// For a station that the user did not name: says so, if the run failed by what goes with the
/// default name.
pub fn blame_default_name(summary: &Summary) {
    let kind = summary.failure.as_ref().map(|failure| failure.kind);
    if summary.exceeded(Whose::Checked).is_some() || kind == Some(FailureKind::NotDirect) {
        say(format!("note: {UNNAMED}"));
    }
}

/// The last `--station-command`, with a warning if there were more.
pub fn last_command<T>(commands: &[T]) -> Option<&T> {
    if commands.len() > 1 {
        say("warning: only the last --station-command is used; channel-lab sweep takes several");
    }
    commands.last()
}

/// Fails if stdout is a pipe that nobody reads any more, so that the result would be lost.
pub fn check_stdout() -> Result<(), Problem> {
    let stdout = io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
    let _ = poll(&mut watched, Some(&Timespec::default()));
    match watched[0].revents().contains(PollFlags::ERR) {
        true => Err(FailureKind::Output.problem([], "stdout was closed")),
        false => Ok(()),
    }
}

/// Prints the script that makes `shell` complete `command`.
pub fn print_completions(shell: Shell, mut command: clap::Command) -> Result<Status, Status> {
    let (name, mut script) = (command.get_name().to_string(), Vec::new());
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

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static UNCAUGHT: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

/// The signals that end a run: SIGINT, SIGTERM, and SIGHUP unless that was ignored when the program
/// began, as under `nohup`. Without `/proc` there is no safe way to tell, and SIGHUP is left alone.
pub fn ending_signals() -> &'static [i32] {
    static HEEDS_HANGUP: LazyLock<bool> = LazyLock::new(|| {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let ignored = ignored.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
        ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) == 0)
    });
    if *HEEDS_HANGUP { &[SIGINT, SIGTERM, SIGHUP] } else { &[SIGINT, SIGTERM] }
}

/// Makes the [`ending_signals`] exit until [`catch_signals`]. A container's first process would
/// ignore them.
pub fn heed_signals() {
    for &signal in ending_signals() {
        let status = Status::Interrupted as i32;
        let _ = signal_hook::flag::register_conditional_shutdown(signal, status, UNCAUGHT.clone());
    }
}

/// From now on the [`ending_signals`] only make [`check_signals`] fail. A second Ctrl-C exits at
/// once.
pub fn catch_signals() {
    let status = Status::Interrupted as i32;
    let catch = |&signal| signal_hook::flag::register(signal, INTERRUPTED.clone()).map(drop);
    let caught =
        signal_hook::flag::register_conditional_shutdown(SIGINT, status, INTERRUPTED.clone())
            .and_then(|_| ending_signals().iter().try_for_each(catch));
    UNCAUGHT.store(false, Ordering::SeqCst);
    // A file that outgrows `ulimit -f` is then an error like a full disk, and not the end.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    if let Err(error) = caught {
        tracing::warn!(%error, "a signal will end the run without its summary");
    }
}

/// Fails once a signal has come.
pub fn check_signals() -> Result<(), Problem> {
    match INTERRUPTED.load(Ordering::Relaxed) {
        true => Err(FailureKind::Interrupted.problem([], "interrupted by a signal")),
        false => Ok(()),
    }
}
