//! A live run's port: carries IP packets between a TUN device and the hub.
//!
//! The same program also holds a station's namespaces together, and runs commands in them.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod device;
mod enter;
mod error;
mod init;
mod namespaces;
mod relay;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use channel_model::Name;
use channel_wire::port::{FromPort, ToPort};
use channel_wire::{Hello, Link, UNREACHABLE_AFTER};
use clap::Parser;
use tokio::signal::unix::{SignalKind, signal};

use device::Device;
pub use enter::shell_status;
use error::Error;
use namespaces::Namespaces;

/// The flag that gives a port namespaces of its own.
pub const ISOLATE: &str = "--internal-isolate";
/// The flag, before such a port's process id and a shell command, that runs the command there.
pub const ENTER: &str = "--internal-enter";

/// Puts this machine or container on a live channel: makes the TUN device channel0 with a station's
/// address, and carries its IP packets to and from the hub.
#[derive(Parser)]
#[command(name = "channel-port", version)]
#[command(after_help = "If the hub has a CHANNEL_TOKEN, set the same one here.")]
struct Args {
    /// The hub to join, which runs with --live
    #[arg(long, value_name = "HOST:PORT")]
    hub: String,
    /// The station whose port this is. Station N has the address 10.77.0.(N+1)
    #[arg(long, value_name = "N")]
    id: u16,
    /// How long to keep trying to reach the hub; 0 tries for ever
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    wait: u32,
    #[arg(long = &ISOLATE[2..], hide = true)]
    isolate: bool,
}

/// Runs the `channel-port` program.
pub fn main() -> ExitCode {
    let ended = match &Vec::from_iter(std::env::args_os().skip(1))[..] {
        [flag] if flag == init::FLAG => init::main(),
        [flag, port, command] if flag == ENTER => enter::main(port, command),
        // For the health check of compose.live.yaml.
        [flag] if flag == "--internal-is-up" => Ok(u8::from(!device::exists())),
        _ => {
            let args = Args::parse();
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.map_err(Error::Start).and_then(|runtime| runtime.block_on(run(&args)))
        }
    };
    ExitCode::from(ended.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        if matches!(error, Error::Refused(_) | Error::Token(_)) { 2 } else { 3 }
    }))
}

/// Joins the hub, makes the device and relays packets until the end. Returns the exit status.
async fn run(args: &Args) -> Result<u8, Error> {
    let mut terminate = signal(SignalKind::terminate()).map_err(Error::Start)?;
    let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::Start)?;
    let mut stopped =
        async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };
    let (mut link, address) = tokio::select! {
        joined = join(args) => joined?,
        () = stopped() => return Ok(130),
    };
    let Some(address) = address else { return Ok(0) };
    // The link was opened first, so it stays in the network of the hub.
    let namespaces = args.isolate.then(|| Namespaces::create(args.id)).transpose();
    let made =
        namespaces.and_then(|namespaces| Ok((namespaces, Device::create(address, args.isolate)?)));
    let answer =
        made.as_ref().map_or_else(|why| FromPort::Failed(why.to_string()), |_| FromPort::Ready);
    link.send(&answer).await?;
    let (_namespaces, device) = match made {
        Ok(made) => made,
        // The hub that started this port says why, once for all of them.
        Err(_) if args.isolate => return Ok(3),
        Err(error) => return Err(error),
    };
    tokio::select! {
        relayed = relay::relay(&mut link, &device) => return relayed.map(|()| 0),
        () = stopped() => link.post(&FromPort::Leaving),
    }
    // To close with packets unread would reset the connection, perhaps before the hub has read that.
    let _ = tokio::time::timeout(Duration::from_secs(2), relay::relay(&mut link, &device)).await;
    Ok(0)
}

/// Returns the link, and the port's address unless the run has ended before it began.
async fn join(args: &Args) -> Result<(Link, Option<[u8; 4]>), Error> {
    let hello = Hello::of_port(Name(args.id), channel_wire::token_from_environment()?);
    let link = Link::connect(&args.hub, Duration::from_secs(args.wait.into())).await;
    let mut link = link.map_err(|why| Error::Unreachable(args.hub.clone(), args.wait, why))?;
    link.limit_delivery(Some(UNREACHABLE_AFTER));
    link.send(&hello).await?;
    let answer = link.fetch().await?;
    // From now on a hub that is late may leave packets unread.
    link.limit_delivery(None);
    match answer {
        ToPort::Welcome(address) => Ok((link, Some(address))),
        ToPort::Goodbye => Ok((link, None)),
        ToPort::Refused(reason) => Err(Error::Refused(reason)),
        ToPort::Packet(_) => Err(Error::OutOfTurn),
    }
}
