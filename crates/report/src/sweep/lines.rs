//! Sorts a table's rows into the lines of a chart.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Sweep;
use super::columns::metric;
use crate::words::clipped;

/// As many as there are pairs of a colour and a shape.
const MOST_LINES: usize = 42;

/// Fields by row number and column name.
#[derive(Clone, Copy)]
pub(super) struct Table<'a>(pub(super) &'a Sweep);

impl<'a> Table<'a> {
    pub(super) fn rows(self) -> Range<usize> {
        0..self.0.rows.len()
    }

    pub(super) fn has(self, column: &str) -> bool {
        self.0.header.iter().any(|name| name == column)
    }

    pub(super) fn require(self, column: &str) -> Result<(), String> {
        match self.has(column) {
            true => Ok(()),
            false => {
                let columns = clipped(&self.0.header.join(", "), 1000);
                Err(format!("there is no column {column:?}; the columns are {columns}"))
            }
        }
    }

    /// Empty if there is no such column.
    pub(super) fn text(self, row: usize, column: &str) -> &'a str {
        let index = self.0.header.iter().position(|name| name == column);
        index.and_then(|index| self.0.rows[row].1.get(index)).map_or("", |field| field.trim())
    }

    pub(super) fn number(self, row: usize, column: &str) -> Result<Option<f64>, String> {
        let text = self.text(row, column);
        match text.parse::<f64>() {
            _ if text.is_empty() => Ok(None),
            Ok(number) if number.abs() <= 1e100 => Ok(Some(number)),
            _ => Err(format!(
                "line {}: {column} must be a number up to 1e100, not {:?}",
                self.0.rows[row].0,
                clipped(text, 40)
            )),
        }
    }

    /// Whether the algorithm and `cause` decide `column`.
    fn follows(self, column: &str, cause: &str) -> bool {
        let mut seen = BTreeMap::new();
        self.rows().all(|row| {
            let (key, value) =
                (["algorithm", cause].map(|it| self.text(row, it)), self.text(row, column));
            *seen.entry(key).or_insert(value) == value
        })
    }
}

pub(super) struct Line {
    pub(super) name: String,
    /// In the order in which they are joined.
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
    pub(super) fn new(table: Table<'a>) -> Result<Lines<'a>, String> {
        let x_column = table.0.x.0.as_str();
        table.require("algorithm")?;
        table.require(x_column)?;
        let measured = metric(x_column).is_some();
        let mut categories = Vec::new();
        let x = match table.rows().map(|row| table.number(row, x_column)).collect() {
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
                "rate" | "share" | "cap" => table.follows(column, x_column),
                _ => false,
            };
            apart.extend((!implied && column != x_column).then_some(column));
        }
        let (mut keys, mut lines) = (Vec::new(), Vec::new());
        for row in table.rows() {
            let algorithm = table.text(row, "algorithm");
            let key = (algorithm, Vec::from_iter(apart.iter().map(|it| table.text(row, it))));
            let index = keys.iter().position(|known| *known == key).unwrap_or(keys.len());
            if index == MOST_LINES {
                return Err(format!(
                    "a chart takes {MOST_LINES} lines, but there are more; choose some with \
                     --only COLUMN=VALUE"
                ));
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

        let order: Vec<_> = match measured {
            true => table.rows().map(|row| table.number(row, "rate")).collect::<Result<_, _>>()?,
            false => x.clone(),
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

    const ROWS: [&str; 5] =
        ["a,3,0.4,0.8,1", "a,3,0.1,0.2,9", "a,4,0.2,0.2,5", "b,2,0.8,0.8,2", "b,2,0.2,0.2,3"];

    fn lines(x: &str, varied: &str) -> Vec<String> {
        let fields = |text: &str| Vec::from_iter(text.split(',').map(String::from));
        let sweep = Sweep {
            x: (x.into(), false),
            varied: fields(varied),
            header: fields("algorithm,cap,rate,share,mean_delay"),
            rows: (2..).zip(ROWS.map(fields)).collect(),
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
