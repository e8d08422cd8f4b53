//! One run of a sweep, as it is kept in the journal and written to results.csv.

use channel_record::Verdict;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::experiment::{self, Scoreboard};
use crate::stability::Stability;

/// The fields are the columns of the same names, which docs/sweeps.md describes.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Row {
    pub(super) format: u32,
    pub(super) version: String,
    pub(super) algorithm: String,
    pub(super) stations: u64,
    pub(super) cap: u64,
    pub(super) rate: f64,
    pub(super) share: Option<f64>,
    pub(super) burst: f64,
    pub(super) pattern: String,
    pub(super) seed: u64,
    pub(super) rounds: u64,
    pub(super) warm_up: u64,
    pub(super) verdict: Option<Verdict>,
    pub(super) stability: Stability,
    pub(super) injected: u64,
    pub(super) delivered: u64,
    pub(super) queued: u64,
    pub(super) oldest_waiting: u64,
    pub(super) collisions: u64,
    pub(super) energy: u64,
    pub(super) mean_delay: Option<f64>,
    pub(super) p50_delay: Option<u64>,
    pub(super) p99_delay: Option<u64>,
    pub(super) max_delay: Option<u64>,
    pub(super) mean_queue: Option<f64>,
    pub(super) max_queue: u64,
    pub(super) throughput: Option<f64>,
    pub(super) energy_per_packet: Option<f64>,
    pub(super) highest_stable_rate: Option<f64>,
    pub(super) next_rate_tried: Option<f64>,
    pub(super) delay_bound: Option<f64>,
    pub(super) queue_bound: Option<f64>,
    pub(super) command: String,
    pub(super) offered_rate: Option<f64>,
    pub(super) busiest_station: Option<String>,
    pub(super) busiest_share: Option<f64>,
    pub(super) judged_rounds: Option<u64>,
    pub(super) rounds_to_decide: Option<u64>,
    pub(super) next_rate_stability: Option<Stability>,
    pub(super) failure: Option<String>,
    pub(super) notes: String,
    pub(super) round_seconds: Option<f64>,
    pub(super) your_delay_bound: Option<f64>,
    pub(super) your_queue_bound: Option<f64>,
    pub(super) claims_verdict: Option<experiment::Verdict>,
    pub(super) claims_worst: Option<String>,
    pub(super) claims_command: Option<String>,
    pub(super) worst_delay: Option<u64>,
    pub(super) worst_queue: Option<u64>,
    pub(super) worst_stability: Option<Stability>,
    pub(super) worst_command: Option<String>,
    pub(super) queue_full: u64,
    pub(super) given_up: u64,
    pub(super) rebooted: u64,
    pub(super) missed: u64,
    pub(super) jammed: u64,
    pub(super) current_ua: Option<f64>,
    pub(super) lifetime_days: Option<f64>,
    pub(super) battery_station: Option<u64>,
    /// These are no columns.
    pub(super) max_on: u64,
    pub(super) p99_of_injected: Option<u64>,
    /// What ended the run early, if anything did.
    pub(super) stop: Option<String>,
    pub(super) has_broken_down: bool,
}

/// The columns for the battery that is empty first.
pub(super) const BATTERY: [&str; 2] = ["current_ua", "lifetime_days"];

/// The columns for what an imperfect channel does.
pub(super) const FLAWS: [&str; 7] =
    ["delivered_share", "dropped", "queue_full", "given_up", "rebooted", "missed", "jammed"];

/// The columns that repeat one of rounds in seconds.
pub(super) const IN_SECONDS: [&str; 5] = [
    "mean_delay_seconds",
    "p50_delay_seconds",
    "p99_delay_seconds",
    "max_delay_seconds",
    "max_wait_seconds",
];

/// `above / below`, unless there is nothing below.
pub(super) fn ratio(above: u64, below: u64) -> Option<f64> {
    (below > 0).then(|| above as f64 / below as f64)
}

impl Row {
    /// Whether it broke down, or broke a rule or a checked bound. One that only refutes a user's claim has not, and
    /// its figures count.
    pub(super) fn has_failed(&self) -> bool {
        self.has_broken_down
            || self.verdict.is_some_and(Verdict::is_failure) && self.failure.is_some()
    }

    pub(super) fn refutes(&self) -> bool {
        self.claims_verdict == Some(experiment::Verdict::Fails)
    }

    /// With the user's claim that fared worst in its runs.
    pub(super) fn with_claims(self, scoreboard: &Scoreboard) -> Row {
        let Some((entry, evidence)) = scoreboard.worst() else { return self };
        Row {
            claims_verdict: Some(evidence.verdict),
            claims_worst: Some(format!("{}: {}", entry.claim, evidence.seen)),
            claims_command: entry.tally.command.clone(),
            ..self
        }
    }

    pub(super) fn max_wait(&self) -> u64 {
        self.max_delay.unwrap_or(0).max(self.oldest_waiting)
    }

    /// Its cells by column, with those that follow from the others.
    pub(super) fn cells(&self) -> Value {
        let mut cells = json!(self);
        cells["max_wait"] = json!(self.max_wait());
        cells["waiting_share"] = json!(ratio(self.queued, self.queued + self.delivered));
        let dropped = self.queue_full + self.given_up + self.rebooted;
        cells["dropped"] = json!(dropped);
        cells["delivered_share"] =
            json!(ratio(self.delivered, self.delivered + dropped + self.queued));
        for column in IN_SECONDS {
            let rounds = cells[column.trim_end_matches("_seconds")].as_f64();
            // Dividing by the rounds in a second makes 35 rounds of 10 ms 0.35 and no hair more.
            cells[column] = json!(rounds.zip(self.round_seconds).map(|(n, time)| n / time.recip()));
        }
        cells
    }
}
