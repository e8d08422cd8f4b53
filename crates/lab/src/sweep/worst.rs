//! The worst that other traffic of the same (ρ, β) does to one run of a sweep.

use std::path::Path;

use channel_claims::Quantity;
use channel_record::{Summary, largest};
use channel_scenario::{Key, Length, Search, Worst};
use channel_traffic::Pattern;

use super::measure::{Experiment, failure};
use super::row::Row;
use crate::attack;
use crate::error::{Error, Result};
use crate::stability::Growth;

/// A sweep has many attacks, so each gets this part of the budget of `channel-lab attack`.
const BUDGET_PART: u64 = 10;

impl Experiment<'_> {
    /// Fills in `row`'s worst values. The traffic that an attack finds is saved as `file`.
    pub(super) fn add_worst(&mut self, row: &mut Row, worst: &Worst, file: &Path) -> Result<()> {
        let scenario = self.runner.resolve(&self.settings)?;
        let (mut bare, plain) = attack::without_traffic(self.runner, &self.settings, &scenario)?;
        (row.worst_delay, row.worst_queue) = (Some(row.max_wait()), Some(row.max_queue));
        (row.worst_stability, row.worst_command) = (Some(row.stability), Some(row.command.clone()));

        for pattern in Pattern::all() {
            let mut growth = Growth::new(plain.horizon());
            let summary = self.runner.result(bare.set(Key::Pattern, pattern), &mut growth)?;
            let (judged, command) = (growth.judge(&summary), self.runner.command(&bare));
            row.worst_stability = row.worst_stability.max(Some(judged.stability));
            self.standings.add_growth(&plain, &judged, || command.clone());
            self.standings.add_run(&summary, || command.clone());
            keep_if_worse(row, worst.goal, &summary, command);
        }
        if worst.search == Search::Attack && !row.has_failed() {
            let folder = file.parent().expect("it is in the sweep's folder");
            std::fs::create_dir_all(folder).map_err(Error::cannot("write", folder))?;
            let budget = Length::rounds_of(&worst.budget, scenario.round_time())?;
            let budget = budget.unwrap_or(attack::usual_budget(self.runner) / BUDGET_PART);
            let (summary, command) =
                attack::worst_traffic(self.runner, &self.settings, worst.goal, budget, file)?;
            self.standings.add_search(&summary, 1, plain.horizon(), || Some(command.clone()));
            keep_if_worse(row, worst.goal, &summary, command);
        }
        Ok(())
    }
}

/// The row's `worst_command` is that of a run that failed, or else of the worst for `goal`.
fn keep_if_worse(row: &mut Row, goal: Quantity, summary: &Summary, command: String) {
    let of = |what| Some(largest(what, &summary.metrics));
    let so_far = if goal == Quantity::Queue { row.worst_queue } else { row.worst_delay };
    if row.has_failed() {
        return;
    } else if let Some(why) = failure(summary) {
        (row.verdict, row.worst_command) = (Some(summary.verdict), Some(command));
        row.failure = Some(format!("under other traffic, {why}"));
    } else if of(goal) > so_far {
        row.worst_command = Some(command);
    }
    row.worst_delay = row.worst_delay.max(of(Quantity::Delay));
    row.worst_queue = row.worst_queue.max(of(Quantity::Queue));
}
