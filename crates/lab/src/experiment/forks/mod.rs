//! Starts Python once for each station of a user's command, and forks it for each run.
//!
//! A fork server (`server.py`) imports the client and nothing of the user's. Each fork then runs the
//! station's program from its first line, so no run can see anything of another. The hub knows
//! nothing of this. It starts a [stand-in](stand_in) for each station, which asks a server for a fork
//! and ends as that does. If there is no server, the stand-in becomes the user's command.
//!
//! Only the seed of `hash` and the addresses of objects are the same in all forks of one server, as
//! Python cannot draw them again. So the stations of a run have different servers, each station has
//! another server in the next run, and `check` repeats a run with new processes.

pub(crate) mod stand_in;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use channel_run::guard::Guard;
use channel_run::process::{CommandLine, Process};

/// Each run adds a server until a command has this many. Fewer seeds of `hash` could all agree on
/// the order of a set by chance, and so hide a station's fault in every run.
const FEWEST_SERVERS: usize = 8;
/// The most servers for one command. In a larger run some stations share one.
const MOST_SERVERS: usize = 32;
/// The server's source goes by the environment, so that `ps` shows a short command. `-c` puts the
/// working folder on the path, from which the server must import nothing.
const LOADER: &str = "import os, sys; sys.path = [folder for folder in sys.path if folder]; \
                      exec(os.environ.pop('CHANNEL_FORK_SERVER'), {})";
/// The options of `python3` that a server can be given in place of its forks.
const OPTIONS: [&str; 4] = ["-u", "-B", "-O", "-OO"];

/// The fork servers of one experiment. Dropping this value ends them.
#[derive(Default)]
pub(super) struct ForkServers(Mutex<HashMap<String, Group>>);

/// The servers of one command.
struct Group {
    guard: Guard,
    /// Each server with its socket's address, which is abstract, so that no file is left behind.
    servers: Vec<(String, Process)>,
}

/// A command that starts Python itself. A launcher in front of it may do something for each run.
struct Python<'a> {
    interpreter: &'a PathBuf,
    options: &'a [PathBuf],
    /// The script, or `-m` and the module, with its arguments.
    program: &'a [PathBuf],
}

impl ForkServers {
    /// The command by which a hub gets forks for its `stations`, if `command` is Python's and its
    /// servers can be started.
    pub(super) fn stand_in(&self, command: &str, stations: u64) -> Option<String> {
        let words = command.parse().ok()?;
        let python = Python::of(&words)?;
        let mut groups = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Group { guard, servers } = match groups.entry(command.into()) {
            Entry::Occupied(group) => group.into_mut(),
            Entry::Vacant(none) => {
                none.insert(Group { guard: Guard::start().ok()?, servers: Vec::new() })
            }
        };
        let wanted = (servers.len() + 1).min(FEWEST_SERVERS).max(stations as usize);
        while servers.len() < wanted.min(MOST_SERVERS) {
            servers.push(python.start_server(guard).ok()?);
        }
        servers.rotate_right(1);
        let addresses = Vec::from_iter(servers.iter().map(|(address, _)| address.as_str()));
        stand_in::command(&addresses, command).ok()
    }
}

impl Python<'_> {
    fn of(command: &CommandLine) -> Option<Python<'_>> {
        let version = command.program.file_name()?.to_str()?.strip_prefix("python")?;
        let is_python = version.chars().all(|letter| letter.is_ascii_digit() || letter == '.');
        let is_option = |word: &PathBuf| OPTIONS.iter().any(|option| word == *option);
        let first = command.arguments.iter().position(|word| !is_option(word))?;
        let (options, program) = command.arguments.split_at(first);
        let is_program = match program[0].to_str()? {
            "-m" => program.len() > 1,
            script => script.ends_with(".py") && !script.starts_with('-'),
        };
        let is_text = command.words().all(|word| word.to_str().is_some());
        let python = Python { interpreter: &command.program, options, program };
        (is_python && is_program && is_text).then_some(python)
    }

    /// Starts a server in the group of `guard`. Stand-ins can connect at once, and wait their turn.
    fn start_server(&self, guard: &Guard) -> io::Result<(String, Process)> {
        let address = format!("channel-lab-{:016x}", RandomState::new().hash_one(()));
        let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(&address)?)?;
        let mut server = Command::new(self.interpreter);
        server.args(self.options).args(["-c", LOADER]).args(self.program);
        // The hub sets the second variable for the stations that it starts.
        server.env("CHANNEL_FORK_SERVER", include_str!("server.py")).env("PYTHONUNBUFFERED", "1");
        server.stdin(OwnedFd::from(listener)).stdout(Stdio::null()).stderr(Stdio::null());
        Ok((address, Process::start(server.process_group(guard.group()))?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_python_itself_is_forked() {
        let is_forked = |command: &str| Python::of(&command.parse().unwrap()).is_some();
        for command in ["python a.py", "venv/bin/python3.12 -u -B a.py -x 1", "python3 -m a.b"] {
            assert!(is_forked(command), "{command}");
        }
        let launched = ["env python3 a.py", "./a.py", "python3-wrapper a.py", "node a.py"];
        let unusual = ["python3", "python3 -m", "python3 -I a.py", "python3 -c a.py", "python3 a"];
        for command in launched.into_iter().chain(unusual) {
            assert!(!is_forked(command), "{command}");
        }
    }
}
