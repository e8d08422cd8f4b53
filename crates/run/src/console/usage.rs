//! The short help, and the hints for a newcomer's mistakes on the command line.

use channel_claims::built_in_algorithms;
use channel_scenario::{Key, Registry};
use clap::error::{ContextKind, ContextValue};
use clap::{Arg, Command, FromArgMatches};

/// Cuts the `-h` of a command down to a screen: the first clause of each of its `main_flags`, the
/// algorithms' names, and the `examples`. `--help` still has everything.
pub fn with_short_help(command: Command, main_flags: &str, examples: &[&str]) -> Command {
    let names = Vec::from_iter(built_in_algorithms().iter().map(|info| info.name)).join(", ");
    let ending = format!("Algorithms: {names}\n\nExamples:\n  {}", examples.join("\n  "));
    let command = command.mut_args(|arg| match arg.get_long() {
        Some(flag) if !main_flags.split(' ').any(|main| main == flag) => arg.hide_short_help(true),
        _ => shorten(arg),
    });
    command.after_help(ending)
}

fn shorten(arg: Arg) -> Arg {
    let help = arg.get_help().map(ToString::to_string).unwrap_or_default();
    let ends = [". ", ", ", "; ", ": ", " ["].into_iter().filter_map(|mark| help.find(mark));
    let first_clause = help[..ends.min().unwrap_or(help.len())].to_string();
    arg.long_help(help).help(first_clause)
}

/// Reads the process's arguments as `command` describes them. Bad ones end the process.
pub fn parse<Args: FromArgMatches>(command: Command) -> Args {
    let args = command.try_get_matches().and_then(|matches| Args::from_arg_matches(&matches));
    args.unwrap_or_else(|mut error| {
        if let Some(hint) = hint(&error) {
            // clap's own suggestions go by spelling alone.
            error.remove(ContextKind::SuggestedArg);
            error.remove(ContextKind::SuggestedSubcommand);
            error.remove(ContextKind::Usage);
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![hint.into()]));
        }
        error.exit()
    })
}

/// What the user meant by the word that `error` rejects, if that is a known mistake.
fn hint(error: &clap::Error) -> Option<String> {
    let rejected = |kind| error.get(kind).map(ToString::to_string);
    if let Some(word) = rejected(ContextKind::InvalidSubcommand) {
        return hint_for_command(&word);
    }
    let is_unknown = error.kind() == clap::error::ErrorKind::UnknownArgument;
    hint_for_flag(&rejected(ContextKind::InvalidArg).filter(|_| is_unknown)?)
}

fn hint_for_command(word: &str) -> Option<String> {
    let run = match word {
        "run" | "start" | "simulate" | "cluster" => "[SCENARIO]".into(),
        _ if word.ends_with(".toml") => word.into(),
        _ => format!("--algorithm {}", Registry::default().find(word).ok()?),
    };
    Some(format!(
        "'channel-lab sim {run}' runs in one process, and 'channel-hub --spawn {run}' on a cluster"
    ))
}

fn hint_for_flag(flag: &str) -> Option<String> {
    match flag.trim_start_matches('-') {
        "station-command" => Some(
            "your own station needs a hub: run it with 'channel-hub --station-command CMD', or \
             test it with 'channel-lab check --station-command CMD'"
                .into(),
        ),
        "spawn" | "live" => Some(format!("{flag} is a flag of channel-hub")),
        "timeline" => Some(
            "'--report run.html' draws a timeline, and 'channel-lab timeline FILE' prints one from \
             the file of '--trace FILE'"
                .into(),
        ),
        "algorithm" => Some("a run's flags follow a command, as in 'channel-lab sim'".into()),
        symbol => {
            Key::of_symbol(symbol).map(|key| format!("{symbol} is set with '--{}'", key.flag()))
        }
    }
}
