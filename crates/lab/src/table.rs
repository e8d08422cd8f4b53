//! Tables: for the terminal, where they are also Markdown, in LaTeX, and as CSV files.

use std::io;
use std::path::{Path, PathBuf};

use channel_run::files::{OutputCheck, OutputKind, replace};
use channel_scenario::path_parser;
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

/// The flag of every command that can write its table as LaTeX.
#[derive(clap::Args, Default)]
#[command(about = None, long_about = None)]
pub(crate) struct LatexArg {
    /// Also write the table to this file, as a LaTeX tabular that needs no package
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    latex: Option<PathBuf>,
}

impl LatexArg {
    /// Fails if the file may not be written. A command asks this before its first run.
    pub(crate) fn admit(&self, check: &mut OutputCheck) -> Result<()> {
        let Some(path) = &self.latex else { return Ok(()) };
        Ok(check.admit("--latex", path, OutputKind::Latex)?)
    }

    /// Writes the table, if the flag is given.
    pub(crate) fn write(
        &self,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Result<()> {
        let Some(path) = &self.latex else { return Ok(()) };
        let text = latex(header, rows);
        replace(path, |file| file.write_all(text.as_bytes())).map_err(Error::cannot("write", path))
    }
}

/// A `tabular` that plain pdflatex compiles. A column of numbers is set flush right.
pub(crate) fn latex(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows = Vec::from_iter(rows);
    let is_number =
        |cell: &String| cell.chars().all(|c| c.is_ascii_digit() || "<>-.,%/".contains(c));
    let columns = String::from_iter((0..header.len()).map(|column| {
        if rows.iter().filter_map(|row| row.get(column)).all(is_number) { 'r' } else { 'l' }
    }));
    let header = latex_row(header);
    let body = String::from_iter(rows.iter().map(|row| latex_row(row)));
    let mark = OutputKind::LATEX_HEADER;
    format!(
        "{mark}\n\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
    )
}

fn latex_row(cells: &[impl AsRef<str>]) -> String {
    let text = |cell: &str| String::from_iter(cell.chars().map(latex_character));
    Vec::from_iter(cells.iter().map(|cell| text(cell.as_ref()))).join(" & ") + " \\\\\n"
}

/// The signs that LaTeX has only in mathematics, each followed by its command.
const MATHEMATICS: &str = r"< < > > | | ≤ \leq ≥ \geq ≠ \neq ≈ \approx ± \pm × \times · \cdot − -
    → \to ∞ \infty √ \surd ⌊ \lfloor ⌋ \rfloor ⌈ \lceil ⌉ \rceil ² ^2 ³ ^3 ℓ \ell β \beta γ \gamma
    λ \lambda µ \mu μ \mu ρ \rho Θ \Theta \ \backslash { \{ } \} ~ \sim";

/// What prints `character` in LaTeX's default fonts. One that they lack is named, as in U+65E5.
fn latex_character(character: char) -> String {
    let mut signs = MATHEMATICS.split_whitespace();
    while let (Some(sign), Some(command)) = (signs.next(), signs.next()) {
        if sign.starts_with(character) {
            return format!("${command}$");
        }
    }
    match character {
        '#' | '$' | '%' | '&' | '_' => format!("\\{character}"),
        '^' => r"\^{}".into(),
        '"' => r"\texttt{\char34}".into(),
        // These would join the character before them, or the `\\` that ends the row before.
        '[' | '*' | '-' | '`' => format!("{{{character}}}"),
        _ if character.is_whitespace() => " ".into(),
        // Of Latin-1's letters, the default fonts lack only eth and thorn.
        '!'..='~' | 'À'..='ÿ' if !"ÐðÞþ".contains(character) => character.into(),
        _ => format!("U+{:04X}", u32::from(character)),
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn latex_keeps_text_as_text_and_sets_our_symbols() {
        let rows = [["ρ ≤ n²±β, 5 µA", "1,000"], ["[\\input{x}] 5% a_b^c & é日\n", "<1.00"]];
        let text = latex(&["Claim", "#"], rows.map(|row| row.map(String::from).into()));
        let expected = r"
\begin{tabular}{lr}
\hline
Claim & \# \\
\hline
$\rho$ $\leq$ n$^2$$\pm$$\beta$, 5 $\mu$A & 1,000 \\
{[}$\backslash$input$\{$x$\}$] 5\% a\_b\^{}c \& éU+65E5  & $<$1.00 \\
\hline
\end{tabular}
";
        assert_eq!(text, format!("{}{expected}", OutputKind::LATEX_HEADER));
    }
}
