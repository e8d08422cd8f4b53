//! Users' text stays text in a page.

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
