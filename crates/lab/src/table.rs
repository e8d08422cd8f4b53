//! Tables: for the terminal, where they are also Markdown, and as CSV files.

use std::io;
use std::path::Path;

use channel_run::files::replace;
use comfy_table::Table;
use serde_json::{Value, json};

use crate::error::{Error, Result};

/// A row of a CSV file: each column's name and cell.
pub(crate) type Record = Vec<(String, Value)>;

pub(crate) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_preset(comfy_table::presets::ASCII_MARKDOWN).set_header(header).add_rows(rows);
    table.to_string()
}

/// A cell's text in a CSV file. What a spreadsheet would run as a formula gets an apostrophe.
pub(crate) fn cell_text(cell: &Value) -> String {
    match cell {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}

/// Writes `records` under the names of the first, or `header` alone if there are none.
pub(crate) fn write_csv(
    path: &Path,
    header: &[&str],
    records: impl Iterator<Item = io::Result<Record>>,
) -> Result<()> {
    let mut records = records.peekable();
    let written = replace(path, |file| {
        let mut csv = csv::Writer::from_writer(file);
        match records.peek() {
            Some(Ok(first)) => {
                csv.write_record(first.iter().map(|(name, _)| cell_text(&json!(name))))?
            }
            _ => csv.write_record(header)?,
        }
        for record in records {
            csv.write_record(record?.iter().map(|(_, cell)| cell_text(cell)))?;
        }
        csv.flush()
    });
    written.map_err(Error::cannot("write", path))
}

/// `value` as one line of JSON.
pub(crate) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("results have only text for keys")
}
