//! Makes the runs behind one row of a sweep.

use channel_claims::{Quantity, Whose};
use channel_engine::{Meter, Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_record::words::grouped;
use channel_record::{Busiest, Power, Summary, VERSION, Verdict};
use channel_scenario::{Grid, Key, Scenario, Settings, Traffic, default_queue_limit};

use super::row::{Row, ratio};
use crate::error::Result;
use crate::runner::Runner;
use crate::stability::{
    Growth, Judgement, QueueSum, Stability, first_horizon, highest_stable, rounds_for, settle,
};
use crate::standings::Standings;

/// The lowest rate that bisection tries is 2 to the minus this.
const MAX_HALVINGS: u64 = 20;

/// Measures the rounds after the warm-up, and the growth of the queue in all.
struct Steady {
    warm_up: u64,
    meter: Meter,
    queue: QueueSum,
    growth: Growth,
}

impl Observer for Steady {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.queue.add(record);
        if record.round.0 >= self.warm_up {
            self.meter.add(record);
        }
        self.growth.round(record)
    }
}

/// One combination of a sweep with one seed.
pub(super) struct Experiment<'a> {
    pub(super) runner: &'a Runner,
    pub(super) grid: &'a Grid,
    pub(super) scenario: &'a Scenario,
    pub(super) settings: Settings,
    /// What its runs so far say of the user's claims.
    pub(super) standings: Standings,
}

impl Experiment<'_> {
    pub(super) fn row(&mut self) -> Result<Row> {
        if let Some(steps) = self.grid.bisect {
            return self.bisect(steps);
        }
        let mut settings = self.settings.clone();
        let (mut row, mut judged) = self.measure(&settings, self.scenario.horizon())?;
        if !self.settings.has(Key::Rounds) && self.scenario.replay().is_none() && !row.has_failed()
        {
            judged = self.judge_by_longer_runs(&mut row, judged)?;
            settings.set(Key::Rounds, judged.rounds);
        }
        self.conclude(row, judged, &settings)
    }

    /// Gives `row` the verdict on stability, which the run of `settings` gave.
    fn conclude(&mut self, row: Row, judged: Judgement, settings: &Settings) -> Result<Row> {
        if self.scenario.claims.your_rates.is_some() {
            let scenario = self.runner.resolve(settings)?;
            self.standings.add_growth(&scenario, &judged, || self.runner.command(settings));
        }
        let Judgement { stability, rounds, rounds_to_decide, .. } = judged;
        Ok(Row { stability, judged_rounds: Some(rounds), rounds_to_decide, ..row })
    }

    /// The row keeps its own figures, and is told if one of the longer runs fails.
    fn judge_by_longer_runs(&mut self, row: &mut Row, mut judged: Judgement) -> Result<Judgement> {
        let usual = default_queue_limit(self.scenario.channel.content_bytes);
        let limit = if self.settings.has(Key::QueueLimit) {
            self.scenario.channel.queue_limit.max(usual / 16)
        } else {
            usual / 3
        };
        let (mut settings, budget) = (self.settings.clone(), self.runner.budget());
        let mut run = |rounds| -> Result<Judgement> {
            let mut growth = Growth::new(rounds);
            let summary = self.runner.result(
                settings.set(Key::Rounds, rounds).set(Key::QueueLimit, limit),
                &mut growth,
            )?;
            self.standings.add_run(&summary, || self.runner.command(&settings));
            if let Some(why) = failure(&summary).filter(|_| row.failure.is_none()) {
                let rounds = grouped(rounds);
                row.failure = Some(format!("in a longer run, of {rounds} rounds: {why}"));
            }
            Ok(growth.judge(&summary))
        };
        if row.verdict == Some(Verdict::Stopped) && judged.stability == Stability::Undecided {
            judged = run(row.rounds)?;
        }
        settle(judged, budget, run)
    }

    /// Finds the highest stable rate to `steps` binary digits, and returns its row.
    fn bisect(&mut self, steps: u64) -> Result<Row> {
        // The ladder goes down from 1, with 2^steps even rungs between two powers of 2.
        let rungs = 1 << steps;
        let rate =
            |place: u64| Fraction::new(2 * rungs - place % rungs, (2 * rungs) << (place / rungs));
        let (mut best, mut above) = (None, None);
        let searched = highest_stable(0, MAX_HALVINGS * rungs + 1, rungs, |place| {
            let row = self.try_rate(rate(place), rungs).map_err(Err)?;
            let is_stable = row.stability == Stability::Stable;
            match is_stable {
                _ if row.has_failed() => return Err(Ok(Box::new(row))),
                true => best = Some(row),
                false => above = Some(row),
            }
            Ok(is_stable)
        });
        if let Err(failed) = searched {
            return failed.map(|row| *row);
        }
        let Some(best) = best else { return Ok(above.expect("a rate was tried")) };
        Ok(Row {
            highest_stable_rate: Some(best.rate),
            next_rate_tried: above.as_ref().map(|row| row.rate),
            next_rate_stability: above.map(|row| row.stability),
            ..best
        })
    }

    /// The row of the run that judges `rate`, with enough packets to tell it from the next rung.
    fn try_rate(&mut self, rate: Fraction, rungs: u64) -> Result<Row> {
        let mut settings = self.settings.clone();
        let scenario = self.runner.resolve(settings.set(Key::Rate, rate))?;
        let (first, budget) = match settings.has(Key::Rounds) {
            true => (scenario.horizon(), (8 * scenario.horizon()).min(channel_model::MAX_ROUNDS)),
            false => {
                let first = first_horizon(&scenario).max(rounds_for(64 * rungs, &scenario));
                let first =
                    first.min(self.runner.budget()).max(2 * self.grid.warm_up(&scenario)?.of(0));
                (first, (32 * first).min(self.runner.budget()))
            }
        };
        let mut last = Row::default();
        let mut run = |rounds| -> Result<Judgement> {
            let (row, judged) = self.measure(settings.set(Key::Rounds, rounds), rounds)?;
            last = row;
            Ok(judged)
        };
        let judged = settle(run(first)?, budget, run)?;
        self.conclude(last, judged, &settings)
    }

    /// Makes one run, which has `horizon` rounds or else a replay that long.
    fn measure(&mut self, settings: &Settings, horizon: u64) -> Result<(Row, Judgement)> {
        let warm_up = self.grid.warm_up(self.scenario)?.of(horizon);
        let mut steady = Steady {
            warm_up,
            meter: Meter::new(self.scenario),
            queue: QueueSum::new(vec![warm_up]),
            growth: Growth::new(self.scenario.traffic_within(horizon)),
        };
        let summary = self.runner.result(settings, &mut steady)?;
        self.standings.add_run(&summary, || self.runner.command(settings));
        let Summary { scenario, metrics: whole, .. } = &summary;
        let end = whole.rounds_completed;
        let (metrics, measured) =
            (steady.meter.finish(Round(end), std::iter::empty()), end.saturating_sub(warm_up));
        let bound = |what, whose| summary.tightest(what, whose).map(|bound| bound.limit);
        let (rate, delay) = (scenario.load.rate, metrics.delay.as_ref());
        let limit = scenario.claims.shared_rates().map(|rates| rates.limit());
        let busiest = Busiest::of(scenario, &metrics.energy, measured);
        let battery = Power::of(scenario, &metrics, measured).and_then(|power| power.worst);
        let row = Row {
            format: super::FORMAT,
            version: VERSION.into(),
            algorithm: scenario.algorithm.clone(),
            stations: scenario.stations,
            cap: scenario.cap,
            rate: rate.to_f64(),
            share: limit
                .map(|it| (rate * Fraction::new(it.denominator(), it.numerator())).to_f64()),
            burst: scenario.load.burst.to_f64(),
            pattern: match &scenario.traffic {
                Traffic::Replay { replay } => replay.name.clone(),
                Traffic::Generated(recipe) => recipe.pattern.to_string(),
                Traffic::Flows(_) => "flows".into(),
                Traffic::Own { adversary } => adversary.label().into(),
                Traffic::Unstated {} => String::new(),
            },
            seed: scenario.seed,
            rounds: scenario.horizon(),
            warm_up,
            verdict: Some(summary.verdict),
            injected: metrics.injected,
            delivered: metrics.delivered,
            queued: whole.queued,
            oldest_waiting: whole.oldest_waiting,
            collisions: metrics.collisions,
            energy: metrics.energy.total,
            mean_delay: delay.map(|delay| delay.mean),
            p50_delay: delay.map(|delay| delay.p50),
            p99_delay: delay.map(|delay| delay.p99),
            max_delay: delay.map(|delay| delay.max),
            mean_queue: steady.queue.mean(warm_up, end),
            max_queue: metrics.max_queue,
            throughput: ratio(metrics.delivered, measured),
            energy_per_packet: ratio(metrics.energy.total, metrics.delivered),
            delay_bound: bound(Quantity::Delay, Whose::Checked),
            queue_bound: bound(Quantity::Queue, Whose::Checked),
            your_delay_bound: bound(Quantity::Delay, Whose::Yours),
            your_queue_bound: bound(Quantity::Queue, Whose::Yours),
            command: self.runner.command(settings),
            offered_rate: ratio(
                metrics.injected,
                scenario.traffic_within(end).saturating_sub(warm_up),
            ),
            busiest_share: busiest.as_ref().map(|busiest| busiest.share),
            busiest_station: busiest.map(|it| it.name.unwrap_or(it.station.to_string())),
            failure: failure(&summary),
            notes: summary.notes.join(". "),
            has_broken_down: summary.has_broken_down(),
            queue_full: metrics.dropped.queue_full,
            given_up: metrics.dropped.given_up,
            rebooted: metrics.dropped.rebooted,
            missed: metrics.missed,
            jammed: metrics.jammed,
            current_ua: battery.map(|worst| worst.draw.current_ua),
            lifetime_days: battery.and_then(|worst| worst.draw.lifetime_days),
            battery_station: battery.map(|worst| worst.station.number()),
            max_on: metrics.energy.max_on,
            p99_of_injected: whole.p99_of_injected,
            stop: summary.failure.as_ref().map(|failure| format!("it stopped in {failure}")),
            round_seconds: scenario.seconds(1.0),
            ..Row::default()
        };
        Ok((row, steady.growth.judge(&summary)))
    }
}

/// The rule or the checked bound that a run broke, or why it broke down, if it did.
pub(super) fn failure(summary: &Summary) -> Option<String> {
    let exceeded = summary.exceeded(Whose::Checked);
    match (summary.verdict, &summary.failure) {
        (Verdict::Violation, Some(failure)) => Some(format!("a violation in {failure}")),
        (_, Some(failure)) if summary.has_broken_down() => Some(format!("it stopped in {failure}")),
        (Verdict::BoundFailed, _) => {
            exceeded.map(|it| format!("it exceeded {} ≤ {}", it.bound.what, it.bound.formula))
        }
        _ => None,
    }
}
