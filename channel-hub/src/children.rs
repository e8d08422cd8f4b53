//! The station or port processes of `--spawn`.
//!
//! SIGCHLD tells when one ends. `tokio::process` would keep a file open for each, and so halve the
//! stations that fit under the limit on open files.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::unix::process::CommandExt;
use std::process::{ExitStatus, Stdio};

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::guard::Guard;
use channel_run::process::{CommandLine, GRACE, Process, sibling_program};
use channel_wire::TOKEN_VARIABLE;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::logs;
use crate::token::Token;

pub(crate) struct Children {
    command: CommandLine,
    hub: SocketAddr,
    token: Token,
    guard: Guard,
    /// Each station's latest process.
    processes: BTreeMap<Name, Process>,
    exits: Signal,
    /// The tasks that show the children's output. Only the user's own command has any, as each
    /// costs an open file.
    logs: Option<JoinSet<()>>,
}

impl Children {
    /// Stations that run the user's own `command`, or else the built-in `station` program.
    pub(crate) fn stations(
        command: Option<CommandLine>,
        hub: SocketAddr,
        token: Token,
    ) -> io::Result<Children> {
        let logs = command.is_some().then(JoinSet::new);
        let built_in = CommandLine { program: sibling_program("station"), arguments: Vec::new() };
        Children::new(command.unwrap_or(built_in), logs, hub, token)
    }

    /// Ports with namespaces of their own.
    pub(crate) fn ports(hub: SocketAddr, token: Token) -> io::Result<Children> {
        let program = sibling_program("channel-port");
        let command = CommandLine { program, arguments: vec![channel_port::ISOLATE.into()] };
        Children::new(command, None, hub, token)
    }

    fn new(
        command: CommandLine,
        logs: Option<JoinSet<()>>,
        mut hub: SocketAddr,
        token: Token,
    ) -> io::Result<Children> {
        match hub.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => hub.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => hub.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        let exits = signal(SignalKind::child())?;
        let guard = Guard::start()?;
        Ok(Children { command, hub, token, guard, processes: BTreeMap::new(), exits, logs })
    }

    /// Starts station `name`, and first kills its earlier process if it has one.
    pub(crate) fn start(&mut self, name: Name) -> Result<(), Problem> {
        self.processes.remove(&name);
        let started = self.spawn(name);
        let program = self.command.program.display().to_string();
        let process = started.map_err(|error| {
            let mut what = format!("could not be started with {program}: {error}");
            if program.ends_with(".py") {
                what += &format!("; name its interpreter too, as in \"python3 {program}\"");
            }
            FailureKind::NotJoined.blame(name, what)
        })?;
        tracing::debug!(station = name.0, pid = process.id(), %program, "started");
        self.processes.insert(name, process);
        Ok(())
    }

    fn spawn(&mut self, name: Name) -> io::Result<Process> {
        let mut command = self.command.command();
        match &mut self.logs {
            Some(tasks) => _ = tasks.spawn(logs::show(name, &mut command)?),
            // The hub's stdout is for the result alone.
            None => _ = command.stdout(io::stderr()),
        }
        command
            .args(["--hub", &self.hub.to_string(), "--id", &name.to_string()])
            .env(TOKEN_VARIABLE, self.token.reveal())
            .process_group(self.guard.group())
            .stdin(Stdio::null());
        Process::start(&mut command)
    }

    pub(crate) fn process_id(&self, name: Name) -> Option<u32> {
        Some(self.processes.get(&name)?.id())
    }

    /// Waits until one or more children have ended, and notes how.
    pub(crate) async fn await_exit(&mut self) -> Option<()> {
        self.exits.recv().await?;
        for process in self.processes.values_mut() {
            process.check();
        }
        Some(())
    }

    /// How station `name` ended, if [`await_exit`](Children::await_exit) has noted that.
    pub(crate) fn exit_status(&self, name: Name) -> Option<ExitStatus> {
        self.processes.get(&name)?.known_status()
    }

    /// How station `name` ended, if it does so within a moment: a link closes before its process ends.
    pub(crate) fn reap(&mut self, name: Name) -> Option<ExitStatus> {
        self.processes.get_mut(&name)?.await_exit()
    }

    /// Ends all children, and all that is left in their process group.
    pub(crate) async fn end(self) {
        let processes = self.processes.into_values().collect();
        end_all(processes, Some(self.guard), self.logs.unwrap_or_default()).await;
    }
}

/// Gives `processes` a moment to exit, kills those that have not and the `guard`'s group, and shows
/// the last lines of their `logs`. The wait does not block, so no process is stuck on a full pipe.
pub(crate) async fn end_all(mut processes: Vec<Process>, guard: Option<Guard>, logs: JoinSet<()>) {
    let all_exit = async {
        let mut exits = signal(SignalKind::child()).ok()?;
        for process in &mut processes {
            while process.check().is_none() {
                exits.recv().await?;
            }
        }
        Some(())
    };
    let _ = timeout(GRACE, all_exit).await;
    drop(guard);
    drop(processes);
    // A grandchild that has left the guard's group holds its pipe open.
    let _ = timeout(GRACE, logs.join_all()).await;
}
