//! A run as a command: check the input, play, write the results.

use std::path::PathBuf;
use std::time::Instant;

use channel_engine::{Ending, Observer, Problem, RoundRecord, Rules, Stations};
use channel_model::Round;
use channel_report::{Collector, Span};
use channel_scenario::{Algorithms, Scenario, ScenarioArgs, Traffic};
use indicatif::ProgressBar;

use crate::console::{self, Status};
use crate::outputs::Outputs;
use crate::{Summary, grouped};

/// The flags that every run takes.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct RunArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Print the summary as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write a CSV row for each packet
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    packets: Option<PathBuf>,
    /// Write a JSON line for each round in which something happens
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    trace: Option<PathBuf>,
    /// Write a self-contained HTML page with charts and a timeline
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
    /// The first round of a range to add to the page's timeline
    #[arg(long, value_name = "ROUND", requires = "report", help_heading = "Output")]
    report_from: Option<u64>,
    /// The last round of that range [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND", requires = "report", help_heading = "Output")]
    report_to: Option<u64>,
}

/// A run whose input is checked, and whose files are open.
pub struct Session {
    scenario: Scenario,
    rules: Rules,
    outputs: Outputs,
    json: bool,
}

struct Spectator<'a> {
    outputs: &'a mut Outputs,
    bar: &'a ProgressBar,
}

impl Observer for Spectator<'_> {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.outputs.round(record)
    }

    fn pulse(&mut self, round: Round) -> Result<(), Problem> {
        self.bar.set_position(round.0);
        console::check_signals()
    }
}

impl Session {
    /// Checks all input. Nothing is started, and no file is changed.
    pub fn prepare(args: &RunArgs, algorithms: Algorithms) -> Result<Session, Status> {
        let scenario = args.scenario.settings().and_then(|settings| settings.resolve(algorithms));
        let scenario = scenario.map_err(|error| Status::BadInput.because(error))?;
        let mut inputs = Vec::from_iter(args.scenario.file.as_deref());
        if let Traffic::Replay(replay) = &scenario.traffic {
            inputs.push(replay.path());
        }
        let chosen = Span::for_page("--report-", args.report_from, args.report_to);
        let chosen = chosen.map_err(|error| Status::BadInput.because(error))?;
        let report = args.report.as_deref();
        let report = report.map(|path| (path, Collector::new(scenario.stations, chosen)));
        let outputs = Outputs::open(args.packets.as_deref(), args.trace.as_deref(), report, inputs);
        let outputs = outputs.map_err(|error| Status::BadInput.because(error))?;
        console::catch_signals();
        Ok(Session { rules: crate::rules(&scenario), scenario, outputs, json: args.json })
    }

    /// The rules of the run.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// Plays the run on `stations`, or ends it before round 0 if they could not be had.
    pub async fn play(&mut self, stations: Result<&mut impl Stations, Problem>) -> Ending {
        let begun = self.outputs.begin(&self.scenario);
        let adversary = crate::adversary(&self.scenario);

        let (stations, mut adversary) = match (stations, begun.and(adversary)) {
            (Ok(stations), Ok(adversary)) => (stations, adversary),
            (Err(problem), _) | (_, Err(problem)) => {
                return Ending::before_start(&self.rules, problem);
            }
        };
        let expected = match &self.scenario.traffic {
            Traffic::Replay(replay) if self.rules.until_delivered => replay.last_round,
            _ => self.rules.end,
        };
        let bar = console::progress_bar(expected.0, "rounds");
        let mut spectator = Spectator { outputs: &mut self.outputs, bar: &bar };
        tracing::info!(
            algorithm = self.rules.algorithm,
            stations = self.rules.stations,
            "the run begins"
        );
        let began = Instant::now();
        let ending =
            channel_engine::run(&self.rules, stations, &mut *adversary, &mut spectator).await;
        let (rounds, seconds) = (ending.metrics.rounds_completed, began.elapsed().as_secs_f64());
        bar.finish_and_clear();
        tracing::info!(rounds, seconds, failed = ending.failure.is_some(), "the run has ended");
        let speed = grouped((rounds as f64 / seconds) as u64);
        let (exchanges, rounds) = (ending.exchanges as f64 / rounds.max(1) as f64, grouped(rounds));
        console::say(format!(
            "{rounds} rounds in {seconds:.2} s: {speed} a second, {exchanges:.3} exchanges a round"
        ));
        ending
    }

    /// Completes the files, and prints the summary.
    pub fn finish(mut self, ending: Ending) -> Status {
        let listed = self.outputs.end_packets(&ending);
        let (metrics, failure) = (ending.metrics.clone(), ending.failure.clone());
        let mut summary = Summary::new(&self.scenario, metrics, failure);
        self.note_output(&mut summary, listed);
        let drawn = self.outputs.end_report(&ending, &summary);
        self.note_output(&mut summary, drawn);
        let traced = self.outputs.end_trace(&summary);
        self.note_output(&mut summary, traced);

        let printed = match self.json {
            true => {
                console::print(serde_json::to_string(&summary).expect("a summary is valid JSON"))
            }
            false => console::print(&summary),
        };
        let status = printed.err().unwrap_or(summary.verdict.into());
        summary.failure.map_or(status, |failure| status.because(failure))
    }

    /// Makes a failure to finish a file the run's failure, unless it has one already.
    fn note_output(&self, summary: &mut Summary, written: Result<(), Problem>) {
        let Err(problem) = written else { return };
        let failure = problem.in_round(Round(summary.metrics.rounds_completed));
        match summary.failure {
            Some(_) => console::say(format!("error: {}", failure.message)),
            None => *summary = Summary::new(&self.scenario, summary.metrics.clone(), Some(failure)),
        }
    }
}
