//! What every format's reader yields.

use std::fmt;

use serde::Serialize;

use super::ReplayError;

/// A frame or the reason to skip it, and where it stands.
pub(super) type Placed = (Place, Result<Frame, Skip>);

/// Reads one format.
pub(super) trait Frames {
    /// The unit of the frames' times.
    fn clock(&self) -> Clock;

    /// The next frame or row, and where it stands.
    fn next(&mut self) -> Result<Option<Placed>, ReplayError>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clock {
    Rounds,
    Nanoseconds,
}

/// A frame or row that can become a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) time: i128,
    pub(super) source: Endpoint,
    pub(super) destination: Endpoint,
}

/// A sender or receiver, as the file names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Endpoint {
    Number(u64),
    Mac([u8; 6]),
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Endpoint::Number(number) => number.fmt(f),
            Endpoint::Mac(bytes) => f.write_str(&bytes.map(|byte| format!("{byte:02x}")).join(":")),
        }
    }
}

/// A place in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Line(u64),
    Frame(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Line(line) => write!(f, "line {line}"),
            Place::Frame(frame) => write!(f, "frame {frame}"),
        }
    }
}

/// Why a frame becomes no packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Skip {
    GroupAddressed,
    SelfAddressed,
    Corrupt,
}

/// The frames that became no packet, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Skipped {
    /// Broadcasts and multicasts: a packet has one destination.
    pub group_addressed: u64,
    /// Those whose source is their destination.
    pub self_addressed: u64,
    /// Those too short for their addresses.
    pub corrupt: u64,
}

impl Skipped {
    pub(super) fn count(&mut self, skip: Skip) {
        *match skip {
            Skip::GroupAddressed => &mut self.group_addressed,
            Skip::SelfAddressed => &mut self.self_addressed,
            Skip::Corrupt => &mut self.corrupt,
        } += 1;
    }

    fn causes(&self) -> [(u64, &'static str, &'static str); 3] {
        [
            (self.group_addressed, "broadcast or multicast", "broadcasts or multicasts"),
            (self.self_addressed, "self-addressed frame", "self-addressed frames"),
            (self.corrupt, "corrupt frame", "corrupt frames"),
        ]
    }

    /// How many in all.
    pub fn total(&self) -> u64 {
        self.causes().iter().map(|(count, ..)| count).sum()
    }
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let causes = self.causes().into_iter().filter(|(count, ..)| *count > 0);
        let phrases = causes
            .map(|(count, one, many)| format!("{count} {}", if count == 1 { one } else { many }));
        f.write_str(&phrases.collect::<Vec<_>>().join(", "))
    }
}
