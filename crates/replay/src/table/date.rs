//! Dates and times of day.

use chrono::{Datelike, Month, NaiveDate, Weekday};

use super::number::Decimal;
use crate::frame::SECOND;

pub(super) const HOUR: i128 = 3600 * SECOND;
pub(super) const DAY: i128 = 24 * HOUR;

/// A date, a time of day, or both.
pub(super) struct Moment {
    pub(super) day: Option<Day>,
    /// Nanoseconds from midnight, less the zone's offset if that is known.
    pub(super) time: i128,
    /// `UTC` if the offset is known, or else the zone's name or nothing.
    pub(super) zone: String,
}

/// A date, counted in days.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Day {
    /// Whether the day comes before the month, if this date shows it.
    Sure(i32, Option<bool>),
    /// As 01/02/2024.
    Either { day_first: i32, month_first: i32 },
}

pub(super) fn read(text: &str) -> Option<Moment> {
    let Some(colon) = text.find(':') else {
        return Some(Moment { day: Some(day(text)?), time: 0, zone: String::new() });
    };
    let date = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let rest = &text[date.len()..];
    let is_clock = |letter: char| letter.is_ascii_digit() || ":.,".contains(letter);
    let (clock, suffix) =
        rest.split_at(rest.find(|letter| !is_clock(letter)).unwrap_or(rest.len()));
    let date = date.strip_suffix(['T', 't']).unwrap_or(date).trim();
    let day = if date.is_empty() { None } else { Some(day(date)?) };

    let mut parts = clock.splitn(3, ':');
    let (mut hour, minute) = (digits(parts.next()?)?, digits(parts.next()?)?);
    let suffix = suffix.trim().to_uppercase();
    let half = ["AM", "PM"].iter().position(|half| suffix.starts_with(half));
    let seconds = match parts.next() {
        Some(seconds) => Decimal::read(&seconds.replace(',', "."), '.')?.scaled(9)?.0,
        // Alone, 12:34 could as well be minutes and seconds.
        None if day.is_none() && half.is_none() => return None,
        None => 0,
    };
    if let Some(half) = half {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half as u32;
    }
    if minute > 59 || seconds >= 61 * SECOND || (hour > 23 && day.is_some()) {
        return None;
    }
    let (offset, zone) = zone(suffix[if half.is_some() { 2 } else { 0 }..].trim())?;
    let minutes = i128::from(hour * 60 + minute) - offset;
    Some(Moment { day, time: minutes * 60 * SECOND + seconds, zone })
}

fn digits(text: &str) -> Option<u32> {
    (text.len() <= 4 && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}

/// The offset in minutes, and the zone that remains.
fn zone(text: &str) -> Option<(i128, String)> {
    let offset = ["UTC", "GMT", "Z"].iter().find_map(|name| text.strip_prefix(name));
    let minutes = match offset.unwrap_or(text).split_at_checked(1) {
        None if offset.is_some() => 0,
        Some((sign @ ("+" | "-"), offset)) => {
            let offset = offset.split(' ').next()?.replace(':', "");
            let number = i128::from(digits(&offset)?);
            let minutes =
                if offset.len() > 2 { number / 100 * 60 + number % 100 } else { number * 60 };
            if sign == "-" { -minutes } else { minutes }
        }
        _ => {
            let is_name = text.chars().all(|letter| letter.is_alphabetic() || letter == ' ');
            return is_name.then(|| (0, text.into()));
        }
    };
    Some((minutes, "UTC".into()))
}

fn day(text: &str) -> Option<Day> {
    let words = text.split([' ', ',', '-', '/', '.']).filter(|word| !word.is_empty());
    let words: Vec<_> = words.filter(|word| word.parse::<Weekday>().is_err()).collect();
    let [first, second, third] = words[..] else { return None };
    let named = |word: &str| word.parse::<Month>().ok().map(|month| month.number_from_month());
    let days = |year: &str, month: Option<u32>, day: &str| {
        let century = match (year.len(), digits(year)?) {
            (4, _) => 0,
            (2, 69..) => 1900,
            (2, _) => 2000,
            _ => return None,
        };
        let date = NaiveDate::from_ymd_opt(century + digits(year)? as i32, month?, digits(day)?);
        Some(date?.num_days_from_ce())
    };
    let sure = if first.len() == 4 && digits(first).is_some() {
        days(first, digits(second).or(named(second)), third)
    } else if named(first).is_some() {
        days(third, named(first), second)
    } else if named(second).is_some() || text.contains('.') {
        days(third, digits(second).or(named(second)), first)
    } else {
        return match (days(third, digits(second), first), days(third, digits(first), second)) {
            (Some(day_first), Some(month_first)) => Some(Day::Either { day_first, month_first }),
            (Some(day), None) => Some(Day::Sure(day, Some(true))),
            (None, day) => Some(Day::Sure(day?, Some(false))),
        };
    };
    Some(Day::Sure(sure?, None))
}
