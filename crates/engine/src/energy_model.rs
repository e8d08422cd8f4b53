//! What a station's radio costs, and the frames that it is charged for.

use channel_model::{Fraction, Name};
use serde::{Deserialize, Serialize};

use crate::record::{Outcome, RoundRecord};

/// A scenario's `[radio]` with every figure filled in. Charges are in µC for one round, and
/// docs/charge.md defines each. The model changes nothing that happens in a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct EnergyModel {
    pub profile: String,
    pub battery_mah: Fraction,
    /// The stations without a battery, in order.
    pub mains: Vec<Name>,
    pub header_bytes: u64,
    pub asleep_ua: Fraction,
    pub idle_uc: Fraction,
    pub transmit_uc: Fraction,
    pub transmit_byte_uc: Fraction,
    pub transmit_ack_uc: Fraction,
    pub transmit_ack_byte_uc: Fraction,
    pub receive_uc: Fraction,
    pub receive_byte_uc: Fraction,
    pub receive_ack_uc: Fraction,
    pub receive_ack_byte_uc: Fraction,
}

/// Some frames, and their bytes without the headers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Frames {
    pub count: u64,
    pub bytes: u64,
}

/// One station's frames. In its other rounds on, it listened idly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Airtime {
    /// Frames sent with no acknowledgement to wait for.
    pub transmit: Frames,
    /// Frames sent with a wait for an acknowledgement, whether or not one came.
    pub transmit_ack: Frames,
    /// Frames heard and not acknowledged.
    pub receive: Frames,
    /// Frames heard and acknowledged.
    pub receive_ack: Frames,
}

/// Counts each station's frames from the rounds' records alone, so that an audit can do the same.
pub(crate) struct FrameCounter {
    pub(crate) stations: Vec<Airtime>,
    pub(crate) content_bytes: u64,
    pub(crate) acknowledgements: bool,
}

impl Frames {
    fn add(&mut self, bytes: u64) {
        self.count += 1;
        self.bytes += bytes;
    }
}

/// A word takes a byte for each 7 bits, as in LEB128.
fn word_bytes(word: &u64) -> u64 {
    u64::from(word.checked_ilog2().unwrap_or(0) / 7 + 1)
}

impl FrameCounter {
    #[inline(never)]
    pub(crate) fn add(&mut self, record: &RoundRecord) {
        let RoundRecord { on, transmit, outage, missed, .. } = record;
        let is_alone =
            !matches!(record.outcome, Outcome::Silent | Outcome::Collision | Outcome::Jammed);
        let has_packet = record.packet.is_some();
        let bytes = u64::from(has_packet) * self.content_bytes
            + record.control.iter().map(word_bytes).sum::<u64>();
        for name in transmit {
            let is_heard = is_alone && (transmit.len() == 1 || outage.binary_search(name).is_err());
            // A record does not say what a corrupted frame held, so it counts as a plain packet.
            let (has_packet, bytes) =
                if is_heard { (has_packet, bytes) } else { (true, self.content_bytes) };
            let station = &mut self.stations[name.index()];
            if has_packet && self.acknowledgements {
                station.transmit_ack.add(bytes);
            } else {
                station.transmit.add(bytes);
            }
        }
        if !is_alone {
            return;
        }
        let receiver = record.delivered.map(|packet| packet.destination).or(record.adopter);
        let hears =
            |name| [transmit, missed].iter().all(|names| names.binary_search(name).is_err());
        for &name in on.iter().filter(|&name| hears(name)) {
            let station = &mut self.stations[name.index()];
            if receiver == Some(name) && self.acknowledgements {
                station.receive_ack.add(bytes);
            } else {
                station.receive.add(bytes);
            }
        }
    }
}
