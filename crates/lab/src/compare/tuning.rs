//! The search for an algorithm's best cap and parameters.
//!
//! From the best point so far, the search steps up and down each axis, and moves where that is better.
//! If a step would pay but misses a need, the other axes get a chance to make up for it. Then the steps
//! are halved. A point gets one short run, and more only while it might still be the best. The seeds are
//! not those on which the result is judged.

use std::collections::BTreeMap;
use std::iter::successors;
use std::ops::Range;

use channel_scenario::Scenario;
use channel_traffic::{Flow, Timing};

use super::axis::Point;
use super::harness::{Harness, short_run};
use super::needs::{Check, Effort, Needs, Standing, is_steady};
use super::plan::{Candidate, Unranked};
use super::ranking::Ranked;
use crate::error::Result;

/// How far tuning's first seed is from the scenario's.
pub(super) const SEED_OFFSET: u64 = 1_000_000;
/// A point that uses at most this much of a need's late packets is likely to be confirmed.
const SAFE_USE: f64 = 0.35;
/// Likewise of the lifetime that a point has, for `--min-lifetime`.
const SAFE_LIFETIME_USE: f64 = 0.99;
/// One cost is better than another only if it is so by this factor, as short runs are noisy.
const NOISE: f64 = 1.015;
/// How many late packets each need allows in all the runs of a point.
const ALLOWED_LATE: f64 = 25.0;
/// In short runs: the most for one point, and for one algorithm once it has had the fewest points.
const POINT_BUDGET: u64 = 40;
const BUDGET: u64 = 400;
const FEWEST_POINTS: usize = 12;

/// What a search found.
#[derive(Default)]
pub(super) struct Tuned {
    /// The best point, and then some that cost a little more, in case it is not confirmed.
    pub(super) finalists: Vec<Candidate>,
    pub(super) tried: usize,
    /// The points whose runs stopped or broke.
    pub(super) stopped: Vec<Unranked>,
}

/// How far a point has come. Each stage has its own kind of cost.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    /// The point is good enough, and costs what the choice is made by.
    Sufficient,
    /// The point meets the flows' needs but not `--min-lifetime`, and costs its current.
    ShortLived,
    /// The point misses a need, and costs how far it is from them all.
    Late,
}

/// A stage and a cost at that stage. Less is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Cost(Stage, f64);

/// The points that miss a need by so little that another axis might make up for it.
const REPAIRABLE: Range<Cost> = Cost(Stage::Late, 0.0)..Cost(Stage::Late, 8.0);

impl Cost {
    fn times(self, factor: f64) -> Cost {
        Cost(self.0, self.1 * factor)
    }
}

/// How good a point is.
#[derive(Clone, Copy)]
struct Score {
    cost: Cost,
    /// What the cost would be if no packet were late.
    promise: Cost,
    /// How close the point comes to missing a need, from 0 to 1.
    strain: f64,
}

fn is_safe(check: &Check) -> bool {
    check.standing == Standing::Met
        || (check.standing == Standing::Undecided && check.used <= SAFE_USE)
}

/// Whether so many packets were late that more runs will hardly make the check safe.
fn is_hopeless(check: &Check) -> bool {
    let safe = SAFE_USE * check.allowed;
    let is_far = check.used * check.allowed > safe + 2.0 * safe.sqrt() + 1.0;
    check.standing == Standing::Missed || (is_far && !is_safe(check))
}

impl Score {
    fn of(row: &Ranked, needs: &Needs) -> Score {
        let promise = if row.lifetime.iter().any(|check| check.used > SAFE_LIFETIME_USE) {
            Cost(Stage::ShortLived, row.current_ua.mean)
        } else {
            Cost(Stage::Sufficient, row.cost(needs))
        };
        // A flow without a need must not be starved to save its current.
        let promise = promise.times(1.0 + 2.0 * (1.0 - row.delivered.mean));
        let doubtful = row.checks.iter().filter(|check| !is_safe(check));
        let distance = doubtful.map(|check| 1.0 + check.used).reduce(|one, other| one * other);
        let cost = distance.map_or(promise, |distance| Cost(Stage::Late, distance));
        let strain = row.checks.iter().map(|check| check.strain).fold(0.0, f64::max);
        Score { cost, promise, strain }
    }
}

/// The scenario's flows, with the rare Poisson ones that have a need made more frequent, so that short
/// runs can judge them. They add a tenth to the traffic at most, and a copy's packets still come far
/// apart.
fn hastened_flows(scenario: &Scenario, needs: &Needs) -> Option<Vec<Flow>> {
    let flows = scenario.flows().filter(|_| is_steady(scenario))?;
    let is_lone = |flow: &Flow| {
        matches!(flow.timing, Timing::Poisson(_)) && flow.packets == 1 && !flow.together
    };
    let rare = needs.of_flows.iter().filter(|need| is_lone(&flows.each[need.flow]));
    let rate = flows.mean_rate() / 10.0 / rare.clone().count() as f64;
    let mut hastened = flows.each.clone();
    for need in rare {
        let flow = &mut hastened[need.flow];
        let gap = (flow.batch() as f64 / rate).max(50.0 * need.need.within.unwrap_or(100) as f64);
        if Some(gap) < flow.gap() {
            flow.timing = Timing::Poisson((gap as u64).max(1).into());
        }
    }
    (hastened != flows.each).then_some(hastened)
}

struct Search<'a> {
    harness: &'a Harness<'a>,
    given: &'a Candidate,
    /// `given`, with the traffic that points are tried on.
    screened: Candidate,
    effort: Effort,
    /// Each point that was tried, and its score or why it has none.
    tried: BTreeMap<Point, Result<Score, Unranked>>,
    best: Point,
    /// The rounds of all runs so far.
    spent: u64,
}

impl<'a> Search<'a> {
    fn new(harness: &'a Harness<'a>, given: &'a Candidate) -> Result<Search<'a>> {
        let needs = &harness.plan.needs;
        let mut screened = given.clone();
        if let Some(flows) = hastened_flows(&harness.plan.scenario, needs) {
            screened.settings.set_flows(&flows);
            screened.settings.load.clear();
        }
        let scenario = screened.runner.resolve(&screened.settings)?;
        let short = short_run(&given.runner);
        let least = if is_steady(&scenario) {
            let faults = scenario.channel.impairments.faults.iter();
            let shows_faults = faults.map(|fault| fault.at.0 + fault.every.unwrap_or(0));
            Effort { rounds: shows_faults.fold(short, u64::max).min(scenario.horizon()), runs: 8 }
        } else {
            Effort { rounds: scenario.horizon(), runs: 2 }
        };
        let effort = needs.effort(&scenario, ALLOWED_LATE, least, POINT_BUDGET * short);
        let best = given.start();
        Ok(Search { harness, given, screened, effort, tried: BTreeMap::new(), best, spent: 0 })
    }

    fn score(&self, point: &Point) -> Option<Score> {
        self.tried.get(point)?.as_ref().ok().copied()
    }

    /// Whether a point with this score could be better than the best, by a `factor` of its cost.
    fn is_promising(&self, score: Score, factor: f64) -> bool {
        self.score(&self.best).is_none_or(|best| score.promise.times(factor) < best.cost)
    }

    /// Runs a point until it is known to be safe, to be hopeless, or to be no better than the best.
    fn evaluate(&self, point: &Point) -> Result<Result<Ranked, Unranked>> {
        let plan = self.harness.plan;
        let candidate = self.screened.at(point);
        let run = |rounds, seeds: Range<u64>| {
            self.harness.run(&candidate, rounds, SEED_OFFSET + seeds.start..SEED_OFFSET + seeds.end)
        };
        // Most points collapse, or cost far too much. A glimpse of a run shows that.
        let glimpse = self.effort.rounds / 8;
        if glimpse >= short_run(&candidate.runner) / 8 && is_steady(&plan.scenario) {
            let row = run(glimpse, 0..1)?.map(|runs| Ranked::new(candidate.clone(), runs, plan));
            let collapses = |check: &Check| check.used > 20.0 && is_hopeless(check);
            let goes_on = row.as_ref().is_ok_and(|row| {
                self.is_promising(Score::of(row, &plan.needs), 0.8)
                    && !row.checks.iter().any(collapses)
            });
            if !goes_on {
                return Ok(row);
            }
        }
        let mut runs = Vec::new();
        loop {
            let done = runs.len() as u64;
            let next = (done + 1 + done / 4).min(self.effort.runs);
            match run(self.effort.rounds, done..next)? {
                Ok(more) => runs.extend(more),
                Err(stopped) => return Ok(Err(stopped)),
            }
            let row = Ranked::new(candidate.clone(), runs, plan);
            let is_sure =
                done > 0 && row.checks.iter().all(|check| check.standing == Standing::Met);
            let may_win = self.is_promising(Score::of(&row, &plan.needs), NOISE);
            if is_sure || !may_win || row.checks.iter().any(is_hopeless) || next == self.effort.runs
            {
                return Ok(Ok(row));
            }
            runs = row.runs;
        }
    }

    /// Scores those of the `points` that are new, as long as the budget lasts.
    fn try_all(&mut self, points: &[Point]) -> Result<()> {
        let budget = BUDGET * short_run(&self.given.runner);
        if self.spent > budget && self.tried.len() >= FEWEST_POINTS {
            return Ok(());
        }
        let new = Vec::from_iter(points.iter().filter(|point| !self.tried.contains_key(*point)));
        let rows = self.harness.experiment.run_all(new.iter(), |point| self.evaluate(point))?;
        for (point, row) in new.into_iter().zip(rows) {
            self.spent += row.iter().flat_map(|row| &row.runs).map(|run| run.rounds).sum::<u64>();
            let score = row.map(|row| Score::of(&row, &self.harness.plan.needs));
            self.tried.insert(point.clone(), score);
            if self.improves(point, &self.best) {
                self.best = point.clone();
            }
        }
        Ok(())
    }

    fn improves(&self, point: &Point, other: &Point) -> bool {
        let scores = self.score(point).zip(self.score(other));
        scores.is_some_and(|(score, other)| score.cost.times(NOISE) < other.cost)
    }

    /// Steps from `point` by one of so many `parts` along each of the `axes` in turn, and goes on from
    /// any better point. Returns a step that promised much but missed a need, with its axis.
    fn sweep(
        &mut self,
        mut point: Point,
        axes: impl Iterator<Item = usize>,
        parts: usize,
    ) -> Result<Option<(Point, usize)>> {
        let mut blocked = None;
        for index in axes {
            let axis = &self.given.axes[index];
            let given = self.given.value(&axis.name);
            let steps = Vec::from_iter(axis.steps(point[index].or(given), parts).map(|value| {
                let mut step = point.clone();
                step[index] = Some(value).filter(|value| Some(*value) != given);
                step
            }));
            self.try_all(&steps)?;
            for step in steps {
                let Some(score) = self.score(&step) else { continue };
                if step == self.best
                    || self.improves(&step, &point) && self.is_promising(score, NOISE)
                {
                    point = step;
                } else if REPAIRABLE.contains(&score.cost) && self.is_promising(score, 1.1) {
                    blocked.get_or_insert((step, index));
                }
            }
        }
        Ok(blocked)
    }

    /// The cheapest sufficient point that costs clearly more than `other`, and has more room to spare.
    fn reserve(&self, other: &Point) -> Option<&Point> {
        let other = self.score(other)?;
        let scored = self.tried.keys().filter_map(|point| Some((point, self.score(point)?)));
        let fit = scored.filter(|(_, Score { cost, strain, .. })| {
            cost.0 == Stage::Sufficient && *cost > other.cost.times(1.03) && *strain < other.strain
        });
        Some(fit.min_by(|(_, one), (_, other)| one.cost.1.total_cmp(&other.cost.1))?.0)
    }
}

/// Searches along the axes of a candidate as it was `given`.
pub(super) fn tune(harness: &Harness, given: &Candidate) -> Result<Tuned> {
    let mut search = Search::new(harness, given)?;
    let start = given.start();
    search.try_all(std::slice::from_ref(&start))?;

    let mut parts = 2;
    loop {
        // An axis is done with once its steps have been single ones.
        let is_coarse = |index: &usize| parts == 2 || parts < 2 * given.axes[*index].values.len();
        let axes = 0..given.axes.len();
        // If the algorithm fails as it is given, its own row says so.
        if !axes.clone().any(|index| is_coarse(&index)) || search.score(&start).is_none() {
            break;
        }
        let blocked = search.sweep(search.best.clone(), axes.clone().filter(is_coarse), parts)?;
        let before = search.best.clone();
        if let Some((point, moved)) = blocked {
            search.sweep(point, axes.filter(|index| *index != moved), 2)?;
        }
        if search.best == before {
            parts *= 2;
        }
    }

    let best = successors(Some(&search.best), |point| search.reserve(point)).take(3);
    let finalists =
        best.take_while(|point| **point != start).map(|point| given.at(point)).collect();
    let tried = search.tried.len();
    search.tried.remove(&start);
    // A point that could not even start is outside the algorithm's range.
    let stopped = search.tried.into_values().filter_map(Result::err);
    Ok(Tuned { finalists, tried, stopped: stopped.filter(|run| run.command.is_some()).collect() })
}
