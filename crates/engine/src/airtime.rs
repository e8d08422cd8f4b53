//! The frames that each station's radio is charged for.

use channel_model::{Name, Round};

use crate::record::{Outcome, RoundRecord};
use crate::rules::Rules;

/// The station that the others keep in sync with.
pub const TIME_SOURCE: Name = Name(0);

/// Some frames, and their bytes without the headers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Frames {
    pub count: u64,
    pub bytes: u64,
}

/// One station's frames before any drain. In its other rounds on, it listened idly.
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
    /// The rounds on during the drain, which are not charged.
    pub draining: u64,
    /// The first and the last round in which the station heard the time source, or was acknowledged
    /// by it.
    pub synced: Option<[Round; 2]>,
    /// How many keep-alives fell due between those two rounds.
    pub keep_alives: u64,
}

/// Counts each station's frames from the rounds' records alone, so that an audit can do the same.
pub(crate) struct FrameCounter {
    pub(crate) stations: Vec<Airtime>,
    content_bytes: u64,
    acknowledgements: bool,
    sync_every: u64,
    traffic_end: Round,
}

impl Airtime {
    fn sync(&mut self, round: Round, every: u64) {
        let [_, last] = self.synced.get_or_insert([round; 2]);
        if round - *last > every {
            self.keep_alives += (round - *last - 1) / every;
        }
        *last = round;
    }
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
    /// A counter, if the run has an energy model.
    pub(crate) fn new(rules: &Rules) -> Option<FrameCounter> {
        let radio = rules.channel.radio.as_ref()?;
        Some(FrameCounter {
            stations: vec![Airtime::default(); rules.stations as usize],
            content_bytes: rules.channel.content_bytes as u64,
            acknowledgements: rules.channel.acknowledgements,
            sync_every: radio.sync_every.unwrap_or(u64::MAX),
            traffic_end: rules.traffic_end(),
        })
    }

    #[inline(never)]
    pub(crate) fn add(&mut self, record: &RoundRecord) {
        let RoundRecord { round, on, transmit, outage, missed, .. } = record;
        if *round >= self.traffic_end {
            for name in on {
                self.stations[name.index()].draining += 1;
            }
            return;
        } else if transmit.is_empty() {
            return;
        }
        let is_alone =
            !matches!(record.outcome, Outcome::Silent | Outcome::Collision | Outcome::Jammed);
        let has_packet = record.packet.is_some();
        let bytes = u64::from(has_packet) * self.content_bytes
            + record.control.iter().map(word_bytes).sum::<u64>();
        let mut sender = None;
        for name in transmit {
            let is_heard = is_alone && (transmit.len() == 1 || outage.binary_search(name).is_err());
            if is_heard {
                sender = Some(*name);
            }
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
        let Some(sender) = sender else { return };
        let receiver = record.receiver();
        let hears =
            |name| [transmit, missed].iter().all(|names| names.binary_search(name).is_err());
        for &name in on.iter().filter(|&name| hears(name)) {
            let station = &mut self.stations[name.index()];
            if receiver == Some(name) && self.acknowledgements {
                station.receive_ack.add(bytes);
            } else {
                station.receive.add(bytes);
            }
            if sender == TIME_SOURCE {
                station.sync(*round, self.sync_every);
            }
        }
        if receiver == Some(TIME_SOURCE) && self.acknowledgements {
            self.stations[sender.index()].sync(*round, self.sync_every);
        }
    }
}
