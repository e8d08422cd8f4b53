//! The simulator, for an algorithm from another crate.

use std::process::ExitCode;

use channel_model::{Program, Setup};
use channel_run::{RunArgs, Session, Witness, console};
use channel_scenario::Algorithms;
use clap::Parser;

use crate::sim::{Local, at_once};

/// Run a scenario in one process, with the same result as a cluster. Give --algorithm a name of
/// your own, or the run is held to a built-in algorithm's class and bounds.
#[derive(Parser)]
struct CommandLine {
    #[command(flatten)]
    run: RunArgs,
}

/// Is a whole simulator program: reads what `channel-lab sim` takes from the command line, runs
/// the programs that `start` makes as the stations, and writes the same outputs.
pub fn main(start: impl FnMut(Setup) -> Program) -> ExitCode {
    let CommandLine { run } = CommandLine::parse();
    console::start_logging();
    let mut session = match Session::prepare(&run, Algorithms::Any) {
        Ok(session) => session,
        Err(status) => return status.into(),
    };
    let mut stations = Local::new(session.rules(), start);
    let mut witness = Witness::new(&mut stations, session.rules().stations);
    let ending = at_once(session.play(Ok(&mut witness)));
    let testimony = witness.testify(ending.failure.as_ref());
    let status = session.finish(ending);
    testimony.into_iter().for_each(console::say);
    status.into()
}
