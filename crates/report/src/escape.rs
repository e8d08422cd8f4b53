//! Users' text stays text in a page.

use quick_xml::escape::{escape, partial_escape};

/// `text` as it must be written between the tags of HTML or XML. Not for an attribute.
pub(crate) fn escaped(text: &str) -> String {
    partial_escape(writable(text)).into_owned()
}

/// `text` as it must be written in the quotes of an attribute.
pub(crate) fn escaped_attribute(text: &str) -> String {
    escape(writable(text)).into_owned()
}

/// Replaces the characters that XML has no way to write.
fn writable(text: &str) -> String {
    let is_control = |letter: char| letter.is_control() && letter != '\n';
    text.replace(
        |letter| is_control(letter) || matches!(letter, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}
