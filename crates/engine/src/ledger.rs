//! The referee's own record of who holds each packet.

use channel_model::protocol::{Account, Arrival, Tally};
use channel_model::{Content, Handle, Name, Packet, Round};
use channel_traffic::Injection;
use hashbrown::HashTable;

use crate::secrets::{ContentSeed, Secrets};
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
    seed: ContentSeed,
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
    /// By slot: the content that a packet was injected with, if it is not spun from its seed.
    given: Vec<Option<Content>>,
    free: Vec<Slot>,
    by_handle: HashTable<Slot>,
    next_id: u64,
    stations: Vec<Station>,
}

#[derive(Clone, Copy, Default)]
struct Station {
    /// How many handles were drawn for it, and how many packets it holds.
    drawn: u64,
    holds: usize,
    received: Tally,
}

/// Sets an entry of a list by slots, which is only as long as it has to be.
#[cold]
fn set<T: Clone>(list: &mut Vec<Option<T>>, slot: Slot, value: T) {
    list.resize(list.len().max(slot.0 as usize + 1), None);
    list[slot.0 as usize] = Some(value);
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
            given: Vec::new(),
            free: Vec::new(),
            by_handle: HashTable::new(),
            next_id: 0,
            stations: vec![Station::default(); stations as usize],
        }
    }

    #[inline]
    pub(crate) fn queued(&self) -> u64 {
        self.by_handle.len() as u64
    }

    #[inline]
    pub(crate) fn find(&self, handle: Handle) -> Option<Slot> {
        let matches = |slot: &Slot| { self.entries[slot.0 as usize].handle } == handle;
        self.by_handle.find(hash(handle), matches).copied()
    }

    /// Brings these packets' records into the cache. Those of a long queue have left it by the time
    /// they are due, and the processor can fetch many side by side.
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
    #[inline(always)]
    pub(crate) fn inject(
        &mut self,
        round: Round,
        packet: Injection,
        content: Option<Content>,
    ) -> (Slot, u64) {
        let Injection { source, destination } = packet;
        // With millions queued, two of the 53-bit handles do meet in a long run.
        let (handle, seed) = loop {
            let drawn = self.secrets.packet(source, self.stations[source.index()].drawn);
            self.stations[source.index()].drawn += 1;
            if self.find(drawn.0).is_none() {
                break drawn;
            }
        };
        let id = self.next_id;
        self.next_id += 1;
        let (injected, holder, hops, told) = (Short::new(round.0), source, 0, false);
        let entry = Entry {
            handle,
            seed,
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
        content.into_iter().for_each(|content| set(&mut self.given, slot, content));
        self.stations[source.index()].holds += 1;
        let rehash = |slot: &Slot| hash(self.entries[slot.0 as usize].handle);
        self.by_handle.insert_unique(hash(handle), slot, rehash);
        (slot, id)
    }

    #[inline]
    fn given(&self, slot: Slot) -> Option<&Content> {
        self.given.get(slot.0 as usize)?.as_ref()
    }

    /// Whether a packet's content has the usual size, or else the size that it was injected with.
    #[inline]
    pub(crate) fn may_have_size(&self, packet: &Packet) -> bool {
        let given = || Some(self.given(self.find(packet.handle)?)?.len());
        packet.content.len() == self.content_bytes || given() == Some(packet.content.len())
    }

    /// Checks that `sender` holds `packet`, and has not changed it.
    #[inline(always)]
    pub(crate) fn check(&self, sender: Name, packet: &Packet) -> Result<Slot, Problem> {
        let handle = packet.handle;
        let not_held = |why: &str| {
            FailureKind::NotHeld.blame(sender, format!("sent packet {handle}, which {why}"))
        };
        let slot =
            self.find(handle).ok_or_else(|| not_held("is delivered already, or invented"))?;
        let Entry { holder, destination, seed, .. } = self.entries[slot.0 as usize];
        let is_intact = match self.given(slot) {
            Some(content) => packet.content == *content,
            None => packet.content.len() == self.content_bytes && seed.is_in(&packet.content),
        };
        if holder != sender {
            Err(not_held(&format!("station {holder} holds")))
        } else if packet.destination != destination {
            let to = packet.destination;
            let what = format!("changed packet {handle}'s destination from {destination} to {to}");
            Err(FailureKind::AlteredPacket.blame(sender, what))
        } else if !is_intact {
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
    #[inline(always)]
    pub(crate) fn tell(&mut self, slot: Slot, round: Round) -> Arrival {
        let Packet { handle, destination, content } = self.packet(slot);
        let entry = &mut self.entries[slot.0 as usize];
        entry.told = true;
        Arrival { handle, destination, content, round, adopted: entry.hops > 0 }
    }

    #[inline]
    pub(crate) fn hand_over(&mut self, slot: Slot, adopter: Name) {
        self.misses.get_mut(slot.0 as usize).map(Option::take);
        let entry = &mut self.entries[slot.0 as usize];
        self.stations[entry.holder.index()].holds -= 1;
        self.stations[adopter.index()].holds += 1;
        *entry =
            Entry { holder: adopter, hops: entry.hops.saturating_add(1), told: false, ..*entry };
    }

    #[inline(always)]
    pub(crate) fn deliver(&mut self, slot: Slot, packet: &Packet) -> PacketRecord {
        let Entry { handle, holder, destination, .. } = self.entries[slot.0 as usize];
        self.stations[holder.index()].holds -= 1;
        self.stations[destination.index()].received.add(packet);
        self.given.get_mut(slot.0 as usize).map(Option::take);
        if let Ok(found) = self.by_handle.find_entry(hash(handle), |other| *other == slot) {
            found.remove();
        }
        self.misses.get_mut(slot.0 as usize).map(Option::take);
        self.free.push(slot);
        let record = self.record(slot);
        PacketRecord { hops: record.hops.saturating_add(1), ..record }
    }

    /// Notes that a packet was sent in `round`, and stays with its sender.
    pub(crate) fn note_miss(&mut self, slot: Slot, round: Round, collided: bool) {
        set(&mut self.misses, slot, Miss { round: Short::new(round.0), collided });
    }

    pub(crate) fn miss(&self, slot: Slot) -> Option<Miss> {
        *self.misses.get(slot.0 as usize)?
    }

    #[inline(always)]
    pub(crate) fn packet(&self, slot: Slot) -> Packet {
        let Entry { handle, destination, seed, .. } = self.entries[slot.0 as usize];
        let content = match self.given(slot) {
            Some(content) => content.clone(),
            None => seed.content(self.content_bytes),
        };
        Packet { handle, destination, content }
    }

    /// What the packet adds to the digest of an account.
    pub(crate) fn hash(&self, slot: Slot) -> u32 {
        let mut tally = Tally::default();
        tally.add(&self.packet(slot));
        tally.digest
    }

    /// How many packets a station holds.
    pub(crate) fn held_by(&self, name: Name) -> usize {
        self.stations[name.index()].holds
    }

    pub(crate) fn slots_of(&self, name: Name) -> impl Iterator<Item = Slot> {
        let is_held = move |slot: &Slot| { self.entries[slot.0 as usize].holder } == name;
        self.by_handle.iter().copied().filter(is_held)
    }

    /// What each station has received, and holds.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        let account = |it: &Station| Account { received: it.received, held: Tally::default() };
        let mut accounts = Vec::from_iter(self.stations.iter().map(account));
        for &slot in &self.by_handle {
            accounts[self.entries[slot.0 as usize].holder.index()].held.add(&self.packet(slot));
        }
        accounts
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

#[cfg(test)]
mod tests {
    use super::*;

    const PACKET: Injection = Injection { source: Name(0), destination: Name(2) };

    fn refusal(ledger: &Ledger, sender: u16, packet: &Packet) -> Option<FailureKind> {
        ledger.check(Name(sender), packet).err().map(|problem| problem.kind())
    }

    #[test]
    fn only_its_holder_may_send_a_packet_and_only_until_it_is_delivered() {
        let mut ledger = Ledger::new(3, 1, 8);
        let (slot, _) = ledger.inject(Round(4), PACKET, None);
        let (packet, not_held) = (ledger.packet(slot), Some(FailureKind::NotHeld));
        let refusals = |ledger: &Ledger| [0, 1].map(|sender| refusal(ledger, sender, &packet));
        assert_eq!(refusals(&ledger), [None, not_held]);
        ledger.hand_over(slot, Name(1));
        assert_eq!(refusals(&ledger), [not_held, None]);
        assert_eq!([0, 1].map(|name| ledger.held_by(Name(name))), [0, 1]);
        let held = ledger.accounts()[1].held;
        assert_eq!(ledger.deliver(slot, &packet).hops, 2);
        assert_eq!((refusals(&ledger), ledger.held_by(Name(1))), ([not_held; 2], 0));
        assert_eq!((held.count, ledger.accounts()[2].received), (1, held));
    }

    #[test]
    fn content_that_was_given_must_be_sent_unchanged() {
        let mut ledger = Ledger::new(3, 1, 8);
        let (slot, _) = ledger.inject(Round(0), PACKET, Some(b"a message"[..].into()));
        let packet = ledger.packet(slot);
        assert_eq!((&packet.content[..], refusal(&ledger, 0, &packet)), (&b"a message"[..], None));
        let spun = Secrets::new(1).packet(Name(0), 0).1.content(8);
        for content in [b"a massage"[..].into(), b"a"[..].into(), spun] {
            let altered = Packet { content, ..packet.clone() };
            assert_eq!(refusal(&ledger, 0, &altered), Some(FailureKind::AlteredPacket));
        }
    }

    #[test]
    fn a_queued_packet_takes_few_bytes() {
        assert_eq!((size_of::<Entry>(), size_of::<Option<Miss>>()), (37, 6));
    }
}
