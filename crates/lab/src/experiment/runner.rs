//! Where a run's stations are: in this process, or in processes of their own.

use channel_scenario::{
    Algorithms, CommandLine, Registry, Scenario, ScenarioError, Settings, flag,
};

use crate::error::{Error, Result};

/// What a printed command calls this program.
pub(crate) fn this_program(registry: &Registry) -> String {
    let linked = registry.linked_algorithms().len() + registry.linked_adversaries().len();
    let own = std::env::args_os().next().filter(|_| linked > 0);
    own.map_or("channel-lab".into(), |name| name.to_string_lossy().into())
}

/// Where the stations are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Runner {
    /// In this process.
    #[default]
    Sim,
    /// In processes of the built-in `station`.
    Cluster,
    /// In processes of the user's own command.
    Own(String),
}

impl Runner {
    /// The runner of a `--station-command`.
    pub(crate) fn own(command: &str) -> Result<Runner> {
        command.parse::<CommandLine>().map_err(|why| Error::input("--station-command", why))?;
        Ok(Runner::Own(command.into()))
    }

    /// The most rounds of a run that is made only to judge stability.
    pub(crate) fn longest_run(&self) -> u64 {
        if *self == Runner::Sim { 100_000_000 } else { 1_000_000 }
    }

    /// The algorithms that these stations can have.
    pub(crate) fn algorithms(&self) -> Algorithms {
        if matches!(self, Runner::Own(_)) { Algorithms::Any } else { Algorithms::BuiltIn }
    }

    /// The run that `settings` describe on these stations.
    pub(crate) fn resolve(&self, settings: &Settings) -> Result<Scenario, ScenarioError> {
        settings.resolve(self.algorithms())
    }

    /// The program and the arguments that make a run on these stations.
    pub(crate) fn words(&self, settings: &Settings) -> Vec<String> {
        let (program, how) = match self {
            Runner::Sim => (this_program(&settings.registry), vec!["sim".into()]),
            Runner::Cluster => ("channel-hub".into(), vec!["--spawn".into()]),
            Runner::Own(command) => ("channel-hub".into(), flag("station-command", command)),
        };
        [vec![program], how, settings.with_linked(Algorithms::Any).flags()].concat()
    }
}
