//! Captures: the containers pcap and pcapng, and the link layers in them.
//!
//! The containers are read here rather than by `pcap-file`, which cannot tell a file that is cut
//! off from one that is damaged, and refuses a whole file for an option that we do not need.
//! `pcap-parser` and `etherparse` take no addresses from a radio link layer, PPP or MS/TP.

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

use crate::ReplayError;
use crate::checksums::Checkers;
use crate::frame::{Clock, Frame, Frames, Kind, MAX_TIME, Place, Placed, Remarks, Skip};
use crate::input::Input;
use crate::source::Source;
use captured::Captured;
use link::Links;
use reader::{Order, Reader, Stop};

/// A container, and what it has said about the frames to come.
pub(super) enum Format {
    Pcap(pcap::Pcap),
    Pcapng(pcapng::Pcapng),
}

impl Format {
    /// The format of a file that begins with `magic`, if it is a capture.
    pub(super) fn of(magic: &[u8]) -> Option<Format> {
        let pcapng = || pcapng::Pcapng::new(magic).map(Format::Pcapng);
        pcap::Pcap::new(magic).map(Format::Pcap).or_else(pcapng)
    }
}

/// One frame of a container.
struct Record<'a> {
    time: i128,
    link_type: u16,
    interface: u64,
    /// Whether the capturing device found it damaged.
    damaged: bool,
    frame: Captured<'a>,
}

pub(super) struct Capture<'a> {
    source: &'a Source,
    format: Format,
    reader: Reader,
    count: u64,
    cut_off: Option<Place>,
    links: Links,
    checkers: Checkers,
}

impl<'a> Capture<'a> {
    pub(super) fn open(
        source: &'a Source,
        mut format: Format,
        input: Input,
    ) -> Result<Capture<'a>, ReplayError> {
        let mut reader = Reader::new(input);
        if let Format::Pcap(pcap) = &mut format {
            pcap.read_header(&mut reader).map_err(|stop| match stop {
                Stop::End | Stop::CutOff => source.error("the pcap header is cut off"),
                Stop::Fault(problem) => source.error(problem),
            })?;
        }
        let (links, checkers) = (Links::default(), source.checkers.clone());
        Ok(Capture { source, format, reader, count: 0, cut_off: None, links, checkers })
    }
}

impl Frames for Capture<'_> {
    fn clock(&self) -> Clock {
        Clock::Nanoseconds
    }

    fn next(&mut self) -> Result<Option<Placed>, ReplayError> {
        self.count += 1;
        let place = Place::Frame(self.count);
        let record = match &mut self.format {
            Format::Pcap(pcap) => pcap.next(&mut self.reader),
            Format::Pcapng(pcapng) => pcapng.next(&mut self.reader),
        };
        let record = match record {
            Ok(record) => record,
            Err(Stop::Fault(problem)) => return Err(self.source.error_at(place, problem)),
            Err(stop) => {
                self.cut_off = matches!(stop, Stop::CutOff).then_some(place);
                return Ok(None);
            }
        };
        let pair = if record.damaged || record.time.abs() > MAX_TIME {
            Err(Skip::Corrupt)
        } else {
            let checker = self.checkers.of(record.link_type, record.interface);
            self.links.addresses(record.link_type, record.frame, checker)
        };
        Ok(Some((place, Frame::at(record.time, pair))))
    }

    fn remarks(&mut self) -> Remarks {
        Remarks {
            kind: Kind::Capture,
            cut_off: self.cut_off,
            notes: self.checkers.notes().chain(self.links.notes()).collect(),
            checkers: std::mem::take(&mut self.checkers),
            ..Remarks::default()
        }
    }
}
