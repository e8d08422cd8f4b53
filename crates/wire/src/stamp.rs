//! How a greeting in bincode begins: with who has come, and from which release.

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

/// A checksum of the release's number, and of the source that the frames are derived from. So it
/// changes whenever they do, and nobody has to remember to raise it.
const RELEASE: u32 = {
    let crc = Crc::<u32>::new(&CRC_32_ISO_HDLC);
    let own = concat!(
        env!("CARGO_PKG_VERSION"),
        include_str!("codec.rs"),
        include_str!("messages.rs"),
        include_str!("port.rs"),
    );
    crc.checksum(own.as_bytes()) ^ crc.checksum(channel_model::protocol::SOURCE.as_bytes())
};

/// The first field of a greeting. Its layout is the same in every release.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    magic: [u8; 4],
    release: u32,
}

impl Stamp {
    pub(crate) const STATION: Stamp = Stamp { magic: *b"CAPC", release: RELEASE };
    pub(crate) const PORT: Stamp = Stamp { magic: *b"CAPP", release: RELEASE };

    /// Whether the stamp is a station's or a port's, of any release.
    pub(crate) fn is_ours(self) -> bool {
        [Stamp::STATION.magic, Stamp::PORT.magic].contains(&self.magic)
    }
}
