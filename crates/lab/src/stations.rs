//! The user's own stations in a sweep or a comparison.

use channel_scenario::{Registry, Scenario, check_station_names};

use crate::code::CodeFiles;
use crate::error::{Error, Result};
use crate::experiment::Runner;

#[derive(clap::Args)]
pub(crate) struct StationArgs {
    /// Run the algorithms that are not built in with this station, as channel-hub does. Repeat it,
    /// each time with a --name, to compare several
    #[arg(long, value_name = "CMD")]
    station_command: Vec<String>,
    /// The name under which that station is added, unless the file lists an algorithm of your own
    /// [default: own]
    #[arg(long, requires = "station_command")]
    name: Vec<String>,
}

pub(crate) struct Station {
    pub(crate) name: String,
    pub(crate) command: String,
    pub(crate) runner: Runner,
    pub(crate) files: CodeFiles,
}

pub(crate) struct Stations(pub(crate) Vec<Station>);

impl StationArgs {
    /// Pairs the commands and the names in order. A lone command may go under several names.
    pub(crate) fn stations(&self, registry: &Registry) -> Result<Stations> {
        let count = self.station_command.len();
        if count > 1 && count != self.name.len() {
            let why = format!("there are {count}, so give {count} of --name, in the same order");
            return Err(Error::input("--station-command", why));
        }
        check_station_names(&self.name, registry)?;
        let default = ["own".to_string()];
        let names = if self.name.is_empty() { &default } else { &self.name[..] };
        let stations = self.station_command.iter().cycle().zip(names).map(|(command, name)| {
            Ok(Station {
                name: name.trim().into(),
                command: command.clone(),
                runner: Runner::own(command)?,
                files: CodeFiles::named_by(command),
            })
        });
        stations.collect::<Result<_>>().map(Stations)
    }
}

impl Stations {
    pub(crate) fn names(&self) -> Vec<String> {
        self.0.iter().map(|station| station.name.clone()).collect()
    }

    /// The station that runs the algorithm of `scenario`, unless that is built in or linked.
    pub(crate) fn running(&self, scenario: &Scenario) -> Option<&Station> {
        let named = self.0.iter().find(|station| station.name == scenario.algorithm);
        let is_linked = scenario.linked().is_some();
        named.or(self.0.first()).filter(|_| scenario.info().is_none() && !is_linked)
    }
}
