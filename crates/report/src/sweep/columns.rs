//! What the columns of a table of means are called in a figure.

use crate::words::clipped;

/// A measured column.
pub(super) struct Metric {
    pub(super) column: &'static str,
    name: &'static str,
    unit: &'static str,
    /// The column that bounds it.
    pub(super) bound: Option<&'static str>,
}

const fn delay(column: &'static str, name: &'static str) -> Metric {
    Metric { column, name, unit: "rounds", bound: Some("delay_bound") }
}

const fn queue(column: &'static str, name: &'static str) -> Metric {
    Metric { column, name, unit: "packets", bound: Some("queue_bound") }
}

pub(super) static METRICS: [Metric; 8] = [
    delay("mean_delay", "mean delay"),
    delay("p99_delay", "99th percentile of delay"),
    delay("max_delay", "largest delay"),
    queue("mean_queue", "mean queue size"),
    queue("max_queue", "largest queue size"),
    Metric { column: "throughput", name: "throughput", unit: "packets a round", bound: None },
    Metric {
        column: "energy_per_packet",
        name: "energy per delivered packet",
        unit: "units",
        bound: None,
    },
    Metric {
        column: "highest_stable_rate",
        name: "highest stable rate",
        unit: "packets a round",
        bound: None,
    },
];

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
        (_, "stations") => "stations n".into(),
        (_, "cap") => "energy cap k".into(),
        (_, "burst") => "burst β (packets)".into(),
        _ => name(column),
    }
}
