//! Ladder (not in the paper): plain packets, cap 2, and a delay linear in n for rates below 1/46.
//!
//! Stations 0 and 1 take turns as the *relay*, and all others are then its *workers*. In one *sweep*
//! of 64n rounds the workers' old packets go up into the relay's *store*, and in the next they come
//! down to their destinations.
//!
//! A sweep is a ladder of [levels](level), which are tables of cells. Level 0 has a small cell for
//! every worker. A worker that is *busy*, as its cell was too small, gets a cell of twice the size
//! in the next level. The relay tells it which by spelling an *address*: a packet is a 1, and silence
//! a 0. A cell's number would take log n bits, so each worker has only a few choices of cell, and
//! the relay finds a [matching].

mod commentary;
mod level;
mod matching;

use std::iter::from_fn;

use channel_model::{Adopt, Fault, Held, Listen, Name, Radio, Record, Round, Then, explain};

use crate::queues::Queues;
use level::{Direction, Level, Seat, Sweep};

const RELAYS: [Name; 2] = [Name(0), Name(1)];
/// The key of a station's own packets for all stations but the two relays.
const OTHERS: Name = Name(2);

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let mut packets = Packets::default();
    let mut start = Round(0);
    loop {
        for relay in RELAYS {
            let up = Sweep { stations: radio.stations(), relay, direction: Direction::Up, start };
            let down = Sweep { direction: Direction::Down, start: up.end(), ..up };
            if radio.name() == relay {
                let last_heard = relay_up(&radio, up, &mut packets).await;
                relay_down(&radio, up, down, last_heard, &mut packets).await;
            } else {
                work(&radio, up, &mut packets).await;
                work(&radio, down, &mut packets).await;
            }
            start = down.end();
        }
    }
}

/// A worker's sweep: it climbs from level to level, for as long as it is told an address.
async fn work(radio: &Radio, sweep: Sweep, packets: &mut Packets) {
    let mut place = Some((Level::first(sweep), radio.name().number()));
    while let Some((level, cell)) = place {
        let data = level.data(cell);
        if sweep.direction == Direction::Up {
            radio.wake(data.start).await;
            packets.take_arrivals(radio);
            let mut sent = 0;
            for (round, packet) in data.rounds().zip(from_fn(|| packets.pop_own(sweep))) {
                radio.send(round, packet);
                sent += 1;
            }
            commentary::explain_cell(radio, level, cell, sent, packets);
        }
        radio.listen(Listen::on(data));
        let address = level.address(cell);
        radio.idle_until(level.end());
        radio.wait(Listen::on(address).record(Record::Messages), Then::Report).await;
        let bits = address.rounds().map(|round| radio.recall(round).message().is_some());
        place = level.follow_address(radio.name(), bits);
    }
}

/// The relay's sweep up. Returns the destination of any packet in the last round that it listened
/// in. The relay has adopted that packet, but the radio hands it over only when it is next on.
async fn relay_up(radio: &Radio, sweep: Sweep, packets: &mut Packets) -> Option<Name> {
    let mut level = Level::first(sweep);
    let mut seats = sweep.first_seats();
    loop {
        commentary::label_level(radio, level);
        let listen = |seat: &Seat| {
            Listen::on(level.data(seat.cell)).adopt(Adopt::Any).record(Record::Messages)
        };
        let (last_seat, earlier_seats) = seats.split_last().expect("a level has a worker");
        for seat in earlier_seats {
            radio.listen(listen(seat));
        }
        radio.wait(listen(last_seat), Then::Report).await;
        packets.take_arrivals(radio);

        // A worker sends from its cell's first round on, so it is busy if it used the last.
        let mut busy = Vec::new();
        let mut last_heard = None;
        for seat in seats {
            let heard = radio.recall(level.last_data_round(seat.cell));
            last_heard = heard.message().and_then(|said| Some(said.packet.as_ref()?.destination));
            busy.extend(last_heard.map(|_| seat));
        }
        let Some(next) = level.climb(&busy) else {
            commentary::end_sweep(radio, level, busy.len());
            return last_heard;
        };

        // Nobody takes the packet that stands for a 1, so one is enough for a whole address.
        for (round, seat) in next.ones {
            radio.wake(round).await;
            packets.take_arrivals(radio);
            if let Some(packet) = packets.adopted_in(level.last_data_round(seat.cell)) {
                commentary::explain_one(radio, round, seat.worker);
                radio.attempt(round, &[], packet).await;
            }
        }
        level = next.level;
        seats = next.seats;
    }
}

/// The relay's sweep `down`, with what the sweep `up` has brought and its own old packets.
async fn relay_down(
    radio: &Radio,
    up: Sweep,
    down: Sweep,
    last_heard: Option<Name>,
    packets: &mut Packets,
) {
    let own = Vec::from_iter(from_fn(|| packets.pop_own(up)));
    let mut stored = Vec::from_iter(Name::all(down.stations).map(|to| packets.store.count(to)));
    let entering = packets.adopted.iter().chain(&own).map(Held::destination);
    for destination in entering.chain(last_heard) {
        stored[destination.index()] += 1;
    }
    let sends = plan_down(radio, down, stored);
    if let Some(&(first, _)) = sends.first() {
        radio.wake(first).await;
        packets.take_arrivals(radio);
    }
    packets.store.add_all(packets.adopted.drain(..).chain(own));
    for (round, worker) in sends {
        if let Some(packet) = packets.store.pop(worker) {
            radio.send(round, packet);
        }
    }
}

/// The rounds in which the relay sends in a sweep down, in order, and to whom. `stored` is how many
/// packets its store has for each station.
fn plan_down(radio: &Radio, sweep: Sweep, mut stored: Vec<u64>) -> Vec<(Round, Name)> {
    let mut sends = Vec::new();
    let mut level = Level::first(sweep);
    let mut seats = sweep.first_seats();
    loop {
        commentary::label_level(radio, level);
        let is_busy = |seat: &Seat| stored[seat.worker.index()] > level.data_rounds();
        let busy = Vec::from_iter(seats.iter().copied().filter(is_busy));
        let next = level.climb(&busy);
        // A packet that stands for a 1 is delivered. A busy worker has more than its address needs.
        for &(round, Seat { worker, .. }) in next.iter().flat_map(|next| &next.ones) {
            stored[worker.index()] -= 1;
            sends.push((round, worker));
            commentary::explain_one(radio, round, worker);
        }
        for Seat { worker, cell } in seats {
            let left = &mut stored[worker.index()];
            for round in level.data(cell).rounds().take(*left as usize) {
                *left -= 1;
                sends.push((round, worker));
                let relay = sweep.relay;
                explain!(
                    radio,
                    round,
                    "Relay {relay} sends {worker} a packet, and has {left} more"
                );
            }
        }
        let Some(next) = next else {
            commentary::end_sweep(radio, level, busy.len());
            return sends;
        };
        level = next.level;
        seats = next.seats;
    }
}

/// The keys of a station's own packets that may go through `relay`, as they are not for it.
fn keys_through(relay: Name) -> impl Iterator<Item = Name> {
    RELAYS.into_iter().filter(move |&key| key != relay).chain([OTHERS])
}

/// All that a station holds.
#[derive(Default)]
struct Packets {
    /// The packets that were injected here: for station 0, for station 1, and for [`OTHERS`].
    own: Queues,
    /// What a relay has adopted in the current sweep up, in order of rounds.
    adopted: Vec<Held>,
    /// The packets that a relay will send down, by destination, in the order in which they entered.
    store: Queues,
}

impl Packets {
    fn take_arrivals(&mut self, radio: &Radio) {
        for packet in radio.take() {
            if !packet.is_adopted() {
                self.own.push(packet.destination().min(OTHERS), packet);
            } else if packet.is_returned() {
                self.store.add(packet);
            } else {
                self.adopted.push(packet);
            }
        }
    }

    /// Takes the oldest of the station's own packets that are old at the start of `sweep`, and are
    /// not for its relay.
    fn pop_own(&mut self, sweep: Sweep) -> Option<Held> {
        let keys = keys_through(sweep.relay);
        let firsts = keys.filter_map(|key| Some((key, self.own.first(key)?)));
        let old = firsts.filter(|(_, packet)| packet.is_old_at(sweep.start));
        let (key, _) = old.min_by(|(_, one), (_, other)| one.cmp_arrival(other))?;
        self.own.pop(key)
    }

    /// The packet that was adopted in `round`. There is none if the relay's queue was full.
    fn adopted_in(&self, round: Round) -> Option<&Held> {
        let place = self.adopted.binary_search_by_key(&round, Held::arrived).ok()?;
        Some(&self.adopted[place])
    }
}
