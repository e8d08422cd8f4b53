//! Dates and times of day.

use chrono::{Datelike, Month, NaiveDate, Weekday};

use super::number::{Decimal, whole_digits};
use crate::frame::SECOND;

pub(super) const HOUR: i128 = 3600 * SECOND;
pub(super) const DAY: i128 = 24 * HOUR;
/// What Wireshark shows in place of the time of a frame that later ones are counted from.
pub(super) const REFERENCE: &str = "*REF*";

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

/// Whether `text` is a date, a time of day, or hours, minutes and seconds.
pub(super) fn is_time(text: &str) -> bool {
    [false, true].iter().any(|&year_first| read(text, year_first).is_some())
        || span(text).is_some()
        || text == REFERENCE
}

pub(super) fn is_time_of_day(text: &str) -> bool {
    read(text, false).is_some_and(|moment| moment.day.is_none())
}

/// The nanoseconds in a span such as `1h 2m 3.5s`, which is Wireshark's other way to show seconds.
pub(super) fn span(text: &str) -> Option<i128> {
    let mut rest = text.strip_prefix('-').unwrap_or(text).trim_start();
    let mut total = None;
    for (unit, seconds) in [('h', 3600), ('m', 60), ('s', 1)] {
        if let Some((count, after)) = rest.split_once(unit) {
            let count = Decimal::read(&count.replace(',', "."), '.')?.times(seconds)?.scaled(9)?.0;
            (total, rest) = (Some(count.checked_add(total.unwrap_or(0))?), after.trim_start());
        }
    }
    total.filter(|_| rest.is_empty())?.checked_mul(if text.starts_with('-') { -1 } else { 1 })
}

/// A time in ISO 8601's basic form, as 20240301T140509, with colons put in.
fn with_colons(text: &str) -> Option<String> {
    let (date, rest) = match whole_digits(text) {
        8 | 14 => text.split_at(8),
        _ => text.split_at(text.find(['T', 't'])?),
    };
    let rest = rest.strip_prefix(['T', 't', ' ', '_', '-']).unwrap_or(rest);
    let (clock, rest) = rest.split_at(whole_digits(rest));
    match clock.len() {
        4 => Some(format!("{date} {}:{}{rest}", &clock[..2], &clock[2..])),
        6 => Some(format!("{date} {}:{}:{}{rest}", &clock[..2], &clock[2..4], &clock[4..])),
        _ => None,
    }
}

/// With `year_first`, 24-03-01 is in 2024, and otherwise in 2001.
pub(super) fn read(text: &str, year_first: bool) -> Option<Moment> {
    let extended = with_colons(text);
    let text = extended.as_deref().unwrap_or(text);
    let day = |text| day(text, year_first);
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
    let (half, suffix) = half_of_day(&suffix);
    let seconds = match parts.next() {
        Some(seconds) => Decimal::read(&seconds.replace(',', "."), '.')?.scaled(9)?.0,
        // Alone, 12:34 could as well be minutes and seconds.
        None if day.is_none() && half.is_none() => return None,
        None => 0,
    };
    if let Some(half) = half {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half;
    }
    if minute > 59 || seconds >= 61 * SECOND || (hour > 23 && day.is_some()) {
        return None;
    }
    let (offset, zone) = zone(suffix.trim())?;
    let minutes = i128::from(hour * 60 + minute) - offset;
    Some(Moment { day, time: minutes * 60 * SECOND + seconds, zone })
}

/// 0 for AM and 1 for PM, and the text that follows. A zone such as AMT is neither.
fn half_of_day(text: &str) -> (Option<u32>, &str) {
    let halves = [["AM", "A.M", "A. M"], ["PM", "P.M", "P. M"]].into_iter().zip(0..);
    let mut found = halves.filter_map(|(spellings, half)| {
        let rest = spellings.iter().find_map(|spelling| text.strip_prefix(spelling))?;
        let is_word = !rest.starts_with(char::is_alphabetic);
        is_word.then(|| (Some(half), rest.strip_prefix('.').unwrap_or(rest)))
    });
    found.next().unwrap_or((None, text))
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
            let offset = offset.split([' ', '[']).next()?.replace(':', "");
            let number = i128::from(digits(&offset)?);
            let minutes =
                if offset.len() > 2 { number / 100 * 60 + number % 100 } else { number * 60 };
            if sign == "-" { -minutes } else { minutes }
        }
        _ => {
            // Windows' names have dots, brackets and digits, in the user's language.
            let is_name = text.is_empty() || text.starts_with(char::is_alphabetic);
            return is_name.then(|| (0, text.into()));
        }
    };
    Some((minutes, "UTC".into()))
}

fn day(text: &str, year_first: bool) -> Option<Day> {
    let words = text.split([' ', ',', '-', '/', '.']).filter(|word| !word.is_empty());
    let words: Vec<_> = words.filter(|word| word.parse::<Weekday>().is_err()).collect();
    let [first, second, third] = match words[..] {
        [first, second, third] => [first, second, third],
        [basic] if basic.len() == 8 => [basic.get(..4)?, basic.get(4..6)?, basic.get(6..)?],
        [year, day] if (year.len(), day.len()) == (4, 3) => {
            let date = NaiveDate::from_yo_opt(digits(year)? as i32, digits(day)?)?;
            return Some(Day::Sure(date.num_days_from_ce(), None));
        }
        _ => return None,
    };
    let is_year_first = first.len() == 4 || (year_first && third.len() == 2);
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
    let sure = if is_year_first && digits(first).is_some() {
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
