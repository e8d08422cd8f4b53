//! What a program says on stderr: to a person, or as JSON to the program that started it.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::OnceLock;

use channel_record::words::printable;
use serde::Serialize;

/// Who reads stderr.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MessageFormat {
    Text,
    Json,
}

pub(super) static FORMAT: OnceLock<MessageFormat> = OnceLock::new();

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Level {
    Error,
    Warning,
    Note,
    Info,
    Progress,
}

#[derive(Serialize)]
struct Message {
    level: Level,
    text: String,
}

/// Unlike `eprintln!`, this does not panic if stderr is closed.
fn write(level: Level, text: impl Display) {
    let text = printable(&text.to_string());
    let line = match level {
        _ if FORMAT.get() == Some(&MessageFormat::Json) => {
            serde_json::to_string(&Message { level, text }).expect("a message is valid JSON")
        }
        Level::Error => format!("error: {text}"),
        Level::Warning => format!("warning: {text}"),
        Level::Note => format!("note: {text}"),
        Level::Info | Level::Progress => text,
    };
    let _ = io::stderr().write_all((line + "\n").as_bytes());
}

/// Says why the command fails.
pub fn error(text: impl Display) {
    write(Level::Error, text);
}

/// Says that the command may not do what the user meant. Python passes it on as a warning.
pub fn warn(text: impl Display) {
    write(Level::Warning, text);
}

/// Says something that helps to read the result.
pub fn note(text: impl Display) {
    write(Level::Note, text);
}

/// Says something that needs no label, such as a line that a station printed.
pub fn say(text: impl Display) {
    write(Level::Info, text);
}

/// Says how far the command has come. Python leaves it out of an exception's text.
pub fn progress(text: impl Display) {
    write(Level::Progress, text);
}
