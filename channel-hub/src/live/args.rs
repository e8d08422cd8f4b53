//! The flags of a live run.

use channel_model::Name;
use channel_scenario::{ScenarioError, station_list};

/// With 254 ports and full packets, the queues then take about 1.6 GB.
const MAX_PORT_QUEUE: i64 = 2048;
const MAX_COMMANDS: usize = 256;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Live")]
pub(crate) struct LiveArgs {
    /// Pace the rounds by the clock, 1 ms each unless --round-time is given, and carry real IP packets. Station N has the address 10.77.0.(N+1)
    #[arg(long)]
    pub(crate) live: bool,
    /// Run a shell command in a station's own network. Repeat it for more: they start in order, and the run ends with the last. Implies --spawn
    #[arg(long, num_args = 2, value_names = ["STATION", "COMMAND"], requires = "live", action = clap::ArgAction::Append)]
    exec: Vec<String>,
    /// The stations that have a port, such as 1,2 or 0-3
    #[arg(long, value_name = "STATIONS", requires = "live", default_value = "all")]
    ports: String,
    /// The most of its packets that a port has on the channel. As many again may wait, and more are dropped
    #[arg(long, value_name = "PACKETS", requires = "live", default_value_t = 256, value_parser = clap::value_parser!(u16).range(1..=MAX_PORT_QUEUE))]
    port_queue: u16,
}

/// What the flags ask of a run with a known number of stations.
pub(crate) struct Wishes {
    pub(crate) ports: Vec<Name>,
    pub(crate) port_queue: usize,
    pub(crate) commands: Vec<(Name, String)>,
}

impl LiveArgs {
    pub(crate) fn command_count(&self) -> usize {
        self.exec.len() / 2
    }

    /// `None` unless the run is live.
    pub(crate) fn check(&self, stations: u64) -> Result<Option<Wishes>, ScenarioError> {
        let ports = station_list("ports", &self.ports, stations)?;
        if self.command_count() > MAX_COMMANDS {
            return Err(ScenarioError::new(format!(
                "--exec: a run has at most {MAX_COMMANDS} commands"
            )));
        }
        let command = |[station, command]: &[String; 2]| {
            let problem = match station_list("exec", station, stations)?[..] {
                [_] if command.trim().is_empty() => "the command is empty",
                [name] if ports.contains(&name) => return Ok((name, command.clone())),
                [_] => "this station has no port; add it to --ports",
                _ => "a command runs at one station; repeat --exec for more",
            };
            Err(ScenarioError::new(format!("--exec {station}: {problem}")))
        };
        let commands = self.exec.as_chunks().0.iter().map(command).collect::<Result<_, _>>()?;
        Ok(self.live.then_some(Wishes { ports, port_queue: self.port_queue.into(), commands }))
    }
}
