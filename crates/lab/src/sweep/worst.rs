//! The worst that other traffic of the same (ρ, β) does to one run of a sweep.

use std::path::Path;

use channel_claims::Quantity;
use channel_record::{Verdict, largest};
use channel_scenario::{Length, Search, Worst};

use super::columns::Row;
use crate::attack;
use crate::error::{Error, Result};
use crate::experiment::{Observation, Scoreboard, Trial};

/// A sweep has many attacks, so each gets this part of the budget of `channel-lab attack`.
const BUDGET_PART: u64 = 10;

/// Raises the worst values of `row`, the row of `given`, to what other traffic causes, and holds
/// those runs against the claims. The traffic that an attack finds is saved as `file`.
pub(super) fn search_worst(
    given: &Trial,
    worst: &Worst,
    file: &Path,
    row: &mut Row,
    scoreboard: &mut Scoreboard,
) -> Result<()> {
    let bare = given.without_traffic()?;
    for trial in bare.under_each_pattern()? {
        let run = trial.result()?;
        row.worst_stability = row.worst_stability.max(Some(run.judgement.stability));
        scoreboard.test_pattern(&run)?;
        scoreboard.test_bounds(&run);
        keep_if_worse(row, worst.goal, &run);
    }
    if worst.search == Search::Attack && !row.has_failed() {
        let folder = file.parent().expect("the file is in the sweep's folder");
        std::fs::create_dir_all(folder).map_err(Error::cannot("write", folder))?;
        let budget = Length::rounds_of(&worst.budget, given.scenario.round_time())?;
        let budget = budget.unwrap_or(attack::usual_budget(&bare.runner) / BUDGET_PART);
        let found = attack::worst_traffic(given, worst.goal, budget, file)?;
        found.test(scoreboard, bare.scenario.horizon(), true);
        keep_if_worse(row, worst.goal, &found.run);
        if let Some(failure) = found.first_stop().filter(|_| !row.has_failed()) {
            row.verdict = Some(Verdict::Stopped);
            row.stop.get_or_insert(format!("under other traffic, it stopped in {failure}"));
        }
    }
    Ok(())
}

/// Adds `run` to the row's worst values. `worst_command` is that of a run that failed, or else of the
/// worst for `goal`.
fn keep_if_worse(row: &mut Row, goal: Quantity, run: &Observation) {
    if row.has_failed() {
        return;
    }
    let of = |quantity| Some(largest(quantity, &run.summary.metrics));
    let so_far = if goal == Quantity::Queue { row.worst_queue } else { row.worst_delay };
    if of(goal) > so_far {
        row.worst_command = Some(run.trial.command());
    }
    row.note_end(run, "under other traffic");
    row.worst_delay = row.worst_delay.max(of(Quantity::Delay));
    row.worst_queue = row.worst_queue.max(of(Quantity::Queue));
}
