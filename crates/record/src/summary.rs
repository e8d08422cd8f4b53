//! The summary: enough to repeat and cite a run.

use std::fmt;

use channel_claims::{Bound, Quantity, Whose};
use channel_engine::{Dropped, Ending, Energy, Failure, FailureKind, Metrics, PortCounts};
use channel_model::{Name, Round};
use channel_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::flows::FlowResult;
use crate::power::Power;
use crate::shortfall::Shortfall;
use crate::words::{clipped, percent};
use crate::{FORMAT, VERSION, impairments, notes};

/// A run's scenario and results. It holds no wall-clock value and no operational flag.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    format: u64,
    pub(crate) version: String,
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
    /// The packets injected for each round that the traffic lasted. The bucket only limits this.
    pub offered_rate: Option<f64>,
    /// The longest wait of a packet that was delivered or is still queued.
    pub max_wait: u64,
    /// The station that was on most.
    pub busiest: Option<Busiest>,
    /// The delays in seconds, if a round has a length.
    pub delay_seconds: Option<DelaySeconds>,
    /// The packets that are neither delivered nor queued.
    pub dropped: Dropped,
    /// The transmissions that a loss or an outage kept from their receiver.
    pub missed: u64,
    /// The rounds that were jammed while somebody was on.
    pub jammed: u64,
    /// Currents and lifetimes, if the scenario has a radio.
    pub power: Option<Power>,
    /// What became of the IP packets, if the run is live.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ports: Option<PortCounts>,
    /// The longest wait of any packet: delivered, still queued or dropped.
    pub longest_wait: u64,
    /// What became of each flow's packets. Filled in by whoever saw the run's rounds.
    pub flow_results: Vec<FlowResult>,
    /// Set if the run got to its end with much undelivered. The notes tell of it too.
    #[serde(skip)]
    pub shortfall: Option<Shortfall>,
}

/// The delivered packets' delays in seconds.
#[derive(Clone, Copy, Debug, Serialize)]
#[allow(missing_docs, reason = "they are those of the delays in rounds")]
pub struct DelaySeconds {
    pub max: f64,
    pub mean: f64,
    pub p50: f64,
    pub p99: f64,
}

impl DelaySeconds {
    fn of(scenario: &Scenario, metrics: &Metrics) -> Option<DelaySeconds> {
        let delay = metrics.delay.as_ref()?;
        let [max, p50, p99] =
            [delay.max, delay.p50, delay.p99].map(|rounds| scenario.seconds(rounds as f64));
        Some(DelaySeconds { max: max?, mean: scenario.seconds(delay.mean)?, p50: p50?, p99: p99? })
    }
}

/// The station that was on most, or the lowest of several.
#[derive(Clone, Debug, Serialize)]
pub struct Busiest {
    /// The station's number.
    pub station: Name,
    /// The station's endpoint, in a replay that has those.
    pub name: Option<String>,
    /// The share of the rounds in which the station was on.
    pub share: f64,
    #[serde(skip)]
    percent: String,
}

impl Busiest {
    /// The busiest station by the `energy` that was spent over `rounds`, unless there were none.
    pub fn of(scenario: &Scenario, energy: &Energy, rounds: u64) -> Option<Busiest> {
        let stations =
            Name::all(scenario.stations).map(|name| (name, energy.per_station[name.index()]));
        let (station, on) = stations.rev().max_by_key(|(_, on)| *on).filter(|_| rounds > 0)?;
        let name = scenario.endpoint(station).map(String::from);
        Some(Busiest {
            station,
            name,
            share: on as f64 / rounds as f64,
            percent: percent(on, rounds),
        })
    }
}

impl fmt::Display for Busiest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map(|name| format!(" ({})", clipped(name, 48)));
        let Busiest { station, percent, .. } = self;
        write!(f, "station {station}{}, on {percent} of the time", name.unwrap_or_default())
    }
}

/// A bound beside what the run showed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// The bound.
    #[serde(flatten)]
    pub bound: Bound,
    /// The largest value seen.
    pub observed: u64,
    /// Whether the bound holds in the run. `None` if the run kept within it, but was too short to
    /// test it or did not get to its end.
    pub holds: Option<bool>,
}

/// The largest value of `what` in a run. A packet that still waits, or was dropped, counts with its age.
pub fn largest(what: Quantity, metrics: &Metrics) -> u64 {
    match what {
        Quantity::Queue => metrics.max_queue,
        Quantity::Delay => metrics.waits().longest(),
        Quantity::Hops => metrics.max_hops.into(),
    }
}

impl Finding {
    /// Holds a run's `metrics` against `bound`.
    pub fn new(bound: Bound, metrics: &Metrics) -> Finding {
        let observed = largest(bound.what, metrics);
        let is_too_short = !bound.is_within_reach(metrics.rounds_completed, metrics.injected);
        let holds = Some(observed <= bound.most).filter(|holds| !(*holds && is_too_short));
        Finding { bound, observed, holds }
    }

    /// Whether the run exceeded the bound.
    pub fn is_exceeded(&self) -> bool {
        self.holds == Some(false)
    }

    /// Whether the run exceeded a bound that it is held to. The paper's unchecked ones are not.
    pub(crate) fn fails_the_run(&self) -> bool {
        self.is_exceeded() && self.bound.whose != Whose::Paper
    }
}

/// A run's outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// The run came to its end with no violation, within every checked bound.
    Ok,
    /// A station broke a rule.
    Violation,
    /// A checked bound was exceeded, or one of the user's.
    BoundFailed,
    /// The run could not go on.
    Stopped,
    /// A signal ended the run.
    Interrupted,
    /// The run's trace ends before its summary. Only an audit says this.
    CutShort,
}

impl Verdict {
    /// Whether the algorithm broke a rule or a bound.
    pub fn is_failure(self) -> bool {
        matches!(self, Verdict::Violation | Verdict::BoundFailed)
    }
}

impl Summary {
    /// Judges a run that has just ended.
    pub fn of(scenario: &Scenario, ending: &Ending) -> Summary {
        Summary::new(scenario, ending.metrics.clone(), impairments::explained(scenario, ending))
    }

    /// Judges a run.
    pub fn new(scenario: &Scenario, metrics: Metrics, failure: Option<Failure>) -> Summary {
        let measured = metrics.measured.map(|load| scenario.measured_as(load));
        let scenario = measured.as_ref().unwrap_or(scenario);
        let bounds = scenario.bounds();
        let rounds = metrics.rounds_completed;
        // A live run may end sooner than it had to.
        let length = scenario.rounds.filter(|_| scenario.channel.live.is_none()).unwrap_or(rounds);
        let offering = scenario.traffic_within(rounds);
        let shortfall = Shortfall::of(scenario, &metrics).filter(|_| failure.is_none());
        let mut notes = notes::of_run(scenario, &metrics, failure.is_none());
        notes.extend(shortfall.iter().map(Shortfall::to_string));
        notes.extend(notes::port_hold(scenario, &metrics));
        let mut summary = Summary {
            format: FORMAT,
            version: VERSION.into(),
            scenario: scenario.with_rounds(length),
            bounds: bounds.map(|bound| Finding::new(bound, &metrics)).collect(),
            notes,
            verdict: Verdict::Ok,
            offered_rate: (offering > 0).then(|| metrics.injected as f64 / offering as f64),
            max_wait: metrics.waits().without_dropped(),
            longest_wait: metrics.waits().longest(),
            busiest: Busiest::of(scenario, &metrics.energy, rounds),
            delay_seconds: DelaySeconds::of(scenario, &metrics),
            dropped: metrics.dropped,
            missed: metrics.missed,
            jammed: metrics.jammed,
            power: Power::of(scenario, &metrics, Round(0)),
            flow_results: Vec::new(),
            ports: metrics.ports,
            shortfall,
            metrics,
            failure,
        };
        summary.judge();
        summary
    }

    /// Sets the verdict that follows from the failure and the bounds.
    pub(crate) fn judge(&mut self) {
        if self.failure.is_some() {
            self.leave_bounds_open();
        }
        self.verdict = match self.failure.as_ref().map(|failure| failure.kind) {
            Some(FailureKind::Interrupted) => Verdict::Interrupted,
            Some(kind) if kind.is_violation() => Verdict::Violation,
            Some(_) => Verdict::Stopped,
            None if self.bounds.iter().any(Finding::fails_the_run) => Verdict::BoundFailed,
            None => Verdict::Ok,
        };
    }

    /// A run that did not get to its end decides only the bounds that it had exceeded.
    pub(crate) fn leave_bounds_open(&mut self) {
        for found in &mut self.bounds {
            found.holds.take_if(|holds| *holds);
        }
    }

    /// Whether the traffic fell short of its rate by more than rounding and chance.
    pub fn offers_less(&self) -> bool {
        notes::lower_offer(&self.scenario, &self.metrics).is_some()
    }

    /// The notes as one text, such as a table's cell holds.
    pub fn notes_text(&self) -> String {
        self.notes.join(". ")
    }

    /// Whether a station gave up on an imperfect channel. That is the algorithm's failure, and would
    /// happen again.
    pub fn has_broken_down(&self) -> bool {
        let kind = self.failure.as_ref().map(|failure| failure.kind);
        kind == Some(FailureKind::StationGaveUp) && self.scenario.channel.impairments.any()
    }

    /// Each bound once, with whether the paper prints it too. Those of both come as checked.
    pub fn distinct_bounds(&self) -> impl Iterator<Item = (&Finding, bool)> {
        self.bounds.iter().filter_map(|found| match (found.bound.whose, found.bound.is_shared) {
            (Whose::Paper, true) => None,
            (whose, is_shared) => Some((found, is_shared || whose == Whose::Paper)),
        })
    }

    /// The first of the bounds that are `whose` that the run exceeded.
    pub fn exceeded(&self, whose: Whose) -> Option<&Finding> {
        self.bounds.iter().find(|found| found.is_exceeded() && found.bound.whose == whose)
    }

    /// The tightest bound on `what` of those that are `whose`.
    pub fn tightest(&self, what: Quantity, whose: Whose) -> Option<&Bound> {
        let bounds = self.bounds.iter().map(|found| &found.bound);
        let bounds = bounds.filter(|bound| (bound.what, bound.whose) == (what, whose));
        bounds.min_by(|one, other| one.limit.total_cmp(&other.limit))
    }
}
