//! Captures: the containers pcap and pcapng, and the link layers in them.
//!
//! No library reads all the containers that we do. `pcap-file` refuses a file for an option that is
//! not UTF-8, or for times below a nanosecond. `pcap-parser` takes a damaged block for the end of a
//! file that is cut off, skips the older packet blocks, and misreads a big-endian time offset.

mod bluetooth;
mod captured;
mod ieee80211;
mod ieee802154;
mod link;
mod mstp;
mod pcap;
mod pcapng;
mod ppi;
mod reader;

use std::io::Read;

use crate::checksums::Checkers;
use crate::error::FileError;
use crate::frame::{Clock, Findings, Format, Frame, Frames, MAX_TIME, Place, Placed, Skip};
use captured::Captured;
use link::Links;
use pcap::Pcap;
use pcapng::Pcapng;
use reader::{Order, Reader, Stop};

/// A container, with what it has said about the frames to come.
enum Container {
    Pcap(Pcap),
    Pcapng(Pcapng),
}

/// One frame of a container.
struct Record<'a> {
    time: i128,
    link_type: u16,
    interface: u64,
    /// Whether the capturing device found the frame damaged.
    damaged: bool,
    frame: Captured<'a>,
}

pub(crate) struct Capture {
    container: Container,
    reader: Reader,
    count: u64,
    links: Links,
    findings: Findings,
}

impl Capture {
    pub(crate) fn begins_with(magic: &[u8]) -> bool {
        magic == pcapng::MAGIC || pcap::variant(magic).is_some()
    }

    pub(crate) fn open(
        magic: &[u8],
        bytes: Box<dyn Read>,
        checkers: Checkers,
    ) -> Result<Capture, FileError> {
        let mut reader = Reader::new(bytes);
        let container = match pcap::variant(magic).map(|variant| Pcap::open(variant, &mut reader)) {
            None => Container::Pcapng(Pcapng::default()),
            Some(Ok(pcap)) => Container::Pcap(pcap),
            Some(Err(Stop::Error(why))) => return Err(FileError::InFile(why)),
            Some(Err(_)) => return Err(FileError::InFile("the pcap header is cut off".into())),
        };
        let findings = Findings {
            format: Format::Capture,
            clock: Clock::Nanoseconds,
            checkers,
            ..Findings::default()
        };
        Ok(Capture { container, reader, count: 0, links: Links::default(), findings })
    }
}

impl Frames for Capture {
    fn next(&mut self) -> Result<Option<Placed>, FileError> {
        self.count += 1;
        let place = Place::Frame(self.count);
        let record = match &mut self.container {
            Container::Pcap(pcap) => pcap.next(&mut self.reader),
            Container::Pcapng(pcapng) => pcapng.next(&mut self.reader),
        };
        let record = match record {
            Ok(record) => record,
            Err(Stop::Error(why)) => return Err(FileError::At(place, why)),
            Err(stop) => {
                self.findings.cut_off = matches!(stop, Stop::CutOff).then_some(place);
                return Ok(None);
            }
        };
        let pair = if record.damaged || record.time.abs() > MAX_TIME {
            Err(Skip::Corrupt)
        } else {
            let checker = self.findings.checkers.of(record.link_type, record.interface);
            self.links.addresses(record.link_type, record.frame, checker)
        };
        Ok(Some((place, Frame::new(record.time, pair, None))))
    }

    fn finish(self: Box<Self>) -> Result<Findings, FileError> {
        let notes = [self.findings.checkers.finish()?, self.links.notes()].concat();
        Ok(Findings { notes, ..self.findings })
    }
}
