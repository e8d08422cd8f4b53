//! The simulator, for an algorithm from another crate.

use std::process::ExitCode;

use channel_model::{Program, Setup};
use channel_run::{History, RunArgs, Session, console, guard};
use channel_scenario::{Algorithms, Registry};
use clap::{CommandFactory, Parser};

/// Run a scenario in one process, with the same result as a cluster.
#[derive(Parser)]
struct CommandLine {
    #[command(flatten)]
    run: RunArgs,
}

/// The whole `main` of a simulator: reads what `channel-lab sim` takes from the command line, runs
/// the programs that `start` makes as the stations, and writes the same outputs.
pub fn main(start: impl FnMut(Setup) -> Program) -> ExitCode {
    if guard::is_asked_for() {
        return guard::main();
    }
    let CommandLine { run } = console::parse(CommandLine::command());
    console::start_logging();
    let session = match Session::prepare(&run, &Registry::default(), Algorithms::Any) {
        Ok(session) => session,
        Err(status) => return status.into(),
    };
    let history = History::new(session.scenario.stations);
    crate::sim::play(session, start, Some(history)).into()
}
