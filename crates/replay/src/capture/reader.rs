//! A container's bytes, one piece at a time.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

/// The largest frame or block.
const MAX_PIECE: usize = 16 << 20;

/// Why there is no next frame.
pub(super) enum Stop {
    End,
    CutOff,
    Error(String),
}

impl Stop {
    pub(super) fn damage(what: impl std::fmt::Display) -> Stop {
        Stop::Error(format!(
            "the file is damaged here: {what}; editcap can save the frames before this one"
        ))
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Stop {
        if error.kind() == ErrorKind::UnexpectedEof {
            Stop::CutOff
        } else {
            Stop::Error(error.to_string())
        }
    }
}

pub(super) struct Reader {
    input: BufReader<Box<dyn Read>>,
    /// The bytes that were last taken.
    pub(super) piece: Vec<u8>,
}

impl Reader {
    pub(super) fn new(input: Box<dyn Read>) -> Reader {
        Reader { input: BufReader::with_capacity(1 << 16, input), piece: Vec::new() }
    }

    /// The first bytes of a record, before which the file may end.
    pub(super) fn start<const N: usize>(&mut self) -> Result<[u8; N], Stop> {
        if self.input.fill_buf()?.is_empty() {
            return Err(Stop::End);
        }
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Exactly `length` more bytes.
    pub(super) fn take(&mut self, length: usize) -> Result<&[u8], Stop> {
        if length > MAX_PIECE {
            return Err(Stop::damage(format!("it claims {length} bytes, and the limit is 16 MiB")));
        }
        self.piece.resize(length, 0);
        self.input.read_exact(&mut self.piece)?;
        Ok(&self.piece)
    }
}

/// A byte order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Order {
    #[default]
    Little,
    Big,
}

impl Order {
    /// The number of `N` bytes at `offset`, if `bytes` reach that far.
    pub(super) fn get<const N: usize>(self, bytes: &[u8], offset: usize) -> Option<u64> {
        let field = bytes.get(offset..)?.first_chunk::<N>()?.iter();
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        Some(match self {
            Order::Little => field.rev().fold(0, append),
            Order::Big => field.fold(0, append),
        })
    }

    /// A field that the container must have.
    pub(super) fn field<const N: usize>(self, bytes: &[u8], offset: usize) -> Result<u64, Stop> {
        self.get::<N>(bytes, offset).ok_or_else(|| Stop::damage("a block is too short"))
    }

    /// The order in which `bytes` begin with `magic`.
    pub(super) fn of(bytes: &[u8], magic: u64) -> Option<Order> {
        [Order::Little, Order::Big]
            .into_iter()
            .find(|order| order.get::<4>(bytes, 0) == Some(magic))
    }
}
