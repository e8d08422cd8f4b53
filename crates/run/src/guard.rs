//! Makes sure that no spawned station or adversary outlives this program, even if that gets SIGKILL.
//!
//! The guard is a copy of this program that leads their process group. It reads a pipe
//! that only its parent can write to. When that is gone the pipe closes, and the guard kills the
//! group: processes that are stopped, busy or behind a wrapper script, and itself.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitCode, Stdio};

use rustix::process::{Pid, Signal, getpid, kill_process_group};

const FLAG: &str = "--internal-guard";

/// Whether this process is to be a guard. Every `main` that may start one must ask first.
pub fn is_asked_for() -> bool {
    std::env::args_os().nth(1).is_some_and(|flag| flag == FLAG)
}

/// Runs the guard process.
pub fn main() -> ExitCode {
    // Under the hub's name, `pkill channel-hub` would take the guard too.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::set_name(c"channel-guard");
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    let _ = kill_process_group(getpid(), Signal::KILL);
    ExitCode::FAILURE
}

/// The guard process, as its parent has it. Dropping this value kills the group.
pub struct Guard(Child);

impl Guard {
    /// Starts a guard, in a new group.
    pub fn start() -> io::Result<Guard> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg0("channel-guard").arg(FLAG).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        command.spawn().map(Guard)
    }

    /// The process group for the others to join.
    pub fn group(&self) -> i32 {
        Pid::from_child(&self.0).as_raw_pid()
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        // The guard is not yet reaped, so its id cannot have passed to a stranger.
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        let _ = self.0.wait();
    }
}
