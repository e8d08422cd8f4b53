//! The search: the built-in patterns, evolution from the best of them, the lookahead, evolution
//! from the best of all, and shrinking.
//!
//! Candidates are made from one random stream, in batches that the number of cores has no say in.
//! So the result does not depend on that number.

use std::cmp::Reverse;

use channel_claims::Quantity;
use channel_engine::{Failure, Jam};
use channel_model::Round;
use channel_traffic::Pattern;
use indicatif::ProgressBar;

use super::evaluator::{Candidate, Evaluator, Score, Scored};
use super::mutate::Mutator;
use crate::error::Result;
use crate::experiment::{Doubt, Trial};
use crate::stability::{cycle, rounds_for};

/// How many lineages are followed at once.
const LINEAGES: usize = 4;
const CHILDREN: usize = 2;
/// The most packets in a candidate, beside a burst. A few dozen such lists are held at once.
const CANDIDATE_PACKETS: u64 = 1_000_000;
/// A run costs at least this much of the budget, as starting it takes time too.
const LEAST_COST: u64 = 1000;

/// The part of what is left of the budget that each stage may spend. Shrinking has the rest.
const EVOLUTION_PERCENT: u64 = 20;
const LOOKAHEAD_PERCENT: u64 = 70;
const POLISH_PERCENT: u64 = 70;
/// The part of the lookahead that builds, if there is a delay to feed afterwards.
const BUILD_PERCENT: u64 = 60;

/// The runs that stopped before their end, although no station was to blame.
#[derive(Default)]
pub(crate) struct CutShort {
    pub(crate) runs: u64,
    /// What stopped the first such run.
    pub(crate) first: Option<Failure>,
}

impl CutShort {
    /// The doubt that these runs leave of a bound, which they might have gone on to exceed.
    pub(crate) fn doubt(&self) -> Option<Doubt> {
        self.first.as_ref().map(|failure| Doubt::CutShort { failure: failure.to_string() })
    }
}

pub(super) struct SearchResult {
    /// The worst traffic, after shrinking.
    pub(super) best: Scored,
    /// The most harm that any run did. Shrinking a counter-example may give up some of it.
    pub(super) peak: Score,
    /// Each built-in pattern's score, under the jammer that does most harm with it.
    pub(super) patterns: Vec<(Pattern, Score)>,
    pub(super) runs: u64,
    pub(super) cut_short: CutShort,
    /// The rounds of the budget that were spent.
    pub(super) spent: u64,
}

/// A search under way. Its stages are in this module, `build`, `feed` and `shrink`.
pub(super) struct Search<'a> {
    pub(super) evaluator: &'a Evaluator,
    pub(super) mutator: Mutator,
    /// The most harmful traffic of any stage so far.
    pub(super) best: Scored,
    /// The jammer of the lookahead, if the search has a say: the one that did most with a pattern.
    pub(super) jammer: Option<Jam>,
    /// The most rounds that a candidate may have.
    pub(super) longest: u64,
    /// Whether two runs have differed only in a destination, and had different results.
    pub(super) destinations_matter: bool,
    pub(super) budget: u64,
    pub(super) spent: u64,
    runs: u64,
    cut_short: CutShort,
    bar: &'a ProgressBar,
}

/// `bar` is shown the rounds of the budget that are spent.
pub(super) fn search(
    evaluator: &Evaluator,
    budget: u64,
    bar: &ProgressBar,
) -> Result<SearchResult> {
    let scenario = &evaluator.bare.scenario;
    let search = Search {
        evaluator,
        mutator: Mutator::new(scenario),
        best: Scored::default(),
        jammer: None,
        longest: rounds_for(CANDIDATE_PACKETS, scenario).min(evaluator.rounds),
        destinations_matter: false,
        budget,
        spent: 0,
        runs: 0,
        cut_short: CutShort::default(),
        bar,
    };
    search.run()
}

impl Search<'_> {
    fn run(mut self) -> Result<SearchResult> {
        let opening = self.opening()?;
        let jammers = if self.evaluator.bare.leaves_jams_open() { Jam::BUILT_IN.len() } else { 1 };
        let worst_of = |runs: &[(Score, Trial)]| runs.iter().map(|(score, _)| *score).max();
        let patterns = Pattern::all().zip(opening.chunks(jammers).filter_map(worst_of)).collect();
        let worst = opening.iter().take(Pattern::all().len() * jammers).max_by_key(|run| run.0);
        self.jammer = worst.and_then(|(_, trial)| self.evaluator.jammer_of(trial));
        let starts = opening.len();
        self.best = self.record_best(opening, 1)?.swap_remove(0);
        self.best.cut();
        self.evolve_patterns(starts, self.share_of(self.budget, EVOLUTION_PERCENT))?;
        self.look_ahead(self.share_of(self.budget, LOOKAHEAD_PERCENT))?;
        self.polish(self.share_of(self.budget, POLISH_PERCENT))?;
        let best = self.shrink()?;
        let peak = self.best.score;
        let Search { runs, cut_short, spent, .. } = self;
        Ok(SearchResult { best, peak, patterns, runs, cut_short, spent })
    }

    /// Evolves those of the `starts` that do most harm in a shorter run, if the stage can pay to find
    /// them.
    fn evolve_patterns(&mut self, starts: usize, until: u64) -> Result<()> {
        let end = self.usual_length();
        let price = (starts + LINEAGES) as u64 * self.cost(end);
        if !self.goes_on(until.saturating_sub(price)) {
            return Ok(());
        }
        self.spend(price);
        let starts = self.score_starting_points(end)?;
        let lineages = self.record_best(starts, LINEAGES)?;
        self.evolve(lineages, end, until)
    }

    fn look_ahead(&mut self, until: u64) -> Result<()> {
        if self.evaluator.aim.goal != Quantity::Delay {
            return self.build(until).map(drop);
        }
        let rankings = self.build(self.share_of(until, BUILD_PERCENT))?;
        self.feed(rankings, until)
    }

    /// Evolves the best traffic so far, in runs that are a little longer than it needs.
    fn polish(&mut self, until: u64) -> Result<()> {
        let Scored { focus, rounds, .. } = self.best;
        if rounds > self.longest || !self.goes_on(until) {
            return Ok(());
        }
        let end = self.length_after(focus, rounds - focus.0);
        self.evolve(vec![self.best.clone(); LINEAGES], end, until)
    }

    /// Whether a stage may go on, if it is to end when `until` rounds are spent.
    pub(super) fn goes_on(&self, until: u64) -> bool {
        self.spent < until && !self.best.score.meets(self.evaluator.aim)
    }

    /// What will have been spent after `percent` of the rounds that are left before `until`.
    pub(super) fn share_of(&self, until: u64, percent: u64) -> u64 {
        self.spent + until.saturating_sub(self.spent) * percent / 100
    }

    fn spend(&mut self, rounds: u64) {
        self.spent += rounds;
        self.bar.set_position(self.spent.min(self.bar.length().unwrap_or(0)));
    }

    pub(super) fn cycle(&self) -> u64 {
        cycle(&self.evaluator.bare.scenario)
    }

    /// Harm that does not come from instability builds up within a few multiples of itself.
    fn rounds_to_reach(&self, harm: u64) -> u64 {
        self.cycle().saturating_mul(12).max(harm.saturating_mul(8)).max(LEAST_COST)
    }

    /// The rounds in which the worst harm so far can build up.
    pub(super) fn usual_length(&self) -> u64 {
        self.rounds_to_reach(self.best.score.value).min(self.longest)
    }

    /// The length of a run in which a packet of `round` can wait well over `wait` rounds.
    pub(super) fn length_after(&self, round: Round, wait: u64) -> u64 {
        (round.0 + wait + wait / 2).saturating_add(self.cycle()).min(self.longest)
    }

    /// The patterns get the whole run, so that what is found is at least as bad as any of them.
    /// The long runs are spared if a short run of one refutes the user's bound.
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
        let score = |trial| self.evaluator.score(trial);
        let all = self.evaluator.bare.experiment.run_all(trials.iter(), score)?;
        for scored in &all {
            self.count(scored);
        }
        Ok(all.iter().map(|scored| scored.score).zip(trials).collect())
    }

    /// Runs the `count` most harmful of `scored` again, to list their traffic. The lists of all
    /// of them might not fit in memory.
    fn record_best(&self, mut scored: Vec<(Score, Trial)>, count: usize) -> Result<Vec<Scored>> {
        scored.sort_by_key(|(score, _)| Reverse(*score));
        let record = |(_, trial): &(Score, Trial)| self.evaluator.record(trial);
        self.evaluator.bare.experiment.run_all(scored.iter().take(count), record)
    }

    fn count(&mut self, run: &Scored) {
        self.runs += 1;
        if let Some(failure) = &run.cut_short {
            self.cut_short.runs += 1;
            self.cut_short.first.get_or_insert_with(|| failure.clone());
        }
    }

    /// What a run of `rounds` takes from the budget. A large burst is as slow as so many rounds.
    fn cost(&self, rounds: u64) -> u64 {
        rounds.max(self.mutator.load.burst.to_f64() as u64).max(LEAST_COST)
    }

    /// How many runs of `rounds` the rest of the budget pays for, but at least one.
    pub(super) fn affordable_runs(&self, rounds: u64) -> usize {
        (self.budget.saturating_sub(self.spent) / self.cost(rounds)).max(1) as usize
    }

    /// Runs each of `batch` for `rounds`, and notes what does more harm than any traffic before.
    pub(super) fn score_all(&mut self, batch: Vec<Candidate>, rounds: u64) -> Result<Vec<Scored>> {
        self.spend(batch.len() as u64 * self.cost(rounds));
        let score = |candidate| self.evaluator.listed(candidate, rounds);
        let all = self.evaluator.bare.experiment.run_all(batch.into_iter(), score)?;
        for scored in &all {
            self.count(scored);
            if scored.rank() > self.best.rank() {
                self.best = scored.clone();
            }
        }
        Ok(all)
    }

    /// Changes the lineages at random, in runs that `end` in that round, until `until` rounds are
    /// spent. A child replaces its parent unless it is milder, so a lineage can drift across level
    /// ground. But a jammer that reacts to the traffic gives way to a list of jams only for a gain.
    fn evolve(&mut self, mut lineages: Vec<Scored>, end: u64, until: u64) -> Result<()> {
        while self.goes_on(until) {
            let batch = (0..self.affordable_runs(end).min(LINEAGES * CHILDREN))
                .map(|index| self.mutator.child(&lineages[index % LINEAGES], end))
                .collect();
            for (index, child) in self.score_all(batch, end)?.into_iter().enumerate() {
                let parent = &mut lineages[index % LINEAGES];
                let is_alike = child.jams.jammer == parent.jams.jammer;
                if child.score > parent.score || (child.score == parent.score && is_alike) {
                    *parent = child;
                }
            }
        }
        Ok(())
    }
}
