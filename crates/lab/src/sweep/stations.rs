//! The user's own stations in a sweep, and how a change in any of the user's code is noticed.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use channel_scenario::{Linked, OwnAdversary, Scenario, expand_home};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::experiment::Runner;

#[derive(clap::Args)]
pub(super) struct StationArgs {
    /// Run the algorithms that are not built in with this station, as channel-hub does. Repeat it,
    /// each time with a --name, to compare several
    #[arg(long, value_name = "CMD")]
    station_command: Vec<String>,
    /// The name under which that station is added, unless the file lists an algorithm of your own
    /// [default: own]
    #[arg(long, requires = "station_command")]
    name: Vec<String>,
}

pub(super) struct Station {
    pub(super) name: String,
    pub(super) runner: Runner,
    /// A hash of its code, as far as its command shows that.
    pub(super) code: String,
}

impl StationArgs {
    /// Pairs the commands and the names in order. A lone command may go under several names.
    pub(super) fn stations(&self) -> Result<Vec<Station>> {
        let default = ["own".to_string()];
        let names = if self.name.is_empty() { &default } else { &self.name[..] };
        let (commands, count) = (self.station_command.iter().cycle(), self.station_command.len());
        if count > 1 && count != self.name.len() {
            let why = format!("there are {count}, so give {count} of --name, in the same order");
            return Err(Error::input("--station-command", why));
        }
        let station = |(command, name): (&String, &String)| {
            let runner = Runner::own(command)?;
            Ok(Station { name: name.trim().into(), runner, code: code(command) })
        };
        commands.zip(names).map(station).collect()
    }
}

/// Hashes of the user's code other than station commands, each worked out once.
#[derive(Default)]
pub(super) struct OtherCode {
    this_program: Option<String>,
    /// A sweep has at most one adversary command.
    adversary: Option<String>,
}

impl OtherCode {
    /// Of all that `scenario` runs. It is empty if that is nothing.
    pub(super) fn of(&mut self, scenario: &Scenario) -> String {
        let (mut hashes, own) = (String::new(), scenario.own_adversary());
        if let Some(OwnAdversary::Command { command, .. }) = own {
            hashes.push_str(self.adversary.get_or_insert_with(|| code(command)));
        }
        if matches!(own, Some(OwnAdversary::Linked { .. }))
            || Linked::get().algorithm(&scenario.algorithm).is_some()
        {
            let path = std::env::current_exe().unwrap_or_default();
            let hash = || code(&shell_words::quote(&path.to_string_lossy()));
            hashes.push_str(self.this_program.get_or_insert_with(hash));
        }
        hashes
    }
}

/// Hashes the content of the command's program, and of each file that it names.
fn code(command: &str) -> String {
    let words = shell_words::split(command).unwrap_or_default();
    let folders = Vec::from_iter(std::env::var_os("PATH").iter().flat_map(std::env::split_paths));
    let on_path = |name: &String| folders.iter().map(|it| it.join(name)).find(|it| it.is_file());
    // A word may be a command of its own, as after `sh -c`.
    let inner = words.iter().flat_map(|word| shell_words::split(word).unwrap_or_default());
    let named = words.iter().cloned().chain(inner).flat_map(|word| {
        let value = word.split_once('=').map(|(_, value)| value.to_string());
        let python_module = word.replace('.', "/") + ".py";
        [Some(word), value, Some(python_module)].into_iter().flatten().map(PathBuf::from)
    });
    let mut hash = Sha256::new();
    for path in words.first().and_then(on_path).into_iter().chain(named.map(expand_home)) {
        // A file that cannot be read cannot be the station's code.
        let _ = add_file(&path, &mut hash);
    }
    format!("{:x}", hash.finalize())
}

fn add_file(path: &Path, hash: &mut Sha256) -> io::Result<()> {
    if path.is_file() {
        let length = io::copy(&mut File::open(path)?, hash)?;
        hash.update(length.to_le_bytes());
    }
    Ok(())
}
