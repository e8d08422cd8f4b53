//! The kinds of file that the programs write, and how each is told from a user's own file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use channel_record::capture::Capture;

/// How much of a file is looked at. That covers a capture's first packet, whose comment comes last.
const HEAD_BYTES: u64 = 128 * 1024;

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputKind {
    /// The CSV file of `--packets`.
    PacketList,
    /// The JSON Lines of `--trace`.
    Trace,
    /// The pcapng file of `--pcap`.
    Capture,
    /// The HTML page of a run, a sweep or a comparison.
    Page,
    /// An SVG chart from a page.
    Figure,
    /// The traffic that an attack found, under [`OutputKind::ATTACK_HEADER`].
    Attack,
    /// The CSV file of a comparison.
    Comparison,
    /// A sweep's results.csv, means.csv or skipped.csv.
    SweepTable,
    /// A sweep's sweep.json.
    SweepDescription,
    /// The table of `--latex`, under [`OutputKind::LATEX_HEADER`].
    Latex,
}

impl OutputKind {
    /// The first line of an attack's table. Only the last column tells it from a user's traffic.
    pub const ATTACK_HEADER: &str = "round,source,destination,found_by";
    /// The first line of a table in LaTeX.
    pub const LATEX_HEADER: &str = "% A table from Capped Channel. Include it with \\input.";

    /// What an error calls a file of this kind.
    pub(super) fn noun(self) -> &'static str {
        match self {
            OutputKind::PacketList => "a packet list",
            OutputKind::Trace => "a trace",
            OutputKind::Capture => "a capture",
            OutputKind::Page => "a page",
            OutputKind::Figure => "a chart",
            OutputKind::Attack => "an attack's table",
            OutputKind::Comparison => "a comparison's table",
            OutputKind::SweepTable => "a sweep's table",
            OutputKind::SweepDescription => "a sweep's description",
            OutputKind::Latex => "a table in LaTeX",
        }
    }

    /// Whether a file of this kind may have the name `path`. A page must not pass for another format.
    pub(super) fn suits(self, path: &Path) -> bool {
        let extension = path.extension().map(|extension| extension.to_ascii_lowercase());
        self != OutputKind::Page || extension.is_none_or(|given| given == "html" || given == "htm")
    }

    /// Whether the file at `path` begins as one of this kind does, from this release or an earlier one.
    pub(super) fn recognises(self, path: &Path) -> io::Result<bool> {
        let mut head = Vec::new();
        File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        let text = String::from_utf8_lossy(&head);
        let first_line = text.split('\n').next().unwrap_or_default();
        // The fields that follow `format` in a JSON object.
        let json_fields = first_line.strip_prefix(r#"{"format":"#).unwrap_or_default();
        let json_fields = json_fields.trim_start_matches(char::is_numeric);
        Ok(match self {
            OutputKind::PacketList => matches!(
                first_line.strip_prefix("id,source,destination,injected,delivered,hops"),
                Some("" | ",dropped" | ",flow" | ",dropped,flow")
            ),
            OutputKind::Trace => {
                json_fields.starts_with(r#","version":"#)
                    && json_fields.contains(r#","scenario":{"#)
            }
            OutputKind::Capture => {
                let mut header = Vec::new();
                Capture::header(&mut header)?;
                head == header || (head.starts_with(&header) && text.contains(" injected="))
            }
            OutputKind::Page => {
                text.starts_with("<!doctype html>\n")
                    && text
                        .contains("img-src data:\">\n<link rel=\"icon\" href=\"data:,\">\n<title>")
            }
            OutputKind::Figure => {
                first_line.starts_with(r#"<svg xmlns="http://www.w3.org/2000/svg" width="#)
                    && text.contains(r##"fill="#222" stroke-linejoin="round"><rect width="100%""##)
            }
            OutputKind::Attack => first_line == OutputKind::ATTACK_HEADER,
            OutputKind::Latex => {
                first_line == OutputKind::LATEX_HEADER && text.ends_with("\\end{tabular}\n")
            }
            OutputKind::Comparison => {
                first_line.starts_with("format,algorithm,tuning,cap,runs,")
                    && (first_line.ends_with(",command") || first_line.ends_with(",flow_results"))
            }
            OutputKind::SweepTable => {
                first_line.starts_with("format,algorithm,stations,cap,rate,share,burst,pattern,")
                    || first_line == "format,combination,reason"
                    // An earlier release wrote this for a sweep of no runs.
                    || text == "\"\"\n"
            }
            OutputKind::SweepDescription => {
                json_fields.starts_with(r#","name":"#) && json_fields.contains(r#","varied":["#)
            }
        })
    }
}
