//! Single runs of the station under check.

use std::hash::{DefaultHasher, Hash, Hasher};

use channel_claims::Size;
use channel_engine::{FailureKind, Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_record::{Summary, Verdict};
use channel_scenario::{Key, Settings};
use channel_traffic::Pattern;

use super::{Finding, Kind, Outcome};
use crate::error::Error;
use crate::runner::{Ran, Runner};

/// The runs at one size, and what they have shown so far.
pub(super) struct Bench {
    runner: Runner,
    settings: Settings,
    /// The length of a first run, and of the longest that judges stability.
    pub(super) rounds: u64,
    pub(super) budget: u64,
    pub(super) outcome: Outcome,
}

/// What differs from run to run.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub(super) pattern: Pattern,
    pub(super) rate: Fraction,
    pub(super) rounds: u64,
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

impl Bench {
    pub(super) fn new(
        runner: Runner,
        settings: Settings,
        size: Size,
        rounds: u64,
        budget: u64,
    ) -> Bench {
        let outcome = Outcome { stations: size.n, cap: size.k, ..Outcome::default() };
        Bench { runner, settings, rounds, budget, outcome }
    }

    fn settings(&self, Trial { pattern, rate, rounds }: Trial) -> Settings {
        let mut settings = self.settings.clone();
        settings.set(Key::Pattern, pattern).set(Key::Rate, ratio(rate)).set(Key::Rounds, rounds);
        settings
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
        let ran = self.runner.run(&self.settings(trial), observer);
        let Ran { summary, stderr } = ran.map_err(Stop::Impossible)?;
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
        if summary.verdict == Verdict::BoundFailed && !self.has_found(Kind::BoundFailed) {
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
