//! The search: the built-in patterns, then evolution from the best of them, then shrinking.
//!
//! Candidates are made from one random stream and scored in batches of a fixed size, so the result
//! does not depend on the number of cores.

use std::cmp::Reverse;

use channel_model::{Random, Round};
use channel_traffic::Pattern;
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::judge::{Judge, Packets, Score, Scored};
use super::mutate::{Mutator, within};
use crate::error::Result;

/// How many lines of descent are followed at once.
const LINES: usize = 4;
const CHILDREN: usize = 2;
/// A run costs at least this much of the budget, as starting it takes time too.
const LEAST_COST: u64 = 1000;
/// A counter-example of more packets than this is hard to follow. It is made smaller even at the
/// price of some harm, as long as it refutes the claim.
const FEW_PACKETS: usize = 20;

pub(super) struct Outcome {
    pub(super) best: Scored,
    /// Each built-in pattern's score.
    pub(super) patterns: Vec<(Pattern, Score)>,
    pub(super) runs: u64,
}

struct Search<'a> {
    judge: &'a Judge,
    spent: u64,
    runs: u64,
    bar: &'a ProgressBar,
}

/// `bar` is shown the rounds of the budget that are spent.
pub(super) fn search(judge: &Judge, budget: u64, bar: &ProgressBar) -> Result<Outcome> {
    Search { judge, spent: 0, runs: 0, bar }.run(budget)
}

impl Search<'_> {
    fn run(&mut self, budget: u64) -> Result<Outcome> {
        let mut whole = self.opening()?;
        let patterns = Pattern::all().zip(whole.iter().map(|scored| scored.score)).collect();
        whole.sort_by_key(|scored| Reverse(scored.score));
        let mut best = whole.swap_remove(0);
        drop(whole);

        let end = self.rounds_to_reach(best.score.value);
        if !self.judge.aim.is_met_by(best.score) {
            let evolved = self.evolve(end, budget / 4 * 3)?;
            if evolved.score >= best.score {
                best = evolved;
            }
        }
        let best = self.shrink(best, budget)?;
        Ok(Outcome { best, patterns, runs: self.runs })
    }

    /// Harm that does not come from instability builds up within a few multiples of itself.
    fn rounds_to_reach(&self, harm: u64) -> u64 {
        let cycles = crate::stability::cycle(&self.judge.scenario).saturating_mul(12);
        cycles.max(harm.saturating_mul(8)).max(LEAST_COST).min(self.judge.rounds)
    }

    /// The patterns get the whole run, so that what is found is at least as bad as any of them.
    /// That is spared if a short run of one refutes the user's bound.
    fn opening(&mut self) -> Result<Vec<Scored>> {
        let Judge { aim, rounds, .. } = *self.judge;
        if let Some(short) =
            aim.most.map(|it| self.rounds_to_reach(it)).filter(|it| *it < rounds / 4)
        {
            let scored = self.patterns(short)?;
            if scored.iter().any(|it| aim.is_met_by(it.score)) {
                return Ok(scored);
            }
        }
        self.patterns(rounds)
    }

    /// Each built-in pattern, and last the scenario's own traffic.
    fn patterns(&mut self, rounds: u64) -> Result<Vec<Scored>> {
        let (judge, names) =
            (self.judge, Pattern::all().map(Some).chain([None]).collect::<Vec<_>>());
        self.runs += names.len() as u64;
        names.into_par_iter().map(|name| judge.pattern(name, rounds)).collect()
    }

    fn score_all(&mut self, batch: Vec<Packets>, rounds: u64) -> Result<Vec<Scored>> {
        self.runs += batch.len() as u64;
        self.spent += batch.len() as u64 * rounds.max(LEAST_COST);
        self.bar.set_position(self.spent.min(self.bar.length().unwrap_or(0)));
        let judge = self.judge;
        batch.into_par_iter().map(|traffic| judge.listed(traffic, rounds)).collect()
    }

    /// A child replaces its parent unless it is worse, so a line can drift across level ground.
    /// Half way through, all lines go on from the best.
    fn evolve(&mut self, end: u64, budget: u64) -> Result<Scored> {
        let scenario = &self.judge.scenario;
        let mut mutator = Mutator {
            random: Random::new(scenario.seed, 2),
            stations: scenario.stations,
            load: scenario.load,
            end,
        };
        let mut lines = self.patterns(end)?;
        lines.sort_by_key(|scored| Reverse(scored.score));
        lines.truncate(LINES);
        for until in [budget / 2, budget] {
            while self.spent < until && !lines.iter().any(|it| self.judge.aim.is_met_by(it.score)) {
                let batch = (0..LINES * CHILDREN)
                    .map(|index| mutator.child(&lines[index % LINES]))
                    .collect();
                for (index, child) in self.score_all(batch, end)?.into_iter().enumerate() {
                    if child.score >= lines[index % LINES].score {
                        lines[index % LINES] = child;
                    }
                }
            }
            lines.sort_by_key(|scored| Reverse(scored.score));
            lines = vec![lines.swap_remove(0); LINES];
        }
        Ok(lines.swap_remove(0))
    }

    /// Whether `smaller` does harm enough to replace `best`.
    fn will_do(&self, smaller: &Scored, best: &Scored) -> bool {
        smaller.score.reaches(best.score)
            || (self.may_soften(best) && self.judge.aim.is_refuted_by(smaller.score))
    }

    fn may_soften(&self, best: &Scored) -> bool {
        let Scored { traffic, score, .. } = best;
        traffic.len() > FEW_PACKETS && !score.violation && self.judge.aim.is_refuted_by(*score)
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
                closed[from..].iter_mut().for_each(|(round, _)| round.0 -= gap);
                let closed = within(self.judge.scenario.load, &closed);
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
