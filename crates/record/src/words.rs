//! Numbers and users' text, made fit to show.

use channel_claims::Bound;
use channel_engine::{WaitEnd, Waits};
use channel_model::Fraction;
use channel_scenario::Scenario;
use channel_traffic::Need;

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let mut text = number.to_string();
    for place in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}

/// `1 packet` or `2 packets`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// To four significant digits, or to the unit if that is finer.
pub fn rounded(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size if !(1e-5..1e15).contains(&size) => format!("{number:.2e}").replace(".00e", "e"),
        _ if number < 0.0 => format!("−{}", rounded(-number)),
        size if size >= 999.95 => grouped(number.round() as u64),
        size => {
            let text = format!("{number:.*}", (3.0 - size.log10().floor()) as usize);
            text.trim_end_matches('0').trim_end_matches('.').into()
        }
    }
}

/// Exactly if that is easy to read, as a fraction that a person chose is, and else rounded.
pub fn brief(value: Fraction) -> String {
    match value.to_string() {
        text if text.len() > 7 && text.contains('/') && value.numerator() > 1 => {
            format!("about {}", rounded(value.to_f64()))
        }
        text => text,
    }
}

/// A number of seconds in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    // Each unit, its length, and the least time that is shown in it.
    let units = [
        ("d", 86_400.0, 172_800.0),
        ("h", 3600.0, 3600.0),
        ("min", 60.0, 120.0),
        ("s", 1.0, 1.0),
        ("ms", 1e-3, 1e-3),
        ("µs", 1e-6, 1e-12),
    ];
    let (unit, length, _) =
        units.into_iter().find(|(.., least)| seconds >= *least).unwrap_or(units[3]);
    format!("{} {unit}", rounded(seconds / length))
}

/// The days in a year.
pub const YEAR_DAYS: f64 = 365.25;

/// A battery's lifetime in the unit that suits it.
pub fn lifetime(days: f64) -> String {
    match days {
        f64::INFINITY => "for ever".into(),
        YEAR_DAYS.. => format!("{:.2} years", days / YEAR_DAYS),
        2.0.. => format!("{days:.1} days"),
        _ => duration(days * 86_400.0),
    }
}

/// ` (2.5 s)`, to stand after a number of `rounds`. Empty if a round has no length.
pub fn beside(scenario: &Scenario, rounds: u64) -> String {
    scenario.seconds(rounds as f64).map_or(String::new(), |time| format!(" ({})", duration(time)))
}

/// ` of 10 ms`, to stand after the word "rounds". Empty if a round has no length.
pub fn of_length(scenario: &Scenario) -> String {
    scenario.seconds(1.0).map_or(String::new(), |time| format!(" of {}", duration(time)))
}

/// A bound's value: the largest whole number within it, unless that is too large to be exact.
pub fn limit_text(bound: &Bound) -> String {
    if bound.most == u64::MAX { format!("{:.3e}", bound.limit) } else { grouped(bound.most) }
}

/// The longest of the `waits`, which says so if its packet was not delivered.
pub fn wait_text(waits: Waits) -> String {
    let longest = grouped(waits.longest());
    match waits.longest_end() {
        WaitEnd::Delivered => longest,
        WaitEnd::Queued => format!("at least {longest}"),
        WaitEnd::Dropped => format!("{longest}, then dropped"),
    }
}

/// A share that is rounded neither down to nothing nor up to all.
pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if part > 0 && share < 0.05 => "under 0.1%".into(),
        share if part < whole && share >= 99.95 => "over 99.9%".into(),
        share => format!("{share:.1}%"),
    }
}

/// A share in per cent, rounded down to two places, so that it never seems to meet a need that it misses.
pub fn percent_floor(share: f64) -> String {
    format!("{}%", (share * 1e4 + 1e-7).floor() / 100.0)
}

/// A need, such as `99% within 3 s`.
pub fn need_text(need: Need, scenario: &Scenario) -> String {
    let share = brief(need.share * 100.into());
    match need.within {
        Some(within) => format!("{share}% within {}", time_text(within, scenario)),
        None => format!("{share}% delivered"),
    }
}

/// Some `rounds` as a duration, if a round has a length.
pub fn time_text(rounds: u64, scenario: &Scenario) -> String {
    scenario.seconds(rounds as f64).map_or_else(|| counted(rounds, "round"), duration)
}

/// `text` as the start of a sentence.
pub fn capitalised(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

/// At most `most` letters of `text`.
pub fn clipped(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        None => text.into(),
        Some(_) => text.chars().take(most.saturating_sub(1)).chain(['…']).collect(),
    }
}

/// `text` for a cell of a CSV file. What a spreadsheet would run as a formula gets an apostrophe.
pub fn inert(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// `text` with its control characters escaped, so that what a file or a station says cannot steer
/// the terminal. Line breaks stay.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            _ if letter.is_control() && letter != '\n' => shown.extend(letter.escape_default()),
            _ => shown.push(letter),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!([0, 999, 1000, 1_234_567].map(grouped), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!(
            [0.1 + 0.2, 100.0, 333.84, 999.97, 12345.6, -2.5, 1e-8].map(rounded),
            ["0.3", "100", "333.8", "1,000", "12,346", "−2.5", "1e-8"]
        );
        assert_eq!(
            [0.0, 25e-5, 0.01, 90.0, 150.0, 86_400.0, 31_536e3].map(duration),
            ["0 s", "250 µs", "10 ms", "90 s", "2.5 min", "24 h", "365 d"]
        );
        let fractions = ["1/56", "0.999999", "1/16773120", "13824704/179975"];
        assert_eq!(
            fractions.map(|text| brief(text.parse().unwrap())),
            ["1/56", "0.999999", "1/16773120", "about 76.81"]
        );
        assert_eq!(
            [1, 9999, 10_000].map(|part| percent(part, 10_000)),
            ["under 0.1%", "over 99.9%", "100.0%"]
        );
    }
}
