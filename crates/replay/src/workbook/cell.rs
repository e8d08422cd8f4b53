//! A workbook's cell as a table's text.

use calamine::Data;
use chrono::NaiveDate;

/// Day 0 of a spreadsheet's dates, counted from the common era. Some count from 1904, but only
/// differences of time matter.
const FIRST_DAY: i64 = 693_594;
/// A date is a count of days with 15 digits, which is exact to ten microseconds.
const TICKS_A_SECOND: i64 = 100_000;
const TICKS_A_DAY: i64 = 86_400 * TICKS_A_SECOND;
/// A time below this many days is one of day, or a span, and has no date.
const SHORTEST_DATE: i64 = 366;

pub(super) fn text(value: &Data) -> String {
    let text = match value {
        Data::DateTime(days) => moment(days.as_f64()).unwrap_or_else(|| value.to_string()),
        Data::DateTimeIso(date) => date.strip_suffix("T00:00:00").unwrap_or(date).into(),
        Data::DurationIso(span) => clock(span).unwrap_or_else(|| span.clone()),
        _ => value.to_string(),
    };
    let text = text.replace(['\t', '\n', '\r', '\0'], " ");
    let seems_quoted = text.trim_start().starts_with('"');
    if seems_quoted { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn moment(days: f64) -> Option<String> {
    let ticks = Some((days * TICKS_A_DAY as f64).round() as i64).filter(|_| days >= 0.0)?;
    let clock = |ticks: i64| {
        let (seconds, rest) = (ticks / TICKS_A_SECOND, ticks % TICKS_A_SECOND);
        format!("{:02}:{:02}:{:02}.{rest:05}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let (days, time) = (ticks / TICKS_A_DAY, ticks % TICKS_A_DAY);
    if days < SHORTEST_DATE {
        return Some(clock(ticks));
    }
    let date = NaiveDate::from_num_days_from_ce_opt((FIRST_DAY + days).try_into().ok()?)?;
    Some(if time == 0 { date.to_string() } else { format!("{date} {}", clock(time)) })
}

/// `PT14H05M09.25S` as `14:05:09.25`.
fn clock(span: &str) -> Option<String> {
    let (days, time) = span.strip_prefix('P')?.split_once('T')?;
    let mut rest = time;
    let [hours, minutes, seconds] = ['H', 'M', 'S'].map(|unit| {
        let (count, after) = rest.split_once(unit).unwrap_or(("0", rest));
        rest = after;
        count
    });
    let days = if days.is_empty() { 0 } else { days.strip_suffix('D')?.parse::<u32>().ok()? };
    let hours = u64::from(days) * 24 + u64::from(hours.parse::<u32>().ok()?);
    // LibreOffice writes a date and time so too, if the cell shows only the time.
    if hours >= SHORTEST_DATE as u64 * 24 {
        let seconds = minutes.parse::<f64>().ok()? * 60.0 + seconds.parse::<f64>().ok()?;
        return moment(hours as f64 / 24.0 + seconds / 86_400.0);
    }
    rest.is_empty().then(|| format!("{hours}:{minutes}:{seconds}"))
}
