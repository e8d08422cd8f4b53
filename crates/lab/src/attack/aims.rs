//! What an attack is after: a goal that the user names, or else a counter-example to their claims.

use channel_claims::{Quantity, Whose};
use channel_run::console;
use channel_scenario::{Key, Scenario};

use crate::error::Result;
use crate::experiment::{Scoreboard, Trial};

/// The runs for stability are made in batches of this size, until one refutes it. The size is
/// fixed, so that no result depends on the threads.
const RUNS_AT_ONCE: usize = 12;

/// What a search makes as large as possible.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub(super) goal: Quantity,
    /// The user's bound on the goal, if to exceed that is enough.
    pub(super) most: Option<u64>,
}

fn is_claimed_stable(scenario: &Scenario) -> bool {
    scenario.your_rates().is_some_and(|rates| rates.contains(scenario.load.rate))
}

/// The `goal` if there is one, and each of the user's bounds on something else. A bound has a search
/// of its own, as the search for a tighter one ends too early to put it to the test.
pub(super) fn aims(scenario: &Scenario, goal: Option<Quantity>) -> Vec<Aim> {
    let bounds = scenario.bounds();
    let yours = bounds.filter(|bound| bound.whose == Whose::Yours && Some(bound.what) != goal);
    let yours = Vec::from_iter(yours.map(|bound| Aim { goal: bound.what, most: Some(bound.most) }));
    let usual = if is_claimed_stable(scenario) { Quantity::Queue } else { Quantity::Delay };
    let goal = goal.or(yours.is_empty().then_some(usual));
    goal.map(|goal| Aim { goal, most: None }).into_iter().chain(yours).collect()
}

/// The user's claims, with those of stability held against every pattern by the rule for stability.
pub(super) fn try_stability(bare: &Trial) -> Result<Scoreboard> {
    let mut scoreboard = Scoreboard::new(&bare.scenario.your_claims);
    if !is_claimed_stable(&bare.scenario) {
        return Ok(scoreboard);
    }
    let mut horizon = bare.usual_horizon();
    if bare.settings.has(Key::Rounds) {
        horizon.longest = bare.scenario.horizon();
    }
    let horizon = horizon.at_most(horizon.longest);
    let decide = |trial: Trial| trial.run_until_decided(horizon, Trial::result);
    let trials = bare.under_each_pattern()?;
    let bar = console::progress_bar(trials.len() as u64, "runs for stability");
    for batch in trials.chunks(RUNS_AT_ONCE) {
        let counted = |trial| decide(trial).inspect(|_| bar.inc(1));
        for run in bare.experiment.run_all(batch.iter().cloned(), counted)? {
            scoreboard.test_pattern(&run)?;
        }
        let mut of_stability = scoreboard.0.iter().filter(|entry| entry.claim.quantity().is_none());
        if of_stability.all(|entry| entry.tally.fails()) {
            break;
        }
    }
    bar.finish_and_clear();
    Ok(scoreboard)
}
