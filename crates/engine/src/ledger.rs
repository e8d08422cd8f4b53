//! The referee's own record of who holds each packet.

use channel_model::protocol::{Account, Arrival, Tally};
use channel_model::{Content, Handle, Name, Packet, Round};

use crate::collections::HashTable;
use crate::secrets::{ContentSeed, Secrets};
use crate::{FailureKind, Injection, PacketRecord, Problem};

/// A queued packet's place in the ledger. The key is reused once the packet has left.
pub(crate) type PacketKey = usize;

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

/// A queued packet. Entries are packed, as an unstable run keeps millions.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Entry {
    seed: ContentSeed,
    id: Short,
    injected: Short,
    hops: u32,
    source: Name,
    destination: Name,
    holder: Name,
    /// Whether the holder has been told that it has the packet.
    is_told: bool,
}

/// The last time that a packet's holder sent it, and nobody took it.
#[derive(Clone, Copy)]
pub(crate) struct FailedSend {
    round: Short,
    /// Whether the packet collided. If not, it was on the air alone and went unclaimed.
    pub(crate) collided: bool,
}

impl FailedSend {
    pub(crate) fn round(self) -> Round {
        Round(self.round.get())
    }
}

pub(crate) struct Ledger {
    secrets: Secrets,
    content_bytes: usize,
    entries: HashTable<Entry>,
    /// Each packet's last failed send, by key. Most algorithms have none, so entries leave it out.
    failed_sends: Vec<Option<FailedSend>>,
    /// The content that a packet was injected with, by key, if it does not come from its seed.
    own_content: Vec<Option<Content>>,
    next_id: u64,
    stations: Vec<Station>,
}

#[derive(Clone, Copy, Default)]
struct Station {
    /// How many handles were drawn for packets injected into the station.
    drawn: u64,
    /// How many packets the station holds.
    holds: usize,
    received: Tally,
}

/// Sets a packet's entry in a list by key, which is only as long as it has to be.
#[inline(never)]
pub(crate) fn set<T: Clone>(list: &mut Vec<Option<T>>, key: PacketKey, value: T) {
    list.resize(list.len().max(key + 1), None);
    list[key] = Some(value);
}

impl Ledger {
    pub(crate) fn new(stations: u64, seed: u64, content_bytes: usize) -> Ledger {
        Ledger {
            secrets: Secrets::new(seed),
            content_bytes,
            entries: HashTable::new(),
            failed_sends: Vec::new(),
            own_content: Vec::new(),
            next_id: 0,
            stations: vec![Station::default(); stations as usize],
        }
    }

    #[inline]
    pub(crate) fn queued(&self) -> u64 {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn find(&self, handle: Handle) -> Option<PacketKey> {
        self.entries.find(handle)
    }

    /// Brings these packets' entries into the cache. A long queue's entries have left the cache by
    /// the time that they are due, and the processor can fetch many side by side. Without this, a
    /// run with 300,000 packets queued takes about half as long again.
    pub(crate) fn warm(&self, handles: &[Handle]) {
        // In passes, as a search that waits for one fetch cannot start the next.
        let first = handles.iter().filter_map(|&handle| self.entries.first_candidate(handle));
        let both_ends = |key| self.entries.handle(key).0 ^ u64::from(self.entries[key].is_told);
        let ends = Vec::from_iter(first).into_iter().map(both_ends);
        std::hint::black_box(ends.fold(0, |sum, end| sum ^ end));
    }

    /// Enters a new packet, and returns its key and its id.
    #[inline(always)]
    pub(crate) fn inject(
        &mut self,
        round: Round,
        packet: Injection,
        content: Option<Content>,
    ) -> (PacketKey, u64) {
        let Injection { source, destination } = packet;
        let station = &mut self.stations[source.index()];
        station.holds += 1;
        // With millions queued, two of the 53-bit handles do meet in a long run.
        let (handle, seed) = loop {
            let (handle, seed) = self.secrets.packet(source, station.drawn);
            station.drawn += 1;
            if self.entries.find(handle).is_none() {
                break (handle, seed);
            }
        };
        let id = self.next_id;
        self.next_id += 1;
        let entry = Entry {
            seed,
            id: Short::new(id),
            injected: Short::new(round.0),
            hops: 0,
            source,
            destination,
            holder: source,
            is_told: false,
        };
        let key = self.entries.insert(handle, entry);
        if let Some(content) = content {
            set(&mut self.own_content, key, content);
        }
        (key, id)
    }

    #[inline]
    fn own_content(&self, key: PacketKey) -> Option<&Content> {
        self.own_content.get(key)?.as_ref()
    }

    /// Whether a packet's content has the usual size, or else the size that it was injected with.
    #[inline(always)]
    pub(crate) fn may_have_size(&self, packet: &Packet) -> bool {
        let own_content = || Some(self.own_content(self.find(packet.handle)?)?.len());
        packet.content.len() == self.content_bytes || own_content() == Some(packet.content.len())
    }

    #[inline(always)]
    fn content(&self, key: PacketKey) -> Content {
        match self.own_content(key) {
            Some(content) => content.clone(),
            None => self.entries[key].seed.content(self.content_bytes),
        }
    }

    /// Checks that `sender` holds `packet`, and has not changed it.
    #[inline(always)]
    pub(crate) fn check(&self, sender: Name, packet: &Packet) -> Result<PacketKey, Problem> {
        if let Some(key) = self.find(packet.handle)
            && let Entry { holder, destination, .. } = self.entries[key]
            && (holder, destination) == (sender, packet.destination)
            && self.content(key) == packet.content
        {
            return Ok(key);
        }
        Err(self.refusal(sender, packet))
    }

    #[cold]
    fn refusal(&self, sender: Name, packet: &Packet) -> Problem {
        let &Packet { handle, destination: to, .. } = packet;
        let not_held = |why: &str| {
            FailureKind::NotHeld.blame(sender, format!("sent packet {handle}, which {why}"))
        };
        let changed = |what: &str| {
            FailureKind::AlteredPacket.blame(sender, format!("changed packet {handle}'s {what}"))
        };
        let Some(Entry { holder, destination, .. }) =
            self.find(handle).map(|key| self.entries[key])
        else {
            return not_held("is delivered already, or invented");
        };
        if holder != sender {
            not_held(&format!("station {holder} holds"))
        } else if destination != to {
            changed(&format!("destination from {destination} to {to}"))
        } else {
            changed("content")
        }
    }

    #[inline]
    pub(crate) fn record(&self, key: PacketKey) -> PacketRecord {
        let Entry { id, source, destination, injected, hops, .. } = self.entries[key];
        PacketRecord { id: id.get(), source, destination, injected: Round(injected.get()), hops }
    }

    /// Whether a packet's holder has been told that it has the packet.
    #[inline]
    pub(crate) fn is_told(&self, key: PacketKey) -> bool {
        self.entries[key].is_told
    }

    /// The packet, for telling its holder that it arrived in `round`.
    #[inline(always)]
    pub(crate) fn tell(&mut self, key: PacketKey, round: Round) -> Arrival {
        self.entries[key].is_told = true;
        Arrival { round, adopted: self.entries[key].hops > 0, packet: self.packet(key) }
    }

    #[inline]
    pub(crate) fn hand_over(&mut self, key: PacketKey, adopter: Name) {
        self.failed_sends.get_mut(key).map(Option::take);
        let entry = &mut self.entries[key];
        self.stations[entry.holder.index()].holds -= 1;
        self.stations[adopter.index()].holds += 1;
        entry.holder = adopter;
        entry.hops = entry.hops.saturating_add(1);
        entry.is_told = false;
    }

    /// Adds a delivered packet to its destination's account.
    #[inline(always)]
    pub(crate) fn note_receipt(&mut self, packet: &Packet) {
        self.stations[packet.destination.index()].received.add(packet);
    }

    /// Strikes off a packet that was delivered or dropped.
    #[inline(always)]
    pub(crate) fn remove(&mut self, key: PacketKey) {
        self.stations[self.entries[key].holder.index()].holds -= 1;
        self.entries.remove(key);
        self.own_content.get_mut(key).map(Option::take);
        self.failed_sends.get_mut(key).map(Option::take);
    }

    /// Gives an id to a packet that is dropped as it is injected.
    pub(crate) fn turn_away(&mut self, injected: Round, packet: Injection) -> PacketRecord {
        let Injection { source, destination } = packet;
        self.next_id += 1;
        PacketRecord { id: self.next_id - 1, source, destination, injected, hops: 0 }
    }

    /// The key of the packet that station `name` wants to drop, if the station holds it.
    pub(crate) fn check_drop(&self, name: Name, handle: Handle) -> Result<PacketKey, Problem> {
        self.find(handle).filter(|&key| { self.entries[key].holder } == name).ok_or_else(|| {
            FailureKind::NotHeld
                .blame(name, format!("dropped packet {handle}, which it does not hold"))
        })
    }

    /// Strikes off all that a station holds, and forgets what it has received.
    pub(crate) fn wipe(&mut self, name: Name) -> Vec<PacketRecord> {
        let keys = Vec::from_iter(self.keys_of(name).take(self.held_by(name)));
        let mut packets = Vec::from_iter(keys.iter().map(|&key| self.record(key)));
        for key in keys {
            self.remove(key);
        }
        self.stations[name.index()].received = Tally::default();
        packets.sort_unstable_by_key(|packet| packet.id);
        packets
    }

    /// Notes that a packet's holder has to be told of it again.
    pub(crate) fn untell(&mut self, key: PacketKey) {
        self.entries[key].is_told = false;
    }

    /// Notes that a packet was sent in `round`, and stays with its sender.
    pub(crate) fn note_failed_send(&mut self, key: PacketKey, round: Round, collided: bool) {
        set(&mut self.failed_sends, key, FailedSend { round: Short::new(round.0), collided });
    }

    pub(crate) fn failed_send(&self, key: PacketKey) -> Option<FailedSend> {
        *self.failed_sends.get(key)?
    }

    #[inline]
    pub(crate) fn packet(&self, key: PacketKey) -> Packet {
        let destination = self.entries[key].destination;
        Packet { handle: self.entries.handle(key), destination, content: self.content(key) }
    }

    /// What the packet adds to the digest of an account.
    pub(crate) fn hash(&self, key: PacketKey) -> u32 {
        let mut tally = Tally::default();
        tally.add(&self.packet(key));
        tally.digest
    }

    /// How many packets a station holds.
    pub(crate) fn held_by(&self, name: Name) -> usize {
        self.stations[name.index()].holds
    }

    pub(crate) fn keys_of(&self, name: Name) -> impl Iterator<Item = PacketKey> {
        self.entries.keys().filter(move |&key| { self.entries[key].holder } == name)
    }

    /// What each station has received, and holds.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        let account =
            |station: &Station| Account { received: station.received, held: Tally::default() };
        let mut accounts = Vec::from_iter(self.stations.iter().map(account));
        for key in self.entries.keys() {
            accounts[self.entries[key].holder.index()].held.add(&self.packet(key));
        }
        accounts
    }

    /// The queued packets, in no order.
    pub(crate) fn waiting(&self) -> impl Iterator<Item = PacketRecord> {
        self.entries.keys().map(|key| self.record(key))
    }

    /// The queued packets, in order of injection.
    pub(crate) fn waiting_in_order(&self) -> impl Iterator<Item = PacketRecord> {
        let mut keys = Vec::from_iter(self.entries.keys());
        keys.sort_unstable_by_key(|&key| self.entries[key].id.get());
        keys.into_iter().map(|key| self.record(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_that_was_given_must_be_sent_unchanged() {
        let mut ledger = Ledger::new(3, 1, 8);
        let injection = Injection { source: Name(0), destination: Name(2) };
        let (key, _) = ledger.inject(Round(0), injection, Some(b"a message"[..].into()));
        let check = |content| ledger.check(Name(0), &Packet { content, ..ledger.packet(key) });
        assert_eq!(check(b"a message"[..].into()), Ok(key));
        let seeded = Secrets::new(1).packet(Name(0), 0).1.content(8);
        for altered in [b"a massage"[..].into(), b"a"[..].into(), seeded] {
            assert_eq!(check(altered).unwrap_err().kind(), FailureKind::AlteredPacket);
        }
    }

    #[test]
    fn a_queued_packet_takes_few_bytes() {
        assert_eq!((size_of::<Entry>(), size_of::<Option<FailedSend>>()), (29, 6));
    }
}
