//! What a column is, and how its cells over several seeds become those of means.csv.

use channel_report::Label;
use serde_json::{Value, json};

use super::{COLUMNS, Row};
use crate::interval::mean_with_interval;
use crate::table::Record;

/// means.csv begins with these, as scripts may count its columns. The others follow in the order
/// of [`COLUMNS`].
const MEANS_BEGIN_WITH: &str = "runs stability mean_delay p99_delay max_delay mean_queue max_queue \
    throughput energy_per_packet highest_stable_rate delay_bound queue_bound failed failure \
    max_delay_max max_wait_max max_queue_max busiest_station rounds_to_decide injected delivered \
    queued oldest_waiting collisions energy p50_delay offered_rate max_wait waiting_share \
    busiest_share";

/// A column of results.csv.
pub(in crate::sweep) struct Column {
    pub(in crate::sweep) name: &'static str,
    /// What docs/sweeps.md says of the column.
    #[cfg_attr(not(test), expect(dead_code, reason = "a test holds the docs to it"))]
    meaning: &'static str,
    cell: fn(&Row) -> Value,
    /// What a chart calls the column, if it can be an axis.
    label: Option<Label>,
    over_seeds: Vec<OverSeeds>,
    is_of_bisection: bool,
}

/// What means.csv makes of a column.
#[derive(Clone, Copy)]
pub(super) enum OverSeeds {
    /// The column is copied from results.csv, as it describes the combination.
    Same,
    /// The mean of the sound runs, with the ends of its interval as `_low` and `_high`.
    Mean,
    /// The largest of the sound runs, as `_max`.
    Maximum,
    /// The largest bound, if each run has one. The (ρ, β) of flows differs from seed to seed.
    Loosest,
    /// A column with this name, this meaning and this cell.
    #[cfg_attr(not(test), expect(dead_code, reason = "a test holds the docs to the meaning"))]
    Other(&'static str, &'static str, fn(&Seeds) -> Value),
}

impl Column {
    pub(super) fn new(
        name: &'static str,
        meaning: &'static str,
        cell: fn(&Row) -> Value,
    ) -> Column {
        Column { name, meaning, cell, label: None, over_seeds: Vec::new(), is_of_bisection: false }
    }

    /// Makes this one of the columns that describe a combination, with which both tables begin.
    pub(super) fn describes(self, axis: &str) -> Column {
        self.charted(OverSeeds::Same, Label::key(axis))
    }

    pub(super) fn mean(self, label: Label) -> Column {
        self.charted(OverSeeds::Mean, label)
    }

    /// Gives means.csv a column by `rule`, which a chart can show under `label`.
    pub(super) fn charted(self, rule: OverSeeds, label: Label) -> Column {
        Column { label: Some(label), ..self }.over_seeds(rule)
    }

    pub(super) fn over_seeds(mut self, rule: OverSeeds) -> Column {
        self.over_seeds.push(rule);
        self
    }

    /// Leaves this column out of a sweep that does not bisect.
    pub(super) fn of_bisection(self) -> Column {
        Column { is_of_bisection: true, ..self }
    }

    pub(in crate::sweep) fn is_description(&self) -> bool {
        matches!(self.over_seeds[..], [OverSeeds::Same])
    }

    /// The columns that a sweep has.
    pub(in crate::sweep) fn of_sweep(
        bisects: bool,
    ) -> impl Iterator<Item = &'static Column> + Clone {
        COLUMNS.iter().filter(move |column| bisects || !column.is_of_bisection)
    }

    pub(in crate::sweep) fn named_cell(&self, row: &Row) -> (String, Value) {
        (self.name.into(), (self.cell)(row))
    }

    /// What a chart calls each column of means.csv that comes of this one.
    pub(in crate::sweep) fn labels(&self) -> Vec<(String, Label)> {
        let Some(label) = &self.label else { return Vec::new() };
        let part = |end, statistic| (format!("{}{end}", self.name), label.of_statistic(statistic));
        let whole = || (self.name.to_string(), label.clone());
        let labels = self.over_seeds.iter().flat_map(|rule| match rule {
            OverSeeds::Same | OverSeeds::Loosest => vec![whole()],
            OverSeeds::Mean => {
                vec![whole(), part("_low", "lower 95% limit"), part("_high", "upper 95% limit")]
            }
            OverSeeds::Maximum => vec![part("_max", "worst seed")],
            OverSeeds::Other(..) => Vec::new(),
        });
        labels.collect()
    }
}

impl OverSeeds {
    /// The name of the first column of means.csv that this makes of `column`.
    fn name(self, column: &Column) -> String {
        match self {
            OverSeeds::Same | OverSeeds::Mean | OverSeeds::Loosest => column.name.into(),
            OverSeeds::Maximum => format!("{}_max", column.name),
            OverSeeds::Other(name, ..) => name.into(),
        }
    }

    fn cells(self, column: &Column, seeds: &Seeds) -> Record {
        let name = self.name(column);
        let sound = seeds.sound().map(column.cell);
        let by_size = |one: &Value, other: &Value| {
            one.as_f64().partial_cmp(&other.as_f64()).expect("JSON has no NaN")
        };
        let cell = match self {
            OverSeeds::Same => return Vec::new(),
            OverSeeds::Mean => {
                let values = Vec::from_iter(sound.filter_map(|cell| cell.as_f64()));
                let names = ["", "_low", "_high"].map(|end| format!("{name}{end}"));
                let cells = mean_with_interval(&values).map(|value| json!(value));
                return names.into_iter().zip(cells).collect();
            }
            OverSeeds::Maximum => sound.max_by(by_size).unwrap_or_default(),
            OverSeeds::Loosest => {
                let bounds = seeds.all.iter().map(|row| (column.cell)(row).as_f64());
                json!(bounds.reduce(|one, other| Some(one?.max(other?))).flatten())
            }
            OverSeeds::Other(_, _, cell) => cell(seeds),
        };
        vec![(name, cell)]
    }
}

/// The columns of means.csv after those that describe the combination.
pub(in crate::sweep) struct Means(Vec<(&'static Column, OverSeeds)>);

impl Means {
    pub(in crate::sweep) fn new(bisects: bool) -> Means {
        let rules = Column::of_sweep(bisects)
            .flat_map(|column| column.over_seeds.iter().map(move |rule| (column, *rule)));
        let mut rules = Vec::from_iter(rules);
        rules.sort_by_cached_key(|(column, rule)| {
            let name = rule.name(column);
            MEANS_BEGIN_WITH.split(' ').position(|first| first == name).unwrap_or(usize::MAX)
        });
        Means(rules)
    }

    pub(in crate::sweep) fn cells(&self, seeds: &Seeds) -> Record {
        self.0.iter().flat_map(|(column, rule)| rule.cells(column, seeds)).collect()
    }
}

/// The runs of one combination.
pub(in crate::sweep) struct Seeds<'a> {
    pub(in crate::sweep) all: &'a [Row],
}

impl Seeds<'_> {
    /// The runs of one kind.
    pub(in crate::sweep) fn such(
        &self,
        is_such: fn(&Row) -> bool,
    ) -> impl DoubleEndedIterator<Item = &Row> {
        self.all.iter().filter(move |row| is_such(row))
    }

    /// The runs that count in the means.
    fn sound(&self) -> impl DoubleEndedIterator<Item = &Row> {
        self.such(|row| !row.has_failed() && !row.has_stopped())
    }

    /// The largest `value` among the runs that have not failed. One that stopped must count in a
    /// verdict, as it leaves that undecided.
    pub(super) fn worst<T: Ord>(&self, value: fn(&Row) -> Option<T>) -> Option<T> {
        self.such(|row| !row.has_failed()).filter_map(value).max()
    }

    /// The first of the sound runs whose busiest station was on most.
    pub(super) fn busiest(&self) -> Option<&Row> {
        let share = |row: &Row| row.busiest_share.unwrap_or(0.0);
        self.sound().rev().max_by(|one, other| share(one).total_cmp(&share(other)))
    }

    /// A row that describes the combination. The (ρ, β) of flows differs from seed to seed: the rate
    /// is then the mean, and the burst the largest.
    pub(in crate::sweep) fn description(&self) -> Row {
        let mut row = self.all[0].clone();
        if self.all.iter().any(|other| other.rate != row.rate) {
            let rate = self.all.iter().map(|run| run.rate).sum::<f64>() / self.all.len() as f64;
            row.share = row.share.map(|share| share * rate / row.rate);
            row.rate = rate;
        }
        row.burst = self.all.iter().map(|run| run.burst).fold(row.burst, f64::max);
        row
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn docs_row(column: &Column) -> String {
        let rules = column.over_seeds.iter().map(|rule| match rule {
            OverSeeds::Same => "the same".into(),
            OverSeeds::Mean => "mean".into(),
            OverSeeds::Maximum => format!("`{}`", rule.name(column)),
            OverSeeds::Loosest => "the loosest".into(),
            OverSeeds::Other(name, meaning, _) if *name == column.name => meaning.to_string(),
            OverSeeds::Other(name, meaning, _) => format!("`{name}`: {meaning}"),
        });
        let rules = Vec::from_iter(rules).join("; ");
        format!("| `{}` |{} | {rules} |\n", column.name, column.meaning)
    }

    #[test]
    fn the_docs_have_the_table_of_columns() {
        let table = String::from_iter(COLUMNS.iter().map(docs_row));
        let docs = include_str!("../../../../../docs/sweeps.md");
        assert!(docs.contains(&table), "docs/sweeps.md must have these rows:\n{table}");
    }

    #[test]
    fn every_column_that_is_named_is_in_the_means() {
        let cells = Means::new(true).cells(&Seeds { all: &[Row::default()] });
        let measured = COLUMNS.iter().filter(|column| !column.is_description());
        let charted = measured.flat_map(Column::labels).map(|(name, _)| name);
        for name in charted.chain(MEANS_BEGIN_WITH.split(' ').map(String::from)) {
            assert_eq!(cells.iter().filter(|(other, _)| *other == name).count(), 1, "{name}");
        }
    }
}
