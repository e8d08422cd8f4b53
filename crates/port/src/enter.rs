//! Runs a command in a port's namespaces.

use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;

use nix::sched::setns;
use signal_hook::consts::{SIGINT, SIGQUIT};

use crate::error::Error;
use crate::namespaces::KINDS;

/// An exit status as a shell gives it: the code, or 128 plus the signal.
pub fn shell_status(status: ExitStatus) -> u8 {
    status.code().unwrap_or(128 + status.signal().unwrap_or(0)) as u8
}

/// Runs `command` in the namespaces of the process `port`, and returns its [`shell_status`]. The
/// command does not start unless every namespace was entered.
pub(crate) fn main(port: &OsStr, command: &OsStr) -> Result<u8, Error> {
    let run = || {
        let folder = env::current_dir();
        let files = Path::new("/proc").join(port).join("ns");
        // All are opened first, as the new /proc does not have the port.
        let namespaces = KINDS.map(|(name, kind)| (File::open(files.join(name)), kind));
        for (file, kind) in namespaces {
            setns(file?, kind)?;
        }
        env::set_current_dir(folder?)?;
        // The terminal sends these to the command too, which decides what they mean.
        for signal in [SIGINT, SIGQUIT] {
            signal_hook::flag::register(signal, Arc::default())?;
        }
        Command::new("/bin/sh").arg("-c").arg(command).status().map(shell_status)
    };
    run().map_err(Error::Enter)
}
