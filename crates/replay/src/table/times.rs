//! A table's column of rounds or times. A cell that has two readings takes the one that the
//! column's other cells show.

use std::ops::Range;

use super::date::{self, DAY, HOUR, Moment, REFERENCE, Readings};
use super::layout::Layout;
use super::names::{SECONDS, TimeKind};
use super::number::{self, Decimal, NOT_WHOLE, Reading};
use super::rows::Rows;
use super::steps::{EPOCH_TIMES, Steps};
use crate::error::{FileError, quoted};
use crate::frame::{MAX_TIME, Place, SECOND};

/// The years 2000 to 2049, as a spreadsheet counts days.
const SERIAL_DATES: Range<i128> = 36_526 * SECOND..54_789 * SECOND;
const NUMBER: &str = "a number";
const TOO_FAR: &str = "is beyond a billion years";

/// Which part of a column's dates comes first. The first three are indices into [`Readings`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum DateOrder {
    Year,
    Day,
    Month,
    /// No row shows whether the day or the month comes first, and it matters.
    Unknown,
}

/// Reads the column of times, and keeps what its cells have shown so far.
#[derive(Default)]
pub(super) struct Times {
    parser: date::Parser,
    /// The decimal mark, once it has been looked for.
    mark: Option<Option<char>>,
    /// The order of the dates' parts, once it has been looked for.
    order: Option<DateOrder>,
    /// What kind of time the first cell is, and its zone.
    first_kind: Option<(&'static str, String)>,
    /// Whether a number has been read that cannot be a spreadsheet's date.
    has_plain_number: bool,
    last_time_of_day: i128,
    midnights_passed: i128,
    /// The time that numbers count from, which a gap or a reference moves.
    origin: i128,
    /// The first reference whose own time is lost.
    reference: Option<Place>,
    steps: Steps,
}

impl Times {
    /// The current row's round, or its time in nanoseconds.
    pub(super) fn read(&mut self, rows: &Rows) -> Result<i128, String> {
        let text = &*rows.time();
        if rows.layout().has_times() {
            self.time(rows, text).map_err(|why| format!("time {} {why}", quoted(text)))
        } else {
            self.round(rows, text).map_err(|why| format!("round {} {why}", quoted(text)))
        }
    }

    fn round(&mut self, rows: &Rows, text: &str) -> Result<i128, String> {
        let reading = number::read(text).ok_or(NOT_WHOLE)?;
        Ok(self.choose(rows, reading, text)?.whole().ok_or(NOT_WHOLE)?.into())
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
        self.reference.get_or_insert(rows.row.place());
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
            let (factor, power) = layout.unit.unwrap_or(SECONDS);
            let scaled = number.times(factor).and_then(|time| time.scaled(power));
            let (time, _) = scaled.ok_or(TOO_FAR)?;
            self.has_plain_number |= !SERIAL_DATES.contains(&time);
            return Ok(time);
        } else if let Some(time) = date::span(text) {
            self.has_plain_number = true;
            return self.check_kind(NUMBER, "").map(|()| time);
        }
        let Moment { date, time, zone } = self.parser.read(text).ok_or(
            "is not seconds such as 1.5, a date such as 2024-03-01 14:05:09.25, or a time of day \
             such as 14:05:09.25",
        )?;
        let kind = if date.is_some() { "a date" } else { "a time of day" };
        self.check_kind(kind, &zone)?;
        let days = match date {
            Some(_) if layout.has_gaps() => return Err(
                "is a date, but its column is of gaps since the row before; call the column time"
                    .into(),
            ),
            None if layout.has_gaps() => 0,
            Some(readings) => self.day(rows, readings)?.into(),
            None => self.midnights_before(time),
        };
        Ok(days * DAY + time)
    }

    /// Judges the whole column: refuses times that are ambiguous, and gives notes on the others.
    pub(super) fn finish(&self, layout: &Layout) -> Result<Vec<String>, FileError> {
        let are_numbers = self.has_numbers() && !layout.has_gaps();
        if are_numbers && layout.unit.is_none() && !self.has_plain_number {
            return Err(FileError::InFile(format!(
                "its times may be seconds, or dates as a spreadsheet counts days; call the column \
                 time_s or time_days, as by --columns {}",
                layout.with_time_called("time_days")
            )));
        }
        let year_first = (self.order == Some(DateOrder::Year)).then(|| {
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
        let steps = self.steps.judge(layout, are_numbers).map_err(FileError::InFile)?;
        Ok([year_first, reference, steps].into_iter().flatten().collect())
    }

    fn choose(&mut self, rows: &Rows, reading: Reading, text: &str) -> Result<Decimal, String> {
        let (point, comma) = match reading {
            Reading::Sure(number, _) => return Ok(number),
            Reading::Either { point, comma } => (point, comma),
        };
        let is_time = rows.layout().has_times();
        let mark_shown = |text: &str| match number::read(text)? {
            Reading::Sure(_, mark) => mark,
            // As a round, 1,234 can only be thousands.
            Reading::Either { comma, .. } => (!is_time && comma.whole().is_none()).then_some('.'),
        };
        match *self.mark.get_or_insert_with(|| rows.search_times(mark_shown)) {
            Some(mark) => Ok(if mark == '.' { point } else { comma }),
            None if is_time && text.contains('.') => Ok(point),
            // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            None if is_time && rows.header.separator == ';' => Ok(comma),
            None => {
                Err("is ambiguous: its mark may group thousands or begin decimals, and no other \
                         row shows which; write thousands without a mark, and a time's decimals \
                         after a point"
                    .into())
            }
        }
    }

    fn day(&mut self, rows: &Rows, readings: Readings) -> Result<i32, &'static str> {
        if let [Some(day), ..] = readings
            && readings == [Some(day); 3]
        {
            return Ok(day);
        }
        match *self.order.get_or_insert_with(|| date_order(rows)) {
            DateOrder::Unknown => {
                let [_, day_first, month_first] = readings;
                day_first.filter(|_| day_first == month_first).ok_or(
                    "is ambiguous: no row shows whether the day or the month comes first; write \
                     dates as 2024-03-01",
                )
            }
            order => readings[order as usize]
                .ok_or("is in another order than the other dates; write them as 2024-03-01"),
        }
    }

    fn midnights_before(&mut self, time: i128) -> i128 {
        let step = time - std::mem::replace(&mut self.last_time_of_day, time);
        if step < -12 * HOUR {
            self.midnights_passed += 1;
        } else if step > 23 * HOUR && self.midnights_passed > 0 {
            // A row from just before midnight, slightly out of order.
            self.midnights_passed -= 1;
        }
        self.midnights_passed
    }

    /// Times of different kinds, or in zones of unknown offset, cannot be compared.
    fn check_kind(&mut self, kind: &'static str, zone: &str) -> Result<(), String> {
        let (first_kind, first_zone) = self.first_kind.get_or_insert_with(|| (kind, zone.into()));
        if *first_kind != kind {
            return Err(format!("is {kind}, but the first row's is {first_kind}; write all alike"));
        } else if first_zone != zone {
            return Err(
                "is in another zone than the first row's; give all an offset such as +01:00".into(),
            );
        }
        Ok(())
    }
}

/// The order that the whole column shows. The year is first, as in 24-03-01, if that puts the dates
/// within less than half the days of any other order. Otherwise the first date that can only be read
/// in one way decides, as 13/02/2024 does.
fn date_order(rows: &Rows) -> DateOrder {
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
            [_, Some(_), None] => Some(DateOrder::Day),
            [_, None, Some(_)] => Some(DateOrder::Month),
            _ => None,
        });
        shown.filter(|_| ranges[DateOrder::Year as usize].is_none())
    });
    let [year_first, others @ ..] =
        ranges.map(|range| range.map(|(first, last)| last.abs_diff(first)));
    let shortest = others.into_iter().flatten().min().unwrap_or(u32::MAX);
    match shown {
        _ if year_first.is_some_and(|days| days < shortest / 2) => DateOrder::Year,
        Some(order) => order,
        // Only differences of time count, so within one day the order does not matter.
        None if others == [Some(0); 2] => DateOrder::Day,
        None => DateOrder::Unknown,
    }
}
