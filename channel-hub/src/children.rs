//! The station or port processes of `--spawn`.
//!
//! SIGCHLD tells when one ends. `tokio::process` would keep a file open for each, and so halve the
//! stations that fit under the limit on open files.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::guard::Guard;
use channel_wire::TOKEN_VARIABLE;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::args::CommandLine;
use crate::logs;
use crate::token::Token;

/// How long stations get to leave by themselves, and then how long their last lines may take.
pub(crate) const GRACE: Duration = Duration::from_millis(500);

pub(crate) struct Children {
    command: CommandLine,
    hub: SocketAddr,
    token: Token,
    guard: Guard,
    /// Each station's latest process, and how that ended, once the hub knows.
    processes: BTreeMap<Name, (Child, Option<ExitStatus>)>,
    exits: Signal,
    /// Only for the user's own command, as it costs a file for each station.
    logs: Option<JoinSet<()>>,
}

impl Children {
    /// For the user's own `command`, or else the built-in station.
    pub(crate) fn stations(
        command: Option<CommandLine>,
        hub: SocketAddr,
        token: Token,
    ) -> io::Result<Children> {
        let logs = command.is_some().then(JoinSet::new);
        let program = channel_run::sibling_program("station");
        let command = command.unwrap_or(CommandLine { program, arguments: Vec::new() });
        Children::new(command, logs, hub, token)
    }

    /// For ports with namespaces of their own.
    pub(crate) fn ports(hub: SocketAddr, token: Token) -> io::Result<Children> {
        let program = channel_run::sibling_program("channel-port");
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
        let (exits, guard) = (signal(SignalKind::child())?, Guard::start()?);
        Ok(Children { command, hub, token, guard, processes: BTreeMap::new(), exits, logs })
    }

    /// Starts station `name`, and first kills its earlier process if it has one.
    pub(crate) fn start(&mut self, name: Name) -> Result<(), Problem> {
        self.processes.remove(&name).into_iter().for_each(kill);
        let child = self.spawn(name).map_err(|error| {
            let program = self.command.program.display();
            FailureKind::NotJoined
                .blame(name, format!("could not be started with {program}: {error}"))
        })?;
        tracing::debug!(station = name.0, pid = child.id(), program = %self.command.program.display(), "started");
        self.processes.insert(name, (child, None));
        Ok(())
    }

    fn spawn(&mut self, name: Name) -> io::Result<Child> {
        let mut command = Command::new(&self.command.program);
        match &mut self.logs {
            Some(tasks) => _ = tasks.spawn(logs::show(name, &mut command)?),
            // The hub's stdout is for the result alone.
            None => _ = command.stdout(io::stderr()),
        }
        command
            .args(&self.command.arguments)
            .args(["--hub", &self.hub.to_string(), "--id", &name.to_string()])
            .env(TOKEN_VARIABLE, self.token.reveal())
            .process_group(self.guard.group())
            .stdin(Stdio::null())
            .spawn()
    }

    pub(crate) fn process_id(&self, name: Name) -> Option<u32> {
        Some(self.processes.get(&name)?.0.id())
    }

    /// Waits until one or more have ended, and notes how.
    pub(crate) async fn await_exit(&mut self) -> Option<()> {
        self.exits.recv().await?;
        for (child, status) in self.processes.values_mut() {
            *status = child.try_wait().ok().flatten();
        }
        Some(())
    }

    /// How station `name` ended, if [`await_exit`](Children::await_exit) has noted that.
    pub(crate) fn exit_status(&self, name: Name) -> Option<ExitStatus> {
        self.processes.get(&name)?.1
    }

    /// How station `name` ended, even if it did so this instant.
    pub(crate) fn reap(&mut self, name: Name) -> Option<ExitStatus> {
        self.processes.get_mut(&name)?.0.try_wait().ok()?
    }

    /// Waits a moment for all to exit, kills those that have not, and shows their last lines.
    pub(crate) async fn end(mut self) {
        let all_exit = async {
            for (child, _) in self.processes.values_mut() {
                while matches!(child.try_wait(), Ok(None)) {
                    self.exits.recv().await;
                }
            }
        };
        let _ = timeout(GRACE, all_exit).await;
        drop(self.guard);
        // A process may have left the guard's group. If its children have, they hold its pipe open.
        self.processes.into_values().for_each(kill);
        let _ = timeout(GRACE, self.logs.unwrap_or_default().join_all()).await;
    }
}

fn kill((mut child, _): (Child, Option<ExitStatus>)) {
    let _ = child.kill();
    let _ = child.wait();
}
