//! The search as `check` and `verify` use it: against one bound, and with no file.

use channel_claims::{Bound, Claim, Whose};
use channel_record::Summary;
use channel_run::shell::command_line;
use channel_scenario::{Algorithms, Key, flag};
use indicatif::ProgressBar;

use super::aims::Aim;
use super::evaluator::Evaluator;
use super::search::{CutShort, search};
use crate::error::{Error, Result};
use crate::experiment::{Runner, Trial, this_program};

/// The opening runs are shortened until they take no more than this part of the budget.
const OPENING_PART: u64 = 4;

/// What a search against one bound found.
pub(crate) struct Attacked {
    /// The run of the worst traffic, which ends with its worst moment.
    pub(crate) summary: Summary,
    pub(crate) runs: u64,
    /// The most rounds that a run could have.
    pub(crate) rounds: u64,
    pub(crate) rounds_spent: u64,
    pub(crate) cut_short: CutShort,
    /// The `attack` command that finds the same traffic, and saves it.
    pub(crate) command: String,
}

/// Searches for traffic that exceeds the bound `claim` at the size and (ρ, β) of `trial`, in runs
/// no longer than that. All runs together have about `budget` rounds.
pub(crate) fn search_against(trial: &Trial, claim: &Claim, budget: u64) -> Result<Attacked> {
    let Ok(Some(bound)) = claim.bound_at(trial.scenario.symbols()) else {
        return Err(Error::input(format!("\"{claim}\""), "this sets no bound on the run"));
    };
    let aim = Aim { goal: bound.what, most: Some(bound.most) };
    let opening_runs = Evaluator::new(trial.with_rounds(1)?, aim)?.starting_points(1)?.len() as u64;
    let rounds = trial.scenario.horizon().min(budget / OPENING_PART / opening_runs).max(1);
    let trial = trial.with_rounds(rounds)?;
    let opening = opening_runs * rounds;
    let budget = budget.saturating_sub(opening).max(1);

    let evaluator = Evaluator::new(trial.clone(), aim)?;
    let found = search(&evaluator, budget, &ProgressBar::hidden())?;
    Ok(Attacked {
        summary: evaluator.replay(
            &found.best.traffic,
            &found.best.jams,
            found.best.rounds,
            &mut (),
        )?,
        runs: found.runs,
        rounds,
        rounds_spent: opening + found.spent,
        cut_short: found.cut_short,
        command: command(&trial, claim, &bound, budget)?,
    })
}

/// The command that spends `budget` on `claim`, which sets `bound` on `trial`.
fn command(trial: &Trial, claim: &Claim, bound: &Bound, budget: u64) -> Result<String> {
    let trial = trial.with(|settings| _ = settings.unset(|key| key == Key::Claim))?;
    // The claims of a linked algorithm remain, and each of their bounds takes an equal share.
    let others =
        trial.scenario.bounds().filter(|other| other.whose == Whose::Yours && other != bound);
    let budget = budget * (1 + others.count() as u64);
    // A built-in claim may have symbols that `--claim` does not know.
    let is_yours = bound.whose == Whose::Yours;
    let claim =
        if is_yours { claim.to_string() } else { format!("{} <= {}", bound.what, bound.most) };
    let settings = trial.settings.with_linked(Algorithms::Any);
    let mut words = vec![this_program(&settings.registry), "attack".into()];
    if let Runner::Own(station) = &trial.runner {
        words.extend(flag("station-command", station));
    }
    words.extend(trial.experiment.timeout_flag(&trial.runner));
    words.extend(settings.flags());
    words.extend([flag("claim", claim), flag("budget", budget), flag("out", "worst.csv")].concat());
    Ok(command_line(words))
}

#[cfg(test)]
mod tests {
    use channel_scenario::Settings;
    use clap::{Args, Command, FromArgMatches};

    use super::*;
    use crate::experiment::{Experiment, ExperimentArgs};

    #[test]
    fn the_printed_attack_waits_as_long_for_a_station_as_the_search_did() {
        let flags = ExperimentArgs::augment_args(Command::new("check"));
        let flags = flags.get_matches_from(["check", "--timeout", "77"]);
        let experiment =
            Experiment::new(&ExperimentArgs::from_arg_matches(&flags).unwrap()).unwrap();
        let trial = experiment.trial(Runner::Own("slow".into()), Settings::default()).unwrap();
        let claim: Claim = "delay <= n".parse().unwrap();
        let bound = claim.bound_at(trial.scenario.symbols()).unwrap().unwrap();
        let command = command(&trial, &claim, &bound, 1000).unwrap();
        assert!(command.contains("attack --station-command slow --timeout 77 "), "{command}");
    }
}
