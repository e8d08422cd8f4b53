//! The hub: emulates the shared channel for station processes over TCP.

mod args;
mod children;
mod cluster;
mod door;
mod guard;
mod lobby;
mod patience;

use std::process::ExitCode;

use channel_run::Session;
use channel_run::console::{self, Status};
use channel_scenario::Algorithms;
use clap::Parser;

use args::Args;
use cluster::Cluster;
use door::Door;

fn main() -> ExitCode {
    if guard::is_asked_for() {
        return guard::keep_watch();
    }
    let args = Args::parse();
    console::start_logging();
    // One thread: a task for each connection on the default runtime halves the round rate.
    let status = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime.block_on(serve(&args)).unwrap_or_else(|status| status),
        Err(error) => Status::Stopped.because(format!("cannot start: {error}")),
    };
    status.into()
}

async fn serve(args: &Args) -> Result<Status, Status> {
    let algorithms =
        if args.station_command.is_some() { Algorithms::Any } else { Algorithms::Declared };
    let mut session = Session::prepare(&args.run, algorithms)?;
    let door = Door::open(args.listen(), session.rules().stations)
        .map_err(|error| Status::Stopped.because(error))?;
    console::say(format!("listening on {}", door.address()));

    let mut cluster = Cluster::new(args, session.rules(), door);
    let gathered = cluster.gather().await;
    let ending = session.play(gathered.map(|()| &mut cluster)).await;
    cluster.dismiss().await;
    Ok(session.finish(ending))
}
