//! A table's column of rounds or times. A cell that has two readings takes the one that the
//! column's other cells show.

use std::ops::Range;

use super::Rows;
use super::date::{self, DAY, Day, HOUR, Moment};
use super::error::{RowError, TimeError};
use super::header::Unit;
use super::number::{self, Decimal, Reading};
use crate::frame::{MAX_TIME, SECOND};

/// The years 2000 to 2049, as a spreadsheet counts days.
const SERIAL_DATES: Range<i128> = 36_526 * SECOND..54_789 * SECOND;

/// What the column has shown so far.
#[derive(Default)]
pub(super) struct When {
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

impl When {
    /// The current row's round, or its time in nanoseconds.
    pub(super) fn read(&mut self, rows: &Rows) -> Result<i128, RowError> {
        let text = &*rows.when();
        let number = number::read(text).map(|read| self.choose(rows, read, text)).transpose()?;
        let Some(unit) = rows.header.unit else {
            let round = number.and_then(Decimal::whole).map(i128::from);
            return round.ok_or_else(|| RowError::NotWhole("round", text.into()));
        };
        let bad = |why| RowError::Time(text.into(), why);
        if let Some(number) = number {
            self.check_kind("a number", "").map_err(bad)?;
            let (factor, power) = match unit {
                Unit::Unstated => (1, 9),
                Unit::Nanoseconds(factor, power) => (factor, power),
            };
            let time = number.times(factor).and_then(|time| Some(time.scaled(power)?.0));
            let is_serial =
                unit == Unit::Unstated && time.is_some_and(|t| SERIAL_DATES.contains(&t));
            *self.all_serial.get_or_insert(true) &= is_serial;
            let time = time.filter(|time| (-MAX_TIME..=MAX_TIME).contains(time));
            return time.ok_or_else(|| bad(TimeError::TooFar));
        }
        let Moment { day, time, zone } =
            date::read(text).ok_or_else(|| bad(TimeError::Unreadable))?;
        let kind = if day.is_some() { "a date" } else { "a time of day" };
        self.check_kind(kind, &zone).map_err(bad)?;
        let days = match day {
            Some(day) => self.day(rows, day).map_err(bad)?.into(),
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

    fn choose(&mut self, rows: &Rows, reading: Reading, text: &str) -> Result<Decimal, RowError> {
        let (point, comma) = match reading {
            Reading::Sure(number, _) => return Ok(number),
            Reading::Either { point, comma } => (point, comma),
        };
        if self.mark.is_none() {
            self.mark = Some(rows.search(|text| match number::read(text)? {
                Reading::Sure(_, mark) => mark,
                // As a round, 1,234 can only be thousands.
                Reading::Either { comma, .. } => {
                    (rows.header.unit.is_none() && comma.whole().is_none()).then_some('.')
                }
            }));
        }
        match self.mark.flatten() {
            Some(mark) => Ok(if mark == '.' { point } else { comma }),
            None if rows.header.unit.is_some() && text.contains('.') => Ok(point),
            // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            None if rows.header.unit.is_some() && rows.header.separator == b';' => Ok(comma),
            None => Err(RowError::AmbiguousMark(text.into())),
        }
    }

    fn day(&mut self, rows: &Rows, day: Day) -> Result<i32, TimeError> {
        let shown_by = |day| if let Day::Sure(_, order) = day { order } else { None };
        if self.day_first.is_none() && !matches!(day, Day::Sure(_, None)) {
            self.day_first = Some(rows.search(|text| shown_by(date::read(text)?.day?)));
        }
        match (day, self.day_first.flatten()) {
            (Day::Sure(_, Some(order)), Some(column)) if order != column => {
                Err(TimeError::OtherOrder)
            }
            (Day::Either { day_first, .. }, Some(true)) => Ok(day_first),
            (Day::Either { month_first, .. }, Some(false)) => Ok(month_first),
            (Day::Sure(days, _), Some(_)) => Ok(days),
            // Only differences of time count, so within one day the order does not matter.
            (Day::Sure(days, _) | Day::Either { day_first: days, .. }, None) => {
                let first = *self.undecided.get_or_insert(day);
                if first == day || matches!((first, day), (Day::Sure(..), Day::Sure(..))) {
                    return Ok(days);
                }
                Err(TimeError::AmbiguousOrder)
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
    fn check_kind(&mut self, kind: &'static str, zone: &str) -> Result<(), TimeError> {
        let (first_kind, first_zone) = self.kind.get_or_insert_with(|| (kind, zone.into()));
        if *first_kind != kind {
            return Err(TimeError::OtherKind(kind, first_kind));
        }
        if first_zone == zone { Ok(()) } else { Err(TimeError::OtherZone) }
    }
}
