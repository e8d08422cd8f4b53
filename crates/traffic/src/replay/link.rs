//! The addresses in a captured frame.

use super::frame::{Endpoint, Skip};

/// An Ethernet frame's source and destination.
pub(super) fn ethernet(frame: &[u8]) -> Result<(Endpoint, Endpoint), Skip> {
    let ([destination, source, ..], _) = frame.as_chunks::<6>() else { return Err(Skip::Corrupt) };
    if destination[0] & 1 == 1 {
        Err(Skip::GroupAddressed)
    } else if source == destination {
        Err(Skip::SelfAddressed)
    } else {
        Ok((Endpoint::Mac(*source), Endpoint::Mac(*destination)))
    }
}
