//! A table's header: where it stands, what parts its cells, and which columns matter.

use super::lines::{Line, Lines};
use super::row::Row;
use crate::ReplayError;
use crate::frame::Place;

/// The header is among this many first lines that are not blank.
const MAX_LINES: usize = 100;

/// Each column's names, as [`simplify`] leaves them. An earlier group wins over a later one.
type Names = &'static [&'static [&'static str]];
const ROUND: Names = &[&["round"], &["rounds"]];
const TIME: Names = &[
    &["time"],
    &["timestamp", "datetime", "frametimeepoch"],
    &["frametimerelative", "wscoltime", "seconds", "ts", "t"],
    &["frametime"],
];
const DATE: Names = &[&["date"]];
const SOURCE: Names = &[
    &["source", "src"],
    &["sender", "from", "transmitter", "wscolsource", "wscoldefsrc", "sourceaddress"],
    &["ethsrc", "wlanta", "ipsrc", "ipv6src", "srcip", "sourceip", "srcaddr"],
];
const DESTINATION: Names = &[
    &["destination", "dst", "dest"],
    &["receiver", "to", "target", "wscoldestination", "wscoldefdst", "destinationaddress"],
    &["ethdst", "wlanra", "ipdst", "ipv6dst", "dstip", "destinationip", "dstaddr"],
];
/// What may follow the name of a time column. A time without a unit is in seconds.
const UNITS: [(&[&str], Unit); 8] = [
    (&["", "utc"], Unit::Unstated),
    (&["s", "sec", "secs", "seconds"], Unit::Nanoseconds(1, 9)),
    (&["ms", "milliseconds"], Unit::Nanoseconds(1, 6)),
    (&["us", "µs", "μs", "microseconds"], Unit::Nanoseconds(1, 3)),
    (&["ns", "nanoseconds"], Unit::Nanoseconds(1, 0)),
    (&["minutes"], Unit::Nanoseconds(6, 10)),
    (&["hours"], Unit::Nanoseconds(36, 11)),
    (&["days"], Unit::Nanoseconds(864, 11)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Unstated,
    /// A factor and a power of ten.
    Nanoseconds(i128, i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) separator: u8,
    pub(super) width: usize,
    /// The column of the round or the time.
    pub(super) when: usize,
    /// `None` for rounds.
    pub(super) unit: Option<Unit>,
    /// A column of dates beside one of times.
    pub(super) date: Option<usize>,
    pub(super) source: usize,
    pub(super) destination: usize,
}

/// Why a row is not the header.
pub(super) enum Flaw {
    Missing(Vec<&'static str>),
    Twice(String),
}

impl Header {
    /// Finds the header, and leaves `lines` at the line after it.
    pub(super) fn find(lines: &mut Lines) -> Result<Header, ReplayError> {
        let mut seen: Vec<Line> = Vec::new();
        let mut nearest: Option<(u64, Vec<&str>)> = None;
        let mut spaced = None;
        while seen.len() < MAX_LINES
            && let Some(line) = lines.next()?
        {
            if line.bytes.trim_ascii().is_empty() {
                continue;
            }
            let text = line.bytes.strip_prefix(b"#").unwrap_or(&line.bytes);
            for separator in *b",;\t| " {
                match Header::of(&Row::of(text, separator)) {
                    // A title has spaces too, so this counts only if nothing better comes.
                    Ok(header) if separator == b' ' => {
                        spaced = spaced.or(Some((seen.len(), header)))
                    }
                    Ok(header) => return Ok(header),
                    Err(_) if separator == b' ' => {}
                    Err(Flaw::Twice(problem)) => {
                        return Err(lines.source.error_at(Place::Line(line.number), problem));
                    }
                    Err(Flaw::Missing(names)) => {
                        if nearest.as_ref().is_none_or(|(_, fewest)| names.len() < fewest.len()) {
                            nearest = Some((line.number, names));
                        }
                    }
                }
            }
            seen.push(line);
        }
        if let Some((index, header)) = spaced {
            lines.put_back = seen.split_off(index + 1).into();
            return Ok(header);
        }
        let needs = "a table needs a header such as round,source,destination or \
                     time,source,destination in its first 100 lines";
        Err(match nearest {
            None => lines.source.error("it is empty, and so has no packets"),
            Some(_) if seen.iter().any(|line| line.bytes.contains(&0)) => {
                lines.source.error("it is not pcap, pcapng, or a table in UTF-8 or UTF-16")
            }
            Some((line, names)) => lines.source.error_at(
                Place::Line(line),
                format!("no column is called {}; {needs}", names.join(", nor ")),
            ),
        })
    }

    pub(super) fn of(row: &Row) -> Result<Header, Flaw> {
        let names: Vec<_> = row.cells().map(|cell| simplify(&cell)).collect();
        let exact = |wanted| column(row, &names, wanted, |rest| rest.is_empty());
        let unit = |rest: &str| UNITS.iter().find(|(names, _)| names.contains(&rest));
        let (source, destination) = (exact(SOURCE), exact(DESTINATION));
        let (mut when, mut date, mut is_time) = (exact(ROUND), Ok(None), false);
        if let Ok(None) = when {
            (when, date) = (column(row, &names, TIME, |rest| unit(rest).is_some()), exact(DATE));
            is_time = true;
        }
        if let Ok(None) = when {
            when = std::mem::replace(&mut date, Ok(None));
        }
        let needed = [(&when, "round or time"), (&source, "source"), (&destination, "destination")];
        let missing = needed.iter().filter(|(found, _)| matches!(found, Ok(None)));
        let missing: Vec<_> = missing.map(|(_, name)| *name).collect();
        if !missing.is_empty() {
            return Err(Flaw::Missing(missing));
        }
        let (Some((when, rest)), Some((source, _)), Some((destination, _))) =
            (when?, source?, destination?)
        else {
            return Err(Flaw::Missing(missing));
        };
        Ok(Header {
            separator: row.separator,
            width: row.len(),
            when,
            unit: unit(rest).filter(|_| is_time).map(|(_, unit)| *unit),
            date: date?.map(|(index, _)| index),
            source,
            destination,
        })
    }

    /// The last column that is read.
    pub(super) fn last(&self) -> usize {
        self.when.max(self.source).max(self.destination).max(self.date.unwrap_or(0))
    }
}

fn simplify(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The column with one of the `wanted` names, and what follows the name.
fn column<'a>(
    row: &Row,
    names: &'a [String],
    wanted: Names,
    may_follow: impl Fn(&str) -> bool,
) -> Result<Option<(usize, &'a str)>, Flaw> {
    for group in wanted {
        let mut found = names.iter().enumerate().filter_map(|(index, name)| {
            let mut rests = group.iter().filter_map(|wanted| name.strip_prefix(wanted));
            Some((index, rests.find(|rest| may_follow(rest))?))
        });
        match (found.next(), found.next()) {
            (None, _) => {}
            (one, None) => return Ok(one),
            (Some((one, _)), Some((other, _))) => {
                return Err(Flaw::Twice(format!(
                    "the columns {:?} and {:?} could both be the {}; rename one",
                    row.cell(one),
                    row.cell(other),
                    wanted[0][0]
                )));
            }
        }
    }
    Ok(None)
}
