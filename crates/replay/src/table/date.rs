//! Dates and times of day.

use chrono::{Datelike, NaiveDate, Weekday};

use super::number::{self, whole_digits};
use crate::frame::SECOND;

pub(super) const HOUR: i128 = 3600 * SECOND;
pub(super) const DAY: i128 = 24 * HOUR;
/// What Wireshark shows in place of the time of a frame that later ones are counted from.
pub(super) const REFERENCE: &str = "*REF*";

/// A date, a time of day, or both.
#[derive(Default)]
pub(super) struct Moment {
    pub(super) date: Option<Readings>,
    /// Nanoseconds from midnight, less the zone's offset if that is known.
    pub(super) time: i128,
    /// `UTC` if the offset is known, or else the zone's name or nothing.
    pub(super) zone: String,
    /// Whether this is surely no time of day, as 40:00:00 and +1:00:00 are not. Some clocks
    /// call the hour after midnight 24.
    pub(super) is_elapsed: bool,
}

/// A date's number of days if the year, if the day, and if the month comes first.
pub(super) type Readings = [Option<i32>; 3];

/// Reads dates and times. It remembers the last date, which most rows repeat.
#[derive(Default)]
pub(super) struct Parser {
    last_date: (String, Option<Readings>),
}

pub(super) fn is_number_or_time(text: &str) -> bool {
    number::read(text).is_some()
        || span(text).is_some()
        || text == REFERENCE
        || Parser::default().read(text).is_some()
}

pub(super) fn is_time_of_day(text: &str) -> bool {
    Parser::default()
        .read(text)
        .is_some_and(|moment| moment.date.is_none() && !(moment.is_elapsed && moment.time >= DAY))
}

/// The nanoseconds in a span such as `1h 2m 3.5s`, which is Wireshark's other way to show seconds.
pub(super) fn span(text: &str) -> Option<i128> {
    let mut rest = text.strip_prefix('-').unwrap_or(text).trim_start();
    let mut total = None;
    for (unit, seconds) in [('h', 3600), ('m', 60), ('s', 1)] {
        if let Some((count, after)) = rest.split_once(unit) {
            total = Some(nanoseconds(count, seconds)?.checked_add(total.unwrap_or(0))?);
            rest = after.trim_start();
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

impl Parser {
    pub(super) fn read(&mut self, text: &str) -> Option<Moment> {
        if let Some(unsigned) = text.strip_prefix(['+', '-']).filter(|rest| whole_digits(rest) > 0)
        {
            let moment = self.read(unsigned).filter(|moment| moment.date.is_none())?;
            let time = if text.starts_with('-') { -moment.time } else { moment.time };
            return Some(Moment { time, is_elapsed: true, ..moment });
        }
        let extended = with_colons(text);
        let text = extended.as_deref().unwrap_or(text);
        let Some(colon) = text.find(':') else {
            return Some(Moment { date: Some(self.date(text)?), ..Moment::default() });
        };
        let date = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
        let rest = &text[date.len()..];
        let suffix =
            rest.trim_start_matches(|letter| matches!(letter, '0'..='9' | ':' | '.' | ','));
        let clock = rest.strip_suffix(suffix)?;
        let date = date.strip_suffix(['T', 't']).unwrap_or(date).trim();
        let date = if date.is_empty() { None } else { Some(self.date(date)?) };

        let mut parts = clock.splitn(3, ':');
        let mut hour = digits(parts.next()?)?;
        let minute = digits(parts.next()?)?;
        let suffix = suffix.trim().to_uppercase();
        let (half, suffix) = half_of_day(&suffix);
        let seconds = match parts.next() {
            Some(seconds) => nanoseconds(seconds, 1)?,
            // Alone, 12:34 could as well be minutes and seconds.
            None if date.is_none() && half.is_none() => return None,
            None => 0,
        };
        if let Some(half) = half {
            hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half;
        }
        if minute > 59 || seconds >= 61 * SECOND || (hour > 23 && date.is_some()) {
            return None;
        }
        let (offset, zone) = zone(suffix.trim())?;
        let minutes = i128::from(hour * 60 + minute) - offset;
        Some(Moment { date, time: minutes * 60 * SECOND + seconds, zone, is_elapsed: hour > 24 })
    }

    fn date(&mut self, text: &str) -> Option<Readings> {
        if self.last_date.0 != text {
            self.last_date = (text.into(), date(text));
        }
        self.last_date.1
    }
}

/// The nanoseconds in `count` times `seconds`.
fn nanoseconds(count: &str, seconds: i128) -> Option<i128> {
    number::nanoseconds(number::decimal(&count.replace(',', "."), '.')?, seconds * SECOND)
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
    (text.len() <= 7 && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}

/// The offset in minutes, and the zone that remains.
fn zone(text: &str) -> Option<(i128, String)> {
    let offset = ["UTC", "GMT", "Z"].iter().find_map(|name| text.strip_prefix(name));
    let minutes = match offset.unwrap_or(text).split_at_checked(1) {
        None if offset.is_some() => 0,
        Some((sign @ ("+" | "-"), offset)) => {
            let offset = offset.split([' ', '[']).next()?.replace(':', "");
            let number = i128::from(digits(&offset).filter(|_| offset.len() <= 4)?);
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

fn date(text: &str) -> Option<Readings> {
    let words = text.split([' ', ',', '-', '/', '.']);
    let words =
        Vec::from_iter(words.filter(|word| !word.is_empty() && word.parse::<Weekday>().is_err()));
    // Where dots separate the parts, the month never comes first.
    let has_dots = text.contains('.');
    // The formats for each order of `Readings`, by the number of digits in each word.
    let formats = match Vec::from_iter(words.iter().map(|word| whole_digits(word)))[..] {
        [8] => ["%Y%m%d"; 3],
        [4, 3] => ["%Y/%j"; 3],
        [4, 0, _] => ["%Y/%B/%d"; 3],
        [4, _, _] => ["%Y/%m/%d"; 3],
        [0, _, 4] => ["%B/%d/%Y"; 3],
        [0, _, 2] => ["%B/%d/%y"; 3],
        [_, 0, 4] => ["%d/%B/%Y"; 3],
        [2, 0, 2] => ["%y/%B/%d", "%d/%B/%y", "%d/%B/%y"],
        [1, 0, 2] => ["", "%d/%B/%y", "%d/%B/%y"],
        [_, _, 4] if has_dots => ["%d/%m/%Y"; 3],
        [2, _, 2] if has_dots => ["%y/%m/%d", "%d/%m/%y", "%d/%m/%y"],
        [1, _, 2] if has_dots => ["", "%d/%m/%y", "%d/%m/%y"],
        [_, _, 4] => ["", "%d/%m/%Y", "%m/%d/%Y"],
        [2, _, 2] => ["%y/%m/%d", "%d/%m/%y", "%m/%d/%y"],
        [1, _, 2] => ["", "%d/%m/%y", "%m/%d/%y"],
        _ => return None,
    };
    let date = words.join("/");
    let readings = formats
        .map(|format| Some(NaiveDate::parse_from_str(&date, format).ok()?.num_days_from_ce()));
    Some(readings).filter(|readings| *readings != [None; 3])
}
