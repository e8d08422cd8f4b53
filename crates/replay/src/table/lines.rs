//! A table's lines, with any line ending.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::rc::Rc;

use crate::ReplayError;
use crate::frame::Place;
use crate::input::Input;
use crate::source::Source;

/// The longest line, and the longest row.
pub(super) const MAX_BYTES: usize = 1 << 20;

pub(super) struct Line {
    pub(super) number: u64,
    pub(super) bytes: Vec<u8>,
    /// Whether a line ending follows it.
    pub(super) ended: bool,
}

pub(super) struct Lines<'a> {
    pub(super) source: &'a Source,
    text: BufReader<Box<dyn Read>>,
    cut_off: Rc<Cell<bool>>,
    count: u64,
    after_return: bool,
    /// Lines that were read while looking for the header, and come again.
    pub(super) put_back: VecDeque<Line>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(source: &'a Source, input: Input) -> Result<Lines<'a>, ReplayError> {
        let cut_off = input.cut_off.clone();
        let text = crate::to_utf8(input).map_err(|error| source.unreadable(error))?;
        let text = BufReader::with_capacity(1 << 16, Box::new(text) as Box<dyn Read>);
        Ok(Lines { source, text, cut_off, count: 0, after_return: false, put_back: [].into() })
    }

    /// Whether the text ends because its gzip stream is cut off.
    pub(super) fn is_cut_off(&self) -> bool {
        self.cut_off.get()
    }

    /// The line after the last one read.
    pub(super) fn end(&self) -> Place {
        Place::Line(self.count + 1)
    }

    pub(super) fn next(&mut self) -> Result<Option<Line>, ReplayError> {
        if let Some(line) = self.put_back.pop_front() {
            return Ok(Some(line));
        }
        let mut line = Line { number: self.count + 1, bytes: Vec::new(), ended: false };
        while !line.ended {
            let buffer = self.text.fill_buf().map_err(|error| self.source.unreadable(error))?;
            if buffer.is_empty() {
                // DOS programs end a file with Ctrl-Z.
                line.bytes.pop_if(|byte| *byte == 0x1a);
                if line.bytes.is_empty() {
                    return Ok(None);
                }
                break;
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.text.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            line.bytes.extend_from_slice(&buffer[..length]);
            (line.ended, self.after_return) = (end.is_some(), buffer.get(length) == Some(&b'\r'));
            self.text.consume(length + usize::from(line.ended));
            if line.bytes.len() > MAX_BYTES {
                let problem = "this is no capture, and a table's line may have at most 1 MiB";
                return Err(self.source.error_at(self.end(), problem));
            }
        }
        self.count += 1;
        Ok(Some(line))
    }
}

/// UTF-8, or else Windows-1252, in which different bytes stay different letters.
pub(super) fn text(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
