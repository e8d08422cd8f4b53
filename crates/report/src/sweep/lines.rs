//! Sorts a table's rows into the lines of a chart.

use super::TableError;
use super::table::Table;
use channel_record::words::clipped;

/// As many as there are pairs of a colour and a shape.
const MOST_LINES: usize = 42;

pub(super) struct Line {
    pub(super) name: String,
    /// The rows, in the order in which their points are joined.
    pub(super) rows: Vec<usize>,
}

pub(super) struct Lines<'a> {
    pub(super) table: Table<'a>,
    pub(super) lines: Vec<Line>,
    /// Each row's x.
    pub(super) x: Vec<Option<f64>>,
    /// What x = 0, 1 and so on stand for, if the column is of words.
    pub(super) categories: Vec<&'a str>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(table: Table<'a>) -> Result<Lines<'a>, TableError> {
        let x_column = table.0.x.0.as_str();
        table.require("algorithm")?;
        table.require(x_column)?;
        let measured = table.metric(x_column).is_some();
        let mut categories = Vec::new();
        let x = match table.rows().map(|row| table.drawn(row, x_column)).collect() {
            Ok(numbers) => numbers,
            Err(error) if measured => return Err(error),
            Err(_) => Vec::from_iter(table.rows().map(|row| {
                let word = table.text(row, x_column);
                let place =
                    categories.iter().position(|known| *known == word).unwrap_or_else(|| {
                        categories.push(word);
                        categories.len() - 1
                    });
                Some(place as f64)
            })),
        };

        let along_rate = measured || matches!(x_column, "rate" | "share");
        let mut apart = Vec::new();
        for column in table.0.varied.iter().map(String::as_str) {
            table.require(column)?;
            let implied = match column {
                "algorithm" => true,
                "rate" | "share" if along_rate => true,
                // Where x is a rate or is measured, it may tell the caps apart by mere chance.
                "cap" if along_rate => table.follows(column, "algorithm"),
                "replay" => !measured && table.follows(column, x_column),
                "rate" | "share" | "cap" => table.follows(column, x_column),
                _ => false,
            };
            apart.extend((!implied && column != x_column).then_some(column));
        }
        let mut keys = Vec::new();
        let mut lines = Vec::new();
        for row in table.rows() {
            let algorithm = table.text(row, "algorithm");
            let key =
                (algorithm, Vec::from_iter(apart.iter().map(|column| table.text(row, column))));
            let index = keys.iter().position(|known| *known == key).unwrap_or(keys.len());
            if index == MOST_LINES {
                return Err(TableError::TooManyLines(MOST_LINES));
            } else if index == keys.len() {
                let given = apart.iter().zip(&key.1).filter(|(_, value)| !value.is_empty());
                let rest: String =
                    given.map(|(column, value)| format!(", {column} {value}")).collect();
                let name = clipped(&(clipped(algorithm, 40) + &rest), 72);
                lines.push(Line { name, rows: Vec::new() });
                keys.push(key);
            }
            lines[index].rows.push(row);
        }

        let order: Vec<_> = if measured {
            table.rows().map(|row| table.number(row, "rate")).collect::<Result<_, _>>()?
        } else {
            x.clone()
        };
        for line in &mut lines {
            line.rows.sort_by(|a, b| order[*a].unwrap_or(0.0).total_cmp(&order[*b].unwrap_or(0.0)));
        }
        Ok(Lines { table, lines, x, categories })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Label, Metric, Sweep};

    const ROWS: [&str; 5] =
        ["a,3,0.4,0.8,1", "a,3,0.1,0.2,9", "a,4,0.2,0.2,5", "b,2,0.8,0.8,2", "b,2,0.2,0.2,3"];

    fn lines(x: &str, varied: &str) -> Vec<String> {
        let fields = |text: &str| Vec::from_iter(text.split(',').map(String::from));
        let sweep = Sweep {
            x: (x.into(), false),
            varied: fields(varied),
            header: fields("algorithm,cap,rate,share,mean_delay"),
            rows: (2..).zip(ROWS.map(fields)).collect(),
            labels: vec![("mean_delay", Label::Metric(Metric::delay("mean delay")))],
            ..Sweep::default()
        };
        let lines = Lines::new(Table(&sweep)).unwrap().lines;
        lines.iter().map(|line| format!("{} {:?}", line.name, line.rows)).collect()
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
