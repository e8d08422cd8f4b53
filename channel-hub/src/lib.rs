//! The hub: emulates the shared channel for station processes over TCP.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod args;
mod children;
mod cluster;
mod drive;
mod error;
mod file_limit;
mod gather;
mod handover;
mod journal;
mod listener;
mod live;
mod live_args;
mod logs;
mod procfs;
mod rejoin;
mod supervisor;
mod token;
mod waiting;

use std::process::ExitCode;

use channel_engine::Ending;
use channel_run::console::{self, Status};
use channel_run::{History, Session, guard};
use channel_scenario::{Algorithms, Registry};

use args::Args;
use children::Children;
use cluster::Cluster;
use error::SystemError;
use journal::Journal;
use live::Live;
use live_args::LiveConfig;
use rejoin::Rejoin;
use supervisor::Supervisor;
use token::{Access, Token};
use waiting::WaitingRoom;

/// Runs the `channel-hub` program.
pub fn main() -> ExitCode {
    if guard::is_asked_for() {
        return guard::main();
    }
    console::heed_signals();
    if let Some(status) = handover::command() {
        return status;
    }
    let args: Args = console::parse(args::command());
    args.caller.apply();
    if let Some(shell) = args.completions {
        return console::print_completions(shell, args::command())
            .unwrap_or_else(|status| status)
            .into();
    }
    console::start_logging();
    // One thread: a task for each connection on the default runtime halves the round rate.
    let status = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime.block_on(serve(&args)).unwrap_or_else(|status| status),
        Err(error) => Status::Stopped.because(SystemError::Start(error)),
    };
    status.into()
}

async fn serve(args: &Args) -> Result<Status, Status> {
    let algorithms = if args.has_command() { Algorithms::Any } else { Algorithms::Declared };
    let token = Token::from_environment().map_err(|error| Status::BadInput.because(error))?;
    let mut session =
        Session::prepare_with(&args.run, &Registry::default(), algorithms, |settings| {
            if args.live.live {
                settings.go_live();
            }
        })?;
    let live_config = args.live.check(session.scenario.stations);
    let live_config = live_config.map_err(|error| Status::BadInput.because(error))?;
    handover::give_up_privilege()?;
    let (mut cluster, mut live) =
        open(args, &session, live_config, token).map_err(|error| Status::Stopped.because(error))?;
    let mut gathered = cluster.gather(&session.scenario, args.join_timeout()).await;
    if let Some(live) = live.as_mut().filter(|_| gathered.is_ok()) {
        gathered = live.gather(&mut cluster).await;
    }
    let mut history = args.may_have_own_stations().then(|| History::new(session.scenario.stations));
    // A pipe gets its header even if the stations never came, so that its reader can learn why.
    let begun = session.begin();
    let ending = match (gathered.and(begun), &mut live) {
        (Ok(()), None) => drive::play(&mut session, &mut cluster, &mut history).await,
        (Ok(()), Some(live)) => live.play(&mut session, &mut cluster, &mut history).await,
        (Err(problem), _) => Err(problem),
    };
    let ending = ending.unwrap_or_else(|problem| Ending::before_start(&session.scenario, problem));
    let calls = history.and_then(|history| history.leading_to(ending.failure.as_ref()));
    let command_failure = match live {
        Some(live) => live.dismiss(&ending).await,
        None => None,
    };
    cluster.dismiss().await;
    let status = session.finish(&ending);
    if let Some(calls) = calls {
        console::say(calls);
    }
    if args.live.live {
        live::advise_replay(&session, &ending, args.station_command.last());
    }
    let failed = command_failure.map(|failure| Status::CommandFailed.because(failure));
    Ok(failed.filter(|_| status == Status::Clean).unwrap_or(status))
}

/// Gets all that the hub needs from the system, and begins to listen.
fn open(
    args: &Args,
    session: &Session,
    live_config: Option<LiveConfig>,
    token: Option<Token>,
) -> Result<(Cluster, Option<Live>), SystemError> {
    let rules = &session.scenario;
    let access = Access::new(token, args)?;
    let spare_files = file_limit::raise(rules.stations, args)?;
    let stations = rules.stations;
    let timeout = args.answer_timeout();
    let journals = || (0..stations).map(|_| Journal::new()).collect::<Result<_, _>>();
    let rejoin = match args.rejoin {
        Some(wait) => Some(Rejoin { wait, timeout, journals: journals()? }),
        None => None,
    };
    let listener = listener::listen(args.listen(), rules, access.required(), spare_files)?;
    let address = listener.address;
    console::progress(format!("listening on {address}"));
    access.announce(address);
    if live_config.is_some() && !args.spawns() {
        console::say("waiting for stations and ports; --spawn or --exec would start them here");
    }
    let token = args.spawns().then_some(access.token);
    let live = live_config.map(|config| {
        let children = token.clone().map(|token| Children::ports(address, token));
        Live::new(config, session, listener.ports, children.transpose()?, args.join_timeout())
    });
    let children = token.map(|token| {
        Children::stations(console::last_command(&args.station_command).cloned(), address, token)
    });
    let waiting = WaitingRoom::new(stations, rejoin.is_some());
    let supervisor = Supervisor::new(listener.stations, waiting, children.transpose()?);
    Ok((Cluster::new(supervisor, rejoin, args), live.transpose()?))
}
