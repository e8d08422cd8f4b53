//! The referee's own record of who holds each packet.

use channel_model::protocol::{Account, Arrival, Tally};
use channel_model::{Content, Handle, Name, Packet, Round};
use channel_traffic::Injection;

use crate::secrets::{ContentSeed, Secrets};
pub(crate) use crate::table::Slot;
use crate::table::Table;
use crate::{FailureKind, PacketRecord, Problem};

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
    entries: Table<Entry>,
    /// By slot. Apart from the entries, as most algorithms never miss.
    misses: Vec<Option<Miss>>,
    /// By slot: the content that a packet was injected with, if it is not spun from its seed.
    given: Vec<Option<Content>>,
    /// By slot, on an imperfect channel: when its holder adopted it.
    adoptions: Vec<Option<Round>>,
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
#[inline(never)]
fn set<T: Clone>(list: &mut Vec<Option<T>>, slot: Slot, value: T) {
    list.resize(list.len().max(slot.index() + 1), None);
    list[slot.index()] = Some(value);
}

impl Ledger {
    pub(crate) fn new(stations: u64, seed: u64, content_bytes: usize) -> Ledger {
        Ledger {
            secrets: Secrets::new(seed),
            content_bytes,
            entries: Table::new(),
            misses: Vec::new(),
            given: Vec::new(),
            adoptions: Vec::new(),
            next_id: 0,
            stations: vec![Station::default(); stations as usize],
        }
    }

    #[inline]
    pub(crate) fn queued(&self) -> u64 {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn find(&self, handle: Handle) -> Option<Slot> {
        self.entries.find(handle)
    }

    #[inline(always)]
    fn entry(&self, slot: Slot) -> Entry {
        self.entries.get(slot).1
    }

    /// Brings these packets' records into the cache. Those of a long queue have left it by the time
    /// they are due, and the processor can fetch many side by side.
    pub(crate) fn warm(&self, handles: &[Handle]) {
        // In passes, as a search that waits for one fetch cannot start the next.
        let first =
            Vec::from_iter(handles.iter().filter_map(|&it| self.entries.first_candidate(it)));
        let ends = first.iter().map(|&slot| self.entries.get(slot));
        std::hint::black_box(ends.fold(0, |sum, (handle, it)| sum ^ handle.0 ^ u64::from(it.told)));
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
        let station = &mut self.stations[source.index()];
        station.holds += 1;
        // With millions queued, two of the 53-bit handles do meet in a long run.
        let (handle, seed) = loop {
            let drawn = self.secrets.packet(source, station.drawn);
            station.drawn += 1;
            if self.entries.find(drawn.0).is_none() {
                break drawn;
            }
        };
        let id = self.next_id;
        self.next_id += 1;
        let (injected, holder, hops, told) = (Short::new(round.0), source, 0, false);
        let entry =
            Entry { seed, id: Short::new(id), injected, hops, source, destination, holder, told };
        let slot = self.entries.insert(handle, entry);
        content.into_iter().for_each(|content| set(&mut self.given, slot, content));
        (slot, id)
    }

    #[inline]
    fn given(&self, slot: Slot) -> Option<&Content> {
        self.given.get(slot.index())?.as_ref()
    }

    /// Whether a packet's content has the usual size, or else the size that it was injected with.
    #[inline(always)]
    pub(crate) fn may_have_size(&self, packet: &Packet) -> bool {
        let given = || Some(self.given(self.find(packet.handle)?)?.len());
        packet.content.len() == self.content_bytes || given() == Some(packet.content.len())
    }

    #[inline(always)]
    fn is_intact(&self, slot: Slot, content: &Content) -> bool {
        match self.given(slot) {
            Some(given) => content == given,
            None => self.entry(slot).seed.gives(content, self.content_bytes),
        }
    }

    /// Checks that `sender` holds `packet`, and has not changed it.
    #[inline(always)]
    pub(crate) fn check(&self, sender: Name, packet: &Packet) -> Result<Slot, Problem> {
        if let Some(slot) = self.find(packet.handle)
            && let Entry { holder, destination, .. } = self.entry(slot)
            && (holder, destination) == (sender, packet.destination)
            && self.is_intact(slot, &packet.content)
        {
            return Ok(slot);
        }
        Err(self.refusal(sender, packet))
    }

    #[cold]
    fn refusal(&self, sender: Name, packet: &Packet) -> Problem {
        let (handle, to) = (packet.handle, packet.destination);
        let not_held = |why: &str| {
            FailureKind::NotHeld.blame(sender, format!("sent packet {handle}, which {why}"))
        };
        let changed = |what: &str| {
            FailureKind::AlteredPacket.blame(sender, format!("changed packet {handle}'s {what}"))
        };
        match self.find(handle).map(|slot| self.entry(slot)).map(|it| (it.holder, it.destination)) {
            None => not_held("is delivered already, or invented"),
            Some((holder, _)) if holder != sender => not_held(&format!("station {holder} holds")),
            Some((_, destination)) if destination != to => {
                changed(&format!("destination from {destination} to {to}"))
            }
            Some(_) => changed("content"),
        }
    }

    #[inline(always)]
    pub(crate) fn record(&self, slot: Slot) -> PacketRecord {
        let Entry { id, source, destination, injected, hops, .. } = self.entry(slot);
        PacketRecord { id: id.get(), source, destination, injected: Round(injected.get()), hops }
    }

    #[inline]
    pub(crate) fn is_told(&self, slot: Slot) -> bool {
        self.entry(slot).told
    }

    /// The packet, for telling its holder that it arrived in `round`.
    #[inline(always)]
    pub(crate) fn tell(&mut self, slot: Slot, round: Round) -> Arrival {
        self.entries.update(slot, |entry| Entry { told: true, ..entry });
        let adopted = self.entry(slot).hops > 0;
        let Packet { handle, destination, content } = self.packet(slot);
        Arrival { handle, destination, content, round, adopted }
    }

    #[inline]
    pub(crate) fn hand_over(&mut self, slot: Slot, adopter: Name) {
        self.misses.get_mut(slot.index()).map(Option::take);
        self.entries.update(slot, |entry| {
            self.stations[entry.holder.index()].holds -= 1;
            self.stations[adopter.index()].holds += 1;
            Entry { holder: adopter, hops: entry.hops.saturating_add(1), told: false, ..entry }
        });
    }

    /// Strikes off a packet that has reached its destination.
    #[inline(always)]
    pub(crate) fn deliver(&mut self, slot: Slot, packet: &Packet) {
        self.stations[packet.destination.index()].received.add(packet);
        self.remove(slot);
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, slot: Slot) {
        let holder = self.entry(slot).holder;
        self.entries.remove(slot);
        self.stations[holder.index()].holds -= 1;
        self.given.get_mut(slot.index()).map(Option::take);
        self.misses.get_mut(slot.index()).map(Option::take);
    }

    /// Gives an id to a packet that is dropped as it is injected.
    pub(crate) fn turn_away(&mut self, injected: Round, packet: Injection) -> PacketRecord {
        let Injection { source, destination } = packet;
        self.next_id += 1;
        PacketRecord { id: self.next_id - 1, source, destination, injected, hops: 0 }
    }

    /// The place of the packet that `name` wants to drop, if it holds it.
    pub(crate) fn check_drop(&self, name: Name, handle: Handle) -> Result<Slot, Problem> {
        self.find(handle).filter(|&slot| { self.entry(slot).holder } == name).ok_or_else(|| {
            FailureKind::NotHeld
                .blame(name, format!("dropped packet {handle}, which it does not hold"))
        })
    }

    /// Strikes off all that a station holds, and forgets what it has received.
    pub(crate) fn wipe(&mut self, name: Name) -> Vec<PacketRecord> {
        let slots = Vec::from_iter(self.slots_of(name).take(self.held_by(name)));
        let mut packets = Vec::from_iter(slots.iter().map(|&slot| self.record(slot)));
        slots.into_iter().for_each(|slot| self.remove(slot));
        self.stations[name.index()].received = Tally::default();
        packets.sort_unstable_by_key(|packet| packet.id);
        packets
    }

    pub(crate) fn note_adoption(&mut self, slot: Slot, round: Round) {
        set(&mut self.adoptions, slot, round);
    }

    /// Has a packet go back to its holder. Returns when it first came there, unless the holder has
    /// yet to be told of it anyway.
    pub(crate) fn send_back(&mut self, slot: Slot) -> Option<Round> {
        let entry = Some(self.entry(slot)).filter(|entry| entry.told)?;
        self.entries.update(slot, |entry| Entry { told: false, ..entry });
        if { entry.hops } == 0 {
            Some(Round(entry.injected.get()))
        } else {
            self.adoptions[slot.index()]
        }
    }

    /// Notes that a packet was sent in `round`, and stays with its sender.
    pub(crate) fn note_miss(&mut self, slot: Slot, round: Round, collided: bool) {
        set(&mut self.misses, slot, Miss { round: Short::new(round.0), collided });
    }

    pub(crate) fn miss(&self, slot: Slot) -> Option<Miss> {
        *self.misses.get(slot.index())?
    }

    #[inline(always)]
    pub(crate) fn packet(&self, slot: Slot) -> Packet {
        let (handle, Entry { destination, seed, .. }) = self.entries.get(slot);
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
        let is_held = move |&slot: &Slot| { self.entry(slot).holder } == name;
        self.entries.slots().filter(is_held)
    }

    /// What each station has received, and holds.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        let account = |it: &Station| Account { received: it.received, held: Tally::default() };
        let mut accounts = Vec::from_iter(self.stations.iter().map(account));
        for slot in self.entries.slots() {
            accounts[self.entry(slot).holder.index()].held.add(&self.packet(slot));
        }
        accounts
    }

    /// The queued packets, in no order.
    pub(crate) fn waiting(&self) -> impl Iterator<Item = PacketRecord> {
        self.entries.slots().map(|slot| self.record(slot))
    }

    /// The queued packets, in order of injection.
    pub(crate) fn waiting_in_order(&self) -> impl Iterator<Item = PacketRecord> {
        let mut slots: Vec<Slot> = self.entries.slots().collect();
        slots.sort_unstable_by_key(|&slot| self.entry(slot).id.get());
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
        assert_eq!(ledger.record(slot).hops, 1);
        ledger.deliver(slot, &packet);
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
        assert_eq!((size_of::<Entry>(), size_of::<Option<Miss>>()), (29, 6));
    }
}
