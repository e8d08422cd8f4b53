//! The summary: enough to repeat and cite a run.

use channel_claims::{Bound, Quantity, Size, Whose};
use channel_engine::{Failure, FailureKind, Metrics};
use channel_model::Load;
use channel_scenario::{REPLAY_ROUND_LIMIT, Scenario, Traffic};
use serde::Serialize;

use crate::console::Status;
use crate::grouped;

/// The version of the summary's and the trace's format.
pub(crate) const FORMAT: u32 = 1;
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A run's scenario and results. It holds no wall-clock value and no operational flag.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    format: u32,
    version: &'static str,
    /// Every value used.
    #[serde(flatten)]
    pub scenario: Scenario,
    /// What was measured.
    #[serde(flatten)]
    pub metrics: Metrics,
    /// The bounds that apply.
    pub bounds: Vec<Finding>,
    /// What a reader should know before trusting the numbers.
    pub notes: Vec<String>,
    /// What stopped the run, unless it ran to its end.
    pub failure: Option<Failure>,
    /// The outcome in a word.
    pub verdict: Verdict,
}

/// A bound beside what the run showed.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Finding {
    /// The bound.
    #[serde(flatten)]
    pub bound: Bound,
    /// The largest value seen.
    pub observed: u64,
    /// Whether that is within the bound.
    pub holds: bool,
}

/// A run's outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// It ran to its end with no violation, within every checked bound.
    Ok,
    /// A station broke a rule.
    Violation,
    /// A checked bound was exceeded.
    BoundFailed,
    /// It could not go on.
    Stopped,
    /// A signal ended it.
    Interrupted,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Status {
        match verdict {
            Verdict::Ok => Status::Clean,
            Verdict::Violation | Verdict::BoundFailed => Status::Failed,
            Verdict::Stopped => Status::Stopped,
            Verdict::Interrupted => Status::Interrupted,
        }
    }
}

/// The bounds that apply to a run beside what it showed, and its verdict.
pub(crate) fn judge(
    algorithm: &str,
    size: Size,
    load: Load,
    metrics: &Metrics,
    failure: Option<&Failure>,
) -> (Vec<Finding>, Verdict) {
    let bounds = channel_claims::find(algorithm).map(|claims| claims.bounds(size, load));
    let findings = bounds.into_iter().flatten().map(|bound| {
        let observed = match bound.what {
            Quantity::Queue => metrics.max_queue,
            Quantity::Delay => metrics.worst_delay(),
            Quantity::Hops => metrics.max_hops.into(),
        };
        Finding { holds: observed <= bound.most, bound, observed }
    });
    let bounds: Vec<_> = findings.collect();
    let exceeded = bounds.iter().any(|found| !found.holds && found.bound.whose == Whose::Checked);
    let verdict = match failure.map(|failure| failure.kind) {
        Some(FailureKind::Interrupted) => Verdict::Interrupted,
        Some(kind) if kind.is_violation() => Verdict::Violation,
        Some(_) => Verdict::Stopped,
        None if exceeded => Verdict::BoundFailed,
        None => Verdict::Ok,
    };
    (bounds, verdict)
}

impl Summary {
    /// Judges a run.
    pub fn new(scenario: &Scenario, metrics: Metrics, failure: Option<Failure>) -> Summary {
        let (bounds, verdict) =
            judge(&scenario.algorithm, scenario.size(), scenario.load, &metrics, failure.as_ref());
        let notes = notes(scenario, &metrics, failure.is_none());
        let rounds = scenario.rounds.or(Some(metrics.rounds_completed));
        let scenario = Scenario { rounds, ..scenario.clone() };
        Summary {
            format: FORMAT,
            version: VERSION,
            scenario,
            metrics,
            bounds,
            notes,
            failure,
            verdict,
        }
    }
}

fn notes(scenario: &Scenario, metrics: &Metrics, finished: bool) -> Vec<String> {
    let mut notes = match &scenario.traffic {
        Traffic::Replay(replay) => replay.warnings.clone(),
        Traffic::Generated(_) => Vec::new(),
    };
    let (algorithm, rate) = (&scenario.algorithm, scenario.load.rate);
    if let Some(rates) = scenario.claims().and_then(|claims| claims.rates(scenario.size()))
        && !rates.contains(rate)
    {
        notes.push(format!(
            "rate {rate} is beyond what {algorithm} can carry under all traffic ({rates}), so the \
             queue may grow without limit"
        ));
    }
    if !finished {
        return notes;
    }
    if let Traffic::Replay(replay) = &scenario.traffic
        && metrics.injected < replay.packets
    {
        let left = grouped(replay.packets - metrics.injected);
        notes.push(format!("the run ended before the last {left} of the replay's packets"));
    }
    if scenario.rounds.is_none() && metrics.queued > 0 {
        let limit = grouped(REPLAY_ROUND_LIMIT.0);
        notes.push(format!("not all was delivered in {limit} rounds; give --rounds to run longer"));
    } else if metrics.delivered == 0 && metrics.injected > 0 {
        notes.push("nothing was delivered; the algorithm may need more --rounds".into());
    }
    notes
}
