//! What an attack is after: a goal that the user names, or else a counter-example to their claims.

use channel_claims::{Quantity, Whose};
use channel_scenario::{Key, Scenario};
use channel_traffic::Pattern;
use rayon::prelude::*;

use super::judge::{Aim, Judge};
use crate::error::Result;
use crate::stability::first_horizon;
use crate::standings::Standings;

fn is_claimed_stable(scenario: &Scenario) -> bool {
    scenario.claims.your_rates.is_some_and(|rates| rates.contains(scenario.load.rate))
}

/// The `goal` if there is one, and each of the user's bounds on something else. A bound has a search
/// of its own, as the search for a tighter one ends too early to put it to the test.
pub(super) fn aims(scenario: &Scenario, goal: Option<Quantity>) -> Vec<Aim> {
    let bounds = scenario.claims.bounds.iter();
    let yours = bounds.filter(|bound| bound.whose == Whose::Yours && Some(bound.what) != goal);
    let yours = Vec::from_iter(yours.map(|it| Aim { goal: it.what, most: Some(it.most) }));
    let usual = if is_claimed_stable(scenario) { Quantity::Queue } else { Quantity::Delay };
    let goal = goal.or(yours.is_empty().then_some(usual));
    goal.map(|goal| Aim { goal, most: None }).into_iter().chain(yours).collect()
}

/// The user's claims, with those of stability held against every pattern by the rule for stability.
pub(super) fn try_stability(judge: &Judge) -> Result<Standings> {
    let Judge { runner, bare, scenario, .. } = judge;
    let mut standings = Standings::new(&scenario.your_claims);
    let budget = if bare.has(Key::Rounds) { judge.rounds } else { runner.budget() };
    let patterns = Vec::from_iter(Pattern::all().filter(|_| is_claimed_stable(scenario)));
    let judged = patterns.into_par_iter().map(|pattern| {
        let mut settings = bare.clone();
        settings.set(Key::Pattern, pattern);
        let first = first_horizon(scenario).min(budget);
        Ok((runner.judge(&mut settings, first, budget)?.1, settings))
    });
    for (judged, settings) in judged.collect::<Result<Vec<_>>>()? {
        standings.add_growth(scenario, &judged, || runner.command(&settings));
    }
    Ok(standings)
}
