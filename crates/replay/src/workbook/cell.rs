//! A workbook's cell as a table's text.

use calamine::Data;
use chrono::NaiveDate;

/// Day 0 of a spreadsheet's dates, counted from the common era. Some count from 1904, but only
/// differences of time matter.
const FIRST_DAY: i64 = 693_594;
/// A date is a count of days with 15 digits, which is exact to ten microseconds.
const TICKS_A_SECOND: i64 = 100_000;
const TICKS_A_DAY: i64 = 86_400 * TICKS_A_SECOND;
/// A time below this many days has no date.
const SHORTEST_DATE: f64 = 366.0;

/// An elapsed time gets a sign, as in +1:00:00, so that it is never taken for a time of day. In an
/// .ods file the two look alike, and `are_elapsed` says which they are.
pub(super) fn text(value: &Data, are_elapsed: bool) -> String {
    let text = match value {
        Data::DateTime(days) if days.is_duration() || days.as_f64() < SHORTEST_DATE => {
            Some(clock(ticks(days.as_f64()), days.is_duration()))
        }
        Data::DateTime(days) => date(ticks(days.as_f64())),
        Data::DateTimeIso(date) => date.strip_suffix("T00:00:00").map(String::from),
        Data::DurationIso(span) => {
            seconds(span).map(|count| clock(ticks(count / 86_400.0), are_elapsed))
        }
        _ => None,
    };
    let text = text.unwrap_or_else(|| value.to_string()).replace(['\t', '\n', '\r', '\0'], " ");
    let seems_quoted = text.trim_start().starts_with('"');
    if seems_quoted { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn ticks(days: f64) -> i64 {
    (days * TICKS_A_DAY as f64).round() as i64
}

/// Hours, which may be over 24, minutes and seconds.
fn clock(ticks: i64, is_elapsed: bool) -> String {
    let plus = if is_elapsed { "+" } else { "" };
    let sign = if ticks < 0 { "-" } else { plus };
    let seconds = (ticks / TICKS_A_SECOND).abs();
    let rest = (ticks % TICKS_A_SECOND).abs();
    format!("{sign}{:02}:{:02}:{:02}.{rest:05}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn date(ticks: i64) -> Option<String> {
    let date =
        NaiveDate::from_num_days_from_ce_opt((FIRST_DAY + ticks / TICKS_A_DAY).try_into().ok()?)?;
    let time = ticks % TICKS_A_DAY;
    Some(if time == 0 { date.to_string() } else { format!("{date} {}", clock(time, false)) })
}

/// The seconds in a span such as `PT14H05M09.25S`.
fn seconds(span: &str) -> Option<f64> {
    let (sign, mut rest) = span.split_once('P')?;
    let mut total = 0.0;
    for (unit, length) in [('D', 86_400.0), ('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, after)) = rest.trim_start_matches('T').split_once(unit) {
            total += count.parse::<f64>().ok()? * length;
            rest = after;
        }
    }
    rest.is_empty().then_some(if sign == "-" { -total } else { total })
}
