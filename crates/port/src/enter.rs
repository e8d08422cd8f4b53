//! Runs a command in a port's namespaces.

use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;

use nix::libc;
use nix::sched::setns;
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};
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
        // Without seccomp, only the programs that change their user fail.
        let _ = let_user_changes_pass();
        // The terminal sends these to the command too, which decides what they mean.
        for signal in [SIGINT, SIGQUIT] {
            signal_hook::flag::register(signal, Arc::default())?;
        }
        Command::new("/bin/sh").arg("-c").arg(command).status().map(shell_status)
    };
    run().map_err(Error::Enter)
}

/// Makes a change of user, group or owner succeed and do nothing. Root is the only user that an
/// ordinary user can map into a namespace, and programs such as tcpdump stop if they cannot leave it.
fn let_user_changes_pass() -> Result<(), seccompiler::Error> {
    let calls = [
        libc::SYS_setgroups,
        libc::SYS_setuid,
        libc::SYS_setgid,
        libc::SYS_setreuid,
        libc::SYS_setregid,
        libc::SYS_setresuid,
        libc::SYS_setresgid,
        libc::SYS_fchown,
        libc::SYS_fchownat,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_chown,
    ];
    let rules = calls.into_iter().map(|call| (call as _, Vec::new())).collect();
    let architecture = env::consts::ARCH.try_into()?;
    let filter =
        SeccompFilter::new(rules, SeccompAction::Allow, SeccompAction::Errno(0), architecture)?;
    let mut program = BpfProgram::try_from(filter)?;
    // The library would end any program for another architecture, such as a 32-bit one.
    for step in program.iter_mut().filter(|step| step.k == libc::SECCOMP_RET_KILL_PROCESS) {
        step.k = libc::SECCOMP_RET_ALLOW;
    }
    seccompiler::apply_filter(&program)
}
