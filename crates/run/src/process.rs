//! Child processes: finding, starting, awaiting and ending them.
//!
//! A [`Process`] ends with its owner. To end its own children too, or to end it when this program
//! is killed, start it in the group of a [`Guard`](crate::guard::Guard).

use std::io;
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::{Arc, Once};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use signal_hook::consts::SIGCHLD;
use wait_timeout::ChildExt;

pub use channel_scenario::CommandLine;

/// How long a child gets to exit by itself before it is killed.
pub const GRACE: Duration = Duration::from_millis(500);

/// The project's program `name` beside this one, or else the bare name, for a search of `PATH`.
pub fn sibling_program(name: &str) -> PathBuf {
    let beside = std::env::current_exe().map(|this| this.with_file_name(name));
    beside.ok().filter(|path| path.is_file()).unwrap_or(name.into())
}

/// Lets this process and its children open as many files as the system allows.
pub fn raise_file_limit() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

/// A child process, which is killed and reaped when this value is dropped.
pub struct Process {
    child: Child,
    status: Option<ExitStatus>,
}

impl Process {
    /// Starts `command`.
    pub fn start(command: &mut Command) -> io::Result<Process> {
        // An ignored SIGCHLD is inherited. The kernel would then discard the children's statuses,
        // and `wait-timeout` would call SIG_IGN as if it were a handler.
        static HANDLE_SIGCHLD: Once = Once::new();
        HANDLE_SIGCHLD.call_once(|| _ = signal_hook::flag::register(SIGCHLD, Arc::default()));
        Ok(Process { child: command.spawn()?, status: None })
    }

    /// The process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Takes the pipes to stdin and from stdout, if the command asked for both.
    pub fn take_pipes(&mut self) -> Option<(ChildStdin, ChildStdout)> {
        self.child.stdin.take().zip(self.child.stdout.take())
    }

    /// How the process ended, if an earlier check or wait found that out. Makes no system call.
    pub fn known_status(&self) -> Option<ExitStatus> {
        self.status
    }

    /// How the process ended, if it has. Does not wait.
    pub fn check(&mut self) -> Option<ExitStatus> {
        self.status = self.child.try_wait().ok().flatten();
        self.status
    }

    /// How the process ended, if it does so within [`GRACE`]. Blocks the thread.
    pub fn await_exit(&mut self) -> Option<ExitStatus> {
        self.status = self.child.wait_timeout(GRACE).ok().flatten();
        self.status
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
