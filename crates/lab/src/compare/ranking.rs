//! What the runs of a comparison add up to.

use channel_model::Fraction;
use channel_record::{Summary, WorstBattery};
use channel_report::Estimate;

use super::plan::{CandidateName, Unranked};
use crate::experiment::Observation;
use crate::interval::mean_with_interval;

/// What is kept of one sound run.
#[derive(Clone)]
pub(super) struct Figures {
    pub(super) command: String,
    pub(super) cap: u64,
    pub(super) injected: u64,
    delivered: u64,
    pub(super) queued: u64,
    mean_delay: Option<f64>,
    p99_of_injected: Option<u64>,
    round_seconds: Option<f64>,
    max_on: u64,
    /// The battery that drew most.
    battery: Option<WorstBattery>,
}

impl Figures {
    pub(super) fn of(run: &Observation) -> Figures {
        let Summary { scenario, metrics, power, .. } = &run.summary;
        Figures {
            command: run.trial.command(),
            cap: scenario.cap,
            injected: metrics.injected,
            delivered: metrics.delivered,
            queued: metrics.queued,
            mean_delay: metrics.delay.as_ref().map(|delay| delay.mean),
            p99_of_injected: metrics.p99_of_injected,
            round_seconds: scenario.seconds(1.0),
            max_on: metrics.energy.max_on,
            battery: power.as_ref().and_then(|power| power.worst),
        }
    }

    fn current_ua(&self) -> Option<f64> {
        Some(self.battery?.draw.current_ua)
    }
}

/// What the user needs. A row meets it only if each of its runs does.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    /// The longest delay in rounds, for 99% of the injected packets.
    pub(super) max_delay: Option<u64>,
    pub(super) min_delivery: Option<Fraction>,
}

impl Needs {
    pub(super) fn any(self) -> bool {
        self.max_delay.is_some() || self.min_delivery.is_some()
    }

    fn are_met_by(self, run: &Figures) -> bool {
        self.max_delay.is_none_or(|most| run.p99_of_injected.is_some_and(|delay| delay <= most))
            && self
                .min_delivery
                .is_none_or(|least| Fraction::new(run.delivered, run.injected) >= least)
    }
}

/// A candidate whose runs were all sound. A figure that some run lacks is `None`.
pub(super) struct Ranked {
    pub(super) name: CandidateName,
    /// The runs, in the order of their seeds.
    pub(super) runs: Vec<Figures>,
    pub(super) delivered: Estimate,
    /// The mean delay of the delivered packets, in seconds.
    pub(super) mean_delay: Option<Estimate>,
    /// The delay within which 99% of the injected packets arrived, in seconds.
    pub(super) p99_delay: Option<Estimate>,
    pub(super) current_ua: Estimate,
    /// The worst battery's lifetime, or `None` if no battery is drawn on.
    pub(super) lifetime_days: Option<Estimate>,
    /// How many of the runs met the needs.
    pub(super) met: usize,
    /// Whether no other row is as good in delivery, delay and lifetime, and better in one.
    pub(super) is_unbeaten: bool,
}

/// The mean of `values` with its interval, unless one is missing.
fn estimate(values: impl Iterator<Item = Option<f64>>) -> Option<Estimate> {
    let [mean, low, high] = mean_with_interval(&values.collect::<Option<Vec<_>>>()?);
    Some(Estimate { mean: mean?, interval: low.zip(high) })
}

impl Ranked {
    pub(super) fn new(name: CandidateName, runs: Vec<Figures>, needs: Needs) -> Ranked {
        let over = |of: fn(&Figures) -> Option<f64>| estimate(runs.iter().map(of));
        Ranked {
            name,
            delivered: over(|run| Some(run.delivered as f64 / run.injected as f64))
                .expect("there is a run"),
            mean_delay: over(|run| Some(run.mean_delay? * run.round_seconds?)),
            p99_delay: over(|run| Some(run.p99_of_injected? as f64 * run.round_seconds?)),
            current_ua: over(Figures::current_ua).expect("some station has a battery"),
            lifetime_days: over(|run| run.battery?.draw.lifetime_days),
            met: runs.iter().filter(|run| needs.are_met_by(run)).count(),
            is_unbeaten: false,
            runs,
        }
    }

    pub(super) fn meets_needs(&self) -> bool {
        self.met == self.runs.len()
    }

    pub(super) fn most_on(&self) -> u64 {
        self.runs.iter().map(|run| run.max_on).max().unwrap_or(0)
    }

    /// The station whose battery fared worst in any run.
    pub(super) fn worst_station(&self) -> Option<u64> {
        let batteries = self.runs.iter().rev().filter_map(|run| run.battery);
        let worst =
            batteries.max_by(|one, other| one.draw.current_ua.total_cmp(&other.draw.current_ua));
        Some(worst?.station.number())
    }

    /// Delivery, delay and lifetime, each so that more is better.
    pub(super) fn merits(&self) -> [f64; 3] {
        let [delay, days] = [self.p99_delay, self.lifetime_days]
            .map(|figure| figure.map_or(f64::INFINITY, |figure| figure.mean));
        [self.delivered.mean, -delay, days]
    }

    /// Whether these seeds show that this battery outlasts the other's. The runs are compared seed by
    /// seed, as the two had the same traffic and losses.
    pub(super) fn surely_outlasts(&self, other: &Ranked) -> bool {
        let pairs = self.runs.iter().zip(&other.runs);
        let saved =
            estimate(pairs.map(|(own, other)| Some(other.current_ua()? - own.current_ua()?)));
        saved.and_then(|saved| saved.interval).is_some_and(|(low, _)| low > 0.0)
    }
}

/// Whether `one` is as good as `other` in all merits, and better in some.
fn beats(one: [f64; 3], other: [f64; 3]) -> bool {
    one != other && one.iter().zip(&other).all(|(one, other)| one >= other)
}

pub(super) struct Ranking {
    /// The ranked candidates, with the longest-lived first.
    pub(super) rows: Vec<Ranked>,
    pub(super) unranked: Vec<Unranked>,
    pub(super) needs: Needs,
}

impl Ranking {
    pub(super) fn new(mut rows: Vec<Ranked>, unranked: Vec<Unranked>, needs: Needs) -> Ranking {
        rows.sort_by(|one, other| other.merits()[2].total_cmp(&one.merits()[2]));
        let merits = Vec::from_iter(rows.iter().map(Ranked::merits));
        for row in &mut rows {
            row.is_unbeaten = !merits.iter().any(|other| beats(*other, row.merits()));
        }
        Ranking { rows, unranked, needs }
    }

    /// The rows that meet the needs, if any are stated.
    pub(super) fn sufficient(&self) -> impl Iterator<Item = &Ranked> {
        self.rows.iter().filter(|row| self.needs.any() && row.meets_needs())
    }

    /// The longest-lived row that meets the needs.
    pub(super) fn choice(&self) -> Option<&Ranked> {
        self.sufficient().next()
    }

    pub(super) fn is_choice(&self, row: &Ranked) -> bool {
        self.choice().is_some_and(|choice| std::ptr::eq(choice, row))
    }
}
