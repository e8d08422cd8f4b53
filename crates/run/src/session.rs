//! A run as a command: check the input, play, write the results.

use std::io;

use channel_engine::{Ending, Problem, Rules};
use channel_model::Round;
use channel_record::Summary;
use channel_scenario::{Algorithms, Key, Registry, Scenario, ScenarioArgs, Settings};

use crate::console::{self, Status};
use crate::outputs::{OutputArgs, OutputSink};

/// The flags that every run takes.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct RunArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Print the summary as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten)]
    outputs: OutputArgs,
}

/// A run whose input and outputs are checked.
pub struct Session {
    /// The settings from which the scenario was resolved.
    pub settings: Settings,
    /// What is to be run.
    pub scenario: Scenario,
    /// The run's observer, once the run has [begun](Session::begin).
    pub outputs: OutputSink,
    json: bool,
    /// Whether stations of the user's own may join by hand, and yet no algorithm was named.
    unnamed: bool,
}

impl Session {
    /// Checks all input. Nothing is started, and no file is changed.
    pub fn prepare(
        args: &RunArgs,
        registry: &Registry,
        algorithms: Algorithms,
    ) -> Result<Session, Status> {
        Session::prepare_with(args, registry, algorithms, |_| {})
    }

    /// Like [`prepare`](Session::prepare), but first lets the program `adjust` the settings.
    pub fn prepare_with(
        args: &RunArgs,
        registry: &Registry,
        algorithms: Algorithms,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<Session, Status> {
        let mut settings =
            args.scenario.settings(registry).map_err(|error| Status::BadInput.because(error))?;
        adjust(&mut settings);
        let mut scenario =
            settings.resolve(algorithms).map_err(|error| Status::BadInput.because(error))?;
        let outputs = OutputSink::open(&args.outputs, &scenario, args.scenario.inputs(&scenario))?;
        scenario.rules.explain.clone_from(&outputs.explained);
        console::warn_if_short(&scenario);
        console::catch_signals();
        let unnamed = algorithms == Algorithms::Declared && !settings.has(Key::Algorithm);
        Ok(Session { settings, scenario, outputs, json: args.json, unnamed })
    }

    /// Whether stdout is for a program to read, and so must have nothing else.
    pub fn reserves_stdout(&self) -> bool {
        self.json || self.outputs.has_stdout
    }

    /// Begins the outputs, once the stations are ready.
    pub fn begin(&mut self) -> Result<(), Problem> {
        let Rules { algorithm, stations, .. } = &self.scenario.rules;
        tracing::info!(algorithm, stations, "the run begins");
        self.outputs.begin(&self.scenario)
    }

    /// Completes the files, and prints the summary.
    pub fn finish(&mut self, ending: &Ending) -> Status {
        // A violation in round 0 is a result. Any other failure there says nothing of the algorithm.
        let never_started = ending.metrics.rounds_completed == 0
            && ending.failure.as_ref().is_some_and(|failure| !failure.kind.is_violation());
        let has_abandoned_files = never_started && self.outputs.abandon_files();
        let listed = self.outputs.end_packets(ending);
        let mut summary = Summary::of(&self.scenario, ending);
        if let Some(flows) = &self.outputs.flows {
            summary.flow_results = flows.results(&self.scenario);
        }
        self.note_output(&mut summary, listed);
        let captured = self.outputs.flush_capture();
        self.note_output(&mut summary, captured);
        let drawn = self.outputs.end_report(ending, &summary);
        self.note_output(&mut summary, drawn);
        let traced = self.outputs.end_trace(&summary);
        self.note_output(&mut summary, traced);

        let text = if self.json {
            serde_json::to_string(&summary).expect("a summary is valid JSON")
        } else {
            summary.to_string()
        };
        let printed = if self.outputs.has_stdout {
            console::print_to("stderr", io::stderr(), text)
        } else {
            console::print(text)
        };
        if let Some(failure) = &summary.failure {
            console::error(failure);
        }
        if has_abandoned_files {
            console::note("the run never started, so no file was written or changed");
        }
        if self.unnamed {
            console::blame_default_name(&summary);
        }
        printed.err().unwrap_or(summary.verdict.into())
    }

    /// Makes a failure to finish a file the run's failure, unless it has one already.
    fn note_output(&self, summary: &mut Summary, written: Result<(), Problem>) {
        let Err(problem) = written else { return };
        let failure = problem.in_round(Round(summary.metrics.rounds_completed));
        match summary.failure {
            Some(_) => console::error(failure.message),
            None => {
                let flow_results = std::mem::take(&mut summary.flow_results);
                *summary = Summary::new(&self.scenario, summary.metrics.clone(), Some(failure));
                summary.flow_results = flow_results;
            }
        }
    }
}
