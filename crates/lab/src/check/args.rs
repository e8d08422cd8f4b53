//! The command line of `check`, and the settings that its runs share.

use channel_model::{MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS};
use channel_run::console;
use channel_run::files::{ForceArg, OutputCheck};
use channel_scenario::{Key, Length, Registry, Role, ScenarioArgs, count};
use clap::Arg;

use crate::error::Result;
use crate::experiment::{Experiment, ExperimentArgs, Horizon, Runner};
use crate::hunt::Scope;
use crate::table::LatexArg;

/// Whether `check` chooses a key itself, so that its flag is refused and a file's value is ignored.
/// A file's `stations` is the exception: claims are tried at that size too.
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
    /// The only numbers of stations to try; a larger cap is lowered to each [default: 3, 4 and 6, and
    /// for a claim more]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| count(text, MIN_STATIONS..=MAX_STATIONS))]
    sizes: Option<Vec<u64>>,
    /// How many rounds to spend on each claim, or without claims on the faults at each size
    /// [default: 6e7 for a claim, or 1e6 with --station-command; no limit for the faults]
    #[arg(long, value_name = "ROUNDS", value_parser = Length::parser("--budget", MAX_ROUNDS))]
    budget: Option<Length>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) latex: LatexArg,
    #[command(flatten)]
    force: ForceArg,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn adjust_help(arg: Arg) -> Arg {
    match Key::of_a_run().find(|key| arg.get_id() == key.name()) {
        Some(Key::Algorithm) => {
            arg.help("The algorithm to try, or the name of your own station [default: own]")
        }
        Some(Key::Rounds) => arg.help(
            "The length of a first run; one up to 8 times as long follows if that does not decide \
             [default: what the size, the rate and the budget call for]",
        ),
        Some(key) if is_chosen(key) => arg.hide(true),
        _ => arg,
    }
}

impl Args {
    /// The budget in rounds, if the user has given one.
    pub(super) fn budget(&self, scope: &Scope) -> Result<Option<u64>> {
        Ok(Length::rounds_of(&self.budget, scope.settings.round_seconds())?)
    }

    /// What all runs share, and what the flags pin.
    pub(super) fn scope(&self, registry: &Registry) -> Result<Scope> {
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
        settings.unset(|key| (is_chosen(key) && key != Key::Stations) || key == Key::Rounds);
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
        self.latex.admit(&mut OutputCheck::new(self.force, &self.scenario.file))?;
        Ok(Scope {
            sizes: self.sizes.clone(),
            pins_burst: flags.has(Key::Burst),
            pins_jam_burst: flags.has(Key::JamBurst),
            pins_seed: flags.has(Key::Seed),
            horizon: rounds.map(Horizon::given),
            ..Scope::open(&Experiment::new(&self.experiment)?, runner, settings)
        })
    }
}
