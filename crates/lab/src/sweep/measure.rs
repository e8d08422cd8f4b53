//! One run of a sweep, as a row of numbers.

use channel_claims::{Quantity, Whose};
use channel_engine::{FailureKind, Meter, Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_run::Summary;
use channel_scenario::{Grid, Scenario, Settings, Traffic};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::runner::Runner;
use crate::stability::{Growth, Means, Stability, first_horizon, settle};

/// The lowest rate that bisection tries is 2 to the minus this.
const MAX_HALVINGS: u32 = 20;

/// The cells of a row of results.csv, by column. One that is missing is empty.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Row {
    pub(super) cells: Map<String, Value>,
    pub(super) command: String,
}

impl Row {
    pub(super) fn get(&self, column: &str) -> &Value {
        self.cells.get(column).unwrap_or(&Value::Null)
    }

    pub(super) fn has_failed(&self) -> bool {
        self.get("verdict") == "violation" || self.get("verdict") == "bound-failed"
    }
}

/// Measures the rounds after the warm-up, and the growth of the queue in all.
struct Steady {
    warm_up: u64,
    growth: Growth,
    meter: Meter,
    /// The sum of the queue sizes of the rounds from the warm-up to `since`, and the size since.
    queue_sum: u128,
    since: u64,
    queued: u64,
}

impl Steady {
    fn queue_sum_before(&self, round: u64) -> u128 {
        self.queue_sum
            + u128::from(round.saturating_sub(self.since.max(self.warm_up)))
                * u128::from(self.queued)
    }
}

impl Observer for Steady {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        let round = record.round.0;
        (self.queue_sum, self.since, self.queued) =
            (self.queue_sum_before(round), round, record.queued);
        if round >= self.warm_up {
            self.meter.add(record);
        }
        self.growth.round(record)
    }
}

/// The rounds over which a run's traffic lasts.
pub(super) fn horizon(scenario: &Scenario) -> u64 {
    match (&scenario.traffic, scenario.rounds) {
        (Traffic::Replay(replay), None) => replay.last_round.0 + 1,
        (_, rounds) => rounds.unwrap_or(0),
    }
}

pub(super) fn row(runner: &Runner, settings: &mut Settings, grid: &Grid) -> Result<Row, String> {
    match grid.bisect {
        None => Ok(run(runner, settings, grid)?.0),
        Some(steps) => bisect(runner, settings, grid, steps),
    }
}

fn run(runner: &Runner, settings: &Settings, grid: &Grid) -> Result<(Row, Means), String> {
    let scenario = runner.resolve(settings).map_err(|error| error.to_string())?;
    let (warm_up, growth) = (grid.warm_up.of(horizon(&scenario)), Growth::new(horizon(&scenario)));
    let mut steady = Steady {
        warm_up,
        growth,
        meter: Meter::new(scenario.stations),
        queue_sum: 0,
        since: 0,
        queued: 0,
    };
    let command = runner.command(settings);
    let ran =
        runner.run(settings, &mut steady).map_err(|error| format!("{error}\nin: {command}"))?;
    let Summary { metrics: whole, bounds, failure, verdict, .. } = &ran.summary;
    let overflowed =
        failure.as_ref().is_some_and(|failure| failure.kind == FailureKind::QueueLimit);
    // Any other stop may not happen again, so it is not a result.
    if let Some(failure) =
        failure.as_ref().filter(|failure| !failure.kind.is_violation() && !overflowed)
    {
        return Err(format!("{failure}\nin: {command}\n{}", ran.stderr).trim_end().into());
    }

    let measured = whole.rounds_completed.saturating_sub(warm_up) as f64;
    let mean_queue = steady.queue_sum_before(whole.rounds_completed) as f64 / measured;
    let metrics = steady.meter.finish(Round(whole.rounds_completed), std::iter::empty());
    // A run that was cut short has shown no stability.
    let means = if failure.is_some() { Means::OVERFLOWING } else { steady.growth.means() };
    let bound = |what| {
        bounds
            .iter()
            .map(|found| &found.bound)
            .filter(|bound| (bound.what, bound.whose) == (what, Whose::Checked))
            .map(|bound| bound.limit)
            .reduce(f64::min)
    };
    let rates = scenario.claims().and_then(|claims| claims.rates(scenario.size()));
    let (rate, delay) = (scenario.load.rate, metrics.delay.as_ref());
    let pattern = match &scenario.traffic {
        Traffic::Replay(replay) => json!(replay.name),
        Traffic::Generated(recipe) => json!(recipe)["pattern"].take(),
    };
    // JSON has no NaN, so a ratio with nothing below it becomes an empty cell.
    let cells = json!({
        "format": super::FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "algorithm": scenario.algorithm,
        "stations": scenario.stations,
        "cap": scenario.cap,
        "rate": rate.to_f64(),
        "share": rates.map(|rates| (rate * Fraction::new(rates.limit().denominator(), rates.limit().numerator())).to_f64()),
        "burst": scenario.load.burst.to_f64(),
        "pattern": pattern,
        "seed": scenario.seed,
        "rounds": ran.summary.scenario.rounds,
        "warm_up": warm_up,
        "verdict": verdict,
        "stability": if failure.is_some() && !overflowed { Stability::Undecided } else { means.stability() },
        "injected": metrics.injected,
        "delivered": metrics.delivered,
        "queued": whole.queued,
        "oldest_waiting": whole.oldest_waiting,
        "collisions": metrics.collisions,
        "energy": metrics.energy.total,
        "mean_delay": delay.map(|delay| delay.mean),
        "p50_delay": delay.map(|delay| delay.p50),
        "p99_delay": delay.map(|delay| delay.p99),
        "max_delay": delay.map(|delay| delay.max),
        "mean_queue": mean_queue,
        "max_queue": metrics.max_queue,
        "throughput": metrics.delivered as f64 / measured,
        "energy_per_packet": metrics.energy.total as f64 / metrics.delivered as f64,
        "delay_bound": bound(Quantity::Delay),
        "queue_bound": bound(Quantity::Queue),
    });
    Ok((Row { cells: cells.as_object().cloned().unwrap_or_default(), command }, means))
}

/// Halves the rate from 1 until it is stable, and then the gap above it `steps` times. Returns the
/// row of the highest stable rate.
fn bisect(
    runner: &Runner,
    settings: &mut Settings,
    grid: &Grid,
    steps: u64,
) -> Result<Row, String> {
    const ONE: u64 = 1 << 32;
    let scenario = runner.resolve(settings).map_err(|error| error.to_string())?;
    let given = settings.flags().iter().any(|flag| flag == "--rounds");
    let first = if given { horizon(&scenario) } else { first_horizon(&scenario) };
    let (mut stable, mut unstable, mut best, mut steps) = (0, 2 * ONE, None, steps);
    loop {
        let rate = u64::midpoint(stable, unstable);
        settings.set("rate", Fraction::new(rate, ONE));
        let (row, means) =
            settle(first, |rounds| run(runner, settings.set("rounds", rounds), grid))?;
        if row.has_failed() {
            return Ok(row);
        }
        steps -= u64::from(stable > 0);
        if means.stability() == Stability::Stable {
            (stable, best) = (rate, Some(row));
        } else if rate <= ONE >> MAX_HALVINGS && stable == 0 {
            return Ok(row);
        } else {
            unstable = rate;
        }
        if let Some(mut row) = best.take_if(|_| steps == 0 || stable == ONE) {
            let rate = |rate: u64| json!((rate <= ONE).then(|| rate as f64 / ONE as f64));
            row.cells.extend([
                ("highest_stable_rate".into(), rate(stable)),
                ("next_rate_tried".into(), rate(unstable)),
            ]);
            return Ok(row);
        }
    }
}
