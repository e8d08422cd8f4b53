//! Which of a table's columns are read, and as what.

use super::names::{self, FIELDS, Names, TimeKind, UNITS, simplify};
use super::row::Row;
use crate::frame::SECOND;

/// A column of sources or of destinations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct AddressColumn {
    pub(super) column: usize,
    /// The column's name, if it is one of tshark's or Zeek's fields.
    pub(super) field: Option<&'static str>,
}

type Ends = [Vec<AddressColumn>; 2];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Layout {
    /// The column of the round or the time.
    pub(super) time: usize,
    pub(super) time_kind: TimeKind,
    /// The nanoseconds in the unit that the time's heading states.
    pub(super) unit: Option<i128>,
    /// A column of dates beside one of times.
    pub(super) date: Option<usize>,
    /// The column of a packet list's ids.
    pub(super) id: Option<usize>,
    /// Wireshark's column of frame numbers.
    pub(super) frame_number: Option<usize>,
    /// Wireshark's column of protocols.
    pub(super) protocol: Option<usize>,
    /// The columns of the source and of the destination, of which the first with a value counts.
    /// A log of uplinks has none of the destination.
    pub(super) ends: Ends,
    /// Whether the table also has the addresses of another layer.
    pub(super) has_other_layers: bool,
    pub(super) is_zeek: bool,
}

/// Why a row is not the header.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum NoHeader {
    #[error("no column is called round or time, nor source")]
    Unlike,
    #[error("no column is called {0}")]
    Lacks(&'static str),
    #[error("the columns {0:?} and {1:?} could both be the {2}; rename one")]
    Twice(String, String, &'static str),
}

/// A column, and the unit that its heading states.
type Match = (usize, Option<i128>);

/// A row that may be a header.
struct Headings<'a> {
    row: &'a Row,
    simplified: Vec<String>,
}

impl Layout {
    /// The layout that `row` names as a header.
    pub(super) fn of(row: &Row) -> Result<Layout, NoHeader> {
        let headings = Headings { row, simplified: row.cells().map(simplify).collect() };
        let has = |wanted| !headings.matches(wanted, false).is_empty();
        let column = |wanted| Ok(headings.only(wanted, false)?.map(|(column, _)| column));

        let is_packet_list =
            names::PACKET_LIST.iter().all(|name| headings.position(name).is_some());
        let zeek = headings.layer(names::ZEEK_ENDS);
        let is_zeek = is_whole(&zeek);
        // The first of these that the table has counts. The flag says whether a unit may follow.
        let times = [
            (TimeKind::Time, if is_zeek { names::ZEEK_TIME } else { &[] }, false),
            (TimeKind::Round, if is_packet_list { names::INJECTED } else { names::ROUND }, false),
            (TimeKind::Time, names::TIME, true),
            (TimeKind::Date, names::DATE, false),
            (TimeKind::Time, names::FORMATTED_TIME, true),
            (TimeKind::Gap, names::GAP, true),
        ];
        let time =
            times.into_iter().find(|&(_, wanted, unit)| !headings.matches(wanted, unit).is_empty());
        let named = if is_zeek { [&[][..]; 2] } else { [names::SOURCE, names::DESTINATION] };
        let (mut ends, layers) = if is_zeek { (zeek, 1) } else { headings.fields() };
        if ends[0].is_empty() {
            ends[0].extend(headings.device());
        }
        let (time_kind, wanted, takes_unit) = match (time, has(named[0]) || !ends[0].is_empty()) {
            (Some(time), true) => time,
            (Some(_), false) => return Err(NoHeader::Lacks("source")),
            (None, true) => return Err(NoHeader::Lacks("round or time")),
            (None, false) => return Err(NoHeader::Unlike),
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
            unit: if is_in_seconds { Some(SECOND) } else { unit },
            date: if time_kind == TimeKind::Time && !is_zeek { column(names::DATE)? } else { None },
            id: if is_packet_list { column(names::ID)? } else { None },
            frame_number: column(names::FRAME_NUMBER).unwrap_or_default(),
            protocol: column(names::PROTOCOL).unwrap_or_default(),
            ends,
            has_other_layers: layers > 1 && !named.into_iter().any(has),
            is_zeek,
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

    pub(super) fn is_of_uplinks(&self) -> bool {
        self.ends[1].is_empty()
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

    fn device(&self) -> Option<AddressColumn> {
        // A short name also ends other words, as "meter" does.
        let find = |name: &&str| {
            let is_it =
                |heading: &String| heading == name || name.len() > 5 && heading.ends_with(name);
            self.simplified.iter().position(is_it)
        };
        Some(AddressColumn { column: names::DEVICE.iter().find_map(find)?, field: None })
    }

    /// The columns of sources and of destinations that have one of these pairs of `fields`.
    fn layer(&self, fields: &[[&'static str; 2]]) -> Ends {
        let find = |field| {
            Some(AddressColumn { column: self.position(&simplify(field))?, field: Some(field) })
        };
        [0, 1].map(|end| fields.iter().filter_map(|pair| find(pair[end])).collect())
    }

    /// The sources and destinations of the first layer of fields that has both, or else the first of
    /// each; and how many layers have both.
    fn fields(&self) -> (Ends, usize) {
        let layers = Vec::from_iter(FIELDS.iter().map(|fields| self.layer(fields)));
        let whole = Vec::from_iter(layers.iter().filter(|ends| is_whole(ends)));
        let first_of = |end: usize| {
            let mut candidates = whole.iter().copied().chain(&layers).map(|ends| &ends[end]);
            candidates.find(|columns| !columns.is_empty()).cloned().unwrap_or_default()
        };
        ([0, 1].map(first_of), whole.len())
    }
}

fn is_whole(ends: &Ends) -> bool {
    !ends.iter().any(Vec::is_empty)
}
