//! A table's column of rounds or times. A cell that has two readings takes the one that the
//! column's other cells show.

use std::ops::Range;

use itertools::Itertools;
use rust_decimal::Decimal;

use super::date::{self, DAY, Moment, REFERENCE, Readings};
use super::days::Days;
use super::header::Header;
use super::names::TimeKind;
use super::number::{self, NOT_WHOLE, Reading, as_whole};
use super::rows::Rows;
use super::steps::{EPOCH_TIMES, Steps};
use crate::error::{FileError, quoted};
use crate::frame::{MAX_TIME, SECOND};

/// The years 2000 to 2049, as a spreadsheet counts days.
const SERIAL_DATES: Range<i128> = 36_526 * SECOND..54_789 * SECOND;
/// The years 2000 to 2099 in Unix time.
const UNIX_TIMES: Range<i128> = 946_684_800 * SECOND..4_102_444_800 * SECOND;
/// A first number from here on, which is 3,000 years, is hardly in seconds.
const TOO_MANY_SECONDS: i64 = 100_000_000_000;
const NUMBER: &str = "a number";
const TOO_FAR: &str = "is beyond a billion years";

// Which part of a column's dates comes first, as an index into their `Readings`.
const YEAR_FIRST: usize = 0;
const DAY_FIRST: usize = 1;
const MONTH_FIRST: usize = 2;

/// Reads the column of times, and keeps what its cells have shown so far.
#[derive(Default)]
pub(super) struct Times {
    parser: date::Parser,
    /// The decimal mark, once it has been looked for.
    mark: Option<Option<char>>,
    /// The order of the dates' parts, once it has been looked for.
    order: Option<Option<usize>>,
    /// What kind of time the first cell is, and its zone.
    first_kind: Option<(&'static str, String)>,
    /// Whether a number has been read that cannot be a spreadsheet's date.
    has_plain_number: bool,
    /// The nanoseconds in the unit that the first number shows, under a heading that names none.
    unit_shown: Option<i128>,
    days: Days,
    /// The time that numbers count from, which a gap or a reference moves.
    origin: i128,
    steps: Steps,
    notes: Vec<String>,
}

impl Times {
    /// The current row's round, or its time in nanoseconds.
    pub(super) fn read(&mut self, rows: &Rows) -> Result<i128, String> {
        let text = &*rows.time();
        if rows.layout().has_times() {
            return self.time(rows, text).map_err(|why| format!("time {} {why}", quoted(text)));
        }
        let number =
            number::read(text).ok_or(NOT_WHOLE).and_then(|cell| self.choose(rows, cell, text));
        let round = number.and_then(|number| as_whole(number).ok_or(NOT_WHOLE));
        round.map(i128::from).map_err(|why| format!("round {} {why}", quoted(text)))
    }

    fn time(&mut self, rows: &Rows, text: &str) -> Result<i128, String> {
        let time = match text {
            REFERENCE => self.reference(rows),
            _ => self.parse(rows, text)?.saturating_add(self.origin),
        };
        if !(-MAX_TIME..=MAX_TIME).contains(&time) {
            return Err(TOO_FAR.into());
        } else if rows.layout().has_gaps() {
            self.origin = time;
        }
        let frame_number =
            rows.layout().frame_number.and_then(|column| rows.row.cell(column).parse().ok());
        self.steps.add(time, text, frame_number);
        Ok(time)
    }

    /// The time of a row whose cell says only that later times count from it: its neighbour's.
    fn reference(&mut self, rows: &Rows) -> i128 {
        let is_first = self.steps.last.is_none();
        let neighbour = self.steps.last.or_else(|| {
            let next = rows.search_times(|text| {
                (text != REFERENCE && date::is_number_or_time(text)).then(|| text.to_string())
            });
            self.parse(rows, &next?).ok()
        });
        let time = neighbour.unwrap_or(0);
        let is_relative = rows.layout().has_gaps() || (self.has_numbers() && time < EPOCH_TIMES);
        if is_relative && is_first {
            return 0;
        } else if is_relative {
            self.origin = time;
        }
        if !self.notes.iter().any(|note| note.starts_with(REFERENCE)) {
            self.notes.push(format!(
                "{REFERENCE} hides the time of the replay's {}, so it gets that of the row next to \
                 it; for exact times, unset Wireshark's time references and export again",
                rows.row.place()
            ));
        }
        time
    }

    fn has_numbers(&self) -> bool {
        self.first_kind.as_ref().is_some_and(|(kind, _)| *kind == NUMBER)
    }

    /// The nanoseconds that `text` says, before any gap or reference is added.
    fn parse(&mut self, rows: &Rows, text: &str) -> Result<i128, String> {
        let layout = rows.layout();
        let is_basic_date = layout.unit.is_none()
            && !self.has_numbers()
            && (number::whole_digits(text) == 14
                || (layout.time_kind == TimeKind::Date && text.len() == 8))
            && (text.starts_with("19") || text.starts_with("20"))
            && self.parser.read(text).is_some();
        if let Some(reading) = number::read(text).filter(|_| !is_basic_date) {
            let number = self.choose(rows, reading, text)?;
            self.check_kind(NUMBER, "")?;
            let time = number::nanoseconds(number, self.unit(rows, number)?).ok_or(TOO_FAR)?;
            self.has_plain_number |= !SERIAL_DATES.contains(&time);
            return Ok(time);
        } else if let Some(time) = date::span(text) {
            self.has_plain_number = true;
            return self.check_kind(NUMBER, "").map(|()| time);
        }
        let Moment { date, time, zone, .. } = self.parser.read(text).ok_or(
            "is not seconds such as 1.5, a date such as 2024-03-01 14:05:09.25, or a time of day \
             such as 14:05:09.25",
        )?;
        let kind = if date.is_some() { "a date" } else { "a time of day" };
        self.check_kind(kind, &zone)?;
        let days = match date {
            Some(_) if layout.has_gaps() => {
                Err("is a date, but its column is of gaps; call it time")?
            }
            None if layout.has_gaps() => 0,
            Some(readings) => self.day(rows, readings)?.into(),
            None => self.days.before(rows, time),
        };
        Ok(days * DAY + time)
    }

    /// The unit that the heading names, or else the one that the column's first `number` shows.
    fn unit(&mut self, rows: &Rows, number: Decimal) -> Result<i128, String> {
        let layout = rows.layout();
        if let Some(unit) = layout.unit.or(self.unit_shown) {
            return Ok(unit);
        } else if layout.has_gaps() || number < TOO_MANY_SECONDS.into() {
            return Ok(*self.unit_shown.insert(SECOND));
        }
        for (unit, name) in
            [(1_000_000, "milliseconds"), (1000, "microseconds"), (1, "nanoseconds")]
        {
            if number::nanoseconds(number, unit).is_some_and(|time| UNIX_TIMES.contains(&time)) {
                self.notes.push(format!("the replay's times are read as Unix times in {name}"));
                return Ok(*self.unit_shown.insert(unit));
            }
        }
        Err(format!(
            "is too large for seconds, and no Unix time of this century in ms, µs or ns; call the \
             column time_s, time_ms, time_us or time_ns, as by --columns {}",
            layout.with_time_called("time_ns")
        ))
    }

    /// Judges the whole column: refuses times that are ambiguous, and gives notes on the others.
    pub(super) fn finish(&self, header: &Header) -> Result<Vec<String>, FileError> {
        let layout = &header.layout;
        self.days.finish(self.steps.forward == 0)?;
        let are_numbers = self.has_numbers() && !layout.has_gaps();
        if are_numbers && layout.unit.is_none() && !self.has_plain_number {
            return Err(FileError::new(format!(
                "its times may be seconds, or dates as a spreadsheet counts days; call the column \
                 time_s or time_days, as by --columns {}",
                layout.with_time_called("time_days")
            )));
        }
        let year_first = (self.order == Some(Some(YEAR_FIRST))).then(|| {
            "the replay's dates are read with the year first, as that keeps them closest together; \
             write years with four digits to leave no doubt"
                .to_string()
        });
        let steps = self.steps.judge(header, are_numbers).map_err(FileError::new)?;
        Ok(self.notes.iter().cloned().chain(year_first).chain(steps).collect())
    }

    fn choose(
        &mut self,
        rows: &Rows,
        reading: Reading,
        text: &str,
    ) -> Result<Decimal, &'static str> {
        let (point, comma) = match reading {
            Reading::Sure(number, _) => return Ok(number),
            Reading::Either { point, comma } => (point, comma),
        };
        let is_time = rows.layout().has_times();
        let mark_shown = |text: &str| match number::read(text)? {
            Reading::Sure(_, mark) => mark,
            // As a round, 1,234 can only be thousands.
            Reading::Either { comma, .. } => (!is_time && as_whole(comma).is_none()).then_some('.'),
        };
        match *self.mark.get_or_insert_with(|| rows.search_times(mark_shown)) {
            Some(mark) => Ok(if mark == '.' { point } else { comma }),
            None if is_time && text.contains('.') => Ok(point),
            // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            None if is_time && rows.header.separator == ';' => Ok(comma),
            None => {
                Err("is ambiguous: its mark may group thousands or begin decimals, and no other \
                         row shows which; write thousands without a mark, and a time's decimals \
                         after a point")
            }
        }
    }

    fn day(&mut self, rows: &Rows, readings: Readings) -> Result<i32, &'static str> {
        if let Ok(Some(day)) = readings.into_iter().all_equal_value() {
            return Ok(day);
        } else if let Some(order) = *self.order.get_or_insert_with(|| date_order(rows)) {
            let why = "is in another order than the other dates; write them as 2024-03-01";
            return readings[order].ok_or(why);
        }
        readings[DAY_FIRST].filter(|day| Some(*day) == readings[MONTH_FIRST]).ok_or(
            "is ambiguous: no row shows whether the day or the month comes first; write dates as \
             2024-03-01",
        )
    }

    /// Times of different kinds, or in zones of unknown offset, cannot be compared.
    fn check_kind(&mut self, kind: &'static str, zone: &str) -> Result<(), String> {
        let (first_kind, first_zone) = self.first_kind.get_or_insert_with(|| (kind, zone.into()));
        if *first_kind != kind {
            Err(format!("is {kind}, but the first row's is {first_kind}; write all alike"))
        } else if first_zone != zone {
            Err("is in another zone than the first row's; give all an offset such as +01:00".into())
        } else {
            Ok(())
        }
    }
}

/// The order that the whole column shows, if any. The year is first, as in 24-03-01, if that puts the dates
/// within less than half the days of any other order. Otherwise the first date that can only be read
/// in one way decides, as 13/02/2024 does.
fn date_order(rows: &Rows) -> Option<usize> {
    let mut parser = date::Parser::default();
    // The first and the last day in each order, while every date can be read in it.
    let mut ranges = [Some((i32::MAX, i32::MIN)); 3];
    let mut shown = None;
    rows.search_times(|text| {
        let readings = parser.read(text)?.date?;
        for (range, day) in ranges.iter_mut().zip(readings) {
            *range = range.zip(day).map(|((first, last), day)| (first.min(day), last.max(day)));
        }
        shown = shown.or(match readings {
            [_, Some(_), None] => Some(DAY_FIRST),
            [_, None, Some(_)] => Some(MONTH_FIRST),
            _ => None,
        });
        shown.filter(|_| ranges[YEAR_FIRST].is_none())
    });
    let [year_first, others @ ..] =
        ranges.map(|range| range.map(|(first, last)| last.abs_diff(first)));
    let shortest = others.into_iter().flatten().min().unwrap_or(u32::MAX);
    if year_first.is_some_and(|days| days < shortest / 2) {
        return Some(YEAR_FIRST);
    }
    // Only differences of time count, so within one day the order does not matter.
    shown.or((others == [Some(0); 2]).then_some(DAY_FIRST))
}
