//! The limit on open files.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::args::Args;
use crate::error::SystemError;

/// Files that the hub needs besides those for each station.
const OTHER_FILES: u64 = 32;
/// How many of the [`OTHER_FILES`] are for connections that have yet to say hello.
const LEAST_GREETINGS: u64 = 8;
/// How many more files are asked for, for such connections.
const MORE_GREETINGS: u64 = 4096;

/// Raises the limit as far as is useful and allowed, and fails if the run does not fit. Returns
/// how many files are left for connections that have yet to say hello.
pub(crate) fn raise(stations: u64, args: &Args) -> Result<usize, SystemError> {
    // A socket; with --rejoin also a journal, and a spare's socket; with --station-command a pipe;
    // with --live a port's socket.
    let each = if args.rejoin.is_some() { 3 } else { 1 }
        + u64::from(args.has_command())
        + u64::from(args.live.live);
    let needed = stations * each + args.live.command_count() as u64 + OTHER_FILES;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(u64::MAX).min(needed + MORE_GREETINGS);
    if current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    let left = limit.checked_sub(needed).ok_or(SystemError::Files { needed, limit })?;
    Ok((LEAST_GREETINGS + left.min(MORE_GREETINGS)) as usize)
}
