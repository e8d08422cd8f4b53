//! The blocks of a pcapng file with a run's deliveries as IPv4 packets.

use std::io::{self, Write};
use std::net::Ipv4Addr;

use channel_engine::PacketRecord;
use channel_model::{Fraction, Name, Round};
use etherparse::PacketBuilder;

const SECTION_HEADER: u32 = 0x0A0D_0D0A;
const INTERFACE: u32 = 1;
const ENHANCED_PACKET: u32 = 6;
const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;
const LINKTYPE_RAW: u32 = 101;
const COMMENT: u16 = 1;
const TIMESTAMP_RESOLUTION: u16 = 9;

/// Made-up content goes to the port of the discard protocol, and as much as fits a datagram.
const DISCARD_PORT: u16 = 9;
const MAX_PAYLOAD_BYTES: usize = 65_507;

/// A station's address. Station 0 has 10.77.0.1, and the others count on from there.
pub fn address(station: Name) -> Ipv4Addr {
    Ipv4Addr::from_bits(Ipv4Addr::new(10, 77, 0, 1).to_bits() + u32::from(station.0))
}

/// A run lasts for longer than a capture can say.
#[derive(Debug, thiserror::Error)]
#[error("a capture's times end after 584 years; give fewer or shorter rounds")]
pub struct TooLate;

/// Writes the blocks for a run whose rounds have a certain length.
#[derive(Clone, Copy)]
pub struct Capture {
    round_seconds: Fraction,
}

impl Capture {
    /// A round takes `round_seconds`, or else 1 ms.
    pub fn new(round_seconds: Option<Fraction>) -> Capture {
        Capture { round_seconds: round_seconds.unwrap_or(Fraction::new(1u8, 1000u16)) }
    }

    /// When `round` begins, in nanoseconds after round 0.
    pub fn time(self, round: Round) -> Result<u64, TooLate> {
        let length = self.round_seconds;
        let time = match length.numerator().checked_mul(u128::from(round.0) * 1_000_000_000) {
            Some(product) => product / length.denominator(),
            None => (length.to_f64() * round.0 as f64 * 1e9) as u128,
        };
        time.try_into().map_err(|_| TooLate)
    }

    /// The file's beginning: version 1.0, of unknown length, with one interface that has no limit
    /// on a packet's size and counts nanoseconds.
    pub fn header(to: &mut Vec<u8>) -> io::Result<()> {
        block(to, SECTION_HEADER, &[BYTE_ORDER_MAGIC, 1, u32::MAX, u32::MAX], &[], None)?;
        block(to, INTERFACE, &[LINKTYPE_RAW, 0], &[], Some((TIMESTAMP_RESOLUTION, &[9])))
    }

    /// A packet that was delivered in `round`. Unless its `content` is `real`, which is to say an
    /// IP packet itself, it is wrapped in one.
    pub fn packet(
        self,
        to: &mut Vec<u8>,
        round: Round,
        packet: &PacketRecord,
        content: &[u8],
        real: bool,
    ) -> io::Result<()> {
        let PacketRecord { id, source, destination, injected, hops } = *packet;
        let mut wrapped = Vec::new();
        if !real {
            let [from, to] = [source, destination].map(|station| address(station).octets());
            let payload = &content[..content.len().min(MAX_PAYLOAD_BYTES)];
            let datagram = PacketBuilder::ipv4(from, to, 64).udp(DISCARD_PORT, DISCARD_PORT);
            datagram.write(&mut wrapped, payload).map_err(io::Error::other)?;
        }
        let data = if real { content } else { &wrapped };
        let (time, length) = (self.time(round).map_err(io::Error::other)?, data.len() as u32);
        let comment = format!("id={id} injected={injected} delivered={round} hops={hops}");
        let words = [0, (time >> 32) as u32, time as u32, length, length];
        block(to, ENHANCED_PACKET, &words, data, Some((COMMENT, comment.as_bytes())))
    }
}

/// Writes a block: its fixed `words`, then `data`, then perhaps an option's code and value.
fn block(
    to: &mut Vec<u8>,
    kind: u32,
    words: &[u32],
    data: &[u8],
    option: Option<(u16, &[u8])>,
) -> io::Result<()> {
    let mut body = Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let pad = |body: &mut Vec<u8>| body.resize(body.len().next_multiple_of(4), 0);
    body.extend(data);
    pad(&mut body);
    if let Some((code, value)) = option {
        body.extend([code, value.len() as u16].iter().flat_map(|half| half.to_le_bytes()));
        body.extend(value);
        pad(&mut body);
        // The end of the options.
        body.extend([0; 4]);
    }
    let length = (body.len() as u32 + 12).to_le_bytes();
    [&kind.to_le_bytes()[..], &length, &body, &length].iter().try_for_each(|it| to.write_all(it))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_exact_up_to_the_last_that_fits() {
        let time = |length, round| Capture::new(length).time(Round(round)).ok();
        assert_eq!(time(None, 1001), Some(1_001_000_000));
        assert_eq!(time(Some(Fraction::new(1u8, 3u8)), 7), Some(2_333_333_333));
        assert_eq!(time(Some(Fraction::ONE), 18_446_744_073), Some(18_446_744_073_000_000_000));
        assert_eq!(time(Some(Fraction::ONE), 18_446_744_074), None);
    }
}
