//! A table's column of rounds or times. A cell that has two readings takes the one that the
//! column's other cells show.

use std::ops::{ControlFlow, Range};

use super::date::{self, DAY, Day, HOUR, Moment, REFERENCE};
use super::error::{RowError, TimeError};
use super::layout::Layout;
use super::names::Unit;
use super::number::{self, Decimal, Reading};
use super::rows::Rows;
use super::steps::Steps;
use crate::frame::{MAX_TIME, Place, SECOND};

/// The years 2000 to 2049, as a spreadsheet counts days.
const SERIAL_DATES: Range<i128> = 36_526 * SECOND..54_789 * SECOND;
/// A number from here on, which is three years, counts from 1970 and not from a capture's start.
const EPOCH_TIMES: i128 = 100_000_000 * SECOND;
const NUMBER: &str = "a number";

/// What the column has shown so far.
#[derive(Default)]
pub(super) struct When {
    /// The decimal mark, once it has been looked for.
    mark: Option<Option<char>>,
    /// Whether the day comes before the month, once it has been looked for.
    day_first: Option<Option<bool>>,
    /// Whether years of two digits come first, once that has been looked for.
    year_first: Option<bool>,
    /// The first date, if it has two readings and nothing decides between them.
    undecided: Option<Day>,
    /// What kind of time the first cell is.
    kind: Option<(&'static str, String)>,
    /// Whether every number so far could be a spreadsheet's date.
    all_serial: Option<bool>,
    /// For times of day: the last one, and the midnights passed.
    previous: i128,
    midnights: i128,
    /// The time that numbers count from, which a gap or a reference moves.
    origin: i128,
    /// The first reference whose own time is lost.
    reference: Option<Place>,
    steps: Steps,
}

impl When {
    /// The current row's round, or its time in nanoseconds.
    pub(super) fn read(&mut self, rows: &Rows) -> Result<i128, RowError> {
        let text = &*rows.when();
        let Some(unit) = rows.layout().unit else {
            let number =
                number::read(text).map(|read| self.choose(rows, read, text)).transpose()?;
            let round = number.and_then(Decimal::whole).map(i128::from);
            return round.ok_or_else(|| RowError::NotWhole("round", text.into()));
        };
        let time = match text {
            REFERENCE => self.reference(rows, unit),
            _ => self.time(rows, text, unit)?.saturating_add(self.origin),
        };
        if !(-MAX_TIME..=MAX_TIME).contains(&time) {
            return Err(RowError::Time(text.into(), TimeError::TooFar));
        } else if rows.layout().is_gap {
            self.origin = time;
        }
        self.steps.add(time, text);
        Ok(time)
    }

    /// The time of a row whose cell says only that later times count from it: its neighbour's.
    fn reference(&mut self, rows: &Rows, unit: Unit) -> i128 {
        let is_first = self.steps.last.is_none();
        let neighbour = self.steps.last.or_else(|| {
            let is_time = |text: &str| number::read(text).is_some() || date::is_time(text);
            let next = rows.search(|it| (it != REFERENCE && is_time(it)).then(|| it.to_string()));
            self.time(rows, &next?, unit).ok()
        });
        let time = neighbour.unwrap_or(0);
        let is_relative = rows.layout().is_gap || (self.has_numbers() && time < EPOCH_TIMES);
        if is_relative && is_first {
            return 0;
        } else if is_relative {
            self.origin = time;
        }
        self.reference.get_or_insert(rows.row.place);
        time
    }

    fn has_numbers(&self) -> bool {
        self.kind.as_ref().is_some_and(|(kind, _)| *kind == NUMBER)
    }

    fn time(&mut self, rows: &Rows, text: &str, unit: Unit) -> Result<i128, RowError> {
        let bad = |why| RowError::Time(text.into(), why);
        let is_basic_date = unit == Unit::Unstated
            && !self.has_numbers()
            && (number::whole_digits(text) == 14 || (rows.layout().is_date && text.len() == 8))
            && (text.starts_with("19") || text.starts_with("20"))
            && date::is_time(text);
        if let Some(reading) = number::read(text).filter(|_| !is_basic_date) {
            let number = self.choose(rows, reading, text)?;
            self.check_kind(NUMBER, "").map_err(bad)?;
            let (factor, power) = match unit {
                Unit::Unstated => (1, 9),
                Unit::Nanoseconds(factor, power) => (factor, power),
            };
            let time = number.times(factor).and_then(|time| Some(time.scaled(power)?.0));
            let is_serial =
                unit == Unit::Unstated && time.is_some_and(|t| SERIAL_DATES.contains(&t));
            *self.all_serial.get_or_insert(true) &= is_serial;
            return time.ok_or_else(|| bad(TimeError::TooFar));
        } else if let Some(time) = date::span(text) {
            return self.check_kind(NUMBER, "").map(|()| time).map_err(bad);
        }
        let moment = date::read(text, self.is_year_first(rows, text));
        let Moment { day, time, zone } = moment.ok_or_else(|| bad(TimeError::Unreadable))?;
        let kind = if day.is_some() { "a date" } else { "a time of day" };
        self.check_kind(kind, &zone).map_err(bad)?;
        let days = match (day, rows.layout().is_gap) {
            (Some(_), true) => return Err(bad(TimeError::NoGap)),
            (None, true) => 0,
            (Some(day), false) => self.day(rows, day).map_err(bad)?.into(),
            (None, false) => self.midnights_before(time),
        };
        Ok(days * DAY + time)
    }

    /// Why the times read so far may not be what their author meant.
    pub(super) fn notes(&self, layout: &Layout) -> Vec<String> {
        let serial = (self.all_serial == Some(true) && !layout.is_gap).then(|| {
            "the replay's times are read as seconds, but look like a spreadsheet's dates; call the \
             column time_days if they are, or time_s if not"
                .to_string()
        });
        let year_first = (self.year_first == Some(true)).then(|| {
            "the replay's dates are read with the year first, as that keeps them closest together; \
             write years with four digits to leave no doubt"
                .to_string()
        });
        let reference = self.reference.map(|place| {
            format!(
                "{REFERENCE} hides the time of the replay's {place}, so it gets that of the row next \
                 to it; for exact times, unset Wireshark's time references and export again"
            )
        });
        let may_be_gaps =
            self.has_numbers() && !layout.is_gap && self.steps.last < Some(EPOCH_TIMES);
        let steps = self.steps.note(layout, may_be_gaps);
        [serial, year_first, reference, steps].into_iter().flatten().collect()
    }

    /// Whether dates such as 24-03-01 begin with their year. They do if that puts the column's
    /// dates within less than half the days that any other order does.
    fn is_year_first(&mut self, rows: &Rows, text: &str) -> bool {
        let day = |text: &str, year_first| date::read(text, year_first)?.day;
        if self.year_first.is_some() || !date::is_time(text) {
            return self.year_first == Some(true);
        } else if day(text, true).is_none() || day(text, true) == day(text, false) {
            return *self.year_first.insert(false);
        }
        // The first and last day with the year, the day and the month first, while each is possible.
        let mut spans = [Some((i32::MAX, i32::MIN)); 3];
        rows.scan(|text| {
            let both = |year_first| match day(text, year_first) {
                Some(Day::Sure(days, _)) => [Some(days); 2],
                Some(Day::Either { day_first, month_first }) => {
                    [Some(day_first), Some(month_first)]
                }
                None => [None; 2],
            };
            let ([year_first, _], [day_first, month_first]) = (both(true), both(false));
            let readings = [year_first, day_first, month_first];
            if readings != [None; 3] {
                for (span, days) in spans.iter_mut().zip(readings) {
                    *span = span.zip(days).map(|((first, last), it)| (first.min(it), last.max(it)));
                }
            }
            if spans[0].is_some() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let [year_first, others @ ..] =
            spans.map(|span| span.map(|(first, last)| last.abs_diff(first)));
        let shortest = others.into_iter().flatten().min().unwrap_or(u32::MAX);
        *self.year_first.insert(year_first.is_some_and(|days| days < shortest / 2))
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
                    (rows.layout().unit.is_none() && comma.whole().is_none()).then_some('.')
                }
            }));
        }
        match self.mark.flatten() {
            Some(mark) => Ok(if mark == '.' { point } else { comma }),
            None if rows.layout().unit.is_some() && text.contains('.') => Ok(point),
            // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            None if rows.layout().unit.is_some() && rows.header.separator == b';' => Ok(comma),
            None => Err(RowError::AmbiguousMark(text.into())),
        }
    }

    fn day(&mut self, rows: &Rows, day: Day) -> Result<i32, TimeError> {
        let shown_by = |day| if let Day::Sure(_, order) = day { order } else { None };
        if self.day_first.is_none() && !matches!(day, Day::Sure(_, None)) {
            self.day_first = Some(rows.search(|text| shown_by(date::read(text, false)?.day?)));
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
