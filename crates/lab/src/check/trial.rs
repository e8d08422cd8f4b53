//! Single runs of the station under check.

use std::hash::{DefaultHasher, Hash, Hasher};

use channel_claims::{Size, Whose};
use channel_engine::{FailureKind, Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_record::Summary;
use channel_scenario::{Key, Scenario, Settings};
use channel_traffic::Pattern;

use super::{Finding, Kind, Outcome};
use crate::error::Error;
use crate::runner::{Ran, Runner};
use crate::stability::{Growth, Judgement, settle};
use crate::standings::Standings;

/// A rate is tried only if a first run has at least this many packets.
const LEAST_PACKETS: u64 = 8;

/// The runs at one size, and what they have shown so far.
pub(super) struct Bench {
    runner: Runner,
    settings: Settings,
    pub(super) size: Size,
    /// The burst, if the user has given one.
    pub(super) burst: Option<Fraction>,
    /// The length of a first run, and of the longest that judges stability.
    pub(super) rounds: u64,
    pub(super) budget: u64,
    pub(super) outcome: Outcome,
    pub(super) standings: Standings,
}

/// What differs from run to run.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trial {
    pub(super) pattern: Pattern,
    pub(super) rate: Fraction,
    pub(super) rounds: u64,
    /// In place of the scenario's.
    pub(super) burst: Option<u64>,
}

impl Trial {
    pub(super) fn new(pattern: Pattern, rate: Fraction, rounds: u64) -> Trial {
        Trial { pattern, rate, rounds, burst: None }
    }
}

/// Why no more runs are made at a size.
pub(super) enum Stop {
    /// A run failed, which is among the findings.
    Failed,
    /// No run can be made, for this reason.
    Impossible(Error),
}

/// 1/4 and not 0.25, so that it is easy to compare with 1/6.
pub(super) fn ratio(rate: Fraction) -> String {
    match rate.denominator() {
        1 => rate.to_string(),
        rounds => format!("{}/{rounds}", rate.numerator()),
    }
}

/// The rates to choose from, falling: 1, 9/10, 3/4, 1/2, 1/3, 1/4, 1/6, 1/8, 1/12 and so on.
pub(super) fn ladder(rounds: u64) -> Vec<Fraction> {
    let parts = (0..).flat_map(|power| [2u64 << power, 3 << power]);
    let low = parts.take_while(|part| part * LEAST_PACKETS <= rounds).map(|part| (1, part));
    let rates = [(1u64, 1), (9, 10), (3, 4)].into_iter().chain(low);
    rates.map(|(packets, rounds)| Fraction::new(packets, rounds)).collect()
}

impl Bench {
    /// `scenario` is what `settings` resolve to.
    pub(super) fn new(
        runner: Runner,
        settings: Settings,
        scenario: &Scenario,
        rounds: u64,
        budget: u64,
    ) -> Bench {
        let (size, standings) = (scenario.size(), Standings::new(&scenario.your_claims));
        let burst = settings.has(Key::Burst).then_some(scenario.load.burst);
        let outcome = Outcome { stations: size.n, cap: size.k, ..Outcome::default() };
        Bench { runner, settings, size, burst, rounds, budget, outcome, standings }
    }

    fn settings(&self, Trial { pattern, rate, rounds, burst }: Trial) -> Settings {
        let mut settings = self.settings.clone();
        settings.set(Key::Pattern, pattern).set(Key::Rate, ratio(rate)).set(Key::Rounds, rounds);
        if let Some(burst) = burst {
            settings.set(Key::Burst, burst);
        }
        settings
    }

    pub(super) fn judge(&mut self, trial: Trial) -> Result<(Summary, Judgement), Stop> {
        let mut growth = Growth::new(trial.rounds);
        let summary = self.run(trial, &mut growth)?;
        let judged = growth.judge(&summary);
        Ok((summary, judged))
    }

    /// Makes `trial`, and longer ones until one decides stability or the budget is reached.
    pub(super) fn settled(&mut self, mut trial: Trial) -> Result<(Summary, Judgement), Stop> {
        let mut last = self.judge(trial)?;
        settle(last.1, self.budget, |rounds| {
            trial.rounds = rounds;
            last = self.judge(trial)?;
            Ok(last.1)
        })?;
        let settings = self.settings(trial);
        self.standings.add_growth(&last.0.scenario, &last.1, || self.runner.command(&settings));
        Ok(last)
    }

    pub(super) fn has_found(&self, kind: Kind) -> bool {
        self.outcome.findings.iter().any(|finding| finding.kind == kind)
    }

    /// Notes a finding that `trial` shows.
    pub(super) fn find(&mut self, kind: Kind, trial: Trial, what: String) -> &mut Finding {
        let message = format!("under {} at rate {}, {what}", trial.pattern, ratio(trial.rate));
        let repeat = self.runner.command(&self.settings(trial));
        let finding = Finding { kind, message, failure: None, repeat, stderr: None };
        self.outcome.findings.push_mut(finding)
    }

    /// Makes a run, which must get to its end.
    pub(super) fn run(
        &mut self,
        trial: Trial,
        observer: &mut impl Observer,
    ) -> Result<Summary, Stop> {
        self.outcome.runs += 1;
        let settings = self.settings(trial);
        let Ran { summary, stderr } =
            self.runner.run(&settings, observer).map_err(Stop::Impossible)?;
        self.standings.add_run(&summary, || self.runner.command(&settings));
        if let Some(failure) = summary.failure {
            let (kind, what) = match failure.kind {
                FailureKind::NotJoined | FailureKind::Interrupted => {
                    return Err(Stop::Impossible(Error::Hub {
                        what: "says that the station cannot be tried".into(),
                        stderr,
                    }));
                }
                kind if kind.is_violation() => (Kind::Violation, "a violation"),
                _ => (Kind::Stopped, "the run stopped"),
            };
            let finding = self.find(kind, trial, format!("{what} in {failure}"));
            (finding.failure, finding.stderr) = (Some(failure), Some(stderr));
            return Err(Stop::Failed);
        }
        if summary.exceeded(Whose::Checked).is_some() && !self.has_found(Kind::BoundFailed) {
            let what = format!("it exceeded a bound of {}", summary.scenario.algorithm);
            self.find(Kind::BoundFailed, trial, what);
        }
        Ok(summary)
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
