//! The search: the built-in patterns, then evolution from the best of them, then shrinking.
//!
//! Candidates are made from one random stream and scored in batches of a fixed size, so the result
//! does not depend on the number of cores.

use std::cmp::Reverse;

use channel_model::{Random, Round};
use channel_traffic::Pattern;
use indicatif::ProgressBar;

use super::evaluator::{Evaluator, Packets, Score, Scored};
use super::mutate::{Mutator, within};
use crate::error::Result;
use crate::experiment::Trial;
use crate::stability::{cycle, rounds_for};

/// How many lineages are followed at once.
const LINEAGES: usize = 4;
const CHILDREN: usize = 2;
/// The most packets in traffic that evolves, beside a burst. A dozen such lists are held at once.
const EVOLVING_PACKETS: u64 = 1_000_000;
/// A run costs at least this much of the budget, as starting it takes time too.
const LEAST_COST: u64 = 1000;
/// A counter-example of more packets than this is hard to follow. It is made smaller even at the
/// price of some harm, as long as it refutes the claim.
const FEW_PACKETS: usize = 20;

pub(super) struct SearchResult {
    pub(super) best: Scored,
    /// Each built-in pattern's score.
    pub(super) patterns: Vec<(Pattern, Score)>,
    pub(super) runs: u64,
    /// The rounds of the budget that were spent.
    pub(super) spent: u64,
}

struct Search<'a> {
    evaluator: &'a Evaluator,
    spent: u64,
    runs: u64,
    bar: &'a ProgressBar,
}

/// `bar` is shown the rounds of the budget that are spent.
pub(super) fn search(
    evaluator: &Evaluator,
    budget: u64,
    bar: &ProgressBar,
) -> Result<SearchResult> {
    Search { evaluator, spent: 0, runs: 0, bar }.run(budget)
}

impl Search<'_> {
    fn run(&mut self, budget: u64) -> Result<SearchResult> {
        let opening = self.opening()?;
        let patterns = Pattern::all().zip(opening.iter().map(|(score, _)| *score)).collect();
        let mut best = self.record_best(opening, 1)?.swap_remove(0);

        if !best.score.meets(self.evaluator.aim) {
            let evolving = rounds_for(EVOLVING_PACKETS, &self.evaluator.bare.scenario);
            let end = self.rounds_to_reach(best.score.value).min(evolving);
            let evolved = self.evolve(end, budget / 4 * 3)?;
            if evolved.score >= best.score {
                best = evolved;
            }
        }
        let best = self.shrink(best, budget)?;
        Ok(SearchResult { best, patterns, runs: self.runs, spent: self.spent })
    }

    /// Harm that does not come from instability builds up within a few multiples of itself.
    fn rounds_to_reach(&self, harm: u64) -> u64 {
        let cycles = cycle(&self.evaluator.bare.scenario).saturating_mul(12);
        cycles.max(harm.saturating_mul(8)).max(LEAST_COST).min(self.evaluator.rounds)
    }

    /// The patterns get the whole run, so that what is found is at least as bad as any of them.
    /// Those runs are spared if a short run of one refutes the user's bound.
    fn opening(&mut self) -> Result<Vec<(Score, Trial)>> {
        let Evaluator { aim, rounds, .. } = *self.evaluator;
        let short = aim.most.map(|most| self.rounds_to_reach(most));
        if let Some(short) = short.filter(|short| *short < rounds / 4) {
            let scored = self.score_starting_points(short)?;
            if scored.iter().any(|(score, _)| score.meets(aim)) {
                return Ok(scored);
            }
        }
        self.score_starting_points(rounds)
    }

    fn score_starting_points(&mut self, rounds: u64) -> Result<Vec<(Score, Trial)>> {
        let trials = self.evaluator.starting_points(rounds)?;
        self.runs += trials.len() as u64;
        let score = |trial| Ok((self.evaluator.score(&trial)?, trial));
        self.evaluator.bare.experiment.run_all(trials.into_iter(), score)
    }

    /// Runs the `count` most harmful of `scored` again, to list their traffic. The lists of all
    /// of them might not fit in memory.
    fn record_best(&self, mut scored: Vec<(Score, Trial)>, count: usize) -> Result<Vec<Scored>> {
        scored.sort_by_key(|(score, _)| Reverse(*score));
        let record = |(_, trial): &(Score, Trial)| self.evaluator.record(trial);
        self.evaluator.bare.experiment.run_all(scored.iter().take(count), record)
    }

    fn score_all(&mut self, batch: Vec<Packets>, rounds: u64) -> Result<Vec<Scored>> {
        self.runs += batch.len() as u64;
        self.spent += batch.len() as u64 * rounds.max(LEAST_COST);
        self.bar.set_position(self.spent.min(self.bar.length().unwrap_or(0)));
        let score = |traffic| self.evaluator.listed(traffic, rounds);
        self.evaluator.bare.experiment.run_all(batch.into_iter(), score)
    }

    /// A child replaces its parent unless it is worse, so a lineage can drift across level ground.
    /// Half way through, all lineages go on from the best.
    fn evolve(&mut self, end: u64, budget: u64) -> Result<Scored> {
        let scenario = &self.evaluator.bare.scenario;
        let mut mutator = Mutator {
            random: Random::new(scenario.seed, 2),
            stations: scenario.stations,
            load: scenario.load,
            end,
        };
        let aim = self.evaluator.aim;
        let starts = self.score_starting_points(end)?;
        let mut lineages = self.record_best(starts, LINEAGES)?;
        for until in [budget / 2, budget] {
            while self.spent < until && !lineages.iter().any(|best| best.score.meets(aim)) {
                let batch = (0..LINEAGES * CHILDREN)
                    .map(|index| mutator.child(&lineages[index % LINEAGES]))
                    .collect();
                for (index, child) in self.score_all(batch, end)?.into_iter().enumerate() {
                    if child.score >= lineages[index % LINEAGES].score {
                        lineages[index % LINEAGES] = child;
                    }
                }
            }
            lineages.sort_by_key(|scored| Reverse(scored.score));
            lineages = vec![lineages.swap_remove(0); LINEAGES];
        }
        Ok(lineages.swap_remove(0))
    }

    /// Whether `smaller` does harm enough to replace `best`.
    fn will_do(&self, smaller: &Scored, best: &Scored) -> bool {
        smaller.score.reaches(best.score)
            || (self.may_soften(best) && smaller.score.refutes(self.evaluator.aim))
    }

    fn may_soften(&self, best: &Scored) -> bool {
        let Scored { traffic, score, .. } = best;
        traffic.len() > FEW_PACKETS && !score.violation && score.refutes(self.evaluator.aim)
    }

    /// Removes the end and then ever smaller spans of packets, for as long as the rest will do.
    fn shrink(&mut self, mut best: Scored, budget: u64) -> Result<Scored> {
        let cut = |best: &mut Scored| {
            let kept = best.traffic.partition_point(|(round, _)| *round < Round(best.rounds));
            best.traffic.truncate(kept.max(1));
        };
        cut(&mut best);
        let mut rounds = 16;
        while rounds < best.rounds && self.may_soften(&best) {
            let start = best.traffic.iter().take_while(|(round, _)| round.0 < rounds).copied();
            let shorter = self.score_all(vec![start.collect()], rounds)?.swap_remove(0);
            if self.will_do(&shorter, &best) {
                best = shorter;
                cut(&mut best);
            }
            rounds *= 2;
        }
        let mut span = best.traffic.len().div_ceil(2);
        while span > 0 && self.spent < budget {
            let mut from = 0;
            while from < best.traffic.len() && best.traffic.len() > span && self.spent < budget {
                let to = (from + span).min(best.traffic.len());
                let without = [&best.traffic[..from], &best.traffic[to..]].concat();
                // The gap is left open, or closed by bringing what follows forward.
                let gap =
                    best.traffic.get(to).map_or(0, |(round, _)| *round - best.traffic[from].0);
                let mut closed = without.clone();
                for (round, _) in &mut closed[from..] {
                    round.0 -= gap;
                }
                let closed = within(self.evaluator.bare.scenario.load, &closed);
                let smaller = self.score_all(vec![closed, without], best.rounds)?;
                match smaller.into_iter().find(|smaller| self.will_do(smaller, &best)) {
                    Some(smaller) => best = smaller,
                    None => from = to,
                }
                cut(&mut best);
            }
            span /= 2;
        }
        Ok(best)
    }
}
