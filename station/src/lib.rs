//! Runs an algorithm as a station process, against a hub.
//!
//! ```no_run
//! use channel_model::{Fault, Program, Radio};
//!
//! async fn my_algorithm(radio: Radio) -> Result<(), Fault> {
//!     // See `Radio` for what to write here.
//!     Ok(())
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     channel_station::main(|setup| Program::new(setup, my_algorithm))
//! }
//! ```

mod args;
mod session;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use channel_model::{Program, Setup};
use clap::Parser;
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use args::Args;
use session::Error;

/// The whole `main` of a station: reads `--hub ADDR [--id N]` from the command line, joins that hub
/// with the `CHANNEL_TOKEN`, if that is set, and runs the program that `start` makes.
///
/// `start` is called again after each reboot of the station.
pub fn main(start: impl FnMut(Setup) -> Program) -> ExitCode {
    let args = Args::parse();
    if let Some(shell) = args.completions {
        return args::print_completions(shell);
    }
    // A container's first process ignores every signal that it has no handler for.
    if std::process::id() == 1 {
        for signal in [SIGINT, SIGTERM] {
            let always = Arc::new(true.into());
            let _ = signal_hook::flag::register_conditional_shutdown(signal, 130, always);
        }
    }
    let asked = std::env::var("RUST_LOG")
        .ok()
        .filter(|text| !text.is_empty())
        .and_then(|text| text.parse().ok());
    let filter = asked.unwrap_or(Targets::new().with_default(tracing::Level::WARN));
    let logs = tracing_subscriber::fmt::layer().with_writer(io::stderr).log_internal_errors(false);
    // The caller may have set up logging already.
    let _ = tracing_subscriber::registry().with(filter).with(logs).try_init();

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime
        .map_err(Error::Runtime)
        .and_then(|runtime| runtime.block_on(session::run(&args, start)))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = io::stderr().write_all(format!("error: {error}\n").as_bytes());
            ExitCode::from(if matches!(error, Error::Refused(_) | Error::Token(_)) { 2 } else { 3 })
        }
    }
}
