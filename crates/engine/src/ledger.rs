//! The referee's own record of who holds each packet.

use channel_model::protocol::{Arrival, Tally};
use channel_model::{Handle, Name, Packet, Round};
use channel_traffic::Injection;
use hashbrown::HashTable;

use crate::secrets::{Filling, Secrets};
use crate::{FailureKind, PacketRecord, Problem};

/// A queued packet's place in the ledger. It is reused after delivery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(u32);

/// A round or a packet's id. Both stay below 2^40, as a run has at most 10^12 rounds.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Short(u32, u8);

impl Short {
    #[inline]
    fn new(number: u64) -> Short {
        Short(number as u32, (number >> 32) as u8)
    }

    #[inline]
    fn get(self) -> u64 {
        u64::from(self.0) | u64::from(self.1) << 32
    }
}

/// Packed, as an unstable run keeps millions of these.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Entry {
    handle: Handle,
    filling: Filling,
    id: Short,
    injected: Short,
    hops: u32,
    source: Name,
    destination: Name,
    holder: Name,
    /// Whether the holder has been told that it has the packet.
    told: bool,
}

/// The last time that a packet's holder sent it, and nobody took it.
#[derive(Clone, Copy)]
pub(crate) struct Miss {
    round: Short,
    /// Whether it collided. If not, it was heard and went unclaimed.
    pub(crate) collided: bool,
}

impl Miss {
    pub(crate) fn round(self) -> Round {
        Round(self.round.get())
    }
}

pub(crate) struct Ledger {
    secrets: Secrets,
    content_bytes: usize,
    entries: Vec<Entry>,
    /// By slot. Apart from the entries, as most algorithms never miss.
    misses: Vec<Option<Miss>>,
    free: Vec<Slot>,
    by_handle: HashTable<Slot>,
    next_id: u64,
    /// For each station, the handles drawn for it so far.
    serials: Vec<u64>,
}

/// Handles are random already, but the table also needs their top bits filled.
#[inline]
fn hash(Handle(handle): Handle) -> u64 {
    handle ^ handle << 11
}

impl Ledger {
    pub(crate) fn new(stations: u64, seed: u64, content_bytes: usize) -> Ledger {
        Ledger {
            secrets: Secrets::new(seed),
            content_bytes,
            entries: Vec::new(),
            misses: Vec::new(),
            free: Vec::new(),
            by_handle: HashTable::new(),
            next_id: 0,
            serials: vec![0; stations as usize],
        }
    }

    #[inline]
    pub(crate) fn queued(&self) -> u64 {
        self.by_handle.len() as u64
    }

    #[inline]
    fn find(&self, handle: Handle) -> Option<Slot> {
        let matches = |slot: &Slot| { self.entries[slot.0 as usize].handle } == handle;
        self.by_handle.find(hash(handle), matches).copied()
    }

    /// Brings these packets' records into the cache.
    pub(crate) fn warm(&self, handles: &[Handle]) {
        // In two passes, as a search that waits for one fetch cannot start the next.
        let first_match = |handle: &Handle| self.by_handle.find(hash(*handle), |_| true).copied();
        let slots: Vec<_> = handles.iter().filter_map(first_match).collect();
        let ends = slots
            .iter()
            .map(|slot| &self.entries[slot.0 as usize])
            .map(|entry| entry.handle.0 + u64::from(entry.told));
        std::hint::black_box(ends.fold(0, u64::wrapping_add));
    }

    /// Enters a new packet, and returns its place and its id.
    #[inline]
    pub(crate) fn inject(&mut self, round: Round, packet: Injection) -> (Slot, u64) {
        let Injection { source, destination } = packet;
        // With millions queued, two of the 53-bit handles do meet in a long run.
        let (handle, filling) = loop {
            let drawn = self.secrets.packet(source, self.serials[source.index()]);
            self.serials[source.index()] += 1;
            if self.find(drawn.0).is_none() {
                break drawn;
            }
        };
        let id = self.next_id;
        self.next_id += 1;
        let (injected, holder, hops, told) = (Short::new(round.0), source, 0, false);
        let entry = Entry {
            handle,
            filling,
            id: Short::new(id),
            injected,
            hops,
            source,
            destination,
            holder,
            told,
        };
        let slot = self.free.pop().unwrap_or(Slot(self.entries.len() as u32));
        match self.entries.get_mut(slot.0 as usize) {
            Some(reused) => *reused = entry,
            None => self.entries.push(entry),
        }
        let rehash = |slot: &Slot| hash(self.entries[slot.0 as usize].handle);
        self.by_handle.insert_unique(hash(handle), slot, rehash);
        (slot, id)
    }

    /// Checks that `sender` holds `packet`, and has not changed it.
    #[inline]
    pub(crate) fn check(&self, sender: Name, packet: &Packet) -> Result<Slot, Problem> {
        let handle = packet.handle;
        let not_held = |why: &str| {
            FailureKind::NotHeld.blame(sender, format!("sent packet {handle}, which {why}"))
        };
        let slot =
            self.find(handle).ok_or_else(|| not_held("is delivered already, or invented"))?;
        let Entry { holder, destination, filling, .. } = self.entries[slot.0 as usize];
        if holder != sender {
            Err(not_held(&format!("station {holder} holds")))
        } else if packet.destination != destination {
            let to = packet.destination;
            let what = format!("changed packet {handle}'s destination from {destination} to {to}");
            Err(FailureKind::AlteredPacket.blame(sender, what))
        } else if packet.content.len() != self.content_bytes || !filling.is_in(&packet.content) {
            Err(FailureKind::AlteredPacket
                .blame(sender, format!("changed packet {handle}'s content")))
        } else {
            Ok(slot)
        }
    }

    #[inline]
    pub(crate) fn record(&self, slot: Slot) -> PacketRecord {
        let Entry { id, source, destination, injected, hops, .. } = self.entries[slot.0 as usize];
        PacketRecord { id: id.get(), source, destination, injected: Round(injected.get()), hops }
    }

    #[inline]
    pub(crate) fn is_told(&self, slot: Slot) -> bool {
        self.entries[slot.0 as usize].told
    }

    /// The packet, for telling its holder that it arrived in `round`.
    #[inline]
    pub(crate) fn tell(&mut self, slot: Slot, round: Round) -> Arrival {
        let entry = &mut self.entries[slot.0 as usize];
        entry.told = true;
        let Entry { handle, destination, filling, hops, .. } = *entry;
        let content = filling.content(self.content_bytes);
        Arrival { handle, destination, content, round, adopted: hops > 0 }
    }

    #[inline]
    pub(crate) fn hand_over(&mut self, slot: Slot, adopter: Name) {
        self.misses.get_mut(slot.0 as usize).map(Option::take);
        let entry = &mut self.entries[slot.0 as usize];
        *entry =
            Entry { holder: adopter, hops: entry.hops.saturating_add(1), told: false, ..*entry };
    }

    #[inline]
    pub(crate) fn deliver(&mut self, slot: Slot) -> PacketRecord {
        let handle = self.entries[slot.0 as usize].handle;
        if let Ok(found) = self.by_handle.find_entry(hash(handle), |other| *other == slot) {
            found.remove();
        }
        self.misses.get_mut(slot.0 as usize).map(Option::take);
        self.free.push(slot);
        let record = self.record(slot);
        PacketRecord { hops: record.hops.saturating_add(1), ..record }
    }

    /// Notes that a packet was sent in `round`, and stays with its sender.
    pub(crate) fn note_miss(&mut self, handle: Handle, round: Round, collided: bool) {
        if let Some(Slot(slot)) = self.find(handle) {
            self.misses.resize(self.misses.len().max(slot as usize + 1), None);
            self.misses[slot as usize] = Some(Miss { round: Short::new(round.0), collided });
        }
    }

    pub(crate) fn miss(&self, slot: Slot) -> Option<Miss> {
        *self.misses.get(slot.0 as usize)?
    }

    pub(crate) fn packet(&self, slot: Slot) -> Packet {
        let Entry { handle, destination, filling, .. } = self.entries[slot.0 as usize];
        Packet { handle, destination, content: filling.content(self.content_bytes) }
    }

    /// What the packet adds to the digest of an account.
    pub(crate) fn hash(&self, slot: Slot) -> u32 {
        let mut tally = Tally::default();
        tally.add(&self.packet(slot));
        tally.digest
    }

    pub(crate) fn held_by(&self, name: Name) -> impl Iterator<Item = Slot> {
        let is_held = move |slot: &Slot| { self.entries[slot.0 as usize].holder } == name;
        self.by_handle.iter().copied().filter(is_held)
    }

    /// What each station holds.
    pub(crate) fn holdings(&self) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.serials.len()];
        for &slot in &self.by_handle {
            tallies[self.entries[slot.0 as usize].holder.index()].add(&self.packet(slot));
        }
        tallies
    }

    /// The queued packets, in no order.
    pub(crate) fn waiting(&self) -> impl Iterator<Item = PacketRecord> {
        self.by_handle.iter().map(|&slot| self.record(slot))
    }

    /// The queued packets, in order of injection.
    pub(crate) fn waiting_in_order(&self) -> impl Iterator<Item = PacketRecord> {
        let mut slots: Vec<Slot> = self.by_handle.iter().copied().collect();
        slots.sort_unstable_by_key(|slot| self.entries[slot.0 as usize].id.get());
        slots.into_iter().map(|slot| self.record(slot))
    }
}
