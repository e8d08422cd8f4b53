//! What the runs of a comparison add up to.

use channel_record::flows::Tally;
use channel_record::{Summary, WorstBattery};
use channel_report::Estimate;

use super::needs::{Check, Needs, Standing, is_steady};
use super::plan::{Candidate, Plan, Unranked};
use crate::experiment::Observation;
use crate::interval::mean_with_interval;

/// What is kept of one sound run.
pub(super) struct Figures {
    pub(super) command: String,
    pub(super) cap: u64,
    pub(super) rounds: u64,
    pub(super) injected: u64,
    delivered: u64,
    pub(super) queued: u64,
    /// In seconds, as is the next.
    mean_delay: Option<f64>,
    p99_delay: Option<f64>,
    max_on: u64,
    /// The battery that drew most.
    battery: Option<WorstBattery>,
    /// By flow.
    tallies: Vec<Tally>,
    /// Whether the queue was much longer in the run's second half than before.
    has_grown: bool,
}

impl Figures {
    pub(super) fn of(run: &Observation, tallies: Vec<Tally>) -> Figures {
        let Summary { scenario, metrics, power, delay_seconds, .. } = &run.summary;
        let [_, earlier, later] = run.judgement.means;
        Figures {
            command: run.trial.command(),
            cap: scenario.cap,
            rounds: scenario.horizon(),
            injected: metrics.injected,
            delivered: metrics.delivered,
            queued: metrics.queued,
            mean_delay: delay_seconds.map(|delay| delay.mean),
            p99_delay: metrics.p99_of_injected.and_then(|delay| scenario.seconds(delay as f64)),
            max_on: metrics.energy.max_on,
            battery: power.as_ref().and_then(|power| power.worst),
            tallies,
            has_grown: later > 1.4 * earlier + 4.0,
        }
    }

    fn current_ua(&self) -> Option<f64> {
        Some(self.battery?.draw.current_ua)
    }
}

/// A candidate whose runs were all sound. A figure that some run lacks is `None`.
pub(super) struct Ranked {
    pub(super) candidate: Candidate,
    /// The runs, in the order of their seeds.
    pub(super) runs: Vec<Figures>,
    /// Each flow's packets in all runs together.
    pub(super) tallies: Vec<Tally>,
    pub(super) delivered: Estimate,
    /// The mean delay of the delivered packets, in seconds.
    pub(super) mean_delay: Option<Estimate>,
    /// The delay within which 99% of the injected packets arrived, in seconds.
    pub(super) p99_delay: Option<Estimate>,
    pub(super) current_ua: Estimate,
    /// The worst battery's lifetime, or `None` if no battery is drawn on.
    pub(super) lifetime_days: Option<Estimate>,
    /// Whether the queue grew in every run. The drain then hides an overload.
    pub(super) falls_behind: bool,
    /// The needs of the traffic.
    pub(super) checks: Vec<Check>,
    /// The need of `--min-lifetime`.
    pub(super) lifetime: Option<Check>,
}

/// The mean of `values` with its interval, unless one is missing.
fn estimate(values: impl Iterator<Item = Option<f64>>) -> Option<Estimate> {
    let [mean, low, high] = mean_with_interval(&values.collect::<Option<Vec<_>>>()?);
    Some(Estimate { mean: mean?, interval: low.zip(high) })
}

impl Ranked {
    pub(super) fn new(candidate: Candidate, runs: Vec<Figures>, plan: &Plan) -> Ranked {
        let mut tallies = runs[0].tallies.clone();
        for run in &runs[1..] {
            for (all, one) in tallies.iter_mut().zip(&run.tallies) {
                all.merge(one);
            }
        }
        let mut checks = Vec::from_iter(plan.needs.of_flows.iter().map(|need| {
            need.check(&tallies[need.flow], runs.iter().map(|run| &run.tallies[need.flow]))
        }));
        let falls_behind = is_steady(&plan.scenario) && runs.iter().all(|run| run.has_grown);
        if falls_behind {
            let text = "keeping up with the traffic (its queue grows)";
            checks.push(Check::other(text.into(), Standing::Missed, 10.0));
        }
        let of_packets = |figure: fn(&Figures) -> Option<f64>| {
            estimate(runs.iter().filter(|run| run.injected > 0).map(figure))
        };
        let lifetime_days = estimate(runs.iter().map(|run| run.battery?.draw.lifetime_days));
        Ranked {
            candidate,
            tallies,
            delivered: of_packets(|run| Some(run.delivered as f64 / run.injected as f64))
                .unwrap_or(Estimate { mean: 1.0, interval: None }),
            mean_delay: of_packets(|run| run.mean_delay),
            p99_delay: of_packets(|run| run.p99_delay),
            current_ua: estimate(runs.iter().map(Figures::current_ua))
                .expect("a station has a battery"),
            lifetime_days,
            falls_behind,
            checks,
            lifetime: plan.needs.check_lifetime(lifetime_days),
            runs,
        }
    }

    /// The need that is furthest from being met, unless all are met.
    pub(super) fn worst_check(&self) -> Option<&Check> {
        let unmet = self
            .checks
            .iter()
            .chain(&self.lifetime)
            .filter(|check| check.standing != Standing::Met);
        unmet.min_by(|one, other| {
            one.standing.cmp(&other.standing).then(other.used.total_cmp(&one.used))
        })
    }

    pub(super) fn standing(&self) -> Standing {
        self.worst_check().map_or(Standing::Met, |check| check.standing)
    }

    /// In how many runs each flow's own packets met its needs.
    pub(super) fn runs_meeting(&self, needs: &Needs) -> usize {
        let meets = |run: &&Figures| {
            needs.of_flows.iter().all(|need| need.is_met_in(&run.tallies[need.flow]))
        };
        self.runs.iter().filter(meets).count()
    }

    /// What the choice is made by, of which less is better: the current, or with `--min-lifetime` the
    /// 99% delay. A row that delivers less than 99% comes after all others, by its mean delay.
    pub(super) fn cost(&self, needs: &Needs) -> f64 {
        match (needs.min_days, self.p99_delay) {
            (None, _) => self.current_ua.mean,
            (_, Some(delay)) => delay.mean,
            (_, None) => 1e12 * self.mean_delay.map_or(1e12, |delay| delay.mean),
        }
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
    fn merits(&self) -> [f64; 3] {
        let [delay, days] = [self.p99_delay, self.lifetime_days]
            .map(|figure| figure.map_or(f64::INFINITY, |figure| figure.mean));
        [self.delivered.mean, -delay, days]
    }

    /// Whether these seeds show that this row costs less than the other. The runs are compared seed by
    /// seed, as the two had the same traffic and losses.
    pub(super) fn surely_beats(&self, other: &Ranked, needs: &Needs) -> bool {
        let cost = |run: &Figures| match needs.min_days {
            Some(_) => run.p99_delay.or(Some(1e12)),
            None => run.current_ua(),
        };
        let pairs = self.runs.iter().zip(&other.runs);
        let saved = estimate(pairs.map(|(own, other)| Some(cost(other)? - cost(own)?)));
        saved.and_then(|saved| saved.interval).is_some_and(|(low, _)| low > 0.0)
    }
}

/// The results of a comparison.
pub(super) struct Ranking<'a> {
    pub(super) plan: &'a Plan,
    /// The ranked candidates, with the longest-lived first.
    pub(super) rows: Vec<Ranked>,
    pub(super) unranked: Vec<Unranked>,
    /// What was searched for each algorithm, in words.
    pub(super) searched: Vec<String>,
}

impl Ranking<'_> {
    /// Whether no other row is as good as `row` in delivery, delay and lifetime, and better in one.
    pub(super) fn is_unbeaten(&self, row: &Ranked) -> bool {
        let own = row.merits();
        let beats = |other: [f64; 3]| {
            other != own && other.iter().zip(&own).all(|(other, own)| other >= own)
        };
        !self.rows.iter().map(Ranked::merits).any(beats)
    }

    /// The rows in the order in which they would be chosen.
    pub(super) fn by_cost(&self) -> Vec<&Ranked> {
        let mut rows = Vec::from_iter(&self.rows);
        rows.sort_by(|one, other| {
            one.cost(&self.plan.needs).total_cmp(&other.cost(&self.plan.needs))
        });
        rows
    }

    /// Whether the traffic is a replay of less than half of its file, and so says little of the network.
    pub(super) fn skips_most(&self) -> bool {
        self.plan.scenario.replay().is_some_and(|replay| replay.skipped.total() > replay.packets)
    }

    /// The best row that meets the needs.
    pub(super) fn choice(&self) -> Option<&Ranked> {
        let may_choose = self.plan.needs.any() && !self.skips_most();
        self.by_cost().into_iter().find(|row| may_choose && row.standing() == Standing::Met)
    }

    /// If no row meets the needs: the best that is undecided, or else the one that misses by least.
    pub(super) fn nearest(&self) -> Option<&Ranked> {
        if !self.plan.needs.any() || self.skips_most() || self.choice().is_some() {
            return None;
        }
        let distance = |row: &Ranked| match row.worst_check() {
            Some(check) if check.standing == Standing::Missed || check.used > 1.0 => check.used,
            _ => 0.0,
        };
        self.by_cost().into_iter().min_by(|one, other| distance(one).total_cmp(&distance(other)))
    }

    pub(super) fn is_choice(&self, row: &Ranked) -> bool {
        self.choice().is_some_and(|choice| std::ptr::eq(choice, row))
    }

    /// The seeds of the row that had most.
    pub(super) fn seeds(&self) -> Vec<u64> {
        let most = self.rows.iter().map(|row| row.runs.len() as u64).max().unwrap_or(0);
        (0..most).map(|count| self.plan.scenario.seed.wrapping_add(count)).collect()
    }
}
