//! The figures from which a row's columns are worked out.

use channel_claims::{Quantity, Whose};
use channel_engine::Metrics;
use channel_model::Fraction;
use channel_record::{Busiest, WorstBattery};
use channel_scenario::{Scenario, Traffic};

use crate::experiment::Observation;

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
