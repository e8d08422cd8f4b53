//! Makes the runs behind one row of a sweep.

use channel_claims::{Quantity, Whose};
use channel_engine::{Meter, Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_record::words::grouped;
use channel_record::{Busiest, Power, Summary, VERSION};
use channel_scenario::{Grid, Key, Traffic, default_queue_limit};

use super::row::{Row, ratio};
use crate::error::Result;
use crate::experiment::{Horizon, Observation, Outcome, Scoreboard, Trial};
use crate::stability::{Judgement, QueueSum, Stability, highest_stable, rounds_for};

/// The lowest rate that bisection tries is 2 to the minus this.
const MAX_HALVINGS: u64 = 20;

/// Measures the rounds after the warm-up.
struct Steady {
    warm_up: u64,
    meter: Meter,
    queue: QueueSum,
}

impl Observer for Steady {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.queue.add(record);
        if record.round.0 >= self.warm_up {
            self.meter.add(record);
        }
        Ok(())
    }
}

/// The runs of one combination of a sweep with one seed.
pub(super) struct Measurement<'a> {
    pub(super) grid: &'a Grid,
    pub(super) trial: &'a Trial,
    /// What the runs so far say of the user's claims.
    pub(super) scoreboard: Scoreboard,
}

impl Measurement<'_> {
    pub(super) fn row(&mut self) -> Result<Row> {
        if let Some(steps) = self.grid.bisect {
            return self.bisect(steps);
        }
        let (mut row, mut run) = self.measure(self.trial)?;
        let has_length =
            self.trial.settings.has(Key::Rounds) || self.trial.scenario.replay().is_some();
        if !has_length && !row.has_failed() {
            run = self.judge_by_longer_runs(&mut row, run)?;
        }
        Ok(self.conclude(row, &run))
    }

    /// Gives `row` the verdict on stability of `run`.
    fn conclude(&mut self, row: Row, run: &Observation) -> Row {
        self.scoreboard.test_stability(run);
        let Judgement { stability, rounds, rounds_to_decide, .. } = run.judgement;
        Row { stability, judged_rounds: Some(rounds), rounds_to_decide, ..row }
    }

    /// Lengthens the row's `first` run until stability is decided. The row keeps its own figures, and
    /// is told if one of the longer runs fails.
    fn judge_by_longer_runs(
        &mut self,
        row: &mut Row,
        mut first: Observation,
    ) -> Result<Observation> {
        let channel = &self.trial.scenario.channel;
        let usual = default_queue_limit(channel.content_bytes);
        let limit = if self.trial.settings.has(Key::QueueLimit) {
            channel.queue_limit.max(usual / 16)
        } else {
            usual / 3
        };
        let longest = self.trial.runner.longest_run();
        let mut run_longer = |trial: &Trial| -> Result<Observation> {
            let run = trial.with(|settings| settings.set(Key::QueueLimit, limit))?.result()?;
            self.scoreboard.test_bounds(&run);
            if let Some(why) = run.failure().filter(|_| row.failure.is_none()) {
                let rounds = grouped(trial.scenario.horizon());
                row.failure = Some(format!("in a longer run, of {rounds} rounds: {why}"));
            }
            Ok(run)
        };
        let is_undecided = first.judgement.stability == Stability::Undecided;
        if first.outcome() == Outcome::QueueLimit && is_undecided {
            first = run_longer(&first.trial)?;
        }
        first.lengthen_until_decided(longest, run_longer)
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
        let trial = self.trial.with(|settings| settings.set(Key::Rate, rate))?;
        let horizon = if trial.settings.has(Key::Rounds) {
            Horizon::given(trial.scenario.horizon())
        } else {
            let usual = trial.usual_horizon();
            let first = usual.first.max(rounds_for(64 * rungs, &trial.scenario)).min(usual.longest);
            let first = first.max(2 * self.grid.warm_up(&trial.scenario)?.of(0));
            Horizon { first, longest: (32 * first).min(usual.longest) }
        };
        let mut last_row = Row::default();
        let last = trial.run_until_decided(horizon, |trial| -> Result<Observation> {
            let (row, run) = self.measure(trial)?;
            last_row = row;
            Ok(run)
        })?;
        Ok(self.conclude(last_row, &last))
    }

    /// Makes one run, and its row.
    fn measure(&mut self, trial: &Trial) -> Result<(Row, Observation)> {
        let warm_up = self.grid.warm_up(&trial.scenario)?.of(trial.scenario.horizon());
        let meter = Meter::new(&trial.scenario);
        let mut steady = Steady { warm_up, meter, queue: QueueSum::new(vec![warm_up]) };
        let run = trial.run(&mut steady)?.repeatable()?;
        self.scoreboard.test_bounds(&run);
        let summary = &run.summary;
        let Summary { scenario, metrics: whole, .. } = summary;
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
            command: trial.command(),
            offered_rate: ratio(
                metrics.injected,
                scenario.traffic_within(end).saturating_sub(warm_up),
            ),
            busiest_share: busiest.as_ref().map(|busiest| busiest.share),
            busiest_station: busiest.map(|it| it.name.unwrap_or(it.station.to_string())),
            failure: run.failure(),
            notes: summary.notes_text(),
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
        Ok((row, run))
    }
}
