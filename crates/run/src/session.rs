//! A run as a command: check the input, play, write the results.

use std::path::PathBuf;

use channel_engine::{Ending, Observer, Problem, RoundRecord, Rules};
use channel_model::Round;
use channel_report::{Collector, Span};
use channel_scenario::{Algorithms, Scenario, ScenarioArgs, Traffic};
use channel_traffic::Adversary;

use crate::console::{self, Status};
use crate::outputs::Outputs;
use crate::{Driver, History, Summary};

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

struct Spectator<'a>(&'a mut Outputs);

impl Observer for Spectator<'_> {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.0.round(record)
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

    /// Begins the files, and then the run, unless its stations are not `ready`.
    pub fn begin<'a>(
        &'a mut self,
        ready: Result<(), Problem>,
        history: Option<&'a mut History>,
    ) -> Result<Driver<'a, Box<dyn Adversary + 'a>, impl Observer>, Problem> {
        let begun = self.outputs.begin(&self.scenario);
        let adversary = ready.and(begun).and(crate::adversary(&self.scenario))?;
        let expected = match &self.scenario.traffic {
            Traffic::Replay(replay) if self.rules.until_delivered => replay.last_round,
            _ => self.rules.end,
        };
        let Rules { algorithm, stations, .. } = &self.rules;
        tracing::info!(algorithm, stations, "the run begins");
        let driver = Driver::new(&self.rules, adversary, Spectator(&mut self.outputs));
        Ok(driver.attended(expected, history))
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
