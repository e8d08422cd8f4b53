//! The process that a hub starts in place of a station that is forked.
//!
//! The stand-in connects to a fork server. The fork joins the stand-in's process group and says so
//! with a byte, and is sent the token, the hub's arguments and the pipe for its output. Once the fork
//! has ended, the server sends its wait status.

use std::env;
use std::io::{self, IoSlice, Read};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus};

use channel_run::console::Status;
use rustix::net::sockopt::socket_peercred;
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};
use rustix::process::{DumpableBehavior, geteuid, set_dumpable_behavior};

const FLAG: &str = "--internal-stand-in";
/// How many words a hub adds to a station's command: `--hub ADDR --id N`.
const ADDED_WORDS: usize = 4;

/// The command of a stand-in for the user's `own`, whose servers have these `addresses`.
pub(super) fn command(addresses: &[&str], own: &str) -> io::Result<String> {
    // Unlike this program's path, that under /proc is still the running file after a rebuild.
    let this_process = Path::new("/proc/self").canonicalize()?;
    Ok(format!("{}/exe {FLAG} {} {own}", this_process.display(), addresses.join(",")))
}

/// Runs the stand-in, if this process is to be one.
pub(crate) fn main() -> Option<ExitCode> {
    env::args_os().nth(1).filter(|flag| flag == FLAG)?;
    let words = Vec::from_iter(env::args().skip(2));
    let [addresses, program, arguments @ ..] = &words[..] else { return None };
    let added @ [.., name] = arguments.last_chunk::<ADDED_WORDS>()?;
    let address = addresses.split(',').cycle().nth(name.parse().ok()?)?;
    Some(match ask_for_fork(address, added) {
        Ok(server) => end_as_fork_does(server),
        Err(_) => {
            let error = Command::new(program).args(arguments).exec();
            Status::Stopped.because(format!("cannot start {program}: {error}")).into()
        }
    })
}

/// Has the server at `address` run the station with the hub's `added` words. After an error, nothing
/// of the station has run.
fn ask_for_fork(address: &str, added: &[String]) -> io::Result<UnixStream> {
    let mut server = UnixStream::connect_addr(&SocketAddr::from_abstract_name(address)?)?;
    // Anybody may take the address of a server that has exited.
    if socket_peercred(&server)?.uid != geteuid() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    server.read_exact(&mut [0])?;
    let token = env::var("CHANNEL_TOKEN").unwrap_or_default();
    let request = format!("{token}\0{}", added.join("\0"));
    let stdout = io::stdout();
    let files = [stdout.as_fd()];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut attached = SendAncillaryBuffer::new(&mut space);
    attached.push(SendAncillaryMessage::ScmRights(&files));
    sendmsg(&server, &[IoSlice::new(request.as_bytes())], &mut attached, SendFlags::NOSIGNAL)?;
    Ok(server)
}

/// Waits for the fork, and ends with its exit status or by its signal.
fn end_as_fork_does(mut server: UnixStream) -> ExitCode {
    let mut status = [0; 4];
    if server.read_exact(&mut status).is_err() {
        // The server was killed, but its fork may live. The hub ends both processes with the run.
        loop {
            std::thread::park();
        }
    }
    let status = ExitStatus::from_raw(i32::from_ne_bytes(status));
    if let Some(signal) = status.signal() {
        // A core of this process would replace the station's.
        let _ = set_dumpable_behavior(DumpableBehavior::NotDumpable);
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8))
}
