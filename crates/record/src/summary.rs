//! The summary: enough to repeat and cite a run.

use std::fmt;

use channel_claims::{Bound, Quantity, Whose};
use channel_engine::{
    Dropped, Ending, Energy, Failure, FailureKind, Metrics, PortCounts, ROUND_LIMIT, WaitEnd,
};
use channel_model::Name;
use channel_scenario::{Scenario, Traffic};
use channel_traffic::Arrivals;
use serde::{Deserialize, Serialize};

use crate::power::{Power, radio_notes};
use crate::shortfall::{Shortfall, offers_less};
use crate::words::{beside, brief, clipped, grouped, percent, rounded};
use crate::{FORMAT, VERSION, claims, flaws, flows, live};

/// A run's scenario and results. It holds no wall-clock value and no operational flag.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    format: u32,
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
    /// The transmissions that a loss or an outage kept from their taker.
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
    /// Set if the run got to its end with much undelivered. It is among the notes.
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
            [delay.max, delay.p50, delay.p99].map(|it| scenario.seconds(it as f64));
        Some(DelaySeconds { max: max?, mean: scenario.seconds(delay.mean)?, p50: p50?, p99: p99? })
    }
}

/// The station that was on most, or the lowest of several.
#[derive(Clone, Debug, Serialize)]
pub struct Busiest {
    /// Its number.
    pub station: Name,
    /// Its endpoint, in a replay that has those.
    pub name: Option<String>,
    /// The share of the rounds in which it was on.
    pub share: f64,
    #[serde(skip)]
    percent: String,
}

impl Busiest {
    /// Of `energy` that was spent over `rounds`, unless there were none.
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
    /// Whether that is within the bound.
    pub holds: bool,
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
        Finding { holds: observed <= bound.most, bound, observed }
    }
}

/// A run's outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// It ran to its end with no violation, within every checked bound.
    Ok,
    /// A station broke a rule.
    Violation,
    /// A checked bound was exceeded, or one of the user's.
    BoundFailed,
    /// It could not go on.
    Stopped,
    /// A signal ended it.
    Interrupted,
    /// Its trace ends before its summary. Only an audit says this.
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
        Summary::new(scenario, ending.metrics.clone(), flaws::explained(scenario, ending))
    }

    /// Judges a run.
    pub fn new(scenario: &Scenario, metrics: Metrics, failure: Option<Failure>) -> Summary {
        let measured = metrics.measured.map(|load| scenario.measured_as(load));
        let (scenario, is_live) =
            (measured.as_ref().unwrap_or(scenario), scenario.channel.live.is_some());
        let bounds = scenario.claims.bounds.iter().map(|it| Finding::new(it.clone(), &metrics));
        let bounds = Vec::from_iter(bounds);
        let exceeded = bounds.iter().any(|it| !it.holds && it.bound.whose != Whose::Paper);
        let verdict = match failure.as_ref().map(|failure| failure.kind) {
            Some(FailureKind::Interrupted) => Verdict::Interrupted,
            Some(kind) if kind.is_violation() => Verdict::Violation,
            Some(_) => Verdict::Stopped,
            None if exceeded => Verdict::BoundFailed,
            None => Verdict::Ok,
        };
        let rounds = metrics.rounds_completed;
        let offering = Some(scenario.traffic_within(rounds)).filter(|rounds| *rounds > 0);
        let mut summary = Summary {
            format: FORMAT,
            version: VERSION.into(),
            scenario: scenario
                .with(|rules| rules.rounds = rules.rounds.filter(|_| !is_live).or(Some(rounds))),
            bounds,
            notes: Vec::new(),
            verdict,
            offered_rate: offering.map(|rounds| metrics.injected as f64 / rounds as f64),
            max_wait: metrics.waits().without_dropped(),
            longest_wait: metrics.waits().longest(),
            busiest: Busiest::of(scenario, &metrics.energy, rounds),
            delay_seconds: DelaySeconds::of(scenario, &metrics),
            dropped: metrics.dropped,
            missed: metrics.missed,
            jammed: metrics.jammed,
            power: Power::of(scenario, &metrics, rounds),
            ports: metrics.ports,
            shortfall: Shortfall::of(scenario, &metrics).filter(|_| failure.is_none()),
            metrics,
            failure,
        };
        summary.notes = summary.notes(scenario.rounds.is_none() && !is_live);
        summary
    }

    /// Whether a station gave up on an imperfect channel. That is the algorithm's failure, and would
    /// happen again.
    pub fn has_broken_down(&self) -> bool {
        let gave_up = self.failure.as_ref().is_some_and(|it| it.kind == FailureKind::StationGaveUp);
        gave_up && self.scenario.channel.flaws.any()
    }

    /// Says which packets the delays leave out.
    pub fn left_out(&self) -> String {
        let count = grouped(self.metrics.injected - self.metrics.delivered);
        let or_dropped = if self.dropped.total() > 0 { " or were dropped" } else { "" };
        format!("these leave out the {count} packets that still wait{or_dropped}")
    }

    /// Says how long a packet waited that was not delivered, if no delivered one took as long.
    pub fn undelivered_wait(&self) -> Option<String> {
        let wait = grouped(self.longest_wait);
        let time = beside(&self.scenario, self.longest_wait);
        match self.metrics.waits().longest_end() {
            WaitEnd::Delivered => None,
            WaitEnd::Queued => {
                Some(format!("the longest wait is at least {wait} rounds{time}, and not yet over"))
            }
            WaitEnd::Dropped => {
                Some(format!("a packet was dropped after waiting {wait} rounds{time}"))
            }
        }
    }

    /// The offered rate, if it is below the scenario's rate by more than rounding and chance.
    pub fn lower_offer(&self) -> Option<f64> {
        let rounds = self.scenario.traffic_within(self.metrics.rounds_completed) as f64;
        let allowed = self.scenario.load.rate.to_f64() * rounds;
        let is_less = offers_less(allowed, self.metrics.injected as f64);
        self.offered_rate.filter(|_| is_less && !self.scenario.measures_load())
    }

    /// Each bound once, with whether the paper prints it too. Those of both come as checked.
    pub fn distinct_bounds(&self) -> impl Iterator<Item = (&Finding, bool)> {
        self.bounds.iter().filter_map(|found| {
            let made_by = |whose| {
                let mut bounds = self.bounds.iter().map(|other| &other.bound);
                bounds.any(|other| other.whose == whose && other.formula == found.bound.formula)
            };
            let is_repeat = found.bound.whose == Whose::Paper && made_by(Whose::Checked);
            (!is_repeat).then(|| (found, made_by(Whose::Paper)))
        })
    }

    /// The first of the bounds that are `whose` that the run exceeded.
    pub fn exceeded(&self, whose: Whose) -> Option<&Finding> {
        self.bounds.iter().find(|found| !found.holds && found.bound.whose == whose)
    }

    /// What became of the bounds that the run is held to, as the end of a sentence.
    pub fn bounds_outcome(&self) -> &'static str {
        let has = |whose| self.bounds.iter().any(|found| found.bound.whose == whose);
        match (has(Whose::Checked), has(Whose::Yours)) {
            _ if self.exceeded(Whose::Checked).is_some() => "a checked bound was exceeded",
            _ if self.exceeded(Whose::Yours).is_some() => "this run refutes your bound",
            (true, true) => "every checked bound holds, and so do yours",
            (true, false) => "every checked bound holds",
            (false, true) => "your bounds hold in this run",
            (false, false) => "no checked bound applies to this run",
        }
    }

    /// The tightest bound on `what` of those that are `whose`.
    pub fn tightest(&self, what: Quantity, whose: Whose) -> Option<&Bound> {
        let bounds = self.bounds.iter().map(|found| &found.bound);
        let bounds = bounds.filter(|bound| (bound.what, bound.whose) == (what, whose));
        bounds.min_by(|one, other| one.limit.total_cmp(&other.limit))
    }

    fn notes(&self, until_delivered: bool) -> Vec<String> {
        let Summary { scenario, metrics, .. } = self;
        let mut notes = scenario.replay().map_or(Vec::new(), |replay| replay.warnings.clone());
        notes.extend(flows::notes(scenario));
        notes.extend(flaws::notes(scenario));
        notes.extend(claims::notes(scenario));
        notes.extend(radio_notes(scenario));
        notes.extend(live::notes(&self.scenario, self.ports));
        let (algorithm, rate) = (&scenario.algorithm, brief(scenario.load.rate));
        if let Some(rates) = scenario.claims.rates.filter(|it| !it.contains(scenario.load.rate)) {
            let result = match scenario.channel.flaws.queue_capacity {
                Some(_) => "queues may overflow",
                None => "the queue may grow without limit",
            };
            notes.push(format!(
                "rate {rate} is beyond what {algorithm} can carry under all traffic ({rates}), so \
                 {result}"
            ));
        }
        if self.failure.is_none() {
            if let Some(replay) = scenario.replay().filter(|it| metrics.injected < it.packets) {
                let left = grouped(replay.packets - metrics.injected);
                notes.push(format!("the run ended before the last {left} of the replay's packets"));
            }
            if until_delivered && metrics.queued > 0 {
                let limit = grouped(ROUND_LIMIT.0);
                notes.push(format!(
                    "not all was delivered in {limit} rounds; give --rounds to run longer"
                ));
            }
        }
        if let Some(offered) = self.lower_offer() {
            let why = match &scenario.traffic {
                Traffic::Generated(recipe) if recipe.bursts.is_some() => ", as it pauses",
                Traffic::Generated(recipe) if recipe.arrivals == Arrivals::Poisson => {
                    ", as Poisson arrivals beyond the burst are left out; a larger --burst lets more in"
                }
                _ => "",
            };
            let offered = rounded(offered);
            notes.push(format!("the traffic offered a rate of {offered}, and not {rate}{why}"));
        }
        notes.extend(self.shortfall.as_ref().map(Shortfall::to_string));
        notes
    }
}
