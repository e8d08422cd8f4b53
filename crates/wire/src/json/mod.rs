//! The same messages as JSON Lines, for stations in other languages. docs/protocol.md defines them.
//!
//! They have types of their own: bincode can do neither tags nor defaults, and a name that changes
//! in Rust must not change on the wire.

mod from_station;
mod to_station;
mod values;

use serde::Deserialize;
use serde_json::Value;

use crate::{Hello, MAX_FRAME_BYTES, ToHub, ToStation, VERSION, WireError};
use from_station::{Answer, Greeting, JsonStep};

/// How much of a wrong line is quoted, and how much of what is wrong with it, in characters.
const QUOTED: usize = 200;

/// Appends `message` to `bytes` as a line of JSON.
pub fn encode_line(message: &ToStation, bytes: &mut Vec<u8>) -> Result<(), WireError> {
    let start = bytes.len();
    serde_json::to_writer(&mut *bytes, &to_station::Line::from(message))
        .map_err(|error| WireError::Malformed(error.to_string()))?;
    if bytes.len() - start > MAX_FRAME_BYTES {
        bytes.truncate(start);
        return Err(too_long(MAX_FRAME_BYTES));
    }
    bytes.push(b'\n');
    Ok(())
}

/// Reads a line that a station sends after its greeting.
pub fn decode_line(line: &[u8]) -> Result<ToHub, WireError> {
    match serde_json::from_slice::<Answer>(line) {
        Ok(answer) => Ok(answer.into()),
        Err(error) => Err(WireError::Malformed(diagnose(line, &error))),
    }
}

/// Reads a greeting, telling a station's mistake from another version and from another protocol.
pub(crate) fn decode_hello(line: &[u8]) -> Result<Hello, WireError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    if !line.trim_ascii_start().starts_with(b"{") {
        return Err(WireError::Malformed("this is not a station's greeting".into()));
    }
    match (serde_json::from_slice(line), serde_json::from_slice(line)) {
        (Ok(Versioned { version }), _) if version != VERSION => Err(WireError::Version(version)),
        (_, Ok(Greeting::Hello { name, token, .. })) => Ok(Hello::new(name, token)),
        // Neither the line nor a string in it is quoted, as it may be the token.
        (_, Err(error)) => Err(WireError::Greeting(without_strings(&reason(&error)))),
    }
}

pub(crate) fn too_long(limit: usize) -> WireError {
    WireError::Malformed(format!(
        "a line is over the limit of {limit} bytes; end each message with a line feed, and send a \
         long plan in chunks"
    ))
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
