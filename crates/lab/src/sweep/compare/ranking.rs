//! What the runs of a comparison add up to.

use channel_model::Fraction;
use channel_report::Estimate;

use crate::sweep::interval::mean_with_interval;
use crate::sweep::row::Row;

/// What the user needs. A row meets it only if each of its runs does.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    /// In rounds, for 99% of the injected packets.
    pub(super) max_delay: Option<u64>,
    pub(super) min_delivery: Option<Fraction>,
}

impl Needs {
    pub(super) fn any(self) -> bool {
        self.max_delay.is_some() || self.min_delivery.is_some()
    }

    fn are_met_by(self, run: &Row) -> bool {
        self.max_delay.is_none_or(|most| run.p99_of_injected.is_some_and(|delay| delay <= most))
            && self.min_delivery.is_none_or(|it| Fraction::new(run.delivered, run.injected) >= it)
    }
}

/// An algorithm that has no figures, and why.
#[derive(Clone)]
pub(super) struct Unranked {
    pub(super) algorithm: String,
    pub(super) tuning: String,
    pub(super) reason: String,
    /// Set if a run broke: the command that repeats it.
    pub(super) command: Option<String>,
}

/// An algorithm whose runs were all sound. A figure that some run lacks is `None`.
pub(super) struct Ranked {
    pub(super) algorithm: String,
    pub(super) tuning: String,
    /// By seed.
    pub(super) runs: Vec<Row>,
    pub(super) delivered: Estimate,
    /// In seconds, of the delivered packets.
    pub(super) mean_delay: Option<Estimate>,
    /// In seconds, of the injected packets.
    pub(super) p99_delay: Option<Estimate>,
    pub(super) current_ua: Estimate,
    /// `None` if no battery is drawn on.
    pub(super) lifetime_days: Option<Estimate>,
    /// In how many runs it met the needs.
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
    fn new(algorithm: String, tuning: String, runs: Vec<Row>, needs: Needs) -> Ranked {
        let over = |of: fn(&Row) -> Option<f64>| estimate(runs.iter().map(of));
        Ranked {
            algorithm,
            tuning,
            delivered: over(|run| Some(run.delivered as f64 / run.injected as f64))
                .expect("there is a run"),
            mean_delay: over(|run| Some(run.mean_delay? * run.round_seconds?)),
            p99_delay: over(|run| Some(run.p99_of_injected? as f64 * run.round_seconds?)),
            current_ua: over(|run| run.current_ua).expect("some station has a battery"),
            lifetime_days: over(|run| run.lifetime_days),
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
        let current = |run: &Row| run.current_ua.unwrap_or(0.0);
        self.runs.iter().rev().max_by(|a, b| current(a).total_cmp(&current(b)))?.battery_station
    }

    /// Delivery, delay and lifetime, each so that more is better.
    pub(super) fn merits(&self) -> [f64; 3] {
        let [delay, days] =
            [self.p99_delay, self.lifetime_days].map(|it| it.map_or(f64::INFINITY, |it| it.mean));
        [self.delivered.mean, -delay, days]
    }

    /// Whether these seeds show that its battery outlasts the other's. They are compared seed by
    /// seed, as the two had the same traffic and losses.
    pub(super) fn surely_outlasts(&self, other: &Ranked) -> bool {
        let pairs = self.runs.iter().zip(&other.runs);
        let saved = estimate(pairs.map(|(own, other)| Some(other.current_ua? - own.current_ua?)));
        saved.and_then(|saved| saved.interval).is_some_and(|(low, _)| low > 0.0)
    }
}

/// Whether `one` is as good as `other` in all merits, and better in some.
fn beats(one: [f64; 3], other: [f64; 3]) -> bool {
    one != other && one.iter().zip(&other).all(|(one, other)| one >= other)
}

pub(super) struct Ranking {
    /// The longest-lived first.
    pub(super) rows: Vec<Ranked>,
    pub(super) unranked: Vec<Unranked>,
    pub(super) needs: Needs,
}

impl Ranking {
    /// `sound` has each algorithm's name, its tuning and its runs.
    pub(super) fn new(
        sound: Vec<(String, String, Vec<Row>)>,
        unranked: Vec<Unranked>,
        needs: Needs,
    ) -> Ranking {
        let rows =
            sound.into_iter().map(|(name, tuning, runs)| Ranked::new(name, tuning, runs, needs));
        let mut rows = Vec::from_iter(rows);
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

    /// The longest-lived of those.
    pub(super) fn choice(&self) -> Option<&Ranked> {
        self.sufficient().next()
    }
}
