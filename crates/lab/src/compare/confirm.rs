//! Runs each algorithm, as given and as tuned, on the comparison's own seeds, until a winner is clear.

use super::harness::{Harness, short_run};
use super::needs::{Effort, Standing};
use super::plan::{Candidate, Plan, Unranked};
use super::ranking::{Ranked, Ranking};
use super::tuning::tune;
use super::wording::searched;
use crate::error::{Error, Result};

/// How many late packets each need allows in a row's runs once they are lengthened: for any row, and
/// for one that could be chosen.
const SOME_LATE: f64 = 12.0;
const MOST_LATE: f64 = 30.0;
/// The most that a row's runs are lengthened to in all, in short runs.
const ROW_BUDGET: u64 = 250;

/// The runs of a `candidate` in which each need allows so many `late` packets.
fn effort(plan: &Plan, candidate: &Candidate, seeds: u64, late: f64) -> Effort {
    let least = Effort { rounds: plan.scenario.horizon(), runs: seeds };
    plan.needs.effort(&plan.scenario, late, least, ROW_BUDGET * short_run(&candidate.runner))
}

struct Confirmation<'a> {
    harness: &'a Harness<'a>,
    seeds: u64,
    ranking: Ranking<'a>,
}

impl Confirmation<'_> {
    /// Gives each of the `candidates` a row, in place of any that it has.
    fn run(&mut self, candidates: &[Candidate], late: f64) -> Result<()> {
        let Harness { experiment, plan, .. } = *self.harness;
        let run = |candidate: &Candidate| -> Result<Result<Ranked, Unranked>> {
            let Effort { rounds, runs } = effort(plan, candidate, self.seeds, late);
            let runs = self.harness.run(candidate, rounds, 0..runs)?;
            Ok(runs.map(|runs| Ranked::new(candidate.clone(), runs, plan)))
        };
        let results = experiment.run_all_with_progress(candidates.len(), candidates.iter(), run)?;
        for (candidate, result) in candidates.iter().zip(results) {
            self.ranking.rows.retain(|row| row.candidate.name != candidate.name);
            match result {
                Ok(row) => self.ranking.rows.push(row),
                Err(stopped) => self.ranking.unranked.push(stopped),
            }
        }
        Ok(())
    }

    /// Whether `row` is undecided, and would get more runs or longer ones for so many `late` packets.
    fn wants(&self, row: &Ranked, late: f64) -> bool {
        let Effort { rounds, runs } = effort(self.ranking.plan, &row.candidate, self.seeds, late);
        let is_more = rounds > row.runs[0].rounds || runs > row.runs.len() as u64;
        row.standing() == Standing::Undecided && is_more
    }

    /// Goes down the rows that would beat the best which meets the needs. An undecided one gets the
    /// longest runs, and one that fails is followed by its algorithm's next reserve.
    fn settle_contenders(&mut self, mut reserves: Vec<Candidate>) -> Result<()> {
        loop {
            let rows = self.ranking.by_cost();
            let best = rows.iter().position(|row| row.standing() == Standing::Met);
            let (contenders, others) = rows.split_at(best.unwrap_or(rows.len()));
            let is_of = |reserve: &Candidate, row: &Ranked| {
                reserve.name.algorithm == row.candidate.name.algorithm
            };
            // A reserve that was confirmed costs less than those after it.
            let confirmed = others.first().filter(|row| !row.candidate.name.tuning.is_empty());
            reserves.retain(|reserve| !confirmed.is_some_and(|row| is_of(reserve, row)));
            let next = contenders.iter().find_map(|row| {
                let is_too_late = row.worst_check().is_some_and(|check| check.used > 1.0);
                if is_too_late && self.wants(row, SOME_LATE) {
                    return Some((row.candidate.clone(), SOME_LATE));
                } else if self.wants(row, MOST_LATE) {
                    return Some((row.candidate.clone(), MOST_LATE));
                }
                let reserve = reserves.iter().position(|reserve| is_of(reserve, row))?;
                Some((reserves.remove(reserve), MOST_LATE))
            });
            let Some((candidate, late)) = next else { return Ok(()) };
            self.run(&[candidate], late)?;
        }
    }
}

/// Ranks each algorithm as it is given, and at its best for the needs.
pub(super) fn rank<'a>(harness: &'a Harness<'a>, seeds: u64) -> Result<Ranking<'a>> {
    let Harness { experiment, plan, .. } = *harness;
    let mut ranking =
        Ranking { plan, rows: vec![], unranked: plan.excluded.clone(), searched: vec![] };
    let mut finalists =
        Vec::from_iter(plan.candidates.iter().map(|given| given.at(&given.start())));
    let mut reserves = Vec::new();
    let mut tunable = Vec::from_iter(&plan.candidates);
    tunable.retain(|given| plan.needs.any() && !given.axes.is_empty());
    // Those with most axes take longest, so they begin first.
    tunable.sort_by_key(|given| std::cmp::Reverse(given.axes.len()));
    let search = |given: &&Candidate| tune(harness, given);
    let tuned = experiment.run_all_with_progress(tunable.len(), tunable.iter(), search)?;
    for (given, tuned) in tunable.into_iter().zip(tuned) {
        ranking.searched.push(searched(given, tuned.tried));
        ranking.unranked.extend(tuned.stopped);
        let mut best_first = tuned.finalists.into_iter();
        finalists.extend(best_first.next());
        reserves.extend(best_first);
    }

    let mut confirmation = Confirmation { harness, seeds, ranking };
    confirmation.run(&finalists, 0.0)?;
    confirmation.settle_contenders(reserves)?;
    // The others get longer runs only if, as they have fared so far, that will decide them.
    let is_clear =
        |row: &Ranked| row.worst_check().is_some_and(|check| !(0.2..1.5).contains(&check.used));
    let open = confirmation
        .ranking
        .rows
        .iter()
        .filter(|row| confirmation.wants(row, SOME_LATE) && is_clear(row));
    let open = Vec::from_iter(open.map(|row| row.candidate.clone()));
    confirmation.run(&open, SOME_LATE)?;

    let mut ranking = confirmation.ranking;
    if ranking.rows.iter().any(|row| row.runs.iter().all(|run| run.injected == 0)) {
        return Err(Error::input("--rounds", "no run has a packet at all; make them longer"));
    }
    ranking.rows.sort_by(|one, other| one.current_ua.mean.total_cmp(&other.current_ua.mean));
    Ok(ranking)
}
