//! The commands of `--exec`.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use channel_engine::{FailureKind, Problem};
use channel_model::Name;
use channel_run::console;
use channel_wire::TOKEN_VARIABLE;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::ports::Ports;
use crate::children::GRACE;
use crate::logs;

/// A command is ready for the next once it was seen waiting so often in a row, or after so long.
const QUIET_LOOKS: u32 = 5;
const LONGEST_START: Duration = Duration::from_secs(5);

struct Started {
    station: Name,
    text: String,
    process: Child,
    port: u32,
    began: Instant,
    quiet_looks: u32,
    /// As a shell gives it.
    status: Option<i32>,
}

pub(super) struct Commands {
    unstarted: VecDeque<(Name, String)>,
    started: Vec<Started>,
    /// Whether the last command may write to the hub's stdout.
    shares_stdout: bool,
    logs: JoinSet<()>,
}

impl Commands {
    pub(super) fn new(commands: Vec<(Name, String)>, shares_stdout: bool) -> Commands {
        Commands {
            unstarted: commands.into(),
            started: Vec::new(),
            shares_stdout,
            logs: JoinSet::new(),
        }
    }

    /// Starts the next command when the one before is ready, and returns whether the last has ended.
    pub(super) fn look(&mut self, ports: &Ports) -> Result<bool, Problem> {
        let last = self.started.len() + self.unstarted.len();
        for (command, number) in self.started.iter_mut().zip(1..) {
            if command.has_just_ended() && number < last {
                command.failure().into_iter().for_each(|it| console::say(format!("warning: {it}")));
            }
        }
        if self.unstarted.is_empty() {
            return Ok(self.started.last().is_some_and(|last| last.status.is_some()));
        }
        if self.started.last_mut().is_none_or(Started::is_ready)
            && let Some((station, text)) = self.unstarted.pop_front()
        {
            self.start(station, text, ports).map_err(|error| {
                FailureKind::NotJoined
                    .blame(station, format!("could not start its command: {error}"))
            })?;
        }
        Ok(false)
    }

    fn start(&mut self, station: Name, text: String, ports: &Ports) -> io::Result<()> {
        let port = ports.process_id(station).expect("commands imply --spawn");
        let mut command = Command::new(channel_run::sibling_program("channel-port"));
        command.args([channel_port::ENTER, &port.to_string(), &text]).env_remove(TOKEN_VARIABLE);
        command.env("CHANNEL_STATION", station.to_string());
        if !self.unstarted.is_empty() {
            // Out of the terminal's reach, so that Ctrl-C is for the hub and the last command.
            self.logs.spawn(logs::show(station, command.stdin(Stdio::null()).process_group(0))?);
        } else if !self.shares_stdout {
            command.stdout(io::stderr());
        }
        let (process, began) = (command.spawn()?, Instant::now());
        self.started.push(Started {
            station,
            text,
            process,
            port,
            began,
            quiet_looks: 0,
            status: None,
        });
        Ok(())
    }

    /// Whether the last command has started, and still runs.
    pub(super) fn are_unfinished(&self) -> bool {
        self.unstarted.is_empty() && self.started.last().is_some_and(|last| last.status.is_none())
    }

    /// How the last command has failed, if it has.
    pub(super) fn failure(&self) -> Option<String> {
        match self.unstarted.back() {
            Some((station, text)) => {
                Some(format!("the run ended before the command at station {station} began: {text}"))
            }
            None => self.started.last()?.failure(),
        }
    }

    /// Once the ports are gone, which ends the commands: waits for them, and shows their last lines.
    pub(super) async fn end(mut self) {
        let all_end = async {
            for command in &mut self.started {
                while matches!(command.process.try_wait(), Ok(None)) {
                    sleep(Duration::from_millis(2)).await;
                }
            }
            self.logs.join_all().await;
        };
        let _ = timeout(GRACE, all_end).await;
        for command in &mut self.started {
            let _ = command.process.kill().and_then(|()| command.process.wait());
        }
    }
}

impl Started {
    fn has_just_ended(&mut self) -> bool {
        let ended = self.status.is_none().then(|| self.process.try_wait().ok()?).flatten();
        let code = ended.map(|it| it.code().unwrap_or(128 + it.signal().unwrap_or(0)));
        self.status = self.status.or(code);
        code.is_some()
    }

    fn failure(&self) -> Option<String> {
        let Started { station, text, status, .. } = self;
        let status = status.filter(|status| *status != 0)?;
        Some(format!("the command at station {station} failed with status {status}: {text}"))
    }

    /// A server has opened its socket by the time that it waits. One that has left its parent is
    /// found under the port.
    fn is_ready(&mut self) -> bool {
        let own = self.status.is_none().then(|| self.process.id());
        let mut processes = Vec::from_iter(own.into_iter().chain(children_of(self.port)));
        let mut is_quiet = true;
        while is_quiet && let Some(process) = processes.pop() {
            is_quiet = threads_say(process, "stat").all(|stat| {
                // The state follows the name, which may have anything in it.
                !stat.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with(['R', 'D']))
            });
            processes.extend(children_of(process));
        }
        self.quiet_looks = if is_quiet { self.quiet_looks + 1 } else { 0 };
        self.quiet_looks >= QUIET_LOOKS || self.began.elapsed() >= LONGEST_START
    }
}

/// What each thread of a process has in the file `name` under /proc.
fn threads_say(process: u32, name: &str) -> impl Iterator<Item = String> {
    let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    threads.filter_map(move |thread| fs::read_to_string(thread.path().join(name)).ok())
}

fn children_of(process: u32) -> Vec<u32> {
    let lists = String::from_iter(threads_say(process, "children"));
    lists.split_whitespace().filter_map(|id| id.parse().ok()).collect()
}
