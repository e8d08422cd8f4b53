//! The search: the built-in patterns, then evolution from the best of them, then shrinking.
//!
//! Candidates are made from one random stream and scored in batches of a fixed size, so the result
//! does not depend on the number of cores.

use std::cmp::Reverse;

use channel_model::{Random, Round};
use channel_run::console;
use channel_traffic::Pattern;
use rayon::prelude::*;

use super::judge::{Judge, Packets, Score, Scored};
use super::mutate::{Mutator, within};
use crate::error::Result;

/// How many lines of descent are followed at once.
const LINES: usize = 4;
const CHILDREN: usize = 2;
/// A run costs at least this much of the budget, as starting it takes time too.
const LEAST_COST: u64 = 1000;

pub(super) struct Outcome {
    pub(super) best: Scored,
    /// Each built-in pattern's score.
    pub(super) patterns: Vec<(Pattern, Score)>,
    pub(super) runs: u64,
}

struct Search<'a, F> {
    judge: &'a Judge,
    spent: u64,
    runs: u64,
    progress: F,
}

pub(super) fn search(judge: &Judge, budget: u64) -> Result<Outcome> {
    let bar = console::progress_bar(budget, "rounds");
    let mut search = Search {
        judge,
        spent: 0,
        runs: 0,
        progress: |spent: u64| bar.set_position(spent.min(budget)),
    };
    let outcome = search.run(budget);
    bar.finish_and_clear();
    outcome
}

impl<F: Fn(u64)> Search<'_, F> {
    fn run(&mut self, budget: u64) -> Result<Outcome> {
        // The patterns get the whole run, so that what is found is at least as bad as any of them.
        let mut whole = self.patterns(self.judge.rounds)?;
        let patterns = Pattern::all().zip(whole.iter().map(|scored| scored.score)).collect();
        whole.sort_by_key(|scored| Reverse(scored.score));
        let mut best = whole.swap_remove(0);
        drop(whole);

        // Harm that does not come from instability builds up within a few multiples of itself.
        let scenario = &self.judge.scenario;
        let cycle = crate::stability::cycle(scenario);
        let end = cycle
            .saturating_mul(12)
            .max(best.score.value.saturating_mul(8))
            .max(LEAST_COST)
            .min(self.judge.rounds);
        if !best.score.violation {
            let evolved = self.evolve(end, budget / 4 * 3)?;
            if evolved.score >= best.score {
                best = evolved;
            }
        }
        let best = self.shrink(best, budget)?;
        Ok(Outcome { best, patterns, runs: self.runs })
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
        (self.progress)(self.spent);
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
            while self.spent < until && lines.iter().all(|line| !line.score.violation) {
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

    /// Removes ever smaller spans of packets, for as long as the score stays.
    fn shrink(&mut self, mut best: Scored, budget: u64) -> Result<Scored> {
        let cut = |best: &mut Scored| {
            let kept = best.traffic.partition_point(|(round, _)| *round < Round(best.rounds));
            best.traffic.truncate(kept.max(1));
        };
        cut(&mut best);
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
                match smaller.into_iter().find(|smaller| smaller.score.reaches(best.score)) {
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
