//! The command that replays a live run.

use channel_engine::{Ending, FailureKind};
use channel_run::process::{CommandLine, sibling_program};
use channel_run::{Session, console, shell};
use channel_scenario::flag;

/// Says how to replay a run that had packets.
pub(crate) fn advise_replay(session: &Session, ending: &Ending, stations: Option<&CommandLine>) {
    if ending.metrics.injected > 0 {
        console::say(match replay_command(session, ending, stations) {
            Some(command) => format!("replay it with: {command}"),
            None => "with --packets FILE or --trace FILE, a live run can be replayed".into(),
        });
    }
}

/// The command that repeats the run, if the run has left a file with its packets.
fn replay_command(
    session: &Session,
    ending: &Ending,
    station_command: Option<&CommandLine>,
) -> Option<String> {
    // The replay is to show an algorithm's failure too.
    let repeats = |kind: FailureKind| kind.is_violation() || kind == FailureKind::StationGaveUp;
    let failure = ending.failure.as_ref().filter(|failure| repeats(failure.kind));
    let rounds = failure.map_or(ending.metrics.rounds_completed, |failure| failure.round.0 + 1);
    let scenario = &session.scenario;
    let ran = scenario.measured_as(ending.metrics.measured.unwrap_or(scenario.load));
    let mut settings = session.settings.replaying(&ran, rounds);
    settings.set_replay(session.outputs.replayable_file()?.to_str()?.into());
    let start = match station_command {
        Some(command) => [vec![program("channel-hub")], flag("station-command", command)].concat(),
        None => vec![program("channel-lab"), "sim".into()],
    };
    Some(shell::command_line([start, settings.flags()].concat()))
}

/// What the user can type to start one of the project's programs.
fn program(name: &str) -> String {
    let path = sibling_program(name);
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let mut on_path = std::env::split_paths(&folders).map(|folder| folder.join(name));
    let first_on_path = on_path.find(|file| file.is_file());
    if first_on_path.and_then(|file| file.canonicalize().ok()).as_ref() == Some(&path) {
        return name.into();
    }
    match path.strip_prefix(std::env::current_dir().unwrap_or_default()) {
        Ok(near) if near.components().count() > 1 => near.display().to_string(),
        _ => path.display().to_string(),
    }
}
