//! Single runs of the station under check.

use std::hash::{DefaultHasher, Hash, Hasher};

use channel_engine::{Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_scenario::ScenarioError;

use super::args::ROUNDS;
use super::findings::{SizeReport, Stop};
use crate::error::{Error, Result};
use crate::experiment::{Horizon, Observation, Runner, Scoreboard, Trial};
use crate::hunt::{Scope, TrafficChoice};

/// A rate is tried only if a first run has at least this many packets.
const LEAST_PACKETS: u64 = 8;

/// The runs at one size, and what they have shown so far.
pub(super) struct Harness {
    /// What all its runs share: everything but the pattern, the rate and the length.
    pub(super) base: Trial,
    pub(super) horizon: Horizon,
    /// The traffic to try.
    pub(super) choices: Vec<TrafficChoice>,
    /// The rounds that runs may still have, all together.
    rounds_left: u64,
    pub(super) report: SizeReport,
    /// What the runs show of the user's bounds, which they are not aimed at.
    pub(super) scoreboard: Scoreboard,
}

impl Harness {
    pub(super) fn new(scope: &Scope, stations: u64, budget: Option<u64>) -> Result<Harness> {
        let base = scope.trial(stations, None);
        let base =
            base.map_err(|error| Error::input(format!("with {stations} stations"), error))?;
        let is_simulated = base.runner == Runner::Sim;
        let usual = if is_simulated { base.usual_horizon().first } else { 40 * stations.pow(2) };
        let first = usual.clamp(1000, *ROUNDS.end());
        Ok(Harness {
            horizon: scope.horizon.unwrap_or(Horizon { first, longest: 16 * first }),
            choices: TrafficChoice::all(stations, &scope.jammers()),
            rounds_left: budget.unwrap_or(u64::MAX),
            report: SizeReport { stations, cap: base.scenario.cap, ..SizeReport::default() },
            scoreboard: Scoreboard::new(&base.scenario.your_claims),
            base,
        })
    }

    /// The rates to choose from, falling: 1, 9/10, 3/4, 1/2, 1/3, 1/4, 1/6, 1/8, 1/12 and so on.
    pub(super) fn ladder(&self) -> Vec<Fraction> {
        let gaps = (0..).flat_map(|power| [2u64 << power, 3 << power]);
        let low = gaps.take_while(|gap| gap * LEAST_PACKETS <= self.horizon.first);
        let rates = [(1u64, 1), (9, 10), (3, 4)].into_iter().chain(low.map(|gap| (1, gap)));
        rates.map(|(packets, rounds)| Fraction::new(packets, rounds)).collect()
    }

    /// `trial` at `rate`, with the length of a first run.
    pub(super) fn at_rate(&self, trial: &Trial, rate: Fraction) -> Result<Trial, ScenarioError> {
        trial.with(|settings| {
            settings.rate.set(rate);
            settings.rounds.set(self.horizon.first);
        })
    }

    /// Judges the stability of `trial`, which has the first length, with longer runs if need be. Returns
    /// the last. Rare losses are not waited for.
    pub(super) fn decide(&mut self, trial: &Trial) -> Result<Observation, Stop> {
        let mut last = self.run(trial, &mut ())?;
        if !last.judgement.awaits_losses {
            let longest = self.horizon.longest;
            last = last.lengthen_until_decided(longest, |trial| self.run(trial, &mut ()))?;
        }
        Ok(last)
    }

    /// Makes a run, which must get to its end.
    pub(super) fn run(
        &mut self,
        trial: &Trial,
        observer: &mut (impl Observer + Send),
    ) -> Result<Observation, Stop> {
        let rounds = trial.scenario.horizon();
        self.rounds_left = self.rounds_left.checked_sub(rounds).ok_or(Stop::OutOfBudget)?;
        self.report.runs += 1;
        let run = trial.run(observer).map_err(Stop::Impossible)?;
        self.scoreboard.test_bounds(&run);
        self.report.accept(run)
    }
}

/// Each round of a run, with a hash of all that happened in it.
#[derive(Default)]
pub(super) struct Fingerprints(Vec<(Round, u64)>);

impl Fingerprints {
    /// The first round in which two runs differ.
    pub(super) fn first_difference(&self, other: &Fingerprints) -> Option<Round> {
        let same = self.0.iter().zip(&other.0).take_while(|(one, other)| one == other).count();
        self.0.get(same).into_iter().chain(other.0.get(same)).map(|(round, _)| *round).min()
    }
}

impl Observer for Fingerprints {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        let mut hasher = DefaultHasher::new();
        crate::table::json(record).hash(&mut hasher);
        self.0.push((record.round, hasher.finish()));
        Ok(())
    }
}
