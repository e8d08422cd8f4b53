//! Every column of results.csv, declared once and in order. A run's [`Row`], the columns of
//! means.csv, the charts' labels and the table in docs/sweeps.md all follow from this.
//!
//! A new column goes last, and raises [`FORMAT`] if that has been released.

mod column;

use std::sync::LazyLock;

use channel_claims::{Quantity, Whose};
use channel_record::{VERSION, Verdict};
use channel_report::Label;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::FORMAT;
use super::row::{Measured, ratio};
use crate::experiment::{self, Observation};
use crate::stability::Stability;
use column::OverSeeds::*;
pub(super) use column::{Column, Means, Seeds};

/// A column is declared in one of three ways, and then has any calls of [`Column`]'s builders.
///
/// - `name: Type = |run| …` is taken from the [`Measured`] run, and kept in the journal.
/// - `name: Type` is kept too, but is filled in by the runs that follow that one.
/// - `name => |row| …` is worked out from the columns that are kept.
macro_rules! columns {
    ($(
        $(#[doc = $meaning:literal])+
        $name:ident $(: $type:ty $(= $measure:expr)?)? $(=> $derive:expr)?
        $(, $builder:ident($($argument:expr),*))*;
    )*) => {
        /// One combination of a sweep with one seed.
        #[derive(Clone, Default, Serialize, Deserialize)]
        #[serde(default)]
        pub(super) struct Row {
            $($(pub(super) $name: $type,)?)*
        }

        impl Row {
            pub(super) fn new(run: &Measured) -> Row {
                let mut row = Row::default();
                $($($(row.$name = call(run, $measure);)?)?)*
                row
            }
        }

        pub(super) static COLUMNS: LazyLock<Vec<Column>> = LazyLock::new(|| vec![$(
            Column::new(
                stringify!($name),
                concat!($($meaning),+),
                |row| json!($(&row.$name as &$type)? $(call(row, $derive))?),
            )
            $(.$builder($($argument),*))*
        ),*]);
    };
}

/// Calls a column's closure, and so gives its argument a type.
fn call<A, T>(argument: &A, closure: fn(&A) -> T) -> T {
    closure(argument)
}

columns! {
    /// The version of the folder's files.
    format => |_| FORMAT, describes("format");
    /// The algorithm.
    algorithm: String = |run| run.scenario().algorithm.clone(), describes("algorithm");
    /// The number of stations (n).
    stations: u64 = |run| run.scenario().stations, describes("stations n");
    /// The energy cap (k).
    cap: u64 = |run| run.scenario().cap, describes("energy cap k");
    /// The injection rate (ρ) as a decimal. It is exact in `command`.
    rate: f64 = |run| run.scenario().load.rate.to_f64(),
        describes("injection rate ρ (packets a round)");
    /// `rate` as a share of the highest rate that is claimed to be stable.
    share: Option<f64> = |run| run.share(), describes("rate, as a share of the algorithm's limit");
    /// The burst (β).
    burst: f64 = |run| run.scenario().load.burst.to_f64(), describes("burst β (packets)");
    /// The pattern, the replay's file, your adversary, or `flows`.
    pattern: String = |run| run.traffic_name(), describes("traffic");

    /// The seed.
    seed: u64 = |run| run.scenario().seed,
        over_seeds(Other("runs", "how many there are", |seeds| json!(seeds.all.len())));
    /// The length of the run.
    rounds: u64 = |run| run.scenario().horizon();
    /// The length of its warm-up.
    warm_up: u64 = |run| run.warm_up;
    /// The release that made the run.
    version: String = |_| VERSION.into();
    /// As in the [summary](outputs.md#summary) of the run, or of a longer or other one that failed or stopped.
    verdict: Option<Verdict> = |run| Some(run.whole.summary.verdict);
    /// By [the rule](stability.md). Without `rounds`, longer runs judge it if this one cannot.
    stability: Stability, over_seeds(Other("stability", "the worst", |seeds| {
        json!(seeds.worst(|row| Some(row.stability)).unwrap_or_default())
    }));
    /// The packets injected.
    injected: u64 = |run| run.steady.injected, mean(Label::new("packets injected", "packets"));
    /// The packets delivered.
    delivered: u64 = |run| run.steady.delivered, mean(Label::new("packets delivered", "packets"));
    /// The packets that still wait at the end.
    queued: u64 = |run| run.whole.summary.metrics.queued,
        mean(Label::new("packets still waiting", "packets"));
    /// The age of the oldest of them.
    oldest_waiting: u64 = |run| run.whole.summary.metrics.oldest_waiting,
        mean(Label::new("age of the oldest waiting packet", "rounds"));
    /// The rounds with a collision.
    collisions: u64 = |run| run.steady.collisions, mean(Label::new("collisions", "rounds"));
    /// The energy that all stations spent.
    energy: u64 = |run| run.steady.energy.total, mean(Label::new("energy", "units"));
    /// The median delay of the delivered packets.
    p50_delay: Option<u64> = |run| Some(run.steady.delay.as_ref()?.p50),
        mean(Label::delay("median delay"));
    /// The mean delay of the delivered packets. In an unstable run all delays grow with its length.
    mean_delay: Option<f64> = |run| Some(run.steady.delay.as_ref()?.mean),
        mean(Label::delay("mean delay").usual());
    /// The 99th percentile of the delivered packets' delays.
    p99_delay: Option<u64> = |run| Some(run.steady.delay.as_ref()?.p99),
        mean(Label::delay("99th percentile of delay").usual());
    /// The largest delay of a delivered packet.
    max_delay: Option<u64> = |run| Some(run.steady.delay.as_ref()?.max),
        mean(Label::delay("largest delay").drawn_from(LONGEST_WAIT).usual()), over_seeds(Maximum);
    /// The mean number of queued packets.
    mean_queue: Option<f64> = |run| run.mean_queue, mean(Label::queue("mean queue size").usual());
    /// The largest number of queued packets.
    max_queue: u64 = |run| run.steady.max_queue,
        mean(Label::queue("largest queue size").drawn_from(&["max_queue_max"]).usual()),
        over_seeds(Maximum);
    /// The packets delivered for each round.
    throughput: Option<f64> = |run| ratio(run.steady.delivered, run.steady_rounds()),
        mean(Label::new("throughput", "packets a round").usual());
    /// The energy for each delivered packet.
    energy_per_packet: Option<f64> = |run| ratio(run.steady.energy.total, run.steady.delivered),
        mean(Label::new("energy per delivered packet", "units").usual());
    /// With [`bisect`](#bisection) only: the highest rate that was stable.
    highest_stable_rate: Option<f64>, of_bisection(),
        mean(Label::new("highest stable rate", "packets a round").usual());
    /// With `bisect` only: the lowest rate that was not.
    next_rate_tried: Option<f64>, of_bisection(),
        mean(Label::new("next rate tried", "packets a round"));
    /// The tightest checked bound on `longest_wait` that applies, if any.
    delay_bound: Option<f64> = |run| run.bound(Quantity::Delay, Whose::Checked),
        charted(Loosest, Label::new("bound on the largest delay", "rounds"));
    /// The tightest checked bound on the queue size that applies, if any.
    queue_bound: Option<f64> = |run| run.bound(Quantity::Queue, Whose::Checked),
        charted(Loosest, Label::new("bound on the largest queue size", "packets"));
    /// Repeats the run. Its summary includes the warm-up.
    command: String = |run| run.whole.trial.command();
    /// The packets injected for each round that the traffic lasted.
    offered_rate: Option<f64> = |run| run.offered_rate(),
        mean(Label::new("offered rate", "packets a round"));
    /// The larger of `max_delay` and `oldest_waiting`. It leaves dropped packets out.
    max_wait => Row::max_wait,
        mean(Label::delay("largest delay").drawn_from(LONGEST_WAIT)), over_seeds(Maximum);
    /// `queued` as a share of itself and `delivered`.
    waiting_share => |row| ratio(row.queued, row.queued + row.delivered),
        mean(Label::new("packets still waiting", "share of all"));
    /// The station that was on most.
    busiest_station: Option<String> = |run| run.busiest_station(),
        over_seeds(Other("busiest_station", "of the run in which it was on most", |seeds| {
            json!(seeds.busiest().map(|row| &row.busiest_station))
        }));
    /// The share of the rounds in which it was on.
    busiest_share: Option<f64> = |run| Some(run.busiest()?.share),
        mean(Label::new("the busiest station's time on", "share of the rounds").usual());
    /// The length of the run that judged stability.
    judged_rounds: Option<u64>;
    /// If stability is undecided, about how many rounds should tell.
    rounds_to_decide: Option<u64>, over_seeds(Other("rounds_to_decide", "the largest", |seeds| {
        json!(seeds.worst(|row| row.rounds_to_decide))
    }));
    /// With `bisect` only: the verdict at `next_rate_tried`.
    next_rate_stability: Option<Stability>, of_bisection();
    /// The rule or the checked bound that any run behind the row broke, or why it broke down.
    failure: Option<String> = |run| run.whole.failure(),
        over_seeds(Other("failed", "how many runs failed", |seeds| json!(seeds.such(Row::has_failed).count()))),
        over_seeds(Other("failure", "of the first", |seeds| {
            json!(seeds.such(Row::has_failed).next().map(|row| &row.failure))
        }));
    /// The summary's notes.
    notes: String = |run| run.whole.summary.notes_text();
    /// The length of a round in seconds. Without one, all columns in seconds are empty.
    round_seconds: Option<f64> = |run| run.scenario().seconds(1.0);
    /// `mean_delay` in seconds.
    mean_delay_seconds => |row| row.seconds(row.mean_delay?),
        mean(Label::new("mean delay in seconds", "s").usual());
    /// `p50_delay` in seconds.
    p50_delay_seconds => |row| row.seconds(row.p50_delay? as f64),
        mean(Label::new("median delay in seconds", "s"));
    /// `p99_delay` in seconds.
    p99_delay_seconds => |row| row.seconds(row.p99_delay? as f64),
        mean(Label::new("99th percentile of delay in seconds", "s"));
    /// `max_delay` in seconds.
    max_delay_seconds => |row| row.seconds(row.max_delay? as f64),
        mean(Label::new("largest delay in seconds", "s").drawn_from(LONGEST_WAIT_SECONDS));
    /// `max_wait` in seconds.
    max_wait_seconds => |row| row.seconds(row.max_wait() as f64),
        mean(Label::new("largest delay in seconds", "s").drawn_from(LONGEST_WAIT_SECONDS)),
        over_seeds(Maximum);
    /// The tightest of [your bounds](#claims) on `longest_wait` that applies, if any.
    your_delay_bound: Option<f64> = |run| run.bound(Quantity::Delay, Whose::Yours),
        charted(Loosest, Label::new("your bound on the largest delay", "rounds"));
    /// The tightest of your bounds on the queue size that applies, if any.
    your_queue_bound: Option<f64> = |run| run.bound(Quantity::Queue, Whose::Yours),
        charted(Loosest, Label::new("your bound on the largest queue size", "packets"));
    /// `holds`, `undecided` or `fails`, for your claim that fared worst in any run behind the row.
    /// Empty if none applies.
    claims_verdict: Option<experiment::Verdict>,
        over_seeds(Other("refuted", "how many runs refuted a claim", |seeds| {
            json!(seeds.such(Row::refutes).count())
        }));
    /// That claim, and what was seen.
    claims_worst: Option<String>,
        over_seeds(Other("refutation", "of the first that did", |seeds| {
            json!(seeds.such(Row::refutes).next().map(|row| &row.claims_worst))
        }));
    /// Repeats the run in which it was seen.
    claims_command: Option<String>;
    /// With [`worst`](#worst-cases): the longest wait under any traffic that was tried.
    worst_delay: Option<u64>, charted(Maximum, Label::delay("longest wait found"));
    /// The largest queue size under any of that traffic.
    worst_queue: Option<u64>, charted(Maximum, Label::queue("largest queue found"));
    /// The worst verdict on stability under any of it.
    worst_stability: Option<Stability>, over_seeds(Other("worst_stability", "the worst", |seeds| {
        json!(seeds.worst(|row| row.worst_stability))
    }));
    /// Repeats the longer or other run that failed, or else the worst for `goal`.
    worst_command: Option<String>;
    /// `delivered` as a share of itself, `dropped` and `queued`.
    delivered_share => |row| ratio(row.delivered, row.delivered + row.dropped() + row.queued),
        mean(Label::new("packets delivered", "share of all").usual_if_impaired());
    /// The sum of the next three.
    dropped => Row::dropped, mean(Label::new("packets dropped", "packets"));
    /// The packets dropped at a full queue.
    queue_full: u64 = |run| run.steady.dropped.queue_full,
        mean(Label::new("packets dropped at a full queue", "packets"));
    /// The packets that their station gave up.
    given_up: u64 = |run| run.steady.dropped.given_up,
        mean(Label::new("packets given up", "packets"));
    /// The packets lost in reboots.
    rebooted: u64 = |run| run.steady.dropped.rebooted,
        mean(Label::new("packets lost in reboots", "packets"));
    /// The transmissions that a loss or an outage kept from their receiver.
    missed: u64 = |run| run.steady.missed, mean(Label::new("transmissions missed", "packets"));
    /// The rounds that were jammed while somebody was on.
    jammed: u64 = |run| run.steady.jammed, mean(Label::new("rounds jammed", "rounds"));
    /// With [a radio](charge.md): the mean current of the battery that drew most.
    current_ua: Option<f64> = |run| Some(run.battery?.draw.current_ua),
        mean(Label::new("the worst battery's current", "µA"));
    /// That battery's lifetime.
    lifetime_days: Option<f64> = |run| run.battery?.draw.lifetime_days,
        mean(Label::new("the worst battery's lifetime", "days").usual());
    /// That battery's station.
    battery_station: Option<u64> = |run| Some(run.battery?.station.number());
    /// The longest wait of any delivered, queued or dropped packet, warm-up included. Bounds on
    /// delay are held to this.
    longest_wait: Option<u64> = |run| Some(run.whole.summary.longest_wait),
        mean(Label::delay("longest wait").drawn_from(LONGEST_WAIT)), over_seeds(Maximum);
    /// `longest_wait` in seconds.
    longest_wait_seconds => |row| row.seconds(row.longest_wait? as f64),
        mean(Label::new("longest wait in seconds", "s").drawn_from(LONGEST_WAIT_SECONDS)),
        over_seeds(Maximum);
    /// Where a run behind the row [stopped](#stopped-runs) at `queue_limit`.
    stop: Option<String> = |run| run.whole.stop(),
        over_seeds(Other("stopped", "how many runs stopped", |seeds| {
            json!(seeds.such(Row::has_stopped).count())
        })),
        over_seeds(Other("stop", "of the first", |seeds| {
            json!(seeds.such(Row::has_stopped).next().map(|row| &row.stop))
        }));
}

/// What a chart of the largest delay draws. The second column is the larger only where a run of
/// format 1 has no `longest_wait`.
const LONGEST_WAIT: &[&str] = &["longest_wait_max", "max_wait_max"];
const LONGEST_WAIT_SECONDS: &[&str] = &["longest_wait_seconds_max", "max_wait_seconds_max"];

/// Axis labels for keys that have a column only when they vary.
const VARIED_KEYS: [(&str, &str); 3] = [
    ("load", "load (packets a round)"),
    ("loss", "loss (share of messages)"),
    ("jam_rate", "jamming rate λ (share of rounds)"),
];

/// What the charts call each column of means.csv.
pub(super) fn labels() -> Vec<(String, Label)> {
    let keys = VARIED_KEYS.map(|(key, axis)| (key.into(), Label::key(axis)));
    COLUMNS.iter().flat_map(Column::labels).chain(keys).collect()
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
