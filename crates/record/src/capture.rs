//! The blocks of a pcapng file with a run's deliveries as IPv4 packets.

use std::io;
use std::net::Ipv4Addr;
use std::sync::LazyLock;
use std::time::Duration;

use byteorder::LittleEndian;
use channel_engine::PacketRecord;
use channel_model::{Fraction, Name, Round};
use etherparse::PacketBuilder;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgBlock, PcapNgWriter};
use pcap_file::{DataLink, Endianness};

/// What every capture begins with: one interface for IP packets of any size, which counts nanoseconds.
static HEADER: LazyLock<PcapNgWriter<Vec<u8>>> = LazyLock::new(|| {
    let mut interface = InterfaceDescriptionBlock::new(DataLink::RAW, 0);
    interface.options.push(InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO));
    PcapNgWriter::with_endianness(Vec::new(), Endianness::Little)
        .and_then(|mut writer| writer.write_pcapng_block(interface).map(|_| writer))
        .expect("a valid header can be written to memory")
});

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

    /// Writes the file's beginning.
    pub fn header(to: &mut Vec<u8>) -> io::Result<()> {
        to.extend(HEADER.get_ref());
        Ok(())
    }

    /// Writes a packet that was delivered in `round`. `real` content is an IP packet already, and
    /// any other is wrapped in one.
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
        let comment = format!("id={id} injected={injected} delivered={round} hops={hops}");
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: Duration::from_nanos(self.time(round).map_err(io::Error::other)?),
            original_len: data.len() as u32,
            data: data.into(),
            options: vec![EnhancedPacketOption::Common(CommonOption::Comment(comment.into()))],
        };
        let written = block.into_block().write_to::<LittleEndian, _>(HEADER.state(), to);
        written.map(drop).map_err(io::Error::other)
    }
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
