//! The search for an algorithm's best cap and parameters.
//!
//! It is a compass search. From the best point so far it steps up and down each axis, and moves
//! whenever that is better. If a step would pay but misses a need, the other axes get a chance to make
//! up for it. When nothing helps, the steps are halved. A point gets one short run, and more only while
//! it might still be the best. The seeds are not those on which the result is judged.

use std::collections::BTreeMap;

use channel_claims::ladder;
use channel_model::Fraction;
use channel_scenario::{Scenario, share};
use channel_traffic::{Flow, Timing};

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
/// How many late packets each need allows in all the runs of a point.
const ALLOWED_LATE: f64 = 25.0;
/// In short runs: the most for one point, and for one algorithm once it has had the fewest points.
const POINT_BUDGET: u64 = 40;
const BUDGET: u64 = 600;
const FEWEST_POINTS: usize = 12;

/// A cap or a parameter, and its values in rising order.
#[derive(Clone)]
pub(super) struct Axis {
    pub(super) name: String,
    pub(super) values: Vec<Fraction>,
}

impl Axis {
    pub(super) fn new(name: &str, values: impl IntoIterator<Item = Fraction>) -> Axis {
        let mut values = Vec::from_iter(values);
        values.sort();
        values.dedup();
        Axis { name: name.trim().into(), values }
    }

    /// Reads `NAME=LOW..HIGH` or `NAME=A,B,C`. A range has only whole numbers if its ends are whole.
    pub(super) fn parse(text: &str) -> Result<Axis, &'static str> {
        let shape = "write it as NAME=LOW..HIGH or NAME=A,B,C, with numbers and the lowest first";
        let (name, values) = text.split_once('=').ok_or(shape)?;
        let Some((low, high)) = values.split_once("..") else {
            let values: Option<Vec<_>> = values.split(',').map(share).collect();
            return Ok(Axis::new(name, values.ok_or(shape)?));
        };
        let (low, high) =
            share(low).zip(share(high)).filter(|(low, high)| low <= high).ok_or(shape)?;
        let is_whole = |end: Fraction| end.denominator() == 1;
        let parts: u64 = if is_whole(low) && is_whole(high) { 1 } else { 10_000 };
        let [first, last] = [low, high].map(|end| (end.to_f64() * parts as f64).round() as u64);
        let steps = ladder(first, last).map(|count| Fraction::new(count, parts).clamp(low, high));
        Ok(Axis::new(name, steps))
    }
}

/// What a search found.
#[derive(Default)]
pub(super) struct Tuned {
    /// The best point last. Before it are some that cost a little more, in case it is not confirmed.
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

impl Cost {
    fn times(self, factor: f64) -> Cost {
        Cost(self.0, self.1 * factor)
    }
}

/// How good a point is.
#[derive(Clone, Copy)]
struct Score {
    cost: Cost,
    /// The least that the cost could be, if no packet were late.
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
    !is_safe(check)
        && (check.standing == Standing::Missed
            || check.used * check.allowed > safe + 2.0 * safe.sqrt() + 1.0)
}

impl Score {
    fn of(row: &Ranked, needs: &Needs) -> Score {
        let promise = match &row.lifetime {
            Some(check) if check.used > SAFE_LIFETIME_USE => {
                Cost(Stage::ShortLived, row.current_ua.mean)
            }
            _ => Cost(Stage::Sufficient, row.cost(needs)),
        };
        let unsafe_checks = row.checks.iter().filter(|check| !is_safe(check));
        let distance = unsafe_checks.map(|check| 1.0 + check.used).reduce(|one, other| one * other);
        let cost = distance.map_or(promise, |distance| Cost(Stage::Late, distance));
        // Room to spare lets a later step go further, and a flow without a need must not be starved.
        let strain = row.checks.iter().map(|check| check.strain).fold(0.0, f64::max);
        let lost = 1.0 - row.delivered.mean;
        Score { cost: cost.times(1.0 + 0.03 * strain + 2.0 * lost), promise, strain }
    }

    /// Whether this is better than `other` by more than the noise of short runs.
    fn beats(self, other: Score) -> bool {
        self.cost.times(1.005) < other.cost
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

/// A value for each axis, or none where the algorithm is as it was given.
type Point = Vec<Option<Fraction>>;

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
        let best = vec![None; given.axes.len()];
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
        // A point that collapses shows it at once, and is slow to simulate.
        let glimpse = (self.effort.rounds / 8).max(short_run(&candidate.runner) / 8);
        if glimpse < self.effort.rounds / 2 {
            let runs = self.harness.run(&candidate, glimpse, SEED_OFFSET..SEED_OFFSET + 1)?;
            let row = runs.map(|runs| Ranked::new(candidate.clone(), runs, plan));
            let collapses =
                |check: &Check| check.flow.is_some() && check.used > 20.0 && is_hopeless(check);
            if row.as_ref().map_or(true, |row| row.checks.iter().any(collapses)) {
                return Ok(row);
            }
        }
        let mut runs = Vec::new();
        loop {
            let done = runs.len() as u64;
            let next = (done + 1 + done / 4).min(self.effort.runs);
            match self.harness.run(
                &candidate,
                self.effort.rounds,
                SEED_OFFSET + done..SEED_OFFSET + next,
            )? {
                Ok(more) => runs.extend(more),
                Err(stopped) => return Ok(Err(stopped)),
            }
            let row = Ranked::new(candidate.clone(), runs, plan);
            let is_sure =
                done > 0 && row.checks.iter().all(|check| check.standing == Standing::Met);
            let may_win = self.is_promising(Score::of(&row, &plan.needs), 1.0)
                && !row.checks.iter().any(is_hopeless);
            if is_sure || !may_win || next == self.effort.runs {
                return Ok(Ok(row));
            }
            runs = row.runs;
        }
    }

    /// Scores those of the `points` that are new, as long as the budget lasts.
    fn try_all(&mut self, points: &[Point]) -> Result<()> {
        if self.spent > BUDGET * short_run(&self.given.runner) && self.tried.len() >= FEWEST_POINTS
        {
            return Ok(());
        }
        let new = Vec::from_iter(points.iter().filter(|point| !self.tried.contains_key(*point)));
        let rows = self.harness.experiment.run_all(new.iter(), |point| self.evaluate(point))?;
        for (point, row) in new.into_iter().zip(rows) {
            self.spent += row.iter().flat_map(|row| &row.runs).map(|run| run.rounds).sum::<u64>();
            self.tried
                .insert(point.clone(), row.map(|row| Score::of(&row, &self.harness.plan.needs)));
            if self.improves(point, &self.best) {
                self.best = point.clone();
            }
        }
        Ok(())
    }

    fn improves(&self, point: &Point, other: &Point) -> bool {
        self.score(point).zip(self.score(other)).is_some_and(|(score, other)| score.beats(other))
    }

    /// Steps from `point` along each of the `axes` in turn, and goes on from any better point. Returns
    /// a step that promised much but missed a need, with its axis.
    fn sweep(
        &mut self,
        mut point: Point,
        axes: impl Iterator<Item = usize>,
        parts: usize,
    ) -> Result<Option<(Point, usize)>> {
        let mut blocked = None;
        for axis in axes {
            let neighbours = self.neighbours(&point, axis, parts);
            self.try_all(&neighbours)?;
            for neighbour in neighbours {
                let Some(score) = self.score(&neighbour) else { continue };
                if self.improves(&neighbour, &point) && self.is_promising(score, 1.0) {
                    point = neighbour;
                } else if score.cost.0 == Stage::Late && self.is_promising(score, 1.08) {
                    blocked.get_or_insert((neighbour, axis));
                }
            }
        }
        Ok(blocked)
    }

    /// The best point last, and before it up to two that each cost more and have more room to spare.
    fn finalists(&self, best: Score) -> Vec<Candidate> {
        let mut finalists = vec![(&self.best, best)];
        while let [(_, last)] | [(_, last), _] = finalists[..] {
            let is_reserve = |score: &Score| {
                score.cost.0 == Stage::Sufficient
                    && score.cost > last.cost.times(1.03)
                    && score.strain < last.strain
            };
            let scored = self
                .tried
                .keys()
                .filter_map(|point| Some((point, self.score(point).filter(is_reserve)?)));
            let Some(next) =
                scored.min_by(|(_, one), (_, other)| one.cost.1.total_cmp(&other.cost.1))
            else {
                break;
            };
            finalists.insert(0, next);
        }
        let tuned = finalists.into_iter().map(|(point, _)| self.given.at(point));
        tuned.filter(|candidate| candidate.name != self.given.name).collect()
    }

    /// The points that are one of so many `parts` of an axis from `point`, in each direction.
    fn neighbours(&self, point: &Point, axis: usize, parts: usize) -> Vec<Point> {
        let Axis { name, values } = &self.given.axes[axis];
        let given = self.given.value(name);
        let here = point[axis].or(given);
        let step = values.len().div_ceil(parts);
        let below = values.iter().rev().filter(|value| Some(**value) < here).take(step).last();
        let above = values.iter().filter(|value| Some(**value) > here).take(step).last();
        let moved = |value: &Fraction| {
            let mut moved = point.clone();
            moved[axis] = Some(*value).filter(|value| Some(*value) != given);
            moved
        };
        below.into_iter().chain(above).map(moved).collect()
    }
}

/// Searches along the axes of a candidate as it was `given`.
pub(super) fn tune(harness: &Harness, given: &Candidate) -> Result<Tuned> {
    let mut search = Search::new(harness, given)?;
    let origin = search.best.clone();
    search.try_all(std::slice::from_ref(&origin))?;
    // If the algorithm fails as it is given, its own row says so.
    let Some(start) = search.score(&origin) else { return Ok(Tuned::default()) };

    let axes = 0..given.axes.len();
    let longest = given.axes.iter().map(|axis| axis.values.len()).fold(2, usize::max);
    let mut parts = 2;
    while parts < 2 * longest {
        let before = search.best.clone();
        let blocked = search.sweep(before.clone(), axes.clone(), parts)?;
        // No parameter changes what a station draws that is always on.
        let is_alike = |score: &Score| (score.promise.1 / start.promise.1 - 1.0).abs() < 0.01;
        if search.tried.values().flatten().all(is_alike)
            && search.score(&search.best).is_some_and(|best| best.cost.0 != Stage::Late)
        {
            break;
        }
        if let Some((point, moved)) = blocked.filter(|_| search.best == before) {
            search.sweep(point, axes.clone().filter(|axis| *axis != moved), 2)?;
        }
        if search.best == before {
            parts *= 2;
        }
    }

    let best = search.score(&search.best).filter(|best| best.cost.times(1.03) < start.cost);
    let finalists = best.map(|best| search.finalists(best)).unwrap_or_default();
    let tried = search.tried.len();
    // A point that could not even start is outside the algorithm's range.
    let stopped = search
        .tried
        .into_values()
        .filter_map(Result::err)
        .filter(|stopped| stopped.command.is_some());
    Ok(Tuned { finalists, tried, stopped: stopped.collect() })
}
