//! The command line of `check`, and the settings that its runs share.

use channel_model::{MAX_STATIONS, MIN_STATIONS};
use channel_scenario::{ScenarioArgs, Settings};
use clap::Arg;

use super::trial::Bench;
use crate::runner::Runner;

/// The keys that `check` chooses itself: a file's are ignored, and their flags are refused.
const CHOSEN: [&str; 9] = [
    "stations",
    "rate",
    "pattern",
    "source",
    "destination",
    "dwell",
    "replay",
    "round_time",
    "load",
];
/// Fewer rounds say nothing of stability, and more take too much memory to compare.
const ROUNDS: std::ops::RangeInclusive<u64> = 100..=10_000_000;

#[derive(clap::Args)]
#[command(mut_args = adjust_help)]
pub(crate) struct Args {
    /// Start each station with this command, followed by --hub ADDR --id N
    #[arg(long, value_name = "CMD")]
    station_command: String,
    /// The numbers of stations to try; a larger cap is lowered to each
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "3,4,6")]
    #[arg(value_parser = clap::value_parser!(u64).range(MIN_STATIONS..=MAX_STATIONS))]
    sizes: Vec<u64>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn adjust_help(arg: Arg) -> Arg {
    match arg.get_id().as_str() {
        "algorithm" => arg.help("The name that the stations are told [default: own]"),
        "rounds" => arg.help(
            "The length of a first run, which is doubled up to three times if it does not look \
             stable [default: 40n², and at least 1,000]",
        ),
        key if CHOSEN.contains(&key) => arg.hide(true),
        _ => arg,
    }
}

/// The text of `key`, if `settings` have it.
fn value(settings: &Settings, key: &str) -> Option<String> {
    let flag = format!("--{}", key.replace('_', "-"));
    settings.flags().into_iter().skip_while(|word| *word != flag).nth(1)
}

impl Args {
    /// A bench for each size. All input is checked here, before any run.
    pub(super) fn benches(&self) -> Result<Vec<Bench>, String> {
        match shell_words::split(&self.station_command) {
            Ok(words) if words.is_empty() => return Err("--station-command is empty".into()),
            Ok(_) => {}
            Err(error) => return Err(format!("--station-command: {error}")),
        }
        let read = |args: &ScenarioArgs| args.settings().map_err(|error| error.to_string());
        let mut flags_alone = self.scenario.clone();
        flags_alone.file = None;
        let (flags, mut settings) = (read(&flags_alone)?, read(&self.scenario)?);
        for key in CHOSEN {
            if let Some(text) = value(&flags, key) {
                let flag = key.replace('_', "-");
                return Err(format!(
                    "--{flag} {text}: check chooses the traffic itself, and --sizes sets the stations"
                ));
            }
            settings.unset(key);
        }
        let has_rounds = value(&flags, "rounds").is_some();
        if value(&settings, "algorithm").is_none() {
            settings.set("algorithm", "own");
        }
        let cap = value(&settings, "cap").and_then(|cap| cap.trim().parse::<u64>().ok());

        let runner = Runner::Own(self.station_command.clone());
        let bench = |&n: &u64| {
            let mut settings = settings.clone();
            settings.set("stations", n);
            if cap.is_some_and(|cap| cap > n) {
                settings.set("cap", n);
            }
            let scenario = runner.resolve(&settings);
            let scenario = scenario.map_err(|error| format!("with {n} stations: {error}"))?;
            let rounds = match scenario.rounds.filter(|_| has_rounds) {
                Some(rounds) if ROUNDS.contains(&rounds) => rounds,
                Some(rounds) => {
                    let (least, most) = ROUNDS.into_inner();
                    return Err(format!("--rounds {rounds}: check takes from {least} to {most}"));
                }
                None => (40 * n * n).clamp(1000, *ROUNDS.end()),
            };
            Ok(Bench::new(runner.clone(), settings.used_by(&scenario), scenario.size(), rounds))
        };
        self.sizes.iter().map(bench).collect()
    }
}
