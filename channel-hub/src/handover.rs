//! How compose.yaml lets the hub use the files of the person on the host, and tells when it is ready.
//!
//! Docker creates a missing bind folder as root, and Compose does not know who runs it. So the
//! container starts as root with `--internal-hand-over INPUTS RESULTS ARGS...`. That gives a
//! root-owned RESULTS to the owner of INPUTS, and becomes `channel-hub ARGS...` as its owner.
//!
//! A capture is often private to somebody else, such as root. So that hub keeps one privilege, to
//! open any file in its container, until it has opened its input. It listens with none.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, io};

use channel_run::console::Status;
use rustix::thread::{self, CapabilitySet, CapabilitySets, Gid, Uid};

use crate::procfs;

/// The variable by which a hub knows that it has a privilege to give up.
const HANDED_OVER: &str = "CHANNEL_INTERNAL_HANDED_OVER";
/// The image's own user and group.
const UNPRIVILEGED: u32 = 65532;

/// Does what the command line asks, if it has one of the two flags that only compose.yaml uses.
pub(crate) fn command() -> Option<ExitCode> {
    match &env::args_os().skip(1).collect::<Vec<_>>()[..] {
        [flag, inputs, results, args @ ..] if flag == "--internal-hand-over" => {
            let user = writer(inputs.as_ref(), results.as_ref()).and_then(switch_to);
            let error = match user.and_then(|()| env::current_exe()) {
                Ok(hub) => Command::new(hub).args(args).env(HANDED_OVER, "1").exec(),
                Err(error) => error,
            };
            let why = format!("cannot run as the owner of {}: {error}", results.display());
            Some(Status::Stopped.because(why).into())
        }
        [flag, port] if flag == "--internal-is-listening" => {
            let port = port.to_str()?.parse().ok()?;
            Some(u8::from(!procfs::is_listening(std::process::id(), port)).into())
        }
        _ => None,
    }
}

/// A user other than root, and a group, who may now write to `results`.
fn writer(inputs: &Path, results: &Path) -> io::Result<(u32, u32)> {
    let given = fs::metadata(inputs)?;
    let folder = fs::metadata(results)?;
    // A folder that is open to all, such as /tmp, is not ours to give away.
    let is_shared = folder.mode() & 0o003 == 0o003;
    if folder.uid() != 0 {
        return Ok((folder.uid(), folder.gid()));
    }
    if given.uid() != 0 {
        if !is_shared {
            chown(results, Some(given.uid()), Some(given.gid()))?;
        }
        return Ok((given.uid(), given.gid()));
    }
    // The person is root, or looks so to a rootless engine. Root stays the owner, and so can delete.
    if !is_shared {
        chown(results, None, Some(UNPRIVILEGED))?;
        fs::set_permissions(results, Permissions::from_mode(folder.mode() | 0o070))?;
    }
    Ok((UNPRIVILEGED, UNPRIVILEGED))
}

/// Becomes `user` and `group`, whose next program may still open any file if this one may.
fn switch_to((user, group): (u32, u32)) -> io::Result<()> {
    let kept = thread::capabilities(None)?.permitted & CapabilitySet::DAC_OVERRIDE;
    thread::set_keep_capabilities(true)?;
    thread::set_thread_groups(&[])?;
    thread::set_thread_gid(Gid::from_raw(group))?;
    thread::set_thread_uid(Uid::from_raw(user))?;
    keep_only(kept)?;
    if !kept.is_empty() {
        thread::configure_capability_in_ambient_set(kept, true)?;
    }
    Ok(())
}

fn keep_only(kept: CapabilitySet) -> io::Result<()> {
    let sets = CapabilitySets { effective: kept, permitted: kept, inheritable: kept };
    Ok(thread::set_capabilities(None, sets)?)
}

/// Gives up for good what a hand-over left to this hub. Call it before a second thread starts, as
/// each thread has privileges of its own.
pub(crate) fn give_up_privilege() -> Result<(), Status> {
    if env::var_os(HANDED_OVER).is_none() {
        return Ok(());
    }
    let given_up = fs::read_dir("/proc/self/task").and_then(|threads| match threads.count() {
        1 => keep_only(CapabilitySet::empty()),
        _ => Err(io::Error::other("another thread would keep it")),
    });
    given_up.map_err(|error| Status::Stopped.because(format!("cannot give up privilege: {error}")))
}
