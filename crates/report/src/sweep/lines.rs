//! Sorts a table's rows into the lines of a chart.

use std::collections::{BTreeMap, BTreeSet};

use channel_record::words::clipped;

use super::{Combination, Sweep, TableError};

/// As many as there are pairs of a colour and a shape.
const MOST_LINES: usize = 42;

pub(super) struct Line<'a> {
    pub(super) name: String,
    /// The rows, in the order in which their points are joined.
    pub(super) rows: Vec<&'a Combination>,
}

pub(super) struct Lines<'a> {
    pub(super) sweep: &'a Sweep,
    pub(super) lines: Vec<Line<'a>>,
    /// What x = 0, 1 and so on stand for, if the column is of words.
    pub(super) categories: Vec<&'a str>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(sweep: &'a Sweep) -> Result<Lines<'a>, TableError> {
        let (x, _) = &sweep.x;
        let mut all = Lines { sweep, lines: Vec::new(), categories: Vec::new() };
        if sweep.rows.iter().any(|row| row.is_word(x)) {
            let mut seen = BTreeSet::new();
            let words = sweep.rows.iter().map(|row| row.text(x));
            all.categories.extend(words.filter(|word| seen.insert(*word)));
        }
        let is_measured = sweep.label(x).unit.is_some();
        let apart = sweep.varied.iter().filter(|column| !is_implied(sweep, column, is_measured));
        let apart = Vec::from_iter(apart);

        let mut lines = Vec::new();
        let mut places = BTreeMap::new();
        for row in &sweep.rows {
            let algorithm = row.text("algorithm");
            let given = apart.iter().filter(|column| !row.text(column).is_empty());
            let rest = String::from_iter(given.map(|key| format!(", {key} {}", row.text(key))));
            let name = clipped(&(clipped(algorithm, 40) + &rest), 72);
            let place = *places.entry((algorithm, rest)).or_insert_with(|| {
                lines.push(Line { name, rows: Vec::new() });
                lines.len() - 1
            });
            lines[place].rows.push(row);
        }
        if lines.len() > MOST_LINES {
            return Err(TableError::TooManyLines(MOST_LINES));
        }
        let order = |row: &Combination| {
            if is_measured { row.number("rate") } else { all.x(row) }.unwrap_or(0.0)
        };
        for line in &mut lines {
            line.rows.sort_by(|one, other| order(one).total_cmp(&order(other)));
        }
        Ok(Lines { lines, ..all })
    }

    /// Where `row` is on the x axis.
    pub(super) fn x(&self, row: &Combination) -> Option<f64> {
        let (column, _) = &self.sweep.x;
        let category = self.categories.iter().position(|word| *word == row.text(column));
        category.map(|place| place as f64).or_else(|| row.drawn(column))
    }
}

/// Whether the algorithm and x stand for the varied `column`, so that it needs no lines of its own.
fn is_implied(sweep: &Sweep, column: &str, is_x_measured: bool) -> bool {
    let (x, _) = &sweep.x;
    let follows = |cause: &str| {
        let mut seen = BTreeMap::new();
        sweep.rows.iter().all(|row| {
            let value = row.text(column);
            *seen.entry([row.text("algorithm"), row.text(cause)]).or_insert(value) == value
        })
    };
    let along_rate = is_x_measured || x == "rate" || x == "share";
    match column {
        _ if column == x || column == "algorithm" => true,
        "rate" | "share" if along_rate => true,
        // Where x is a rate or is measured, it may tell the caps apart by mere chance.
        "cap" if along_rate => follows("algorithm"),
        "replay" => !is_x_measured && follows(x),
        "rate" | "share" | "cap" => follows(x),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Label;

    const ROWS: [&str; 5] =
        ["a,3,0.4,0.8,1", "a,3,0.1,0.2,9", "a,4,0.2,0.2,5", "b,2,0.8,0.8,2", "b,2,0.2,0.2,3"];

    fn lines(x: &str, varied: &str) -> Vec<String> {
        let fields = |text: &str| Vec::from_iter(text.split(',').map(String::from));
        let header = fields("algorithm,cap,rate,share,mean_delay");
        let row = |(line, text)| Combination {
            line,
            fields: header.iter().cloned().zip(fields(text)).collect(),
        };
        let sweep = Sweep {
            x: (x.into(), false),
            varied: fields(varied),
            rows: (0..).zip(ROWS).map(row).collect(),
            labels: vec![("mean_delay".into(), Label::delay("mean delay"))],
            ..Sweep::default()
        };
        let places = |line: &Line| Vec::from_iter(line.rows.iter().map(|row| row.line));
        let lines = Lines::new(&sweep).unwrap().lines;
        lines.iter().map(|line| format!("{} {:?}", line.name, places(line))).collect()
    }

    #[test]
    fn a_line_has_one_value_of_each_varied_column_that_x_does_not_stand_for() {
        assert_eq!(lines("rate", "algorithm,share"), ["a [1, 2, 0]", "b [4, 3]"]);
        assert_eq!(
            lines("rate", "cap,share"),
            ["a, cap 3 [1, 0]", "a, cap 4 [2]", "b, cap 2 [4, 3]"]
        );
        assert_eq!(
            lines("cap", "cap,share"),
            ["a, share 0.8 [0]", "a, share 0.2 [1, 2]", "b, share 0.8 [3]", "b, share 0.2 [4]"]
        );
    }

    #[test]
    fn measured_points_are_joined_in_order_of_rate() {
        assert_eq!(lines("mean_delay", "algorithm,rate"), ["a [1, 2, 0]", "b [4, 3]"]);
    }
}
