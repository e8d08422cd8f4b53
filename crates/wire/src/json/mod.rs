//! The same messages as JSON Lines, for stations in other languages. docs/protocol.md defines them.
//!
//! Version 2 only adds fields and steps to version 1. Most need types of their own here, as bincode can do neither tags nor defaults.

mod from_station;
mod to_station;
mod word;

use channel_model::Round;
use serde::Deserialize;
use serde_json::Value;

use crate::codec::Encoding;
use crate::{Hello, MAX_FRAME_BYTES, ToHub, ToStation, WireError};
use from_station::{Answer, Greeting, JsonStep};

/// How much of a wrong line is quoted, and how much of what is wrong with it, in characters.
const QUOTED: usize = 200;

/// Appends `message` to `bytes` as a line of JSON in version `V`, to a station that was last
/// welcomed for `first_round`.
pub fn encode_line<const V: u32>(
    message: &ToStation,
    first_round: Round,
    bytes: &mut Vec<u8>,
) -> Result<(), WireError> {
    let start = bytes.len();
    serde_json::to_writer(&mut *bytes, &to_station::Line::new(message, V, first_round))
        .map_err(|error| WireError::Malformed(error.to_string()))?;
    if bytes.len() - start > MAX_FRAME_BYTES {
        return Err(Encoding::Json.too_long(bytes.drain(start..).len(), MAX_FRAME_BYTES));
    }
    bytes.push(b'\n');
    Ok(())
}

/// Reads a line that a station sends after its greeting, in version `V`.
pub fn decode_line<const V: u32>(line: &[u8]) -> Result<ToHub, WireError> {
    match serde_json::from_slice::<Answer>(line).map(ToHub::from) {
        Ok(ToHub::Plan(_, extra)) if V == 1 && !extra.is_empty() => Err(WireError::Malformed(
            "its plan has a step of protocol version 2, but it said hello with version 1".into(),
        )),
        Ok(answer) => Ok(answer),
        Err(error) => Err(WireError::Malformed(diagnose(line, &error))),
    }
}

/// Reads a greeting. An error quotes neither the line nor a string in it, as that may be the token.
pub(crate) fn decode_hello(line: &[u8]) -> Result<Hello, WireError> {
    match serde_json::from_slice(line) {
        Ok(Greeting::Hello { version, name, token }) => Ok(Hello { version, name, token }),
        Err(error) => Err(WireError::Greeting(without_strings(&reason(&error)))),
    }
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
