//! What becomes of one frame or row: a packet between two endpoints, or a reason to skip it.

use std::fmt;

use channel_model::Delivery;
use serde::{Deserialize, Serialize};

use crate::endpoint::Endpoint;
use crate::groups;

/// The nanoseconds in a second.
pub(crate) const SECOND: i128 = 1_000_000_000;
/// Times are within a billion years of zero, so that a span times a round fits in 128 bits.
pub(crate) const MAX_TIME: i128 = 1 << 85;

/// A source and a destination, or why a frame has no such pair. A broadcast has no destination.
pub(crate) type Pair = Result<(Endpoint, Option<Endpoint>), Skip>;

fn is_known(end: &Endpoint) -> bool {
    !matches!(end, Endpoint::Ip(ip) if ip.is_unspecified())
}

/// Judges a frame's addresses, in the same way for every format.
pub(crate) fn pair(source: Option<Endpoint>, destination: Option<Endpoint>) -> Pair {
    if destination.as_ref().is_some_and(groups::is_sure) {
        return broadcast(source);
    }
    let ends = source.filter(is_known).zip(destination.filter(is_known));
    ends.map(|(from, to)| (from, Some(to))).ok_or(Skip::WithoutAddresses)
}

/// A frame that is for a group, or for everybody.
pub(crate) fn broadcast(source: Option<Endpoint>) -> Pair {
    source.filter(is_known).map(|from| (from, None)).ok_or(Skip::GroupAddressed)
}

/// Skips a broadcast, if a packet must reach one destination under this rule of `delivery`.
pub(crate) fn deliverable(pair: Pair, delivery: Delivery) -> Pair {
    match pair {
        Ok((_, None)) if delivery.is_routing() => Err(Skip::GroupAddressed),
        pair => pair,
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
    /// Broadcasts and multicasts, which routing has no use for.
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
