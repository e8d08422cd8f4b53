//! Which of a table's columns are read, and as what.

use super::names::{self, FIELDS, Names, TimeKind, UNITS, Unit, simplify};
use super::row::Row;

/// A column of sources or of destinations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct AddressColumn {
    pub(super) column: usize,
    /// The column's name, if it is one of tshark's or Zeek's fields.
    pub(super) field: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// The column of the round or the time.
    pub(super) time: usize,
    pub(super) time_kind: TimeKind,
    /// The unit that the time's heading states.
    pub(super) unit: Option<Unit>,
    /// A column of dates beside one of times.
    pub(super) date: Option<usize>,
    /// The column of a packet list's ids.
    pub(super) id: Option<usize>,
    /// Wireshark's column of frame numbers.
    pub(super) frame_number: Option<usize>,
    /// Wireshark's column of protocols.
    pub(super) protocol: Option<usize>,
    /// The columns of the source and of the destination, of which the first with a value counts.
    pub(super) ends: [Vec<AddressColumn>; 2],
    /// Whether the table also has the addresses of another layer.
    pub(super) has_other_layers: bool,
}

/// Why a row is not the header.
#[derive(Debug, thiserror::Error)]
pub(super) enum NoHeader {
    #[error("no column is called {}", .0.join(", nor "))]
    Missing(Vec<&'static str>),
    #[error("the columns {0:?} and {1:?} could both be the {2}; rename one")]
    Twice(String, String, &'static str),
}

/// A column, and the unit that its heading states.
type Match = (usize, Option<Unit>);

/// A row that may be a header.
struct Headings<'a> {
    row: &'a Row,
    simplified: Vec<String>,
}

impl Layout {
    pub(super) fn of(row: &Row) -> Result<Layout, NoHeader> {
        let headings = Headings { row, simplified: row.cells().map(simplify).collect() };
        let has = |wanted| !headings.matches(wanted, false).is_empty();
        let column = |wanted| Ok(headings.only(wanted, false)?.map(|(column, _)| column));

        let is_packet_list =
            names::PACKET_LIST.iter().all(|name| headings.position(name).is_some());
        // The first of these that the table has counts. The flag says whether a unit may follow.
        let times = [
            (TimeKind::Round, if is_packet_list { names::INJECTED } else { names::ROUND }, false),
            (TimeKind::Time, names::TIME, true),
            (TimeKind::Date, names::DATE, false),
            (TimeKind::Time, names::FORMATTED_TIME, true),
            (TimeKind::Gap, names::GAP, true),
        ];
        let time =
            times.into_iter().find(|&(_, wanted, unit)| !headings.matches(wanted, unit).is_empty());
        let named = [names::SOURCE, names::DESTINATION];
        let (mut ends, layers) = headings.fields();
        let needed = [
            ("round or time", time.is_some()),
            ("source", has(named[0]) || !ends[0].is_empty()),
            ("destination", has(named[1]) || !ends[1].is_empty()),
        ];
        let missing =
            Vec::from_iter(needed.iter().filter(|(_, is_there)| !is_there).map(|(name, _)| *name));
        let Some((time_kind, wanted, takes_unit)) = time.filter(|_| missing.is_empty()) else {
            return Err(NoHeader::Missing(missing));
        };
        let (time, unit) = headings.only(wanted, takes_unit)?.unwrap_or_default();
        let is_in_seconds = names::IN_SECONDS.contains(&&*headings.simplified[time]);
        for (end, wanted) in ends.iter_mut().zip(named) {
            if let Some(column) = column(wanted)? {
                *end = vec![AddressColumn { column, field: None }];
            }
        }
        Ok(Layout {
            time,
            time_kind,
            unit: if is_in_seconds { Some(names::SECONDS) } else { unit },
            date: if time_kind == TimeKind::Time { column(names::DATE)? } else { None },
            id: if is_packet_list { column(names::ID)? } else { None },
            frame_number: column(names::FRAME_NUMBER).unwrap_or_default(),
            protocol: column(names::PROTOCOL).unwrap_or_default(),
            ends,
            has_other_layers: layers > 1 && !named.into_iter().any(has),
        })
    }

    /// The columns that a row needs.
    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        let ends = self.ends.iter().flatten().map(|end| end.column);
        ends.chain([self.time]).chain(self.date).chain(self.id)
    }

    /// The last column that a row needs.
    pub(super) fn last(&self) -> usize {
        self.used().max().unwrap_or(0)
    }

    pub(super) fn has_times(&self) -> bool {
        self.time_kind != TimeKind::Round
    }

    pub(super) fn has_gaps(&self) -> bool {
        self.time_kind == TimeKind::Gap
    }

    /// The value for `--columns` that calls the column of times `name`, and changes nothing else.
    pub(super) fn with_time_called(&self, name: &str) -> String {
        let mut names = vec!["_"; self.last() + 1];
        for (ends, usual) in self.ends.iter().zip(["source", "destination"]) {
            for end in ends {
                names[end.column] = end.field.unwrap_or(usual);
            }
        }
        let unit = UNITS.iter().find(|(_, unit)| *unit == self.unit);
        let name = format!("{name}_{}", unit.map_or("", |(spellings, _)| spellings[0]));
        names[self.time] = name.trim_end_matches('_');
        names.join(",")
    }
}

impl Headings<'_> {
    fn position(&self, name: &str) -> Option<usize> {
        self.simplified.iter().position(|heading| heading == name)
    }

    /// The columns that have a name from the best of the `wanted` groups.
    fn matches(&self, wanted: Names, takes_unit: bool) -> Vec<Match> {
        let of_group = |group: &&[&str]| {
            Vec::from_iter(self.simplified.iter().enumerate().filter_map(|(column, heading)| {
                let rests = group.iter().filter_map(|name| heading.strip_prefix(name));
                let mut rests = rests.filter(|rest| takes_unit || rest.is_empty());
                let unit =
                    rests.find_map(|rest| UNITS.iter().find(|(names, _)| names.contains(&rest)))?;
                Some((column, unit.1))
            }))
        };
        wanted.iter().map(of_group).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The column with one of the `wanted` names. Two such columns are an error.
    fn only(&self, wanted: Names, takes_unit: bool) -> Result<Option<Match>, NoHeader> {
        match self.matches(wanted, takes_unit)[..] {
            [(one, _), (other, _), ..] => {
                let [one, other] = [one, other].map(|column| self.row.cell(column).into());
                Err(NoHeader::Twice(one, other, wanted[0][0]))
            }
            ref found => Ok(found.first().copied()),
        }
    }

    /// The sources and destinations of the first layer of fields that has both, or else the first of
    /// each; and how many layers have both.
    fn fields(&self) -> ([Vec<AddressColumn>; 2], usize) {
        let find = |field| {
            Some(AddressColumn { column: self.position(&simplify(field))?, field: Some(field) })
        };
        let layers = Vec::from_iter(FIELDS.iter().map(|layer| {
            [0, 1].map(|end| Vec::from_iter(layer.iter().filter_map(|pair| find(pair[end]))))
        }));
        let whole = Vec::from_iter(layers.iter().filter(|ends| !ends.iter().any(Vec::is_empty)));
        let first_of = |end: usize| {
            let mut candidates = whole.iter().copied().chain(&layers).map(|ends| &ends[end]);
            candidates.find(|columns| !columns.is_empty()).cloned().unwrap_or_default()
        };
        ([0, 1].map(first_of), whole.len())
    }
}
