//! Brings the summary of a trace of format 1 up to format 2. The other lines did not change.

use serde_json::{Map, Value, json};

/// Adds what format 1 did not record to a `stored` summary. A new figure is no statement of the old
/// trace, so it is taken from the summary that was `recomputed` from the rounds.
pub(super) fn from_format_1(stored: &mut Map<String, Value>, recomputed: &Map<String, Value>) {
    stored.insert("format".into(), json!(2));
    // Format 1 said that a bound holds even if the run could not tell.
    let bounds = stored.get_mut("bounds").and_then(Value::as_array_mut).into_iter().flatten();
    for (place, bound) in bounds.enumerate() {
        if bound["holds"] == true && recomputed["bounds"][place]["holds"].is_null() {
            bound["holds"] = Value::Null;
        }
    }
    let mut add = |field: &str, value: Value| {
        stored.entry(field).or_insert(value);
    };
    add("longest_wait", recomputed["longest_wait"].clone());
    add("flow_results", recomputed["flow_results"].clone());

    // Two releases wrote format 1. The first had a perfect channel, no radio, and fewer figures.
    add("dropped", json!({"queue_full": 0, "given_up": 0, "rebooted": 0}));
    add("missed", json!(0));
    add("jammed", json!(0));
    add("power", Value::Null);
    for figure in ["offered_rate", "max_wait", "busiest", "delay_seconds"] {
        add(figure, recomputed[figure].clone());
    }
}
