//! Single runs of the station under check, and the findings that they give.

use std::hash::{DefaultHasher, Hash, Hasher};

use channel_claims::Whose;
use channel_engine::{Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_scenario::{ScenarioError, Traffic};

use super::{Finding, FindingKind, SizeReport};
use crate::error::Error;
use crate::experiment::{Horizon, Observation, Outcome, Scoreboard, Trial};

/// A rate is tried only if a first run has at least this many packets.
const LEAST_PACKETS: u64 = 8;

/// The runs at one size, and what they have shown so far.
pub(super) struct Harness {
    /// What all its runs share: everything but the pattern, the rate and the length.
    pub(super) base: Trial,
    pub(super) horizon: Horizon,
    pub(super) report: SizeReport,
    pub(super) scoreboard: Scoreboard,
}

/// Why no more runs are made at a size.
pub(super) enum Stop {
    /// A run failed, which is among the findings.
    Failed,
    /// No run can be made, for this reason.
    Impossible(Error),
}

impl From<ScenarioError> for Stop {
    fn from(error: ScenarioError) -> Stop {
        Stop::Impossible(error.into())
    }
}

/// Writes a rate as 1/4 and not 0.25, so that it is easy to compare with 1/6.
pub(super) fn ratio(rate: Fraction) -> String {
    match rate.denominator() {
        1 => rate.to_string(),
        rounds => format!("{}/{rounds}", rate.numerator()),
    }
}

impl Harness {
    pub(super) fn new(base: Trial, horizon: Horizon) -> Harness {
        let scenario = &base.scenario;
        let report =
            SizeReport { stations: scenario.stations, cap: scenario.cap, ..SizeReport::default() };
        Harness { scoreboard: Scoreboard::new(&scenario.your_claims), base, horizon, report }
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

    /// Judges the stability of `trial`, with longer runs if need be. Returns the last.
    pub(super) fn decide(&mut self, trial: &Trial) -> Result<Observation, Stop> {
        let last = trial.run_until_decided(self.horizon, |trial| self.run(trial, &mut ()))?;
        self.scoreboard.test_stability(&last);
        Ok(last)
    }

    pub(super) fn has_found(&self, kind: FindingKind) -> bool {
        self.report.findings.iter().any(|finding| finding.kind == kind)
    }

    /// Notes a finding that `trial` shows.
    pub(super) fn note(&mut self, kind: FindingKind, trial: &Trial, what: String) -> &mut Finding {
        let Traffic::Generated(traffic) = &trial.scenario.traffic else {
            unreachable!("check chooses a pattern for every run")
        };
        let rate = ratio(trial.scenario.load.rate);
        let message = format!("under {} at rate {rate}, {what}", traffic.pattern);
        let finding =
            Finding { kind, message, failure: None, repeat: trial.command(), stderr: None };
        self.report.findings.push_mut(finding)
    }

    /// Makes a run, which must get to its end.
    pub(super) fn run(
        &mut self,
        trial: &Trial,
        observer: &mut (impl Observer + Send),
    ) -> Result<Observation, Stop> {
        self.report.runs += 1;
        let run = trial.run(observer).map_err(Stop::Impossible)?;
        self.scoreboard.test_bounds(&run);
        let outcome = run.outcome();
        if let Some(failure) = run.summary.failure {
            let (kind, what) = match outcome {
                Outcome::NotTried => {
                    let what = "says that the station cannot be tried".into();
                    return Err(Stop::Impossible(Error::Hub { what, stderr: run.stderr }));
                }
                Outcome::Violation => (FindingKind::Violation, "a violation"),
                _ => (FindingKind::Stopped, "the run stopped"),
            };
            let finding = self.note(kind, trial, format!("{what} in {failure}"));
            finding.failure = Some(failure);
            finding.stderr = Some(run.stderr);
            return Err(Stop::Failed);
        }
        let has_exceeded = run.summary.exceeded(Whose::Checked).is_some();
        if has_exceeded && !self.has_found(FindingKind::BoundFailed) {
            let what = format!("it exceeded a bound of {}", trial.scenario.algorithm);
            self.note(FindingKind::BoundFailed, trial, what);
        }
        Ok(run)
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
