//! The command line.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use channel_run::RunArgs;
use channel_run::console::{CallerArgs, Shell, with_short_help};
use channel_run::process::CommandLine;
use clap::CommandFactory;

use crate::live_args::LiveArgs;

/// Emulates a shared channel for station processes over TCP
///
/// The hub keeps the rounds, resolves collisions, injects traffic and enforces the energy cap. With
/// CHANNEL_TOKEN set, only stations that have the same one may join. Without it, a hub that listens
/// beyond loopback makes a token and prints it.
#[derive(clap::Parser)]
#[command(name = "channel-hub", version)]
pub(crate) struct Args {
    /// Where to listen; port 0 picks a free one [default: 127.0.0.1:7700, or a free port with --spawn]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// Let anybody who can reach the hub join, unless CHANNEL_TOKEN is set; for a private network
    #[arg(long)]
    pub(crate) no_token: bool,
    /// Start the stations as well, on this machine
    #[arg(long)]
    spawn: bool,
    /// Start each station with this command, followed by --hub ADDR --id N; implies --spawn
    #[arg(long, value_name = "CMD")]
    pub(crate) station_command: Vec<CommandLine>,
    /// How long to wait for a station to join, or for a whole answer; 0 waits for ever [default: 10, but 60 for one started by hand to join]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
    /// Hold the run this long for a lost station's replacement, and bring that up to date from a journal in TMPDIR; 0 waits for ever [default: a lost station ends the run]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub(crate) rejoin: Option<Duration>,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub(crate) completions: Option<Shell>,
    #[command(flatten)]
    pub(crate) run: RunArgs,
    #[command(flatten)]
    pub(crate) caller: CallerArgs,
    #[command(flatten)]
    pub(crate) live: LiveArgs,
}

/// The command line of [`Args`], with its short help.
pub(crate) fn command() -> clap::Command {
    let main_flags = "spawn station-command algorithm stations cap rounds rate burst report";
    let examples = [
        "channel-hub --spawn --algorithm count-hop --stations 8 --rate 0.9",
        "channel-hub --station-command \"python3 mine.py\" --stations 4 --cap 2",
    ];
    with_short_help(Args::command(), main_flags, &examples)
}

impl Args {
    pub(crate) fn has_command(&self) -> bool {
        !self.station_command.is_empty()
    }

    pub(crate) fn spawns(&self) -> bool {
        self.spawn || self.has_command() || self.live.command_count() > 0
    }

    /// False only if the hub starts the built-in stations.
    pub(crate) fn may_have_own_stations(&self) -> bool {
        self.has_command() || !self.spawns()
    }

    pub(crate) fn listen(&self) -> SocketAddr {
        self.listen.unwrap_or((Ipv4Addr::LOCALHOST, if self.spawns() { 0 } else { 7700 }).into())
    }

    /// How long a station may take to answer. Zero is for ever.
    pub(crate) fn answer_timeout(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(10))
    }

    /// How long the next station may take to join. Zero is for ever.
    pub(crate) fn join_timeout(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(if self.spawns() { 10 } else { 60 }))
    }
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().map_err(|error| format!("{error}; write it as HOST:PORT"));
    found?.next().ok_or("this name has no address".into())
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("this must be a number of seconds, 0 or more")
}
