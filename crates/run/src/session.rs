//! A run as a command: check the input, play, write the results.

use std::io;

use channel_engine::{Ending, Observer, Problem, RoundRecord, Rules};
use channel_model::{Load, Round};
use channel_record::Summary;
use channel_scenario::{Algorithms, Key, Scenario, ScenarioArgs, Settings};
use channel_traffic::Adversary;

use crate::console::{self, Status};
use crate::outputs::{OutputArgs, Outputs};
use crate::{Driver, History};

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
    #[arg(skip)]
    is_live: bool,
}

impl RunArgs {
    /// Makes the run live.
    pub fn go_live(&mut self) {
        self.is_live = true;
    }
}

/// A run whose input and outputs are checked.
pub struct Session {
    settings: Settings,
    scenario: Scenario,
    outputs: Outputs,
    json: bool,
    /// Whether the stations may be the user's own, and yet no algorithm was named.
    unnamed: bool,
}

struct Spectator<'a>(&'a mut Outputs);

impl Observer for Spectator<'_> {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.0.round(record)
    }

    fn wants_content(&self) -> bool {
        self.0.has_capture()
    }

    fn content(&mut self, record: &RoundRecord, bytes: &[u8], real: bool) -> Result<(), Problem> {
        self.0.content(record, bytes, real)
    }
}

impl Session {
    /// Checks all input. Nothing is started, and no file is changed.
    pub fn prepare(args: &RunArgs, algorithms: Algorithms) -> Result<Session, Status> {
        let mut settings =
            args.scenario.settings().map_err(|error| Status::BadInput.because(error))?;
        if args.is_live {
            settings.go_live();
        }
        let scenario =
            settings.resolve(algorithms).map_err(|error| Status::BadInput.because(error))?;
        let outputs = Outputs::open(&args.outputs, &scenario, args.scenario.inputs(&scenario))?;
        console::warn_if_short(&scenario);
        console::catch_signals();
        let unnamed = algorithms != Algorithms::BuiltIn && !settings.has(Key::Algorithm);
        Ok(Session { settings, scenario, outputs, json: args.json, unnamed })
    }

    /// The run.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The rules of the run.
    pub fn rules(&self) -> &Rules {
        &self.scenario.rules
    }

    /// Whether stdout is for a program to read, and so must have nothing else.
    pub fn reserves_stdout(&self) -> bool {
        self.json || self.outputs.have_stdout
    }

    /// Begins the outputs, and then the run, unless its stations are not `ready`.
    pub fn begin<'a>(
        &'a mut self,
        ready: Result<(), Problem>,
        history: Option<&'a mut History>,
    ) -> Result<Driver<'a, Box<dyn Adversary + 'a>, impl Observer>, Problem> {
        let begun = self.outputs.begin(&self.scenario);
        let adversary = ready.and(begun).and(crate::adversary(&self.scenario))?;
        let expected = match self.scenario.replay() {
            Some(replay) if self.scenario.rounds.is_none() => replay.last_round,
            _ => self.scenario.end(),
        };
        let Rules { algorithm, stations, .. } = &self.scenario.rules;
        tracing::info!(algorithm, stations, "the run begins");
        let driver = Driver::new(&self.scenario.rules, adversary, Spectator(&mut self.outputs));
        Ok(driver.against_own(&self.scenario)?.noting(history).attended(expected))
    }

    /// Completes the files, and prints the summary.
    pub fn finish(&mut self, ending: &Ending) -> Status {
        // A violation in round 0 is a result. Any other failure there says nothing of the algorithm.
        let never_started = ending.metrics.rounds_completed == 0
            && ending.failure.as_ref().is_some_and(|failure| !failure.kind.is_violation());
        let has_abandoned_files = never_started && self.outputs.abandon_files();
        let listed = self.outputs.end_packets(ending);
        let mut summary = Summary::of(&self.scenario, ending);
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
        let printed = if self.outputs.have_stdout {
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

    /// After [`finish`](Session::finish): the flags that replay the first `rounds` of a live run,
    /// if it has left a file for that. `measured` is as in its metrics.
    pub fn replay_flags(&self, rounds: u64, measured: Option<Load>) -> Option<Vec<String>> {
        let ran = self.scenario.with(|rules| rules.load = measured.unwrap_or(rules.load));
        let mut settings = self.settings.replaying(&ran, rounds);
        Some(settings.set(Key::Replay, self.outputs.replayable()?.to_str()?).flags())
    }

    /// Makes a failure to finish a file the run's failure, unless it has one already.
    fn note_output(&self, summary: &mut Summary, written: Result<(), Problem>) {
        let Err(problem) = written else { return };
        let failure = problem.in_round(Round(summary.metrics.rounds_completed));
        match summary.failure {
            Some(_) => console::error(failure.message),
            None => *summary = Summary::new(&self.scenario, summary.metrics.clone(), Some(failure)),
        }
    }
}
