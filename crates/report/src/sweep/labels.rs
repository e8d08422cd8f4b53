//! What the columns of a table of means are called in a figure, and how they are drawn.

/// What a chart shows of a column.
#[derive(Clone, Copy, Debug)]
pub enum Label {
    /// A key of the scenario, with the text of its axis.
    Key(&'static str),
    /// A figure that the runs measured.
    Metric(Metric),
}

/// How a measured column is charted.
#[derive(Clone, Copy, Debug)]
pub struct Metric {
    pub(super) name: &'static str,
    pub(super) unit: &'static str,
    pub(super) ceilings: Option<Ceilings>,
    /// The columns with maxima over the seeds, of which the largest is drawn in place of the mean.
    pub(super) maxima: &'static [&'static str],
    pub(super) charted: Charted,
}

/// When a metric has a chart of its own.
#[derive(Clone, Copy, Debug)]
pub(super) enum Charted {
    OnRequest,
    /// When any row has a value.
    Usually,
    /// When any run missed, jammed or dropped a packet.
    IfImpaired,
}

/// The columns that say what a quantity is at most.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ceilings {
    /// The quantity, in words.
    pub(super) name: &'static str,
    pub(super) checked: &'static str,
    pub(super) yours: &'static str,
    /// The largest that any traffic was found to cause.
    pub(super) worst: &'static str,
}

impl Metric {
    /// A metric that is charted only if the user asks for it.
    pub fn new(name: &'static str, unit: &'static str) -> Metric {
        Metric { name, unit, ceilings: None, maxima: &[], charted: Charted::OnRequest }
    }

    /// A delay in rounds, whose chart also has the bound on delays and the worst case.
    pub fn delay(name: &'static str) -> Metric {
        let ceilings = Ceilings {
            name: "largest delay",
            checked: "delay_bound",
            yours: "your_delay_bound",
            worst: "worst_delay_max",
        };
        Metric { ceilings: Some(ceilings), ..Metric::new(name, "rounds") }
    }

    /// A queue size, whose chart also has the bound on the queue and the worst case.
    pub fn queue(name: &'static str) -> Metric {
        let ceilings = Ceilings {
            name: "largest queue size",
            checked: "queue_bound",
            yours: "your_queue_bound",
            worst: "worst_queue_max",
        };
        Metric { ceilings: Some(ceilings), ..Metric::new(name, "packets") }
    }

    /// Draws the largest of the columns `maxima`, as a mean of maxima could hide an exceeded bound.
    pub fn drawn_from(self, maxima: &'static [&'static str]) -> Metric {
        Metric { maxima, ..self }
    }

    /// Gives the metric a chart on every page whose table has values for it.
    pub fn usual(self) -> Metric {
        Metric { charted: Charted::Usually, ..self }
    }

    /// Gives the metric a chart if any run missed, jammed or dropped a packet.
    pub fn usual_if_impaired(self) -> Metric {
        Metric { charted: Charted::IfImpaired, ..self }
    }

    /// The other columns that the metric's chart reads.
    pub fn columns_read(self) -> Vec<&'static str> {
        let ceilings = self.ceilings.map(|all| [all.checked, all.yours, all.worst]);
        ceilings.into_iter().flatten().chain(self.maxima.iter().copied()).collect()
    }
}

/// Whether a column has the rate that the bucket allows, which the traffic may fall short of.
pub(super) fn is_allowed_rate(column: &str) -> bool {
    matches!(column, "rate" | "share" | "highest_stable_rate")
}
