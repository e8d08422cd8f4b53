//! The command line.

use std::process::ExitCode;

use channel_run::console::{CallerArgs, Status};
use channel_run::{RunArgs, console};
use channel_scenario::{Key, Registry, Role};
use clap::{Arg, CommandFactory, Parser, Subcommand};
use serde_json::{Value, json};

use crate::error::Error;

/// The laboratory for routing on a shared channel under an energy cap.
#[derive(Parser)]
#[command(name = "channel-lab", version)]
#[command(after_help = "Examples:
  channel-lab sim --algorithm count-hop --report run.html
  channel-lab sim -h")]
struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    caller: CallerArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario in one process, with the same result as a cluster
    Sim(RunArgs),
    /// List the algorithms with their caps, classes, stable rates and bounds
    Algorithms(crate::listing::Args),
    /// Reproduce the paper's Table 1, and see which claims hold as printed
    Verify(crate::verify::Args),
    /// Run every combination of a scenario's lists and ranges, and write the results as CSV
    Sweep(crate::sweep::Args),
    /// Rank every algorithm that fits a scenario by delivery, delay and battery life
    ///
    /// --algorithm takes a list of those to compare, such as beacon,tsch-minimal, and --cap is a limit for all.
    Compare(crate::compare::Args),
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
    /// Print the keys of a scenario as JSON, for the Python package
    #[command(hide = true)]
    Keys,
    /// Print a completion script for a shell
    Completions { shell: console::Shell },
}

/// The command line, with what is linked into this program.
fn command_line(registry: &Registry) -> clap::Command {
    let algorithms =
        Vec::from_iter(registry.linked_algorithms().iter().map(|linked| linked.name.as_str()));
    let adversaries =
        Vec::from_iter(registry.linked_adversaries().iter().map(|linked| linked.name.as_str()));
    let describe = |arg: Arg| match (&algorithms[..], &adversaries[..]) {
        ([first, ..], _) if arg.get_id() == Key::Algorithm.name() => {
            let all = algorithms.join(", ");
            arg.help(format!("The algorithm: {all}, or a built-in one [default: {first}]"))
        }
        (_, [_, ..]) if arg.get_id() == Key::AdversaryName.name() => {
            arg.help(format!("Let one of these choose the traffic: {}", adversaries.join(", ")))
        }
        _ => arg,
    };
    Args::command().mut_subcommands(|command| with_short_help(command.mut_args(describe)))
}

/// Chooses the flags and the examples for the `-h` of a command that takes a scenario.
fn with_short_help(command: clap::Command) -> clap::Command {
    let (main_flags, examples): (&str, &[&str]) = match command.get_name() {
        "sim" => (
            "algorithm stations cap rounds rate burst pattern json report",
            &[
                "channel-lab sim --algorithm count-hop --stations 8 --rate 0.9",
                "channel-lab sim --algorithm dispatch --rounds 2000 --report run.html",
            ],
        ),
        "check" => (
            "station-command sizes budget algorithm cap claim",
            &[
                "channel-lab check --algorithm tdma --claim \"delay <= n^2\"",
                "channel-lab check --station-command \"python3 mine.py\" --cap 2 --sizes 4",
            ],
        ),
        "attack" => (
            "out goal budget station-command algorithm stations cap claim rate burst",
            &["channel-lab attack --algorithm count-hop --burst 2 --out worst.csv"],
        ),
        "sweep" => (
            "out resume threads station-command algorithm stations rate",
            &["channel-lab sweep configs/sweeps/delay-by-rate.toml --out results"],
        ),
        "compare" => (
            "max-delay min-delivery min-lifetime report algorithm stations flow replay radio",
            &["channel-lab compare configs/greenhouse.toml --report greenhouse.html"],
        ),
        _ => return command,
    };
    console::with_short_help(command, main_flags, examples)
}

fn print_keys() -> Result<Status, Status> {
    let keys = Key::ALL.iter().map(|key| {
        let (section, has_flag) = (key.about().section, key.role() != Role::Sweep);
        (key.name().into(), json!({"section": section, "repeats": key.repeats(), "flag": has_flag}))
    });
    console::print(Value::Object(keys.collect())).map(|()| Status::Clean)
}

/// Runs the command that the process's arguments give.
pub(crate) fn main(registry: &Registry) -> ExitCode {
    let Args { command, caller } = console::parse(command_line(registry));
    caller.apply();
    console::start_logging();
    let result = match command {
        Command::Sim(args) => crate::sim::command(&args, registry).map_err(Error::Said),
        Command::Algorithms(args) => crate::listing::command(&args, registry),
        Command::Sweep(args) => crate::sweep::command(&args, registry),
        Command::Compare(args) => crate::compare::command(&args, registry),
        Command::Attack(args) => crate::attack::command(&args, registry),
        Command::Check(args) => crate::check::command(&args, registry),
        Command::Audit(args) => crate::audit::command(&args),
        Command::Report(args) => crate::report::command(&args),
        Command::Timeline(args) => crate::timeline::command(&args),
        Command::Verify(args) => crate::verify::command(&args),
        Command::Keys => print_keys().map_err(Error::Said),
        Command::Completions { shell } => {
            let program = std::path::PathBuf::from(crate::experiment::this_program(registry));
            let name = program.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let command = command_line(registry).name(name);
            console::print_completions(shell, command).map_err(Error::Said)
        }
    };
    result.unwrap_or_else(Error::report).into()
}
