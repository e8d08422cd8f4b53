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

mod session;

use std::io::{self, Write};
use std::process::ExitCode;

use channel_model::{Program, Setup};
use clap::Parser;
use tracing_subscriber::EnvFilter;

use session::{Args, Error};

/// Is a whole station program: reads `--hub ADDR [--id N]` from the command line, joins that hub,
/// and runs the program that `start` makes.
pub fn main(start: impl FnOnce(Setup) -> Program) -> ExitCode {
    let args = Args::parse();
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("warn"));
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr);
    // The caller may have set up logging already.
    let _ = logs.log_internal_errors(false).try_init();

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime
        .map_err(Error::Runtime)
        .and_then(|runtime| runtime.block_on(session::run(&args, start)))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = io::stderr().write_all(format!("error: {error}\n").as_bytes());
            ExitCode::from(if matches!(error, Error::Refused(_)) { 2 } else { 3 })
        }
    }
}
