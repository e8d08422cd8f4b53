//! Captures: the containers pcap and pcapng, and the link layers in them.

mod bluetooth;
mod captured;
mod container;
mod ieee80211;
mod ieee802154;
mod link;
mod mstp;
mod ppi;

use std::io::ErrorKind;

use channel_model::Delivery;

use crate::bytes::Bytes;
use crate::checksums::{Checkers, Checksums};
use crate::compression::content;
use crate::error::{FileError, Place};
use crate::frame::{MAX_TIME, Skip};
use crate::log::Log;
use captured::{Captured, Order};
pub(crate) use container::begins;
use link::Links;

/// Reads the capture that begins with `head`. If later frames show that earlier ones were misread,
/// it is read again.
pub(crate) fn read(
    bytes: &Bytes,
    head: &[u8],
    checksums: Checksums,
    delivery: Delivery,
) -> Result<Log, FileError> {
    let read_with = |checkers: &mut Checkers, links: &mut Links| {
        let mut log = Log { is_capture: true, has_times: true, ..Log::default() };
        let read = container::read(head, content(bytes)?, &mut |record| {
            let pair = if record.damaged || record.time.abs() > MAX_TIME {
                Err(Skip::Corrupt)
            } else {
                let checker = checkers.of(record.link_type, record.interface);
                links.addresses(record.link_type, record.frame, checker, delivery)
            };
            log.add(log.frames + 1, record.time, 0, pair)
        });
        let place = Place::Frame(log.frames + 1);
        match read {
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => {
                Err(FileError::at(place, error))
            }
            read => Ok(Log { cut_off: read.is_err().then_some(place), ..log }),
        }
    };
    let mut checkers = Checkers::new(checksums);
    let mut links = Links::default();
    let mut log = read_with(&mut checkers, &mut links)?;
    if checkers.have_misjudged() || links.may_have_misread() {
        checkers.settle();
        links = links.with_hindsight();
        log = read_with(&mut checkers, &mut links)?;
    }
    let notes = [checkers.finish()?, links.notes()].concat();
    Ok(Log { notes, checksums: checkers.taken(), is_own_output: links.is_own_output, ..log })
}
