//! What is left to say once a live run's summary is printed.

use channel_engine::{Ending, FailureKind};
use channel_run::console::{self, Status};
use channel_run::process::{CommandLine, sibling_program};
use channel_run::{Session, shell};
use channel_scenario::flag;

pub(crate) struct ExitReport {
    /// How the last `--exec` failed, in a run that did not fail itself.
    pub(super) command_failure: Option<String>,
}

impl ExitReport {
    /// Prints how to replay the run, and a failure of the last command. Returns the hub's exit
    /// status, given the run's own `status`.
    pub(crate) fn print(
        self,
        session: &Session,
        ending: &Ending,
        station_command: Option<&CommandLine>,
        status: Status,
    ) -> Status {
        if ending.metrics.injected > 0 {
            console::say(match replay_command(session, ending, station_command) {
                Some(command) => format!("replay it with: {command}"),
                None => "with --packets FILE or --trace FILE, a live run can be replayed".into(),
            });
        }
        match self.command_failure.map(|failure| Status::CommandFailed.because(failure)) {
            Some(failed) if status == Status::Clean => failed,
            _ => status,
        }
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
    let scenario = session.scenario();
    let ran = scenario.measured_as(ending.metrics.measured.unwrap_or(scenario.load));
    let mut settings = session.settings().replaying(&ran, rounds);
    settings.set_replay(session.replayable_file()?.to_str()?.into());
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
