//! .xlsx and .ods workbooks.

use std::io::{Cursor, Read, Write};

use channel_replay::ReplayOptions;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::harness::{DEFAULTS, file, gzip, play, refused, try_columns, try_play};

/// Workbooks that each have a sheet of prose, and then a title and a table whose dates cross midnight.
pub(crate) const BOOKS: [&str; 3] = ["openpyxl.xlsx", "libreoffice.xlsx", "libreoffice.ods"];

/// The archive `bytes`, with `change` made to each part.
pub(crate) fn repacked(
    bytes: &[u8],
    method: CompressionMethod,
    mut change: impl FnMut(&str, &mut Vec<u8>),
) -> Vec<u8> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).unwrap();
        let mut content = Vec::new();
        part.read_to_end(&mut content).unwrap();
        let name = part.name().unwrap().to_string();
        change(&name, &mut content);
        writer.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(&content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn with_part(book: &str, part: &str, content: &str) -> Vec<u8> {
    repacked(&file(book), CompressionMethod::Deflated, |name, bytes| {
        if name == part {
            *bytes = content.into();
        }
    })
}

/// An .xlsx whose second sheet has these rows.
fn xlsx(rows: &str) -> Vec<u8> {
    let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    with_part(BOOKS[0], "xl/worksheets/sheet2.xml", &sheet)
}

/// An .ods of one sheet.
fn ods(rows: &str) -> Vec<u8> {
    with_part(
        BOOKS[2],
        "content.xml",
        &format!("<table:table table:name=\"S\">{rows}</table:table>"),
    )
}

/// A row for each line, and a cell of text for each word.
fn xlsx_rows(text: &str) -> String {
    let cell = |word| format!("<c t=\"inlineStr\"><is><t>{word}</t></is></c>");
    text.lines()
        .map(|row| format!("<row>{}</row>", String::from_iter(row.split(' ').map(cell))))
        .collect()
}

#[test]
fn the_first_sheet_with_a_table_is_read() {
    for book in BOOKS {
        for bytes in [file(book), gzip(&file(book))] {
            let played = play(bytes);
            assert_eq!(
                played.packets,
                ["0 door>hub", "1250 hub>\"Zoë\"", "2010 \"Zoë\">door"],
                "{book}"
            );
            played.says("the sheet \"Traffic\", the first of 2 that has a table");
        }
        // The columns beside the table have the same times in other forms.
        for columns in ["_,_,src,dst,date,time", "_,_,src,dst,_,_,time", "_,_,src,dst,_,_,_,time"] {
            let played = try_columns(file(book), columns).unwrap();
            assert_eq!(played.rounds, [0, 1250, 2010], "{book} {columns}");
        }
    }
}

#[test]
fn elapsed_times_are_never_dates_or_times_of_day() {
    let rounds = |book: Vec<u8>, seconds: u64| {
        let options = ReplayOptions { round_nanoseconds: seconds * 1_000_000_000, ..DEFAULTS };
        try_play(book, options).unwrap().rounds
    };
    assert_eq!(rounds(file("long-span.xlsx"), 1), [0, 17_323_200, 34_581_600]);
    assert_eq!(rounds(file("durations-unsorted.xlsx"), 3600), [0, 1, 39]);
    let within_a_day =
        repacked(&file("durations-unsorted.xlsx"), CompressionMethod::Stored, |_, part| {
            *part = String::from_utf8_lossy(part).replace("1.666666666666667", "0.875").into();
        });
    assert_eq!(rounds(within_a_day, 3600), [0, 1, 20]);

    let text =
        |word| format!("<table:table-cell office:string-value=\"{word}\"></table:table-cell>");
    let row = |first: String, rest: [&'static str; 2]| {
        format!("<table:table-row>{first}{}</table:table-row>", rest.map(text).concat())
    };
    let elapsed = "<number:time-style number:truncate-on-overflow=\"false\"/>";
    for (style, spans, hours) in [
        (elapsed, ["PT01H00M00S", "PT21H00M00S", "PT02H00M00S"], [0, 1, 20]),
        ("<number:time-style/>", ["PT01H00M00S", "PT21H00M00S", "PT02H00M00S"], [0, 20, 25]),
        ("", ["-PT1H", "P400DT6H0M0S", "PT2H"], [0, 3, 9607]),
    ] {
        let cell =
            |span| format!("<table:table-cell office:time-value=\"{span}\"></table:table-cell>");
        let rows = spans.map(|span| row(cell(span), ["a", "b"])).concat();
        let sheet = row(text("time"), ["src", "dst"]) + &rows;
        let content = format!("{style}<table:table table:name=\"S\">{sheet}</table:table>");
        assert_eq!(rounds(with_part(BOOKS[2], "content.xml", &content), 3600), hours);
    }
}

#[test]
fn a_sheet_is_read_as_any_table() {
    let beside = play(xlsx(&xlsx_rows("round src dst\n0 1 2 remark\n5 2 0")));
    assert_eq!(beside.packets, ["0 1>2", "5 2>0"]);
    let pasted = play(xlsx(&xlsx_rows("round,src,dst\n0,1,2")));
    assert_eq!(pasted.packets, ["0 1>2"]);
    let faulty = xlsx_rows("round src dst\n0 1 2\n\nsoon 1 2");
    refused(xlsx(&faulty), "sheet \"Traffic\" row 4: round \"soon\" is not a whole number");
    refused(xlsx(&xlsx_rows("a b c")), "no other sheet has a table either");
    refused(ods(""), "none of its sheets has any packets");
    let whole = file(BOOKS[0]);
    refused(&whole[..whole.len() / 2], "it is a damaged workbook");
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("traffic.csv", SimpleFileOptions::default()).unwrap();
    refused(archive.finish().unwrap().into_inner(), "a zip archive, but no .xlsx or .ods");
}

#[test]
fn a_small_workbook_cannot_stand_for_a_huge_one() {
    refused(xlsx(&" ".repeat(65 << 20)), "a workbook may unpack to 64 MiB");
    let far = |row| format!("<row r=\"{row}\"><c r=\"XFD{row}\"><v>1</v></c></row>");
    refused(xlsx(&String::from_iter((1..17_000).map(far))), "at most 256 MiB of text");

    let repeated = |rows: u64, columns: u64, cell: &str| {
        format!(
            "<table:table-row table:number-rows-repeated=\"{rows}\"><table:table-cell \
             table:number-columns-repeated=\"{columns}\" {cell}</table:table-cell></table:table-row>"
        )
    };
    let number = "office:value=\"1\">";
    refused(ods(&repeated(1_000_000, 11, number)), "at most 10 million cells");
    refused(ods(&repeated(0, 16_000, number).repeat(700)), "at most 10 million cells");
    let spaces = "office:value-type=\"string\"><text:p><text:s text:c=\"30000\"/></text:p>";
    refused(ods(&repeated(1000, 10, spaces)), "at most 256 MiB of text");
    // Every sheet from LibreOffice may end so.
    refused(ods(&repeated(1_048_576, 16_384, ">")), "none of its sheets has any packets");
}
