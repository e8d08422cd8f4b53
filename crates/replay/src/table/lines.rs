//! The lines of a text file, with any line ending.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, ErrorKind, Read};

use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::DeserializeOwned;

use crate::bytes::Bytes;
use crate::compression;
use crate::error::{FileError, Place};

/// The longest line of a table, and the longest row.
pub(super) const MAX_BYTES: usize = 1 << 20;
/// Ctrl-Z, with which DOS programs end a file.
const END_OF_FILE: u8 = 0x1a;

pub(super) struct Line {
    pub(super) number: u64,
    pub(super) text: String,
    pub(super) has_ending: bool,
}

pub(crate) struct Lines {
    /// The longest line that is allowed.
    pub(crate) max_bytes: usize,
    /// The line in which the file ends too soon, once that is known.
    pub(crate) cut_off: Option<Place>,
    /// Whether a line so far was not UTF-8, and so is in some code page.
    pub(super) has_code_page: bool,
    /// The lines that `look_ahead` has read, which `next` gives first.
    pub(super) ahead: VecDeque<Line>,
    input: BufReader<Box<dyn Read>>,
    count: u64,
    after_return: bool,
}

impl Lines {
    pub(crate) fn new(bytes: &Bytes) -> Result<Lines, FileError> {
        let bytes = compression::content(bytes)?;
        let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes);
        Ok(Lines {
            max_bytes: MAX_BYTES,
            cut_off: None,
            has_code_page: false,
            ahead: VecDeque::new(),
            input: BufReader::with_capacity(1 << 16, Box::new(text)),
            count: 0,
            after_return: false,
        })
    }

    /// The next `count` lines that are not blank, or as many as there are. They will come again.
    pub(super) fn look_ahead(&mut self, count: usize) -> Result<&[Line], FileError> {
        while self.ahead.len() < count
            && let Some(line) = self.read()?
        {
            if !line.text.trim_ascii().is_empty() {
                self.ahead.push_back(line);
            }
        }
        Ok(self.ahead.make_contiguous())
    }

    pub(super) fn next(&mut self) -> Result<Option<Line>, FileError> {
        self.ahead.pop_front().map_or_else(|| self.read(), |line| Ok(Some(line)))
    }

    /// The number and the value of the next line of JSON. An unfinished last line sets `cut_off`.
    pub(crate) fn next_json<T: DeserializeOwned>(&mut self) -> Result<Option<(u64, T)>, FileError> {
        self.look_ahead(1)?;
        let Some(line) = self.ahead.pop_front() else { return Ok(None) };
        let place = Place::Line(line.number);
        match serde_json::from_str(&line.text) {
            Ok(value) => Ok(Some((line.number, value))),
            Err(error) if error.is_eof() && !line.has_ending => {
                self.cut_off = Some(place);
                Ok(None)
            }
            Err(error) => {
                let why = error.to_string().replace(" at line 1 column ", " in column ");
                Err(FileError::at(place, format!("{why}; correct or remove this line")))
            }
        }
    }

    fn read(&mut self) -> Result<Option<Line>, FileError> {
        let number = self.count + 1;
        let mut bytes = Vec::new();
        let mut has_ending = false;
        while !has_ending && self.cut_off.is_none() {
            let buffer = match self.input.fill_buf() {
                Ok([]) => break,
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.cut_off = Some(Place::Line(number));
                    break;
                }
                buffer => buffer?,
            };
            let start = usize::from(self.after_return && buffer[0] == b'\n');
            let end = buffer[start..].iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            has_ending = end.is_some();
            let end = end.map_or(buffer.len(), |length| start + length);
            bytes.extend_from_slice(&buffer[start..end]);
            self.after_return = buffer.get(end) == Some(&b'\r');
            self.input.consume(end + usize::from(has_ending));
            if bytes.len() > self.max_bytes {
                let most = self.max_bytes >> 20;
                let why = format!("this is no capture, and a line may have at most {most} MiB");
                return Err(FileError::at(Place::Line(number), why));
            }
        }
        bytes.pop_if(|byte| !has_ending && *byte == END_OF_FILE);
        if bytes.is_empty() && !has_ending {
            return Ok(None);
        }
        self.count = number;
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            self.has_code_page = true;
            spell_out(error.as_bytes())
        });
        Ok(Some(Line { number, text, has_ending }))
    }
}

/// Shows each byte that is not UTF-8 as its letter in Windows-1252. Every byte has a letter of its
/// own there, so names in any other code page stay apart too.
fn spell_out(bytes: &[u8]) -> String {
    let letters = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), letters(chunk.invalid())]).collect()
}
