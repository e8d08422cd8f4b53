//! A container's bytes, one piece at a time.

use std::io::{BufReader, Read};

use crate::input::Input;

/// The largest frame or block.
const MAX_PIECE: usize = 16 << 20;

/// Why there is no next frame.
pub(crate) enum Stop {
    End,
    CutOff,
    Fault(String),
}

impl Stop {
    pub(super) fn damage(what: impl std::fmt::Display) -> Stop {
        Stop::Fault(format!(
            "the file is damaged here: {what}; editcap can save the frames before this one"
        ))
    }
}

pub(super) struct Reader {
    input: BufReader<Input>,
    /// The bytes that were last taken.
    pub(super) piece: Vec<u8>,
}

impl Reader {
    pub(super) fn new(input: Input) -> Reader {
        Reader { input: BufReader::with_capacity(1 << 16, input), piece: Vec::new() }
    }

    /// The first bytes of a record, before which the file may end.
    pub(super) fn start<const N: usize>(&mut self) -> Result<[u8; N], Stop> {
        match self.take(N).map(|bytes| std::array::from_fn(|index| bytes[index])) {
            Err(Stop::CutOff) if self.piece.is_empty() && !self.input.get_ref().cut_off.get() => {
                Err(Stop::End)
            }
            read => read,
        }
    }

    /// Exactly `length` more bytes.
    pub(super) fn take(&mut self, length: usize) -> Result<&[u8], Stop> {
        if length > MAX_PIECE {
            return Err(Stop::damage(format!("it claims {length} bytes, and the limit is 16 MiB")));
        }
        self.piece.clear();
        let read = self.input.by_ref().take(length as u64).read_to_end(&mut self.piece);
        match read.map_err(|error| Stop::Fault(error.to_string()))? {
            count if count < length => Err(Stop::CutOff),
            _ => Ok(&self.piece),
        }
    }
}

/// A byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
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
