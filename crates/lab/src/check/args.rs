//! The command line of `check`, and the settings that its runs share.

use channel_model::{MAX_STATIONS, MIN_STATIONS};
use channel_run::console;
use channel_scenario::{Key, Length, Registry, Role, ScenarioArgs, count};
use clap::Arg;

use super::harness::Harness;
use crate::error::{Error, Result};
use crate::experiment::{Experiment, ExperimentArgs, Horizon, Runner};

/// Whether `check` chooses a key itself: a file's is ignored, and its flag is refused.
fn is_chosen(key: Key) -> bool {
    matches!(key, Key::Stations | Key::Rate)
        || matches!(key.role(), Role::Aim(_) | Role::Replay | Role::Flows | Role::Scale | Role::Own)
}

/// Fewer rounds say nothing of stability, and more take too much memory to compare.
pub(super) const ROUNDS: std::ops::RangeInclusive<u64> = 100..=10_000_000;

#[derive(clap::Args)]
#[command(mut_args = adjust_help)]
pub(crate) struct Args {
    /// Start each station with this command, followed by --hub ADDR --id N. Without it, the
    /// built-in --algorithm is tried
    #[arg(long, value_name = "CMD")]
    station_command: Vec<String>,
    /// The numbers of stations to try; a larger cap is lowered to each
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "3,4,6")]
    #[arg(value_parser = |text: &str| count(text, MIN_STATIONS..=MAX_STATIONS))]
    sizes: Vec<u64>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) experiment: ExperimentArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn adjust_help(arg: Arg) -> Arg {
    match Key::of_a_run().find(|key| arg.get_id() == key.name()) {
        Some(Key::Algorithm) => arg.help("The name that the stations are told [default: own]"),
        Some(Key::Rounds) => arg.help(
            "The length of a first run; one up to 8 times as long follows if that does not decide \
             [default: 40n², at least 1,000, and then up to 16 times as long]",
        ),
        Some(key) if is_chosen(key) => arg.hide(true),
        _ => arg,
    }
}

impl Args {
    /// A harness for each size. All input is checked here, before any run.
    pub(super) fn harnesses(
        &self,
        experiment: &Experiment,
        registry: &Registry,
    ) -> Result<Vec<Harness>> {
        let own = console::last_command(&self.station_command);
        let runner = own.map_or(Ok(Runner::Sim), |command| Runner::own(command))?;
        let mut settings = self.scenario.settings(registry)?.with_linked(runner.algorithms());
        let flags = self.scenario.flags.settings(registry)?;
        if let Some(key) = Key::of_a_run().find(|key| is_chosen(*key) && flags.has(*key)) {
            return Err(flags
                .error(key, "check chooses the traffic itself, and --sizes sets the stations")
                .into());
        }
        if settings.has(Key::Flow) {
            console::note("check chooses the traffic itself, and leaves out the file's flows");
        }
        settings.unset(|key| is_chosen(key) || key == Key::Rounds);
        let rounds = Length::rounds_of(&flags.rounds.get(), settings.round_seconds())?;
        if rounds.is_some_and(|rounds| !ROUNDS.contains(&rounds)) {
            let (least, most) = ROUNDS.into_inner();
            return Err(flags
                .error(Key::Rounds, format!("check takes from {least} to {most}"))
                .into());
        }
        let is_known = settings.algorithm.get().is_some_and(|name| registry.find(&name).is_ok());
        if own.is_none() && !is_known {
            let why = "give --station-command, or an --algorithm that channel-lab algorithms lists";
            return Err(settings.error(Key::Algorithm, why).into());
        }

        let harness = |&n: &u64| {
            let mut settings = settings.clone();
            settings.stations.set(n);
            if settings.cap.get() > Some(n) {
                settings.cap.set(n);
            }
            let scenario = runner.resolve(&settings);
            let scenario =
                scenario.map_err(|error| Error::input(format!("with {n} stations"), error))?;
            let base = experiment.trial(runner.clone(), settings.used_by(&scenario))?;
            let usual = if own.is_some() { 40 * n * n } else { base.usual_horizon().first };
            let first = usual.clamp(1000, *ROUNDS.end());
            let horizon = rounds.map_or(Horizon { first, longest: 16 * first }, Horizon::given);
            Ok(Harness::new(base, horizon))
        };
        self.sizes.iter().map(harness).collect()
    }
}
