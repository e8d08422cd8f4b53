//! Runs a command in a port's namespaces.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::{env, io};

use nix::sched::setns;
use signal_hook::consts::{SIGINT, SIGQUIT};

use crate::error::Error;
use crate::namespaces::KINDS;

/// Returns the command's status as a shell gives it. Unless all is entered, it does not start.
pub(crate) fn main(port: &OsStr, command: &OsStr) -> Result<u8, Error> {
    let run = || {
        let (folder, files) = (env::current_dir(), Path::new("/proc").join(port).join("ns"));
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
        let status = Command::new("/bin/sh").arg("-c").arg(command).status()?;
        io::Result::Ok(status.code().unwrap_or(128 + status.signal().unwrap_or(0)) as u8)
    };
    run().map_err(Error::Enter)
}
