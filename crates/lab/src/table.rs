//! Tables for the terminal, which are also Markdown.

use comfy_table::Table;

pub(crate) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_preset(comfy_table::presets::ASCII_MARKDOWN).set_header(header).add_rows(rows);
    table.to_string()
}

/// `value` as one line of JSON.
pub(crate) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("results have only text for keys")
}

/// Who makes a claim: the paper, we who check it, or both.
pub(crate) fn whose(paper: bool, checked: bool) -> &'static str {
    match (paper, checked) {
        (true, true) => "both",
        (true, false) => "paper",
        (false, _) => "ours",
    }
}
