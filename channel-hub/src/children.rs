//! The station processes of `--spawn`.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_wire::TOKEN_VARIABLE;
use tokio::time::{Instant, sleep};

use crate::args::CommandLine;
use crate::guard::Guard;
use crate::relay::Relay;
use crate::token::Token;

/// How long stations get to leave by themselves.
const GRACE: Duration = Duration::from_millis(500);

pub(crate) struct Children {
    command: CommandLine,
    hub: SocketAddr,
    token: Token,
    guard: Option<Guard>,
    /// By station name.
    processes: Vec<Child>,
    /// Only for the user's own command: it costs a file and a thread for each station.
    relay: Option<Relay>,
}

/// `station` beside this program, or else on `PATH`.
fn built_in_station() -> CommandLine {
    let beside = std::env::current_exe().map(|hub| hub.with_file_name("station"));
    let program = beside.ok().filter(|path| path.is_file()).unwrap_or("station".into());
    CommandLine { program, arguments: Vec::new() }
}

impl Children {
    pub(crate) fn new(command: Option<CommandLine>, mut hub: SocketAddr, token: Token) -> Children {
        match hub.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => hub.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => hub.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        Children {
            relay: command.is_some().then(Relay::new),
            command: command.unwrap_or_else(built_in_station),
            hub,
            token,
            guard: None,
            processes: Vec::new(),
        }
    }

    /// Starts station `name`: the next in order, or one in place of its earlier process.
    pub(crate) fn start(&mut self, name: Name) -> Result<(), Problem> {
        if let Some(earlier) = self.processes.get_mut(name.index()) {
            end(earlier);
        }
        let child = self.spawn(name).map_err(|error| {
            let program = self.command.program.display();
            FailureKind::NotJoined
                .blame(name, format!("could not be started with {program}: {error}"))
        })?;
        tracing::debug!(station = name.0, pid = child.id(), "started");
        match self.processes.get_mut(name.index()) {
            Some(earlier) => *earlier = child,
            None => self.processes.push(child),
        }
        Ok(())
    }

    fn spawn(&mut self, name: Name) -> io::Result<Child> {
        let guard = match &mut self.guard {
            Some(guard) => guard,
            none => none.insert(Guard::start()?),
        };
        let mut command = Command::new(&self.command.program);
        match &self.relay {
            Some(relay) => relay.attach(name, &mut command)?,
            // The hub's stdout is for the result alone.
            None => _ = command.stdout(io::stderr()),
        }
        command
            .args(&self.command.arguments)
            .args(["--hub", &self.hub.to_string(), "--id", &name.to_string()])
            .env(TOKEN_VARIABLE, self.token.reveal())
            .process_group(guard.group())
            .stdin(Stdio::null())
            .spawn()
    }

    /// How station `name` ended, if it has.
    pub(crate) fn exit_status(&mut self, name: Name) -> Option<ExitStatus> {
        self.processes.get_mut(name.index())?.try_wait().ok()?
    }

    /// Waits a moment for all to exit. Dropping kills those that have not.
    pub(crate) async fn let_leave(&mut self) {
        let deadline = Instant::now() + GRACE;
        for child in &mut self.processes {
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                sleep(Duration::from_millis(1)).await;
            }
        }
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        self.guard = None;
        // In case they have left the guard's group.
        self.processes.iter_mut().for_each(end);
        if let Some(relay) = self.relay.take() {
            relay.finish(GRACE);
        }
    }
}

fn end(child: &mut Child) {
    let _ = child.kill();
    let _ = child.wait();
}
