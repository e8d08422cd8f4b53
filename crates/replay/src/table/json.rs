//! JSON Lines as a table, as Zeek writes its logs: an object for each row, and a key for each column.

use serde_json::{Map, Value};

use super::layout::Layout;
use super::lines::Line;
use super::row::Row;
use crate::frame::Place;

type Object = Map<String, Value>;

/// The keys of the first line and their use, if it is an object with all that a packet needs.
pub(super) fn layout(first: &Line) -> Option<(Vec<String>, Layout)> {
    let object: Object = serde_json::from_slice(&first.bytes).ok()?;
    let keys = Vec::from_iter(object.into_iter().map(|(key, _)| key));
    let layout = Layout::of(&Row::of_cells(Place::Line(first.number), keys.iter())).ok()?;
    Some((keys, layout))
}

pub(super) fn row(line: &Line, keys: &[String]) -> serde_json::Result<Row> {
    let mut object: Object = serde_json::from_slice(&line.bytes)?;
    let cells = keys.iter().map(|key| match object.remove(key) {
        Some(Value::String(text)) => text,
        None | Some(Value::Null) => String::new(),
        Some(other) => other.to_string(),
    });
    Ok(Row::of_cells(Place::Line(line.number), cells))
}
