//! The first process of a station's namespaces. It lasts until its input, which is from the port, closes.

use std::io::{self, Write};
use std::thread::sleep;
use std::time::Duration;

use nix::mount::{MsFlags, mount};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{WaitOptions, getpid, wait};

use crate::error::Error;

pub(crate) const FLAG: &str = "--internal-init";

/// How often ended orphans are cleared away.
const SWEEP: Timespec = Timespec { tv_sec: 0, tv_nsec: 500_000_000 };
/// The other processes get this many steps of 10 ms to end by themselves. The hub waits for 500 ms.
const GRACE_STEPS: u32 = 30;

pub(crate) fn main() -> Result<u8, Error> {
    if !getpid().is_init() {
        return Err(Error::Start(io::Error::other("this is only for a port's own use")));
    }
    let _ = rustix::thread::set_name(c"channel-init");
    // A system that hides parts of these refuses new ones. Only `ps` and its like then see the host's.
    for (kind, place) in [("proc", "/proc"), ("sysfs", "/sys")] {
        let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
        let _ = mount(Some(kind), place, Some(kind), flags, None::<&str>);
    }
    io::stdout().write_all(b"\n").map_err(Error::Start)?;

    let reap = || while let Ok(Some(_)) = wait(WaitOptions::NOHANG) {};
    let stdin = io::stdin();
    while poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&SWEEP)).unwrap_or(0) == 0 {
        reap();
    }
    // For the first process of a namespace, this means the others in it.
    let others = Pid::from_raw(-1);
    let _ = kill(others, Signal::SIGTERM);
    for _ in (0..GRACE_STEPS).take_while(|_| kill(others, None).is_ok()) {
        sleep(Duration::from_millis(10));
        reap();
    }
    Ok(0)
}
