//! The command line.

use std::process::ExitCode;

use channel_run::RunArgs;
use channel_run::console;
use clap::Parser;

use crate::error::Error;

/// The laboratory for routing on a shared channel under an energy cap.
#[derive(Parser)]
#[command(name = "channel-lab", version)]
enum Command {
    /// Run a scenario in one process, with the same result as a cluster
    Sim(RunArgs),
    /// List the algorithms with their caps, classes, stable rates and bounds
    Algorithms(crate::listing::Args),
    /// Reproduce the paper's Table 1, and see which claims hold as printed
    Verify(crate::verify::Args),
    /// Run every combination of a scenario's lists and ranges, and write the results as CSV
    Sweep(crate::sweep::Args),
    /// Search for the traffic within (ρ, β) that does an algorithm most harm
    Attack(crate::attack::Args),
    /// Try a station or a claim of your own against all patterns, at several sizes and rates
    Check(crate::check::Args),
    /// Check a stored trace against the channel's rules, and recompute its summary
    Audit(crate::audit::Args),
    /// Draw a stored trace or a sweep as one self-contained page
    Report(crate::report::Args),
    /// Print a range of a stored trace's rounds, station by station
    Timeline(crate::timeline::Args),
    /// Print a completion script for a shell
    Completions { shell: console::Shell },
}

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let command = Command::parse();
    console::start_logging();
    let result = match command {
        Command::Sim(args) => crate::sim::command(&args).map_err(Error::Said),
        Command::Algorithms(args) => crate::listing::command(&args),
        Command::Sweep(args) => crate::sweep::command(&args),
        Command::Attack(args) => crate::attack::command(&args),
        Command::Check(args) => crate::check::command(&args),
        Command::Audit(args) => crate::audit::command(&args),
        Command::Report(args) => crate::report::command(&args),
        Command::Timeline(args) => crate::timeline::command(&args),
        Command::Verify(args) => crate::verify::command(&args),
        Command::Completions { shell } => {
            console::print_completions::<Command>(shell).map_err(Error::Said)
        }
    };
    result.unwrap_or_else(Error::report).into()
}
