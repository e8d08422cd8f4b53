//! What traffic is made of.

use channel_model::Name;

/// One packet for the engine to inject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Injection {
    /// The station that gets the packet.
    pub source: Name,
    /// The station that the packet must reach.
    pub destination: Name,
}
