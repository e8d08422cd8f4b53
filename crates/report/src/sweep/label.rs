//! What a column of a table of means is called in a figure, and how it is drawn.

use channel_claims::Quantity;

/// How a column is charted.
#[derive(Clone, Debug, Default)]
pub struct Label {
    pub(super) name: String,
    /// The unit of a figure that the runs measured. A key of the scenario has none.
    pub(super) unit: Option<&'static str>,
    /// The quantity whose bound and worst case are drawn too.
    pub(super) quantity: Option<Quantity>,
    /// The columns with maxima over the seeds, of which the largest is drawn in place of the mean.
    pub(super) maxima: &'static [&'static str],
    pub(super) charted: Charted,
}

/// When a column has a chart of its own.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Charted {
    #[default]
    OnRequest,
    /// When any row has a value.
    Usually,
    /// When any run missed, jammed or dropped a packet.
    IfImpaired,
}

impl Label {
    /// A key of the scenario, with the text of its axis.
    pub fn key(axis: &str) -> Label {
        Label { name: axis.into(), ..Label::default() }
    }

    /// A figure that the runs measured.
    pub fn new(name: &str, unit: &'static str) -> Label {
        Label { unit: Some(unit), ..Label::key(name) }
    }

    /// A delay in rounds, whose chart also has the bound on delays and the worst case.
    pub fn delay(name: &str) -> Label {
        Label { quantity: Some(Quantity::Delay), ..Label::new(name, "rounds") }
    }

    /// A queue size, whose chart also has the bound on the queue and the worst case.
    pub fn queue(name: &str) -> Label {
        Label { quantity: Some(Quantity::Queue), ..Label::new(name, "packets") }
    }

    /// Draws the largest of the columns `maxima`, as a mean of maxima could hide an exceeded bound.
    pub fn drawn_from(self, maxima: &'static [&'static str]) -> Label {
        Label { maxima, ..self }
    }

    /// Gives the column a chart on every page whose table has values for it.
    pub fn usual(self) -> Label {
        Label { charted: Charted::Usually, ..self }
    }

    /// Gives the column a chart if any run missed, jammed or dropped a packet.
    pub fn usual_if_impaired(self) -> Label {
        Label { charted: Charted::IfImpaired, ..self }
    }

    /// The label of a column that has this `statistic` of the same figure.
    pub fn of_statistic(&self, statistic: &str) -> Label {
        let name = format!("{}, {statistic}", self.name);
        Label { name, unit: self.unit, quantity: self.quantity, ..Label::default() }
    }
}
