//! The observer of a run that a user started.

use std::time::Instant;

use channel_engine::{Ending, Observer, Problem, RoundRecord};
use channel_model::Round;
use channel_record::words::grouped;
use channel_scenario::Scenario;
use indicatif::{ProgressBar, ProgressDrawTarget};

use crate::console;
use crate::outputs::Outputs;

/// Writes each round to the run's files, shows the run's progress, and stops the run on a signal.
pub struct OutputSink<'a> {
    outputs: &'a mut Outputs,
    bar: ProgressBar,
    began: Instant,
}

impl<'a> OutputSink<'a> {
    pub(crate) fn new(outputs: &'a mut Outputs, scenario: &Scenario) -> OutputSink<'a> {
        let expected = match scenario.replay() {
            Some(replay) if scenario.rounds.is_none() => replay.last_round,
            _ => scenario.end(),
        };
        let bar = console::progress_bar(expected.0, "rounds");
        OutputSink { outputs, bar, began: Instant::now() }
    }

    /// Leaves the terminal to a caller that shows the progress itself.
    pub fn hide_progress(&self) {
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }

    /// Captures a delivery whose `bytes` are an IP packet already, which [`Observer::content`]
    /// would wrap in another.
    pub fn ip_packet(&mut self, record: &RoundRecord, bytes: &[u8]) -> Result<(), Problem> {
        self.outputs.content(record, bytes, true)
    }

    /// Takes the progress bar away, and says how fast the run was.
    pub fn finish(self, ending: &Ending) {
        let rounds = ending.metrics.rounds_completed;
        let seconds = self.began.elapsed().as_secs_f64();
        self.bar.finish_and_clear();
        tracing::info!(rounds, seconds, failed = ending.failure.is_some(), "the run has ended");
        let speed = grouped((rounds as f64 / seconds) as u64);
        let exchanges = ending.exchanges as f64 / rounds.max(1) as f64;
        let rounds = grouped(rounds);
        console::progress(format!(
            "{rounds} rounds in {seconds:.2} s: {speed} a second, {exchanges:.3} exchanges a round"
        ));
    }
}

impl Observer for OutputSink<'_> {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.outputs.round(record)
    }

    fn wants_content(&self) -> bool {
        self.outputs.has_capture()
    }

    fn content(&mut self, record: &RoundRecord, bytes: &[u8]) -> Result<(), Problem> {
        self.outputs.content(record, bytes, false)
    }

    fn pulse(&mut self, round: Round) -> Result<(), Problem> {
        self.bar.set_position(round.0);
        console::check_signals()
    }
}
