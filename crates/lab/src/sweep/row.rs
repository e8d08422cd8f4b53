//! The figures from which a row's columns are worked out.

use channel_claims::{Quantity, Whose};
use channel_engine::Metrics;
use channel_model::Fraction;
use channel_record::{Busiest, WorstBattery};
use channel_scenario::{Scenario, Traffic};

use super::columns::Row;
use crate::experiment::{self, Observation};

/// The run that a row's figures are of.
pub(super) struct Measured<'a> {
    /// The whole run.
    pub(super) whole: &'a Observation,
    pub(super) warm_up: u64,
    /// The metrics of the rounds after the warm-up, which the next two fields are of too.
    pub(super) steady: Metrics,
    pub(super) mean_queue: Option<f64>,
    pub(super) battery: Option<WorstBattery>,
}

/// `above / below`, unless there is nothing below.
pub(super) fn ratio(above: u64, below: u64) -> Option<f64> {
    (below > 0).then(|| above as f64 / below as f64)
}

impl Measured<'_> {
    pub(super) fn scenario(&self) -> &Scenario {
        &self.whole.summary.scenario
    }

    pub(super) fn steady_rounds(&self) -> u64 {
        self.whole.summary.metrics.rounds_completed.saturating_sub(self.warm_up)
    }

    pub(super) fn share(&self) -> Option<f64> {
        let limit = self.scenario().shared_rates()?.limit();
        let inverse = Fraction::new(limit.denominator(), limit.numerator());
        Some((self.scenario().load.rate * inverse).to_f64())
    }

    pub(super) fn traffic_name(&self) -> String {
        match &self.scenario().traffic {
            Traffic::Replay { replay } => replay.name.clone(),
            Traffic::Generated(recipe) => recipe.pattern.to_string(),
            Traffic::Flows(_) => "flows".into(),
            Traffic::Own { adversary } => adversary.label().into(),
            Traffic::Unstated {} => String::new(),
        }
    }

    pub(super) fn bound(&self, quantity: Quantity, whose: Whose) -> Option<f64> {
        self.whole.summary.tightest(quantity, whose).map(|bound| bound.limit)
    }

    pub(super) fn offered_rate(&self) -> Option<f64> {
        let lasted = self.scenario().traffic_within(self.whole.summary.metrics.rounds_completed);
        ratio(self.steady.injected, lasted.saturating_sub(self.warm_up))
    }

    pub(super) fn busiest(&self) -> Option<Busiest> {
        Busiest::of(self.scenario(), &self.steady.energy, self.steady_rounds())
    }

    /// The endpoint of the busiest station, or else its number.
    pub(super) fn busiest_station(&self) -> Option<String> {
        self.busiest().map(|busiest| busiest.name.unwrap_or(busiest.station.to_string()))
    }
}

impl Row {
    /// Whether a run broke down, or broke a rule or a checked bound. A row that only refutes a
    /// user's claim has not failed, and its figures count.
    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Whether a run reached its queue limit, so that the row's figures are too low.
    pub(super) fn has_stopped(&self) -> bool {
        self.stop.is_some() && !self.has_failed()
    }

    /// Notes if `run`, which is another than the row's own, failed or stopped. `which` says what it is.
    pub(super) fn note_end(&mut self, run: &Observation, which: &str) {
        if self.has_failed() {
            return;
        }
        if let Some(why) = run.failure() {
            self.verdict = Some(run.summary.verdict);
            self.failure = Some(format!("{which}, {why}"));
            self.worst_command = Some(run.trial.command());
        } else if let Some(why) = run.stop() {
            self.verdict = Some(run.summary.verdict);
            self.stop.get_or_insert(format!("{which}, {why}"));
        }
    }

    pub(super) fn refutes(&self) -> bool {
        self.claims_verdict == Some(experiment::Verdict::Fails)
    }

    pub(super) fn max_wait(&self) -> u64 {
        self.max_delay.unwrap_or(0).max(self.oldest_waiting)
    }

    pub(super) fn dropped(&self) -> u64 {
        self.queue_full + self.given_up + self.rebooted
    }

    /// How many seconds `rounds` take, if a round has a length.
    pub(super) fn seconds(&self, rounds: f64) -> Option<f64> {
        // Dividing by the rounds in a second makes 35 rounds of 10 ms 0.35 and no hair more.
        Some(rounds / self.round_seconds?.recip())
    }
}
