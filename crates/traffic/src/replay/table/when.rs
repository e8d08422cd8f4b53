//! A table's column of rounds or times. A cell that has two readings takes the one that the
//! column's other cells show.

use std::ops::Range;

use super::date::{self, DAY, Day, HOUR, Moment};
use super::header::Unit;
use super::number::{self, Decimal, Reading};
use super::{Rows, shown};
use crate::replay::frame::{MAX_TIME, SECOND};
use crate::replay::source::Source;

/// The years 2000 to 2049, as a spreadsheet counts days.
const SERIAL_DATES: Range<i128> = 36_526 * SECOND..54_789 * SECOND;

pub(super) struct When<'a> {
    source: &'a Source,
    separator: u8,
    /// As in the header.
    unit: Option<Unit>,
    /// The decimal mark, once it has been looked for.
    mark: Option<Option<char>>,
    /// Whether the day comes before the month, once it has been looked for.
    day_first: Option<Option<bool>>,
    /// The first date, if it has two readings and nothing decides between them.
    undecided: Option<Day>,
    /// What kind of time the first cell is.
    kind: Option<(&'static str, String)>,
    /// Whether every number so far could be a spreadsheet's date.
    all_serial: Option<bool>,
    /// For times of day: the last one, and the midnights passed.
    previous: i128,
    midnights: i128,
}

impl<'a> When<'a> {
    pub(super) fn new(source: &'a Source, separator: u8, unit: Option<Unit>) -> When<'a> {
        let (mark, day_first, undecided, kind) = (None, None, None, None);
        When {
            source,
            separator,
            unit,
            mark,
            day_first,
            undecided,
            kind,
            all_serial: None,
            previous: 0,
            midnights: 0,
        }
    }

    /// The round, or the time in nanoseconds.
    pub(super) fn read(&mut self, text: &str) -> Result<i128, String> {
        let number = number::read(text).map(|reading| self.choose(reading, text)).transpose()?;
        let Some(unit) = self.unit else {
            let round = number.and_then(Decimal::whole).map(i128::from);
            return round
                .ok_or_else(|| format!("round {} is not a whole number from 0", shown(text)));
        };
        if let Some(number) = number {
            self.check_kind("a number", "", text)?;
            let (factor, power) = match unit {
                Unit::Unstated => (1, 9),
                Unit::Nanoseconds(factor, power) => (factor, power),
            };
            let time = number.times(factor).and_then(|time| Some(time.scaled(power)?.0));
            let is_serial =
                unit == Unit::Unstated && time.is_some_and(|t| SERIAL_DATES.contains(&t));
            *self.all_serial.get_or_insert(true) &= is_serial;
            let time = time.filter(|time| (-MAX_TIME..=MAX_TIME).contains(time));
            return time.ok_or_else(|| format!("time {} is beyond a billion years", shown(text)));
        }
        let Some(Moment { day, time, zone }) = date::read(text) else {
            return Err(format!(
                "time {} is not seconds such as 1.5, a date such as 2024-03-01 14:05:09.25, or a \
                 time of day such as 14:05:09.25",
                shown(text)
            ));
        };
        self.check_kind(if day.is_some() { "a date" } else { "a time of day" }, &zone, text)?;
        let days = match day {
            Some(day) => self.day(day, text)?.into(),
            None => self.midnights_before(time),
        };
        Ok(days * DAY + time)
    }

    /// A warning, if the numbers read so far may not be seconds.
    pub(super) fn doubt(&self) -> Option<String> {
        let doubt = "the replay's times are read as seconds, but look like a spreadsheet's dates; \
                     call the column time_days if they are, or time_s if not";
        (self.all_serial == Some(true)).then(|| doubt.into())
    }

    /// The first thing that `shows` finds in the column. A fault ends the search, and is reported
    /// when the main reading gets there.
    fn search<T>(&self, shows: impl Fn(&str) -> Option<T>) -> Option<T> {
        let mut rows = Rows::open(self.source, self.source.content().ok()?.1).ok()?;
        while rows.advance().ok()? {
            if let Some(found) = shows(&rows.when()) {
                return Some(found);
            }
        }
        None
    }

    fn choose(&mut self, reading: Reading, text: &str) -> Result<Decimal, String> {
        let (point, comma) = match reading {
            Reading::Sure(number, _) => return Ok(number),
            Reading::Either { point, comma } => (point, comma),
        };
        if self.mark.is_none() {
            self.mark = Some(self.search(|text| match number::read(text)? {
                Reading::Sure(_, mark) => mark,
                // As a round, 1,234 can only be thousands.
                Reading::Either { comma, .. } => {
                    (self.unit.is_none() && comma.whole().is_none()).then_some('.')
                }
            }));
        }
        match self.mark.flatten() {
            Some(mark) => Ok(if mark == '.' { point } else { comma }),
            None if self.unit.is_some() && text.contains('.') => Ok(point),
            // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            None if self.unit.is_some() && self.separator == b';' => Ok(comma),
            None => Err(format!(
                "{} is ambiguous: its mark may group thousands or begin decimals, and no other row \
                 shows which; write thousands without a mark, and a time's decimals after a point",
                shown(text)
            )),
        }
    }

    fn day(&mut self, day: Day, text: &str) -> Result<i32, String> {
        let shown_by = |day| if let Day::Sure(_, order) = day { order } else { None };
        if self.day_first.is_none() && !matches!(day, Day::Sure(_, None)) {
            self.day_first = Some(self.search(|text| shown_by(date::read(text)?.day?)));
        }
        let advice = "write dates as 2024-03-01";
        match (day, self.day_first.flatten()) {
            (Day::Sure(_, Some(order)), Some(column)) if order != column => Err(format!(
                "time {} has day and month in another order than an earlier row; {advice}",
                shown(text)
            )),
            (Day::Either { day_first, .. }, Some(true)) => Ok(day_first),
            (Day::Either { month_first, .. }, Some(false)) => Ok(month_first),
            (Day::Sure(days, _), Some(_)) => Ok(days),
            // Only differences of time count, so within one day the order does not matter.
            (Day::Sure(days, _) | Day::Either { day_first: days, .. }, None) => {
                let first = *self.undecided.get_or_insert(day);
                if first == day || matches!((first, day), (Day::Sure(..), Day::Sure(..))) {
                    return Ok(days);
                }
                Err(format!(
                    "time {} is ambiguous: no row shows whether the day or the month comes first; \
                     {advice}",
                    shown(text)
                ))
            }
        }
    }

    fn midnights_before(&mut self, time: i128) -> i128 {
        let step = time - std::mem::replace(&mut self.previous, time);
        if step < -12 * HOUR {
            self.midnights += 1;
        } else if step > 23 * HOUR && self.midnights > 0 {
            // A row from just before midnight, slightly out of order.
            self.midnights -= 1;
        }
        self.midnights
    }

    /// Times of different kinds, or in zones of unknown offset, cannot be compared.
    fn check_kind(&mut self, kind: &'static str, zone: &str, text: &str) -> Result<(), String> {
        let (first_kind, first_zone) = self.kind.get_or_insert_with(|| (kind, zone.into()));
        let problem = if *first_kind != kind {
            format!("is {kind}, but the first row's is {first_kind}; write all alike")
        } else if first_zone != zone {
            "is in another zone than the first row's; give all an offset such as +01:00".into()
        } else {
            return Ok(());
        };
        Err(format!("time {} {problem}", shown(text)))
    }
}
