//! What the columns of a table of means are called in a figure.

use channel_record::words::clipped;

/// The columns with what a quantity is at most.
#[derive(Clone, Copy)]
pub(super) struct Ceilings {
    pub(super) name: &'static str,
    pub(super) checked: &'static str,
    pub(super) yours: &'static str,
    /// The largest that any traffic was found to cause.
    pub(super) worst: &'static str,
}

const DELAY: Ceilings = Ceilings {
    name: "largest delay",
    checked: "delay_bound",
    yours: "your_delay_bound",
    worst: "worst_delay_max",
};

const QUEUE: Ceilings = Ceilings {
    name: "largest queue size",
    checked: "queue_bound",
    yours: "your_queue_bound",
    worst: "worst_queue_max",
};

/// A measured column.
pub(super) struct Metric {
    pub(super) column: &'static str,
    name: &'static str,
    unit: &'static str,
    /// The columns that bound it.
    pub(super) bound: Option<Ceilings>,
    /// The column with the maximum over the seeds, which is drawn in place of a mean of maxima.
    pub(super) maximum: Option<&'static str>,
    /// Whether it has a chart without being asked for.
    pub(super) is_usual: bool,
}

const fn plain(column: &'static str, name: &'static str, unit: &'static str) -> Metric {
    Metric { column, name, unit, bound: None, maximum: None, is_usual: true }
}

const fn delay(column: &'static str, name: &'static str) -> Metric {
    Metric { bound: Some(DELAY), ..plain(column, name, "rounds") }
}

const fn in_seconds(column: &'static str, name: &'static str) -> Metric {
    Metric { is_usual: false, ..plain(column, name, "s") }
}

const fn queue(column: &'static str, name: &'static str) -> Metric {
    Metric { bound: Some(QUEUE), ..plain(column, name, "packets") }
}

/// It counts the packets that still wait.
const LARGEST_DELAY: Metric =
    Metric { maximum: Some("max_wait_max"), ..delay("max_delay", "largest delay") };

const LARGEST_IN_SECONDS: Metric = Metric {
    maximum: Some("max_wait_seconds_max"),
    ..in_seconds("max_delay_seconds", "largest delay in seconds")
};

/// It has a chart if the channel did any harm.
pub(super) const DELIVERED_SHARE: &str = "delivered_share";

/// It has a chart if the runs had a radio.
pub(super) const LIFETIME: &str = "lifetime_days";

pub(super) static METRICS: &[Metric] = &[
    delay("mean_delay", "mean delay"),
    Metric { is_usual: false, ..delay("p50_delay", "median delay") },
    delay("p99_delay", "99th percentile of delay"),
    LARGEST_DELAY,
    Metric { column: "max_wait", is_usual: false, ..LARGEST_DELAY },
    Metric { is_usual: true, ..in_seconds("mean_delay_seconds", "mean delay in seconds") },
    in_seconds("p50_delay_seconds", "median delay in seconds"),
    in_seconds("p99_delay_seconds", "99th percentile of delay in seconds"),
    LARGEST_IN_SECONDS,
    Metric { column: "max_wait_seconds", ..LARGEST_IN_SECONDS },
    queue("mean_queue", "mean queue size"),
    Metric { maximum: Some("max_queue_max"), ..queue("max_queue", "largest queue size") },
    Metric { is_usual: false, ..plain(DELIVERED_SHARE, "packets delivered", "share of all") },
    Metric { is_usual: false, ..plain("dropped", "packets dropped", "packets") },
    Metric { is_usual: false, ..plain("missed", "transmissions missed", "packets") },
    Metric { is_usual: false, ..plain("jammed", "rounds jammed", "rounds") },
    plain("throughput", "throughput", "packets a round"),
    Metric { is_usual: false, ..plain("offered_rate", "offered rate", "packets a round") },
    plain("energy_per_packet", "energy per delivered packet", "units"),
    plain("busiest_share", "the busiest station's time on", "share of the rounds"),
    Metric { is_usual: false, ..plain("current_ua", "the worst battery's current", "µA") },
    Metric { is_usual: false, ..plain(LIFETIME, "the worst battery's lifetime", "days") },
    plain("highest_stable_rate", "highest stable rate", "packets a round"),
];

/// Whether a column has the rate that the bucket allows, which the traffic may fall short of.
pub(super) fn is_allowed_rate(column: &str) -> bool {
    matches!(column, "rate" | "share" | "highest_stable_rate")
}

pub(super) fn metric(column: &str) -> Option<&'static Metric> {
    METRICS.iter().find(|metric| metric.column == column)
}

/// For a heading.
pub(super) fn name(column: &str) -> String {
    metric(column).map_or_else(|| clipped(column, 40), |metric| metric.name.into())
}

/// For an axis.
pub(super) fn label(column: &str) -> String {
    match (metric(column), column) {
        (Some(Metric { name, unit, .. }), _) => format!("{name} ({unit})"),
        (_, "rate") => "injection rate ρ (packets a round)".into(),
        (_, "share") => "rate, as a share of the algorithm's limit".into(),
        (_, "load") => "load (packets a round)".into(),
        (_, "loss") => "loss (share of messages)".into(),
        (_, "jam_rate") => "jamming rate λ (share of rounds)".into(),
        (_, "stations") => "stations n".into(),
        (_, "cap") => "energy cap k".into(),
        (_, "burst") => "burst β (packets)".into(),
        (_, "pattern") => "traffic".into(),
        _ => name(column),
    }
}
