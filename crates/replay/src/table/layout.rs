//! Which of a table's columns are read, and as what.

use std::fmt;

use super::names::{self, FIELDS, Names, UNITS, Unit, simplify};
use super::row::Row;

/// A column of sources or of destinations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct End {
    pub(super) column: usize,
    /// Its name, if it is one of tshark's or Zeek's fields.
    pub(super) field: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// The column of the round or the time.
    pub(super) when: usize,
    /// `None` for rounds.
    pub(super) unit: Option<Unit>,
    /// Whether each time counts from the row before.
    pub(super) is_gap: bool,
    /// Whether the column is called a date, so that 20240301 in it is one.
    pub(super) is_date: bool,
    /// A column of dates beside one of times.
    pub(super) date: Option<usize>,
    /// The column of a packet list's ids.
    pub(super) id: Option<usize>,
    /// Wireshark's column of protocols, which a table can do without.
    pub(super) protocol: Option<usize>,
    /// The columns of the source and of the destination, of which the first with a value counts.
    pub(super) ends: [Vec<End>; 2],
    /// Whether the table also has the addresses of another layer.
    pub(super) has_other_ends: bool,
}

/// Why a row is not the header.
pub(super) enum Flaw {
    Missing(Vec<&'static str>),
    Twice(String),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Flaw::Missing(names) => write!(f, "no column is called {}", names.join(", nor ")),
            Flaw::Twice(problem) => f.write_str(problem),
        }
    }
}

/// A column, and what follows the name that it was found by.
type Found<'a> = Result<Option<(usize, &'a str)>, Flaw>;

/// A row that may be a header.
struct Heading<'a> {
    row: &'a Row,
    names: Vec<String>,
}

impl Layout {
    pub(super) fn of(row: &Row) -> Result<Layout, Flaw> {
        let heading = Heading { row, names: row.cells().map(|cell| simplify(&cell)).collect() };
        let exact = |wanted| heading.column(wanted, str::is_empty);
        let unit = |rest: &str| UNITS.iter().find(|(names, _)| names.contains(&rest));
        let timed = |wanted| heading.column(wanted, |rest| unit(rest).is_some());
        let is_missing = |found: &Found| matches!(found, Ok(None));

        let has = |name: &&str| heading.names.iter().any(|other| other == name);
        let is_packet_list = names::PACKET_LIST.iter().all(has);
        let mut when = exact(if is_packet_list { names::INJECTED } else { names::ROUND });
        let (mut date, is_time) = (Ok(None), is_missing(&when));
        if is_time {
            (when, date) = (timed(names::TIME), exact(names::DATE));
        }
        let is_date = is_missing(&when) && !is_missing(&date);
        if is_date {
            when = std::mem::replace(&mut date, Ok(None));
        }
        if is_missing(&when) {
            when = timed(names::FORMATTED_TIME);
        }
        let is_gap = is_missing(&when);
        if is_gap {
            when = timed(names::GAP);
        }

        let named = [exact(names::SOURCE), exact(names::DESTINATION)];
        let (fields, sets) = heading.fields();
        let lacks = |end: usize| is_missing(&named[end]) && fields[end].is_empty();
        let needed =
            [(is_missing(&when), "round or time"), (lacks(0), "source"), (lacks(1), "destination")];
        let missing = Vec::from_iter(needed.iter().filter(|it| it.0).map(|(_, name)| *name));
        if !missing.is_empty() {
            return Err(Flaw::Missing(missing));
        }
        let (when, rest) = when?.ok_or(Flaw::Missing(missing))?;
        let has_other_ends = sets > 1 && named.iter().all(is_missing);
        let mut ends = fields;
        for (end, named) in ends.iter_mut().zip(named) {
            if let Some((column, _)) = named? {
                *end = vec![End { column, field: None }];
            }
        }
        Ok(Layout {
            when,
            unit: unit(rest).filter(|_| is_time).map(|(_, unit)| *unit),
            is_gap,
            is_date,
            date: date?.map(|(index, _)| index),
            id: if is_packet_list { exact(names::ID)?.map(|(index, _)| index) } else { None },
            protocol: exact(names::PROTOCOL).ok().flatten().map(|(index, _)| index),
            ends,
            has_other_ends,
        })
    }

    /// The columns that a row needs.
    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        let ends = self.ends.iter().flatten().map(|end| end.column);
        ends.chain([self.when]).chain(self.date).chain(self.id)
    }

    /// The last column that is read.
    pub(super) fn last(&self) -> usize {
        self.used().max().unwrap_or(0)
    }

    pub(super) fn has_field(&self, field: &str) -> bool {
        self.ends.iter().flatten().any(|end| end.field == Some(field))
    }

    /// The value for `--columns` that would read the times as gaps, and all else as now.
    pub(super) fn with_gaps(&self) -> String {
        let mut names = vec!["_"; self.last() + 1];
        for (ends, name) in self.ends.iter().zip(["source", "destination"]) {
            ends.iter().for_each(|end| names[end.column] = end.field.unwrap_or(name));
        }
        let unit = UNITS.iter().find(|(_, unit)| Some(*unit) == self.unit);
        let gap = format!("gap_{}", unit.map_or("", |(names, _)| names[0]));
        names[self.when] = gap.trim_end_matches('_');
        names.join(",")
    }
}

impl Heading<'_> {
    /// The column with one of the `wanted` names.
    fn column(&self, wanted: Names, may_follow: impl Fn(&str) -> bool) -> Found<'_> {
        for group in wanted {
            let mut found = self.names.iter().enumerate().filter_map(|(index, name)| {
                let mut rests = group.iter().filter_map(|wanted| name.strip_prefix(wanted));
                Some((index, rests.find(|rest| may_follow(rest))?))
            });
            match (found.next(), found.next()) {
                (None, _) => {}
                (one, None) => return Ok(one),
                (Some((one, _)), Some((other, _))) => {
                    return Err(Flaw::Twice(format!(
                        "the columns {:?} and {:?} could both be the {}; rename one",
                        self.row.cell(one),
                        self.row.cell(other),
                        wanted[0][0]
                    )));
                }
            }
        }
        Ok(None)
    }

    /// The sources and destinations of the first set of fields that has both, or else the first of
    /// each; and how many sets have both.
    fn fields(&self) -> ([Vec<End>; 2], usize) {
        let find = |field: &'static str| {
            let wanted = simplify(field);
            let column = self.names.iter().position(|name| *name == wanted)?;
            Some(End { column, field: Some(field) })
        };
        let of_set = |set: &&[[&'static str; 2]]| {
            [0, 1].map(|end| Vec::from_iter(set.iter().filter_map(|pair| find(pair[end]))))
        };
        let sets = Vec::from_iter(FIELDS.iter().map(of_set));
        let mut whole = sets.iter().filter(|ends| ends.iter().all(|end| !end.is_empty()));
        let count = whole.clone().count();
        let first_of = |end: usize| {
            sets.iter()
                .map(|ends| &ends[end])
                .find(|it| !it.is_empty())
                .cloned()
                .unwrap_or_default()
        };
        (whole.next().cloned().unwrap_or_else(|| [0, 1].map(first_of)), count)
    }
}
