//! Why a port, or a command beside it, cannot go on.

use std::io;

use channel_wire::{TokenError, WireError};

const CONTAINERS: &str = "run in containers instead, with docker compose -f compose.live.yaml up; \
    docs/live.md has the details";

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("cannot start: {0}")]
    Start(io::Error),
    #[error(transparent)]
    Token(#[from] TokenError),
    #[error("no hub answered at {0} within {1} s: {2}")]
    Unreachable(String, u32, io::Error),
    #[error("the hub refused this port: {0}")]
    Refused(String),
    #[error("lost the hub: {0}")]
    Lost(#[from] WireError),
    #[error("the hub sent a frame out of turn")]
    OutOfTurn,
    #[error(
        "cannot make a network namespace: {0}. This system seems to forbid that. Allow user namespaces \
         (on Ubuntu 24.04: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0), or {CONTAINERS}"
    )]
    Namespaces(io::Error),
    #[error(
        "cannot make a TUN device: {0}. That needs /dev/net/tun to exist and be open to you, and in a \
         container also the capability NET_ADMIN. Allow that, or {CONTAINERS}"
    )]
    NoDevice(io::Error),
    #[error("the TUN device has failed: {0}")]
    Device(io::Error),
    #[error("cannot run the command at its station: {0}")]
    Enter(io::Error),
}
