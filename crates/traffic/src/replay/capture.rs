//! Captures in the pcap format.

use std::io::Read;

use pcap_file::pcap::PcapReader;
use pcap_file::{DataLink, TsResolution};

use super::frame::{Clock, Frame, Frames, Place, Placed};
use super::source::Source;
use super::{ReplayError, link};

pub(super) fn is_pcap(magic: &[u8]) -> bool {
    matches!(
        magic,
        [0xa1, 0xb2, 0xc3, 0xd4]
            | [0xd4, 0xc3, 0xb2, 0xa1]
            | [0xa1, 0xb2, 0x3c, 0x4d]
            | [0x4d, 0x3c, 0xb2, 0xa1]
    )
}

pub(super) fn open(
    source: &Source,
    bytes: Box<dyn Read>,
) -> Result<Box<dyn Frames + '_>, ReplayError> {
    let reader = PcapReader::new(bytes).map_err(|_| source.error("the pcap header is cut off"))?;
    match reader.header().datalink {
        DataLink::ETHERNET => Ok(Box::new(Pcap { source, reader, count: 0 })),
        other => {
            Err(source.error(format!("its link type is {other:?}, and only Ethernet is read")))
        }
    }
}

struct Pcap<'a> {
    source: &'a Source,
    reader: PcapReader<Box<dyn Read>>,
    count: u64,
}

impl Frames for Pcap<'_> {
    fn clock(&self) -> Clock {
        Clock::Nanoseconds
    }

    fn next(&mut self) -> Result<Option<Placed>, ReplayError> {
        let tick = match self.reader.header().ts_resolution {
            TsResolution::MicroSecond => 1000,
            TsResolution::NanoSecond => 1,
        };
        // The checked reader refuses frames that were longer than the snap length.
        let Some(record) = self.reader.next_raw_packet() else { return Ok(None) };
        self.count += 1;
        let place = Place::Frame(self.count);
        let record = record.map_err(|_| self.source.error_at(place, "it is cut off or damaged"))?;
        let time = i128::from(record.ts_sec) * 1_000_000_000 + i128::from(record.ts_frac) * tick;
        let frame = link::ethernet(&record.data);
        Ok(Some((place, frame.map(|(source, destination)| Frame { time, source, destination }))))
    }
}
