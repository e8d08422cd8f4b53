//! What `check` finds of a station at one size, whatever is claimed of it.

use channel_claims::Whose;
use channel_engine::Failure;
use channel_model::Fraction;
use channel_record::Busiest;
use channel_record::words::{grouped, rounded};
use channel_scenario::{ScenarioError, Traffic};
use channel_traffic::Pattern;
use serde::Serialize;

use crate::error::Error;
use crate::experiment::{Observation, Outcome, Trial};
use crate::stability::{Judgement, Stability};

/// What was found at one size.
#[derive(Default, Serialize)]
pub(super) struct SizeReport {
    pub(super) stations: u64,
    pub(super) cap: u64,
    pub(super) runs: u64,
    /// The highest rate tried that was stable under every pattern.
    pub(super) stable_rate: Option<String>,
    /// The lowest rate that was not, and under which pattern.
    pub(super) not_stable: Option<NotStable>,
    pub(super) findings: Vec<Finding>,
    /// Whether the budget ended before all was tried.
    pub(super) out_of_budget: bool,
    /// Of uniform traffic at the stable rate: the rate really offered, and the station most on.
    pub(super) offered_rate: Option<f64>,
    pub(super) busiest: Option<Busiest>,
    #[serde(skip)]
    pub(super) offers_less: bool,
}

/// A rate at which the queue did not level off.
#[derive(Serialize)]
pub(super) struct NotStable {
    pub(super) rate: String,
    pub(super) pattern: &'static str,
    /// Unstable, or undecided with about the length that would tell.
    pub(super) stability: Stability,
    pub(super) rounds_to_decide: Option<u64>,
    /// Whether the rate is undecided because packets are dropped.
    pub(super) drops: bool,
    #[serde(skip)]
    pub(super) nobody_transmitted: bool,
}

impl NotStable {
    /// The rate of `run`, which has `pattern`.
    pub(super) fn new(pattern: Pattern, run: &Observation) -> NotStable {
        let Judgement { stability, rounds_to_decide, drops, .. } = run.judgement;
        let rate = ratio(run.trial.scenario.load.rate);
        let pattern = pattern.name();
        let nobody_transmitted = run.summary.metrics.energy.transmitting == 0;
        NotStable { rate, pattern, stability, rounds_to_decide, drops, nobody_transmitted }
    }
}

/// Something wrong with the station.
#[derive(Serialize)]
pub(super) struct Finding {
    pub(super) kind: FindingKind,
    pub(super) message: String,
    pub(super) failure: Option<Failure>,
    /// The command that shows the fault again.
    pub(super) repeat: String,
    /// The end of that command's stderr, if the run failed.
    pub(super) stderr: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FindingKind {
    Violation,
    Stopped,
    BoundFailed,
    Starved,
    NeverStable,
    RunsDiffer,
}

/// Why no more runs are made at a size.
pub(super) enum Stop {
    /// A run failed, which is among the findings.
    Failed,
    /// The user's budget does not pay for the next run.
    OutOfBudget,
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

impl SizeReport {
    pub(super) const HEADER: [&str; 7] = [
        "Stations",
        "Cap",
        "Runs",
        "Highest stable rate",
        "Next rate tried",
        "Findings",
        "Busiest",
    ];

    pub(super) fn cells(&self) -> Vec<String> {
        let offered = self.offered_rate.filter(|_| self.offers_less);
        let offered = offered.map(|rate| format!(" (offered: {})", rounded(rate)));
        let not_stable = self.not_stable.as_ref().map(|load| {
            let why = if load.drops { "drops packets".into() } else { load.stability.to_string() };
            format!("{}, {}: {why}", load.rate, load.pattern)
        });
        let no_rate = if self.out_of_budget { "out of budget" } else { "-" };
        vec![
            grouped(self.stations),
            grouped(self.cap),
            grouped(self.runs),
            self.stable_rate.clone().unwrap_or(no_rate.into()) + &offered.unwrap_or_default(),
            not_stable.unwrap_or("-".into()),
            self.findings.len().to_string(),
            self.busiest.as_ref().map_or("-".into(), Busiest::to_string),
        ]
    }

    pub(super) fn has_found(&self, kind: FindingKind) -> bool {
        self.findings.iter().any(|finding| finding.kind == kind)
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
        self.findings.push_mut(finding)
    }

    /// Notes what `run` shows to be wrong, and returns it if it got to its end.
    pub(super) fn accept(&mut self, run: Observation) -> Result<Observation, Stop> {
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
            let finding = self.note(kind, &run.trial, format!("{what} in {failure}"));
            finding.failure = Some(failure);
            finding.stderr = Some(run.stderr);
            return Err(Stop::Failed);
        }
        let has_exceeded = run.summary.exceeded(Whose::Checked).is_some();
        if has_exceeded && !self.has_found(FindingKind::BoundFailed) {
            let what = format!("it exceeded a bound of {}", run.trial.scenario.algorithm);
            self.note(FindingKind::BoundFailed, &run.trial, what);
        }
        Ok(run)
    }
}
