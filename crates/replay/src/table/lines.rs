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

pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) bytes: Vec<u8>,
    /// Whether a line ending follows it.
    pub(super) ended: bool,
}

pub(crate) struct Lines<'a> {
    pub(crate) source: &'a Source,
    /// The longest line that is allowed.
    pub(crate) max_bytes: usize,
    text: BufReader<Box<dyn Read>>,
    cut_off: Rc<Cell<bool>>,
    count: u64,
    after_return: bool,
    /// Lines that were read while looking for the header, and come again.
    pub(super) put_back: VecDeque<Line>,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(source: &'a Source, input: Input) -> Result<Lines<'a>, ReplayError> {
        let cut_off = input.cut_off.clone();
        let text = crate::to_utf8(input).map_err(|error| source.unreadable(error))?;
        let text = BufReader::with_capacity(1 << 16, Box::new(text) as Box<dyn Read>);
        let (max_bytes, put_back) = (MAX_BYTES, VecDeque::new());
        Ok(Lines { source, max_bytes, text, cut_off, count: 0, after_return: false, put_back })
    }

    /// Whether the text ends because its packing is cut off.
    pub(super) fn is_cut_off(&self) -> bool {
        self.cut_off.get()
    }

    /// The line after the last one read.
    pub(super) fn end(&self) -> Place {
        Place::Line(self.count + 1)
    }

    /// The next line that is not blank.
    pub(super) fn next_filled(&mut self) -> Result<Option<Line>, ReplayError> {
        loop {
            match self.next()? {
                Some(line) if line.bytes.trim_ascii().is_empty() => {}
                line => return Ok(line),
            }
        }
    }

    /// The same, but it will come again.
    pub(crate) fn peek(&mut self) -> Result<Option<&Line>, ReplayError> {
        let Some(line) = self.next_filled()? else { return Ok(None) };
        self.put_back.push_front(line);
        Ok(self.put_back.front())
    }

    /// What `parse` makes of the next line of JSON. At the end, sets `cut_off` if that is too soon.
    pub(crate) fn next_json<T>(
        &mut self,
        parse: impl FnOnce(&Line) -> serde_json::Result<T>,
        cut_off: &mut Option<Place>,
    ) -> Result<Option<T>, ReplayError> {
        let Some(line) = self.next_filled()? else {
            *cut_off = self.is_cut_off().then(|| self.end());
            return Ok(None);
        };
        let place = Place::Line(line.number);
        match parse(&line) {
            Ok(parsed) => Ok(Some(parsed)),
            Err(error) if error.is_eof() && !line.ended => {
                *cut_off = Some(place);
                Ok(None)
            }
            Err(error) => {
                let why = error.to_string().replace(" at line 1 column ", " in column ");
                Err(self.source.error_at(place, format!("{why}; correct or remove this line")))
            }
        }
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
            if line.bytes.len() > self.max_bytes {
                let whose = if self.max_bytes == MAX_BYTES { "table" } else { "trace" };
                let most = self.max_bytes >> 20;
                let problem =
                    format!("this is no capture, and a {whose}'s line may have at most {most} MiB");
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
