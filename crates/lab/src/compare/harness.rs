//! Runs a candidate with several seeds.

use channel_engine::{FailureKind, Observer, Problem, RoundRecord};
use channel_record::flows::FlowMeter;

use super::plan::{Candidate, Plan, Unranked};
use super::ranking::Figures;
use crate::error::Result;
use crate::experiment::{Experiment, Runner};
use crate::stations::Stations;

/// What all runs of a comparison share.
pub(super) struct Harness<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) plan: &'a Plan,
    pub(super) stations: &'a Stations,
}

/// The length of a short run on these stations. Every limit on effort is a multiple of this.
pub(super) fn short_run(runner: &Runner) -> u64 {
    if *runner == Runner::Sim { 200_000 } else { 10_000 }
}

struct ByFlow(FlowMeter);

impl Observer for ByFlow {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.0.add(record);
        Ok(())
    }

    fn needs_quiet_rounds(&self) -> bool {
        false
    }
}

impl Harness<'_> {
    /// Makes a run of `rounds` for each of the `seeds`, which are counted from the scenario's own.
    /// If any run stops or breaks, the candidate has no figures.
    pub(super) fn run(
        &self,
        candidate: &Candidate,
        rounds: u64,
        seeds: std::ops::Range<u64>,
    ) -> Result<Result<Vec<Figures>, Unranked>> {
        let runs = self.experiment.run_all(seeds, |count| {
            let run = self.run_once(candidate, rounds, self.plan.scenario.seed.wrapping_add(count));
            self.stations.0.iter().try_for_each(|station| station.files.expect_unchanged())?;
            run
        })?;
        let stopped = runs.iter().filter(|run| run.is_err()).count();
        let all = runs.len();
        Ok(runs.into_iter().collect::<Result<_, _>>().map_err(|first| Unranked {
            reason: format!("{stopped} of {all} runs gave no result; {}", first.reason),
            ..first
        }))
    }

    fn run_once(
        &self,
        candidate: &Candidate,
        rounds: u64,
        seed: u64,
    ) -> Result<Result<Figures, Unranked>> {
        let mut settings = candidate.settings.clone();
        settings.seed.set(seed);
        if rounds != self.plan.scenario.horizon() {
            settings.rounds.set(rounds);
        }
        let trial = match self.experiment.trial(candidate.runner.clone(), settings) {
            Ok(trial) => trial,
            Err(why) => {
                return Ok(Err(Unranked::excluded(&candidate.name, format!("cannot run: {why}"))));
            }
        };
        let mut flows = ByFlow(FlowMeter::new(&trial.scenario, self.plan.needs.usual));
        let mut run = trial.run(&mut flows)?;
        let kind = run.summary.failure.as_ref().map(|failure| failure.kind);
        if kind == Some(FailureKind::Interrupted) {
            run = run.repeatable()?;
        }
        let reason = match (run.failure(), &run.summary.failure) {
            (Some(why), _) => format!("broke with seed {seed}: {why}"),
            (None, Some(failure)) => format!("stopped with seed {seed}, in {failure}"),
            (None, None) => return Ok(Ok(Figures::of(&run, flows.0.tallies))),
        };
        // Tuning may well try a setting that cannot keep up.
        let is_expected =
            kind == Some(FailureKind::QueueLimit) && !candidate.name.tuning.is_empty();
        Ok(Err(Unranked {
            name: candidate.name.clone(),
            reason,
            command: Some(run.trial.command()),
            is_failure: !is_expected,
        }))
    }
}
