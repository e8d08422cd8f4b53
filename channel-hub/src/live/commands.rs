//! The commands of `--exec`, each of which starts when the one before is ready.

use std::collections::VecDeque;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use channel_engine::{FailureKind, Problem};
use channel_run::console;
use channel_run::process::{Process, sibling_program};
use channel_wire::TOKEN_VARIABLE;
use tokio::task::JoinSet;

use super::ports::Ports;
use crate::live_args::Exec;
use crate::{children, logs, procfs};

/// A command with no port to listen on counts as ready after this many checks in a row that found
/// it asleep, or after `LONGEST_GUESS`.
const SLEEPING_CHECKS: u32 = 5;
const LONGEST_GUESS: Duration = Duration::from_secs(5);

pub(super) struct Commands {
    unstarted: VecDeque<Exec>,
    started: Vec<Started>,
    /// How long a command may take to listen on its TCP or UDP port. Zero is for ever.
    listen_timeout: Duration,
    /// Why the remaining commands were not started, if a server never listened.
    abandoned: Option<String>,
    /// Whether the last command may write to the hub's stdout.
    shares_stdout: bool,
    logs: JoinSet<()>,
}

struct Started {
    exec: Exec,
    process: Process,
    /// The id of the `channel-port` process in whose namespaces the command runs.
    port_process: u32,
    began: Instant,
    sleeping_checks: u32,
}

impl Commands {
    pub(super) fn new(all: Vec<Exec>, listen_timeout: Duration, shares_stdout: bool) -> Commands {
        Commands {
            unstarted: all.into(),
            started: Vec::new(),
            listen_timeout,
            abandoned: None,
            shares_stdout,
            logs: JoinSet::new(),
        }
    }

    /// Starts the next command if the one before is ready. Returns whether the commands are over:
    /// the last has ended, or will never start.
    pub(super) fn advance(&mut self, ports: &Ports) -> Result<bool, Problem> {
        let total = self.started.len() + self.unstarted.len();
        for (command, number) in self.started.iter_mut().zip(1..) {
            if command.has_just_ended()
                && number < total
                && let Some(failure) = command.failure()
            {
                console::warn(failure);
            }
        }
        if let Some(latest) = self.started.last_mut() {
            if self.unstarted.is_empty() {
                return Ok(latest.has_ended());
            } else if !latest.is_ready() {
                self.abandoned = latest.failure_to_listen(self.listen_timeout);
                return Ok(self.abandoned.is_some());
            }
        }
        if let Some(exec) = self.unstarted.pop_front() {
            let station = exec.station;
            self.start(exec, ports).map_err(|error| {
                FailureKind::NotJoined
                    .blame(station, format!("could not start its command: {error}"))
            })?;
        }
        Ok(false)
    }

    fn start(&mut self, exec: Exec, ports: &Ports) -> io::Result<()> {
        let port_process = ports.process_id(exec.station).expect("commands imply --spawn");
        let mut command = Command::new(sibling_program("channel-port"));
        command.args([channel_port::ENTER, &port_process.to_string(), &exec.text]);
        command.env_remove(TOKEN_VARIABLE).env("CHANNEL_STATION", exec.station.to_string());
        if !self.unstarted.is_empty() {
            // Out of the terminal's reach, so that Ctrl-C is for the hub and the last command.
            command.stdin(Stdio::null()).process_group(0);
            self.logs.spawn(logs::show(exec.station, &mut command)?);
        } else if !self.shares_stdout {
            command.stdout(io::stderr());
        }
        let process = Process::start(&mut command)?;
        let began = Instant::now();
        self.started.push(Started { exec, process, port_process, began, sleeping_checks: 0 });
        Ok(())
    }

    /// Whether the last command has started, and still runs.
    pub(super) fn last_is_running(&self) -> bool {
        self.unstarted.is_empty() && self.started.last().is_some_and(|last| !last.has_ended())
    }

    /// How the last command has failed, or why it never started.
    pub(super) fn failure(&self) -> Option<String> {
        let Some(Exec { station, text, .. }) = self.unstarted.back() else {
            return self.started.last()?.failure();
        };
        let too_late =
            format!("the run ended before the command at station {station} began: {text}");
        self.abandoned.clone().or(Some(too_late))
    }

    /// Waits for the commands, and shows their last lines. Call it once the ports are gone, which
    /// is what ends the commands.
    pub(super) async fn end(self) {
        let processes = self.started.into_iter().map(|command| command.process).collect();
        children::end_all(processes, None, self.logs).await;
    }
}

impl Started {
    fn has_ended(&self) -> bool {
        self.process.known_status().is_some()
    }

    fn has_just_ended(&mut self) -> bool {
        !self.has_ended() && self.process.check().is_some()
    }

    fn failure(&self) -> Option<String> {
        let Exec { station, text, .. } = &self.exec;
        let status = self.process.known_status().filter(|status| !status.success())?;
        let status = channel_port::shell_status(status);
        Some(format!("the command at station {station} failed with status {status}: {text}"))
    }

    /// Whether the next command may start. Without a port to look for this is a guess: a server has
    /// usually opened its socket by the time that it sleeps.
    fn is_ready(&mut self) -> bool {
        if let Some(port) = self.exec.listens_on {
            return procfs::is_listening(self.port_process, port);
        }
        // A daemon that has left its parent is found under the port's process.
        let mut processes = procfs::children(self.port_process);
        processes.extend((!self.has_ended()).then(|| self.process.id()));
        let is_asleep = processes.into_iter().all(procfs::is_asleep);
        self.sleeping_checks = if is_asleep { self.sleeping_checks + 1 } else { 0 };
        self.sleeping_checks >= SLEEPING_CHECKS || self.began.elapsed() >= LONGEST_GUESS
    }

    /// Why a command that does not listen on its port yet is not waited for any longer. One that
    /// has ended with success may have left a daemon, and is still waited for.
    fn failure_to_listen(&self, timeout: Duration) -> Option<String> {
        let Exec { station, listens_on, text } = &self.exec;
        let port = (*listens_on)?;
        let what = if self.failure().is_some() {
            format!("failed before it listened on port {port}")
        } else if !timeout.is_zero() && self.began.elapsed() >= timeout {
            let seconds = timeout.as_secs_f64();
            format!("did not listen on port {port} within the --timeout of {seconds} s")
        } else {
            return None;
        };
        Some(format!("the command at station {station} {what}: {text}"))
    }
}
