//! The worst that other traffic of the same (ρ, β) does to one run of a sweep.

use std::path::Path;

use channel_claims::Quantity;
use channel_record::largest;
use channel_scenario::{Length, Search, Worst};

use super::measure::Measurement;
use super::row::Row;
use crate::attack;
use crate::error::{Error, Result};
use crate::experiment::Observation;

/// A sweep has many attacks, so each gets this part of the budget of `channel-lab attack`.
const BUDGET_PART: u64 = 10;

impl Measurement<'_> {
    /// Fills in `row`'s worst values. The traffic that an attack finds is saved as `file`.
    pub(super) fn add_worst(&mut self, row: &mut Row, worst: &Worst, file: &Path) -> Result<()> {
        let bare = self.trial.without_traffic()?;
        row.worst_delay = Some(row.max_wait());
        row.worst_queue = Some(row.max_queue);
        row.worst_stability = Some(row.stability);
        row.worst_command = Some(row.command.clone());

        for trial in bare.under_each_pattern()? {
            let run = trial.result()?;
            row.worst_stability = row.worst_stability.max(Some(run.judgement.stability));
            self.scoreboard.test_stability(&run);
            self.scoreboard.test_bounds(&run);
            keep_if_worse(row, worst.goal, &run);
        }
        if worst.search == Search::Attack && !row.has_failed() {
            let folder = file.parent().expect("it is in the sweep's folder");
            std::fs::create_dir_all(folder).map_err(Error::cannot("write", folder))?;
            let budget = Length::rounds_of(&worst.budget, self.trial.scenario.round_time())?;
            let budget = budget.unwrap_or(attack::usual_budget(&bare.runner) / BUDGET_PART);
            let run = attack::worst_traffic(self.trial, worst.goal, budget, file)?;
            let command = || Some(run.trial.command());
            self.scoreboard.test_search(&run.summary, 1, bare.scenario.horizon(), command);
            keep_if_worse(row, worst.goal, &run);
        }
        Ok(())
    }
}

/// The row's `worst_command` is that of a run that failed, or else of the worst for `goal`.
fn keep_if_worse(row: &mut Row, goal: Quantity, run: &Observation) {
    let of = |what| Some(largest(what, &run.summary.metrics));
    let so_far = if goal == Quantity::Queue { row.worst_queue } else { row.worst_delay };
    if row.has_failed() {
        return;
    } else if let Some(why) = run.failure() {
        row.verdict = Some(run.summary.verdict);
        row.worst_command = Some(run.trial.command());
        row.failure = Some(format!("under other traffic, {why}"));
    } else if of(goal) > so_far {
        row.worst_command = Some(run.trial.command());
    }
    row.worst_delay = row.worst_delay.max(of(Quantity::Delay));
    row.worst_queue = row.worst_queue.max(of(Quantity::Queue));
}
