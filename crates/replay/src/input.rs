//! A file's content, after any unpacking.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

/// Ends quietly where a packed stream is cut off, and refuses one that unpacks to too much.
pub(crate) struct Input {
    bytes: Box<dyn Read>,
    allowance: u64,
    /// Becomes true if the content ends because its packing is cut off.
    pub(crate) cut_off: Rc<Cell<bool>>,
}

impl Input {
    pub(crate) fn new(bytes: Box<dyn Read>, allowance: u64) -> Input {
        Input { bytes, allowance, cut_off: Rc::default() }
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.bytes.read(buffer) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.cut_off.set(true);
                0
            }
            read => read?,
        };
        self.allowance = self.allowance.checked_sub(count as u64).ok_or_else(|| {
            io::Error::other(
                "a packed file may unpack to 64 MiB or 200 times its size, whichever is more; \
                 if it really is that large, unpack it first",
            )
        })?;
        Ok(count)
    }
}
