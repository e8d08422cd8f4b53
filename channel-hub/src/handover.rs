//! How compose.yaml gets a results folder that both the hub and the person on the host can use.
//!
//! Docker creates a missing bind folder as root, and Compose does not know who runs it. So the
//! container starts as root with `--internal-hand-over INPUTS RESULTS ARGS...`. That gives a
//! root-owned RESULTS to the owner of INPUTS, and becomes `channel-hub ARGS...` as its owner.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

const FLAG: &str = "--internal-hand-over";
/// The image's own user and group.
const UNPRIVILEGED: u32 = 65532;

pub(crate) fn is_asked_for() -> bool {
    std::env::args_os().nth(1).is_some_and(|flag| flag == FLAG)
}

/// Returns only if it fails, with the reason.
pub(crate) fn hand_over() -> String {
    let mut args = std::env::args_os().skip(2);
    let (Some(inputs), Some(results)) = (args.next(), args.next()) else {
        return format!("{FLAG} needs two folders");
    };
    let error = match (writer(inputs.as_ref(), results.as_ref()), std::env::current_exe()) {
        (Ok((user, group)), Ok(hub)) => Command::new(hub).args(args).uid(user).gid(group).exec(),
        (Err(error), _) | (_, Err(error)) => error,
    };
    format!("cannot run as the owner of {}: {error}", results.display())
}

/// A user other than root, and a group, who may now write to `results`.
fn writer(inputs: &Path, results: &Path) -> io::Result<(u32, u32)> {
    let (given, folder) = (fs::metadata(inputs)?, fs::metadata(results)?);
    if folder.uid() != 0 {
        return Ok((folder.uid(), folder.gid()));
    }
    if given.uid() != 0 {
        chown(results, Some(given.uid()), Some(given.gid()))?;
        return Ok((given.uid(), given.gid()));
    }
    // The person is root, or looks so to a rootless engine. They stay the owner, and so can delete.
    chown(results, None, Some(UNPRIVILEGED))?;
    fs::set_permissions(results, Permissions::from_mode(folder.mode() | 0o070))?;
    Ok((UNPRIVILEGED, UNPRIVILEGED))
}
