//! A station's own namespaces, which an ordinary user can make.
//!
//! The network has only the port's device. The processes have an [init](crate::init) that ends with
//! the port, and the kernel then ends all the others. The mounts let `ps` and `/sys` show these, and
//! give the stations their names.

use std::fs;
use std::io::{self, Read};
use std::process::{Child, Command, Stdio};

use nix::mount::{MntFlags, MsFlags, mount, umount2};
use nix::sched::{CloneFlags, unshare};
use rustix::process::{getegid, geteuid};

use crate::error::Error;
use crate::init;

/// Each namespace's file in `/proc/PID/ns`, in the order of entering. Entering the first gives the
/// right to enter the others.
pub(crate) const KINDS: [(&str, CloneFlags); 5] = [
    ("user", CloneFlags::CLONE_NEWUSER),
    ("net", CloneFlags::CLONE_NEWNET),
    ("uts", CloneFlags::CLONE_NEWUTS),
    ("pid_for_children", CloneFlags::CLONE_NEWPID),
    ("mnt", CloneFlags::CLONE_NEWNS),
];

/// A station's namespaces. Dropping this value ends every process in them.
pub(crate) struct Namespaces {
    init: Child,
}

impl Namespaces {
    /// Moves this process, which must have no other thread, into new namespaces, as root.
    pub(crate) fn create(station: u16) -> Result<Namespaces, Error> {
        let create = || {
            let user = geteuid().as_raw();
            let group = getegid().as_raw();
            unshare(KINDS.into_iter().map(|(_, flag)| flag).collect())?;
            fs::write("/proc/self/setgroups", "deny")?;
            fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
            fs::write("/proc/self/gid_map", format!("0 {group} 1"))?;
            // A system without /etc/hosts, or one that refuses the mount, only lacks the names.
            let _ = name_stations();
            nix::unistd::sethostname(format!("station-{station}"))?;
            // By this name the program is found even in a folder that its user may no longer enter.
            let mut command = Command::new("/proc/self/exe");
            command.arg(init::FLAG).env_clear().stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut init = command.spawn()?;
            init.stdout.take().expect("it is piped").read_exact(&mut [0])?;
            io::Result::Ok(Namespaces { init })
        };
        create().map_err(Error::Namespaces)
    }
}

/// Covers /etc/hosts with a copy that also has each station's host name, and the machine's own, as
/// no name server can be reached from here.
fn name_stations() -> io::Result<()> {
    let stations = (0..254).map(|station| format!("10.77.0.{} station-{station}\n", station + 1));
    let machine = format!("\n127.0.0.1 {}\n", nix::unistd::gethostname()?.display());
    let hosts = [String::from_iter(stations).into(), fs::read("/etc/hosts")?, machine.into_bytes()]
        .concat();
    // The copy needs a file system. This one is in sight only until the copy is mounted.
    let none = None::<&str>;
    mount(Some("tmpfs"), "/sys", Some("tmpfs"), MsFlags::empty(), none)?;
    let covered = fs::write("/sys/hosts", hosts)
        .and_then(|()| Ok(mount(Some("/sys/hosts"), "/etc/hosts", none, MsFlags::MS_BIND, none)?));
    umount2("/sys", MntFlags::MNT_DETACH)?;
    covered
}

impl Drop for Namespaces {
    fn drop(&mut self) {
        // Waiting closes init's input first, which tells it to end.
        let _ = self.init.wait();
    }
}
