//! The messages in JSON Lines, for stations in other languages. docs/protocol.md defines them.
//!
//! The model's types serve as they are where they can. Those with a tag or a default in JSON need a
//! counterpart here, as bincode can do neither.

mod from_station;
mod to_station;
mod word;

use serde::Deserialize;
use serde_json::Value;

use crate::codec::{Encoding, MAX_FRAME_BYTES, WireError};
use crate::messages::{Hello, ToHub, ToStation};
use from_station::{Answer, JsonHello, JsonStep};

/// How much of a wrong line is quoted, and how much of what is wrong with it, in characters.
const QUOTED: usize = 200;

/// Appends `message` to `bytes` as a line of JSON.
pub fn encode_line(message: &ToStation, bytes: &mut Vec<u8>) -> Result<(), WireError> {
    let start = bytes.len();
    serde_json::to_writer(&mut *bytes, &to_station::Line::from(message))
        .map_err(|error| WireError::Malformed(error.to_string()))?;
    if bytes.len() - start > MAX_FRAME_BYTES {
        return Err(Encoding::Json.too_long(bytes.drain(start..).len(), MAX_FRAME_BYTES));
    }
    bytes.push(b'\n');
    Ok(())
}

/// Reads a line that a station sends after its greeting.
pub fn decode_line(line: &[u8]) -> Result<ToHub, WireError> {
    let answer = serde_json::from_slice::<Answer>(line);
    answer.map(ToHub::from).map_err(|error| WireError::Malformed(diagnose(line, &error)))
}

/// Reads a greeting. An error quotes neither the line nor a string in it, as that may be the token.
pub(crate) fn decode_hello(line: &[u8]) -> Result<Hello, WireError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    if !line.trim_ascii_start().starts_with(b"{") {
        return Err(WireError::Stranger);
    }
    // The version comes first, as it explains any field that is unknown here.
    if let Ok(Versioned { version: version @ (0 | 3..) }) = serde_json::from_slice(line) {
        return Err(WireError::Version(version));
    }
    let JsonHello::Hello { version, name, token } = serde_json::from_slice(line)
        .map_err(|error| WireError::Greeting(without_strings(&reason(&error))))?;
    let mut hello = Hello::new(name, token);
    hello.needs_perfect_channel = version == 1;
    Ok(hello)
}

/// What is wrong with a line, and in which step if it is a plan.
#[cold]
fn diagnose(line: &[u8], error: &serde_json::Error) -> String {
    let whole = serde_json::from_slice::<Value>(line).unwrap_or_default();
    let steps = whole["steps"].as_array().into_iter().flatten();
    let wrong = (1..).zip(steps).find_map(|(number, step)| {
        let error = JsonStep::deserialize(step).err()?;
        Some(format!("{}, in step {number} of its plan: {}", reason(&error), quote(step)))
    });
    wrong.unwrap_or_else(|| {
        format!("{}, in the line {}", reason(error), quote(String::from_utf8_lossy(line).trim()))
    })
}

/// The error in a station author's terms: without Rust's types, and without "line 1".
fn reason(error: &serde_json::Error) -> String {
    let text = error.to_string();
    let place = format!(" at line {} column {}", error.line(), error.column());
    let text = quote(text.strip_suffix(&place).unwrap_or(&text));
    if !error.is_data() {
        return format!("it is not one JSON value ({text} at column {})", error.column());
    }
    let terms = [
        ("unknown variant", "unknown word"),
        ("expected u64", "expected a whole number, 0 or more"),
        ("expected u32", "expected a whole number below 2^32"),
        ("expected u16", "expected a station's name"),
    ];
    terms.into_iter().fold(text, |text, (rust, plain)| text.replace(rust, plain))
}

fn without_strings(text: &str) -> String {
    match (text.find('"'), text.rfind('"')) {
        (Some(first), Some(last)) if first < last => {
            format!("{}…{}", &text[..=first], &text[last..])
        }
        (Some(first), _) => text[..first].into(),
        _ => text.into(),
    }
}

fn quote(text: impl ToString) -> String {
    let mut text = text.to_string();
    if let Some((cut, _)) = text.char_indices().nth(QUOTED) {
        text.replace_range(cut.., "…");
    }
    text
}
