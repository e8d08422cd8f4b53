//! Commands that are printed for a user to paste into bash.

/// Joins `words`, so that bash splits the line into exactly these words again.
pub fn command_line(words: impl IntoIterator<Item: AsRef<str>>) -> String {
    Vec::from_iter(words.into_iter().map(|word| quoted(word.as_ref()))).join(" ")
}

/// `shell_words::quote` would leave braces to be expanded, and control characters raw, which a
/// terminal neither shows nor pastes.
fn quoted(word: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_./:,+@".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    if !word.contains(char::is_control) {
        return format!("'{}'", word.replace('\'', r"'\''"));
    }
    let mut escaped = String::new();
    for letter in word.chars() {
        if letter.is_control() || letter == '\'' || letter == '\\' {
            escaped.extend(letter.to_string().as_bytes().escape_ascii().map(char::from));
        } else {
            escaped.push(letter);
        }
    }
    format!("$'{escaped}'")
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn bash_reads_back_every_word() {
        let letters = ('\u{1}'..='\u{a1}').chain(['é', 'ρ', '\u{2028}']);
        let shapes = |letter| [format!("{letter}"), format!("a{letter}b"), format!("\t{letter}0")];
        let mut words = Vec::from_iter(letters.flat_map(shapes));
        words.extend(["", "{a,b}", "x{1..3}", "~/a", "$(true)", "it's"].map(String::from));
        let line = command_line(&words);
        assert!(!line.contains(char::is_control));
        let script = format!(r"printf '%s\0' {line}");
        let printed = Command::new("bash").args(["-c", &script]).output().unwrap().stdout;
        let printed = String::from_utf8(printed).unwrap();
        assert_eq!(Vec::from_iter(printed.split_terminator('\0')), words);
    }
}
