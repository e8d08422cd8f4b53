//! Numbers and users' text, made fit to show.

/// `1234567` as `1,234,567`.
pub(crate) fn grouped(number: u64) -> String {
    let mut text = number.to_string();
    for place in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}

/// To four significant digits, or to the unit if that is finer.
pub(crate) fn rounded(number: f64) -> String {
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

pub(crate) fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if part > 0 && share < 0.05 => "under 0.1%".into(),
        share => format!("{share:.1}%"),
    }
}

/// At most `most` letters of `text`.
pub(crate) fn clipped(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        None => text.into(),
        Some(_) => text.chars().take(most.saturating_sub(1)).chain(['…']).collect(),
    }
}

/// `text` as it must be written in HTML or XML to stay text.
pub(crate) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            // XML has no way to write these.
            '\u{fffe}' | '\u{ffff}' => safe.push('\u{fffd}'),
            _ if letter.is_control() && letter != '\n' => safe.push('\u{fffd}'),
            _ => safe.push(letter),
        }
    }
    safe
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
    }
}
