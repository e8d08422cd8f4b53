//! What every format's reader yields.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::checksums::Checkers;
use crate::endpoint::Endpoint;
use crate::error::FileError;

/// The nanoseconds in a second.
pub(crate) const SECOND: i128 = 1_000_000_000;
/// Times are within a billion years of zero, so that a span times a round fits in 128 bits.
pub(crate) const MAX_TIME: i128 = 1 << 85;

/// A frame or the reason to skip it, and where it stands.
pub(crate) type Placed = (Place, Result<Frame, Skip>);

/// Reads one format.
pub(crate) trait Frames {
    /// The next frame or row, and where it stands.
    fn next(&mut self) -> Result<Option<Placed>, FileError>;

    /// Judges the file as a whole, once it is read to its end.
    fn finish(self: Box<Self>) -> Result<Findings, FileError>;
}

/// What a reader found out about a file as a whole.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) format: Format,
    /// The unit of the frames' times.
    pub(crate) clock: Clock,
    /// Whether some of the file's text is not UTF-8.
    pub(crate) has_code_page: bool,
    /// The frame or row in which the file ends too soon.
    pub(crate) cut_off: Option<Place>,
    /// Why some of the file could not be read, or may have been misread.
    pub(crate) notes: Vec<String>,
    /// Why the times may have been misread, which also explains an error in turning them into rounds.
    pub(crate) time_notes: Vec<String>,
    /// What a capture's checksums were found to be.
    pub(crate) checkers: Checkers,
    /// The number of stations, if the file states it.
    pub(crate) stations: Option<u64>,
    /// Whether the file is a run's own packet list or trace.
    pub(crate) is_own_output: bool,
    /// The first endpoint in a table that is a name, not a number.
    pub(crate) first_name: Option<(Place, String)>,
    /// The first row of a table that was skipped, and what is wrong with it.
    pub(crate) first_skipped: Option<(Place, String)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    Capture,
    #[default]
    Table,
    JsonLines,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Clock {
    #[default]
    Rounds,
    Nanoseconds,
}

/// A frame or row that can become a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub(crate) time: i128,
    pub(crate) source: Endpoint,
    pub(crate) destination: Endpoint,
    /// In a packet list or a trace, the packet's number in the order of injection.
    pub(crate) id: Option<u64>,
}

impl Frame {
    pub(crate) fn new(time: i128, pair: Pair, id: Option<u64>) -> Result<Frame, Skip> {
        pair.map(|(source, destination)| Frame { time, source, destination, id })
    }
}

/// A source and a destination, or why a frame has no such pair.
pub(crate) type Pair = Result<(Endpoint, Endpoint), Skip>;

/// Judges a frame's addresses, in the same way for every format.
pub(crate) fn pair(source: Option<Endpoint>, destination: Option<Endpoint>) -> Pair {
    let is_known = |end: &Endpoint| !matches!(end, Endpoint::Ip(ip) if ip.is_unspecified());
    match (source.filter(is_known), destination.filter(is_known)) {
        (_, Some(destination)) if destination.is_group() => Err(Skip::GroupAddressed),
        (None, _) | (_, None) => Err(Skip::WithoutAddresses),
        (source, destination) if source == destination => Err(Skip::SelfAddressed),
        (Some(source), Some(destination)) => Ok((source, destination)),
    }
}

/// A place in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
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
pub(crate) enum Skip {
    GroupAddressed,
    SelfAddressed,
    WithoutAddresses,
    Corrupt,
    DroppedEndpoint,
}

/// The frames that became no packet, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Skipped {
    /// Broadcasts and multicasts: a packet has one destination.
    pub group_addressed: u64,
    /// Frames whose source is their destination.
    pub self_addressed: u64,
    /// Frames that name no source or no destination, such as acknowledgements.
    pub without_addresses: u64,
    /// Frames with a bad checksum, or too short for their addresses.
    pub corrupt: u64,
    /// Frames from or to an endpoint that has no station.
    pub dropped_endpoint: u64,
}

impl Skipped {
    pub(crate) fn count(&mut self, skip: Skip) {
        *match skip {
            Skip::GroupAddressed => &mut self.group_addressed,
            Skip::SelfAddressed => &mut self.self_addressed,
            Skip::WithoutAddresses => &mut self.without_addresses,
            Skip::Corrupt => &mut self.corrupt,
            Skip::DroppedEndpoint => &mut self.dropped_endpoint,
        } += 1;
    }

    fn causes(&self) -> [(u64, &'static str, &'static str); 5] {
        [
            (self.group_addressed, "broadcast or multicast", "broadcasts or multicasts"),
            (self.self_addressed, "self-addressed frame", "self-addressed frames"),
            (self.without_addresses, "frame without addresses", "frames without addresses"),
            (self.corrupt, "corrupt frame", "corrupt frames"),
            (self.dropped_endpoint, "frame of a dropped endpoint", "frames of dropped endpoints"),
        ]
    }

    /// How many frames were skipped, for any cause.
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
