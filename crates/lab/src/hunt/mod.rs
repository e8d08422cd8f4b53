//! The hunt for a counter-example to one claim, which `check` and `verify` share. docs/check.md
//! describes it for users.
//!
//! 1. The *survey* tries all traffic at a few sizes, in short runs.
//! 2. The worst traffic of each pattern goes on to the *grid* of bursts, rates and seeds.
//! 3. Runs whose result has not *settled* are made again, longer.
//! 4. From the closest cases, *lines* grow one of n, β, ρ and b, for as long as that brings the bound closer.
//! 5. The search of `attack` gets the rest of the budget.
//!
//! The budget is in rounds, and runs are chosen in batches that do not depend on the threads. So a
//! verdict is the same on every machine.

mod conclusion;
mod line;
mod probe;
mod scope;
mod space;
mod traffic;

use std::collections::BTreeSet;
use std::slice;

use channel_claims::Claim;
use indicatif::ProgressBar;

use crate::attack;
use crate::error::Result;
use crate::experiment::{
    Axis, Doubt, Entry, Observation, Outcome, Runner, STARVATION_FACTOR, Trial,
};
use crate::stability::{Stability, rounds_for_losses};
use line::Line;
use probe::{Probe, Probes};
pub(crate) use scope::Scope;
use space::{Case, Level, Space};
pub(crate) use traffic::TrafficChoice;

/// The runs that are made together, before the hunt looks whether it is over.
const BATCH: usize = 16;
/// The seeds that are tried if the stations or the channel draw on chance.
const SEEDS: u64 = 4;
/// At each size and rate, the verdict needs this many of the closest cases to settle.
const CLOSEST: usize = 3;

/// What a hunt found.
pub(crate) struct Hunted {
    pub(crate) entry: Entry,
    /// The first run that broke a rule or a checked bound, or that a station did not get through.
    pub(crate) failed: Option<Observation>,
    /// The runs with the fewest stations, from the closest to failing.
    pub(crate) smallest: Vec<Trial>,
    pub(crate) runs: u64,
    pub(crate) rounds: u64,
}

/// The rounds that `check` spends on a claim unless it is told otherwise.
pub(crate) fn usual_budget(runner: &Runner) -> u64 {
    if *runner == Runner::Sim { 60_000_000 } else { 1_000_000 }
}

/// Hunts for a counter-example to `claim` with `budget` rounds, which it adds to `bar`.
pub(crate) fn hunt(scope: &Scope, claim: &Claim, budget: u64, bar: &ProgressBar) -> Result<Hunted> {
    let mut hunt = Hunt {
        space: Space { scope, claim, budget },
        entry: Entry::new(claim),
        probes: Probes::default(),
        closest: Vec::new(),
        failed: None,
        runs: 0,
        spent: 0,
        bar,
    };
    let contenders = hunt.survey()?;
    let grid = hunt.grid(&contenders)?;
    hunt.settle(&grid)?;
    hunt.follow_starvation()?;
    let lines = hunt.grow(&grid, &contenders)?;
    hunt.search(&grid)?;
    bar.inc(budget.saturating_sub(hunt.spent));
    Ok(hunt.conclude(&lines))
}

struct Hunt<'a> {
    space: Space<'a>,
    entry: Entry,
    probes: Probes,
    /// The grid's closest cases at each size and rate.
    closest: Vec<Case>,
    failed: Option<Observation>,
    runs: u64,
    spent: u64,
    bar: &'a ProgressBar,
}

impl Hunt<'_> {
    fn is_bound(&self) -> bool {
        self.space.claim.quantity().is_some()
    }

    /// Whether the claim is refuted, or the stations have shown that they cannot be run.
    fn is_over(&self) -> bool {
        let has_stopped = |run: &Observation| run.outcome() != Outcome::Completed;
        self.entry.tally.fails() || self.failed.as_ref().is_some_and(has_stopped)
    }

    /// What is left of the first `percent` of the budget.
    fn left_of(&self, percent: u64) -> u64 {
        (self.space.budget / 100 * percent).saturating_sub(self.spent)
    }

    fn pay(&mut self, runs: u64, rounds: u64) {
        self.runs += runs;
        self.spent += rounds;
        self.bar.inc(rounds);
    }

    /// Makes each case's run, and holds it against the claim.
    fn run(&mut self, runs: &[(Case, Trial)]) -> Result<()> {
        for batch in runs.chunks(BATCH) {
            if self.is_over() {
                break;
            }
            let Hunt { space, ref probes, .. } = *self;
            let probe =
                |(case, trial): &(Case, Trial)| Probe::run(space, *case, trial, probes.get(case));
            for (probe, run) in space.scope.experiment.run_all(batch.iter(), probe)? {
                self.pay(1, space::cost(&run.trial));
                // A run that leaves stability undecided counts only if no longer one decides it.
                let is_decided = run.judgement.stability != Stability::Undecided;
                if self.is_bound() || is_decided || run.outcome() != Outcome::Completed {
                    self.entry.test(&run);
                }
                self.probes.insert(probe);
                let has_stopped =
                    !matches!(run.outcome(), Outcome::Completed | Outcome::QueueLimit);
                if has_stopped || (self.failed.is_none() && run.failure().is_some()) {
                    self.failed.take_if(|earlier| earlier.outcome() == Outcome::Completed);
                    self.failed.get_or_insert(run);
                }
            }
        }
        Ok(())
    }

    /// Tries all traffic at each size that half the budget pays for. Returns each size's
    /// contenders: the closest case of each pattern, the closest first.
    fn survey(&mut self) -> Result<Vec<Vec<Case>>> {
        let mut contenders = Vec::new();
        let mut needed = 0;
        for system in self.space.systems()? {
            let runs = self.space.first_runs(self.space.survey(system)?)?;
            needed += 2 * space::total_cost(&runs);
            if needed > self.space.budget {
                continue;
            }
            self.run(&runs)?;
            let mut cases = self.probes.closest_first(runs.iter().map(|(case, _)| case));
            let mut patterns = BTreeSet::new();
            cases.retain(|case| patterns.insert(case.traffic.pattern.name()));
            contenders.push(cases);
        }
        if needed > self.space.budget {
            self.entry.tally.add_doubt(Some(Doubt::OutOfBudget { budget: needed }));
        }
        Ok(contenders)
    }

    /// Tries each size's first contender at each burst, rate and seed, then each size's second, and
    /// so on. Most of the budget is kept for longer runs. Returns the cases that were tried.
    fn grid(&mut self, contenders: &[Vec<Case>]) -> Result<Vec<Case>> {
        let first = contenders.iter().find_map(|cases| cases.first());
        let seeds = match first {
            Some(&case) if self.draws_on_chance(case)? => SEEDS,
            _ => 1,
        };
        let mut grid = Vec::new();
        let mut allowance = self.space.budget / 16;
        for rank in 0..contenders.iter().map(Vec::len).max().unwrap_or(0) {
            let cases = contenders.iter().filter_map(|cases| cases.get(rank));
            let cases = cases.flat_map(|case| self.space.variations(*case, seeds));
            let mut runs = self.space.first_runs(cases)?;
            let cases = Vec::from_iter(runs.iter().map(|(case, _)| *case));
            runs.retain(|(case, _)| self.probes.get(case).is_none());
            let cost = space::total_cost(&runs);
            if rank == 0 && cost > self.left_of(100) {
                let budget = 2 * (self.spent + cost);
                self.entry.tally.add_doubt(Some(Doubt::OutOfBudget { budget }));
                break;
            } else if rank > 0 && cost > allowance {
                break;
            }
            allowance = allowance.saturating_sub(cost);
            self.run(&runs)?;
            grid.extend(cases);
        }
        Ok(grid)
    }

    /// Whether another seed can change a run, and the user has left the seed open.
    fn draws_on_chance(&mut self, case: Case) -> Result<bool> {
        if self.space.scope.pins_seed || self.is_over() {
            return Ok(false);
        }
        let case = Case { traffic: TrafficChoice::WITHOUT_CHANCE, ..case };
        let runs = self.space.first_runs([case, Case { seed_offset: 1, ..case }])?;
        let impairments = &runs[0].1.scenario.channel.impairments;
        if impairments.loses() || impairments.jams() {
            return Ok(true);
        }
        self.pay(2, space::total_cost(&runs));
        let metrics = |(_, trial): &(Case, Trial)| Ok(trial.run(&mut ())?.summary.metrics);
        let both = self.space.scope.experiment.run_all(runs.iter(), metrics)?;
        Ok(both[0] != both[1])
    }

    /// Makes the grid's runs longer until they settle, and first those that the verdict needs. Then
    /// the closest of all get a run that is longer still.
    fn settle(&mut self, grid: &[Case]) -> Result<()> {
        for case in self.probes.closest_first(grid) {
            let is_rival = |other: &&Case| (other.system, other.level) == (case.system, case.level);
            if self.closest.iter().filter(is_rival).count() < CLOSEST {
                self.closest.push(case);
            }
        }
        let is_low = |case: &&Case| case.level <= Level::NINE_TENTHS;
        self.advance(&Vec::from_iter(self.closest.iter().filter(is_low).copied()), &mut [], 75)?;
        let all = Vec::from_iter(grid.iter().filter(is_low).chain(&self.closest).copied());
        self.advance(&all, &mut [], 35)?;

        let mut long_runs = Vec::new();
        let mut allowance = self.left_of(100) / 4;
        for case in self.starts(grid).into_iter().filter(|case| case.level >= Level::NINE_TENTHS) {
            let Some(probe) = self.probes.get(&case) else { continue };
            let trial = self.space.long_run(&probe.trial)?;
            let cost = space::cost(&trial);
            if cost <= allowance {
                allowance -= cost;
                long_runs.push((case, trial));
            } else if long_runs.is_empty() && rounds_for_losses(&trial.scenario) > probe.rounds() {
                let budget = 8 * cost + self.spent;
                self.entry.tally.add_doubt(Some(Doubt::OutOfBudget { budget }));
            }
        }
        self.run(&long_runs)
    }

    /// Asks of each pattern that has starved a packet whether that leaves stability in doubt.
    fn follow_starvation(&mut self) -> Result<()> {
        let mut patterns = BTreeSet::new();
        let starving = self.probes.all().filter(|probe| probe.starves && !self.is_bound());
        let first_of_each =
            starving.filter(|probe| patterns.insert(probe.case.traffic.pattern.name()));
        for trial in Vec::from_iter(first_of_each.map(|probe| probe.trial.clone())) {
            if self.is_over() || self.entry.tally.doubt.is_some() {
                break;
            }
            self.pay(1, STARVATION_FACTOR * space::cost(&trial));
            self.entry.tally.add_doubt(Doubt::of_starvation(&trial)?);
        }
        Ok(())
    }

    /// The closest case at each rate, at the least and the greatest size of the grid. The closest
    /// comes first.
    fn starts(&self, grid: &[Case]) -> Vec<Case> {
        let sizes = grid.iter().map(|case| case.system.stations);
        let ends = [sizes.clone().min(), sizes.max()];
        let mut seen = BTreeSet::new();
        let mut starts = self.probes.closest_first(grid);
        starts.retain(|case| {
            let stations = case.system.stations;
            ends.contains(&Some(stations)) && seen.insert((stations, case.level))
        });
        starts
    }

    /// Follows a line from each start along each axis that is not pinned. Lines whose ratio is
    /// heading past 1 may then have all that is left of the budget.
    fn grow(&mut self, grid: &[Case], contenders: &[Vec<Case>]) -> Result<Vec<Line>> {
        let starts = self.starts(grid).into_iter();
        let mut wanted =
            Vec::from_iter(starts.flat_map(|start| Axis::ALL.map(|axis| (start, axis))));
        if !self.is_bound() {
            // The longest stable queue does not tell which traffic will overload a larger system.
            let cases = contenders.iter().rfind(|cases| !cases.is_empty()).into_iter().flatten();
            let start = |case: &Case| (Case { level: Level::NINE_TENTHS, ..*case }, Axis::Stations);
            wanted.extend(cases.map(start));
        }
        let mut lines = Vec::new();
        for (start, axis) in wanted {
            let line = Line::through(start, axis, self.space);
            lines.extend(line.filter(|line| !lines.contains(line)));
        }
        self.advance(&self.closest.clone(), &mut lines, if self.is_bound() { 60 } else { 100 })?;
        if self.is_bound() {
            lines.extend(self.bursts_at_larger_sizes(&lines));
            self.advance(&self.closest.clone(), &mut lines, 75)?;
            for line in &mut lines {
                while self.is_doubtful(line)
                    && self.advance_once(&[], slice::from_mut(line), 100)?
                {}
            }
        }
        Ok(lines)
    }

    /// A claim's limit on β may grow with n. So if it has one, β grows again where each line along n ends.
    fn bursts_at_larger_sizes(&self, lines: &[Line]) -> Vec<Line> {
        let along = |axis| lines.iter().filter(move |line| line.axis == axis);
        if !along(Axis::Burst).any(|line| line.reaches_claims_end(self.space)) {
            return Vec::new();
        }
        let ends = along(Axis::Stations).filter_map(|line| line.last_settled(&self.probes));
        ends.filter_map(|end| Line::through(end, Axis::Burst, self.space)).collect()
    }

    fn is_doubtful(&self, line: &Line) -> bool {
        line.trend(self.space, &self.probes).is_some_and(|(_, is_doubtful)| is_doubtful)
    }

    /// Settles `cases` and follows `lines`, until the first `percent` of the budget is spent.
    fn advance(&mut self, cases: &[Case], lines: &mut [Line], percent: u64) -> Result<()> {
        while self.advance_once(cases, lines, percent)? {}
        Ok(())
    }

    /// Makes the cheapest of the runs that `cases` and `lines` ask for, and of like ones first those
    /// that are closest to failing. Returns whether there was one that `percent` of the budget pays for.
    fn advance_once(&mut self, cases: &[Case], lines: &mut [Line], percent: u64) -> Result<bool> {
        for line in lines.iter_mut() {
            line.extend(self.space, &self.probes);
        }
        let mut wanted = Vec::new();
        for case in self.probes.closest_first(cases.iter().chain(lines.iter().map(Line::last_case)))
        {
            if wanted.iter().all(|(other, _)| *other != case) {
                wanted.extend(self.next_run(case)?.map(|trial| (case, trial)));
            }
        }
        let cheapest = wanted.iter().map(|(_, trial)| space::cost(trial)).min().unwrap_or(0);
        let mut allowance = self.left_of(percent);
        wanted.retain(|(_, trial)| {
            let cost = space::cost(trial);
            let is_taken = cost <= allowance.min(4 * cheapest);
            allowance -= if is_taken { cost } else { 0 };
            is_taken
        });
        self.run(&wanted)?;
        Ok(!wanted.is_empty() && !self.is_over())
    }

    /// The first run of `case`, or a longer one if the last has not settled.
    fn next_run(&self, case: Case) -> Result<Option<Trial>> {
        match self.probes.get(&case) {
            None => self.space.first_run(case),
            Some(probe) => {
                Ok(probe.longer.map(|rounds| probe.trial.with_rounds(rounds)).transpose()?)
            }
        }
    }

    /// Lets `attack` search at the closest case of the least size, where a search gets furthest,
    /// and at the closest of all. Rates that take long to settle are left out.
    fn search(&mut self, grid: &[Case]) -> Result<()> {
        let mut cases = self.probes.closest_first(grid);
        cases.retain(|case| self.is_bound() && self.space.is_moderate(*case));
        let least = cases.iter().min_by_key(|case| case.system.stations).copied();
        let mut targets = Vec::from_iter(least.into_iter().chain(cases.first().copied()));
        targets.dedup();
        let budget = self.left_of(100).min(self.space.budget / 3) / targets.len().max(1) as u64;
        for case in targets {
            let Some(trial) = self.space.search_run(case, budget)? else { continue };
            if self.is_over() {
                break;
            }
            let found = attack::search_against(&trial, self.space.claim, budget)?;
            self.pay(found.runs, found.rounds_spent);
            self.entry.tally.add_doubt(found.cut_short.doubt());
            self.entry.test_bound(&found.summary, found.runs, found.rounds, || Some(found.command));
        }
        Ok(())
    }
}
