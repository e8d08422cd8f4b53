//! Runs on real processes, by way of the `channel-hub` program.

use std::process::{Command, Stdio};

use channel_scenario::Settings;

/// A hub that spawns its stations. It is looked for beside this program, and then on `PATH`.
fn hub(settings: &Settings) -> Command {
    let beside = std::env::current_exe().map(|lab| lab.with_file_name("channel-hub"));
    let mut hub =
        Command::new(beside.ok().filter(|path| path.is_file()).unwrap_or("channel-hub".into()));
    hub.args(["--spawn", "--json"]).args(settings.flags()).stdin(Stdio::null());
    hub
}

/// The JSON summary of a run of a built-in algorithm.
pub(crate) fn summary(settings: &Settings) -> Result<String, String> {
    let output =
        hub(settings).output().map_err(|error| format!("cannot start channel-hub: {error}"))?;
    match output.status.code() {
        Some(0 | 1) => Ok(String::from_utf8_lossy(&output.stdout).into()),
        _ => Err(format!("channel-hub failed: {}", String::from_utf8_lossy(&output.stderr).trim())),
    }
}
