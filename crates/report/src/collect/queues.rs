//! How many packets each station holds, which a round's record tells only for all together.

use std::collections::BTreeMap;

use channel_engine::{PacketRecord, RoundRecord};
use channel_model::Name;

use crate::marks::senders;

/// The sizes of some stations' queues.
pub(crate) type Sizes = BTreeMap<Name, u64>;

/// Follows the stations' queues from round to round.
#[derive(Default)]
pub(super) struct Queues {
    /// Each station's size, as far as stations have had a packet.
    sizes: Vec<u64>,
    /// Who holds each queued packet that has left its source.
    adopters: BTreeMap<u64, Name>,
    changed: Vec<Name>,
}

impl Queues {
    /// Takes a round, and returns the new size of each queue that the round has touched.
    pub(super) fn add(&mut self, record: &RoundRecord) -> impl Iterator<Item = (Name, u64)> {
        self.changed.clear();
        if let (Some(id), Some(adopter)) = (record.packet, record.adopter) {
            self.adopters.insert(id, adopter);
            self.change(adopter, 1);
            if let Some(&sender) = senders(record).first() {
                self.change(sender, -1);
            }
        }
        for &(_, source, _) in &record.inject {
            self.change(source, 1);
        }
        for PacketRecord { id, source, .. } in record.delivered.iter().chain(&record.dropped) {
            let holder = self.adopters.remove(id).unwrap_or(*source);
            self.change(holder, -1);
        }
        self.changed.sort_unstable();
        self.changed.dedup();
        self.changed.iter().map(|station| (*station, self.sizes[station.index()]))
    }

    fn change(&mut self, station: Name, packets: i64) {
        let index = station.index();
        if index >= self.sizes.len() {
            self.sizes.resize(index + 1, 0);
        }
        self.sizes[index] = self.sizes[index].saturating_add_signed(packets);
        self.changed.push(station);
    }
}
