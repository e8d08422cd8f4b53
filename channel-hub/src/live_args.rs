//! The flags of a live run.

use channel_model::Name;
use channel_scenario::{ScenarioError, count, station_list};

/// With 254 ports and full packets, the queues then take about 1.6 GB.
const MAX_PORT_QUEUE: i64 = 2048;
const MAX_COMMANDS: usize = 256;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Live")]
pub(crate) struct LiveArgs {
    /// Pace the rounds by the clock, 1 ms each unless --round-time is given, and carry real IP packets. Station N has the address 10.77.0.(N+1)
    #[arg(long)]
    pub(crate) live: bool,
    /// Run a shell command in a station's own network. Repeat it for more: they start in order, and the run ends with the last. With STATION:PORT, such as 2:5201, the next waits until this one listens on that TCP or UDP port. Implies --spawn
    #[arg(long, num_args = 2, value_names = ["STATION", "COMMAND"], requires = "live", action = clap::ArgAction::Append)]
    exec: Vec<String>,
    /// The stations that have a port, such as 1,2 or 0-3
    #[arg(long, value_name = "STATIONS", requires = "live", default_value = "all")]
    ports: String,
    /// The most of its packets that a port has on the channel. As many again may wait, and more are dropped
    #[arg(long, value_name = "PACKETS", requires = "live", default_value_t = 256, value_parser = clap::value_parser!(u16).range(1..=MAX_PORT_QUEUE))]
    port_queue: u16,
}

/// The flags of a live run, checked against its number of stations.
pub(crate) struct LiveConfig {
    pub(crate) ports: Vec<Name>,
    pub(crate) port_queue: usize,
    pub(crate) commands: Vec<Exec>,
}

/// One `--exec`.
pub(crate) struct Exec {
    pub(crate) station: Name,
    /// The TCP or UDP port on which the command must listen before the next one starts.
    pub(crate) listens_on: Option<u16>,
    /// The command, for `/bin/sh`.
    pub(crate) text: String,
}

impl LiveArgs {
    pub(crate) fn command_count(&self) -> usize {
        self.exec.len() / 2
    }

    /// Checks the flags. Returns `None` unless the run is live.
    pub(crate) fn check(&self, stations: u64) -> Result<Option<LiveConfig>, ScenarioError> {
        let ports = station_list("ports", &self.ports, stations)?;
        if self.command_count() > MAX_COMMANDS {
            return Err(ScenarioError::new(format!(
                "--exec: a run has at most {MAX_COMMANDS} commands"
            )));
        }
        let mut commands = Vec::new();
        for [place, text] in self.exec.as_chunks().0 {
            let refuse = |why: &str| ScenarioError::new(format!("--exec {place}: {why}"));
            let (station, listens_on) = match place.split_once(':') {
                Some((station, port)) => {
                    let port = count(port, 1..=u16::MAX.into())
                        .map_err(|_| refuse("a TCP or UDP port is a number from 1 to 65535"))?;
                    (station, Some(port as u16))
                }
                None => (place.as_str(), None),
            };
            let [station] = station_list("exec", station, stations)?[..] else {
                return Err(refuse("a command runs at one station; repeat --exec for more"));
            };
            if text.trim().is_empty() {
                return Err(refuse("the command is empty"));
            } else if !ports.contains(&station) {
                return Err(refuse("this station has no port; add it to --ports"));
            } else if listens_on.is_some() && commands.len() + 1 == self.command_count() {
                return Err(refuse("no command waits for the last; give :PORT with the server's"));
            }
            commands.push(Exec { station, listens_on, text: text.clone() });
        }
        Ok(self.live.then_some(LiveConfig { ports, port_queue: self.port_queue.into(), commands }))
    }
}
