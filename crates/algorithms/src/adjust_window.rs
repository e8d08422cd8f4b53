//! Adjust-Window (section 4.2): plain packets only, and stable for every rate below 1 under cap 2.
//!
//! A window of L rounds should deliver the packets that are old at its start, and L doubles when it
//! cannot. With no control bits, stations with long queues spell out their counts in the Gossip
//! stage: a packet is a 1 and silence a 0. The Main stage follows the schedule that those counts
//! give. The Auxiliary stage is plain time division, for short queues and for the packets that
//! Gossip left with a relay.

use std::collections::BTreeMap;

use channel_model::{Adopt, Fault, Held, Listen, Name, Radio, Record, Round, Slots, Then, explain};

use crate::pair_slots::serve;
use crate::queues::Queues;
use crate::sending::send_all;

/// The rounds of one window.
struct Window {
    n: u64,
    start: Round,
    /// The number of rounds in the window (L).
    size: u64,
    /// The bits in each number of the Gossip stage (b), which is the paper's lg L.
    bits: u64,
    /// Where the Main and the Auxiliary stage begin.
    main: Round,
    auxiliary: Round,
    end: Round,
}

fn bit_length(number: u64) -> u64 {
    u64::from(number.ilog2()) + 1
}

impl Window {
    fn new(n: u64, start: Round, size: u64) -> Window {
        let bits = bit_length(size);
        let main = start + n * n * (2 + 3 * bits);
        let auxiliary = start + (size - 8 * n.pow(3) * bits);
        Window { n, start, size, bits, main, auxiliary, end: start + size }
    }

    /// The first window. Its L is the least with L ≥ 18n³b, which leaves half of it for the Main
    /// stage.
    fn first(n: u64) -> Window {
        let mut size = 1;
        while size < 18 * n.pow(3) * bit_length(size) {
            size = 18 * n.pow(3) * bit_length(size);
        }
        Window::new(n, Round(0), size)
    }

    /// The fewest old packets of a large station. The paper also gives 2+3nb, with which packets
    /// are lost.
    fn large(&self) -> u64 {
        4 * self.n * self.bits
    }

    /// The Gossip phase in which `from` tells `to`.
    fn phase(&self, from: Name, to: Name) -> Slots {
        let length = 2 + 3 * self.bits;
        Slots::span(self.start + (from.number() * self.n + to.number()) * length, length)
    }
}

/// What a large station tells a station j of its old packets. A small one tells nothing.
#[derive(Clone, Copy)]
struct Gossip {
    /// Whether the station has more than L old packets.
    overflows: bool,
    total: u64,
    for_receiver: u64,
    for_earlier: u64,
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let mut queues = Queues::default();
    let mut window = Window::first(n);
    for number in 1.. {
        if me == Name(0) {
            announce(&radio, &window, number);
        }
        // This station's first round of the window is in station 0's gossip.
        radio.wake(window.phase(Name(0), me.max(Name(1))).start).await;
        queues.add_all(radio.take_old_at(window.start));
        // Only these frozen counts are used from here on: live ones would break the cap.
        let told = count_old(&window, &queues);
        let heard = gossip(&radio, &window, &told, &mut queues).await;
        main(&radio, &window, &told, &heard, &mut queues).await;
        auxiliary(&radio, &window, &mut queues).await;

        let total: u64 = heard.values().map(|gossip| gossip.total).sum();
        let doubles =
            heard.values().any(|gossip| gossip.overflows) || total > window.auxiliary - window.main;
        if doubles && me == Name(0) {
            explain!(radio, window.end, "Main was too short for the old packets, so L doubles");
        }
        window = Window::new(n, window.end, if doubles { 2 * window.size } else { window.size });
    }
    Ok(())
}

/// Names a window's stages, and says what they are for.
fn announce(radio: &Radio, window: &Window, number: u64) {
    let &Window { n, start, size, main, auxiliary, .. } = window;
    for (round, stage) in [(start, "gossip"), (main, "main"), (auxiliary, "auxiliary")] {
        radio.label_within(round, format_args!("window {number}"), stage);
    }
    explain!(
        radio,
        start,
        "Window {number} has L = {size} rounds. A station with {} old packets or more is large, and \
         sends them in Main, from round {main}. Other packets wait for Auxiliary, from round {auxiliary}",
        window.large()
    );
    explain!(
        radio,
        auxiliary,
        "In Auxiliary each station has one round in {} for each other one",
        n * n
    );
}

/// What this station has to tell each station, itself included, if it is large.
fn count_old(window: &Window, queues: &Queues) -> Vec<Gossip> {
    let total: u64 = Name::all(window.n).map(|to| queues.count(to)).sum();
    if total < window.large() {
        return Vec::new();
    }
    let mut earlier = 0;
    let tell = |to| {
        let [capped, for_receiver, for_earlier] =
            [total, queues.count(to), earlier].map(|count| count.min(window.size));
        earlier += queues.count(to);
        Gossip { overflows: total > window.size, total: capped, for_receiver, for_earlier }
    };
    Name::all(window.n).map(tell).collect()
}

/// Coded transfer. Returns what each large station, itself included, has told this one.
async fn gossip(
    radio: &Radio,
    window: &Window,
    told: &[Gossip],
    queues: &mut Queues,
) -> BTreeMap<Name, Gossip> {
    let me = radio.name();
    let n = window.n;
    // A station listens to those before it, has its own n phases, and listens to those after it.
    let Slots { start: first, end, .. } = window.phase(Name(0), me);
    let incoming = Slots::runs(first, end - first, n * (end - first));
    let own = window.phase(me, me);
    let listen = |slots| Listen::on(slots).adopt(Adopt::Any).record(Record::Messages);
    let last = window.phase(me.other(n - 2), me);
    radio.listen(listen(incoming.before(own.start.min(last.start))));
    radio.listen(listen(incoming.from(own.end).before(last.start)));

    for to in Name::all(n).filter(|&to| to != me) {
        let phase = window.phase(me, to);
        let Some(&Gossip { overflows, total, for_receiver, for_earlier }) = told.get(to.index())
        else {
            explain!(radio, phase.start, "{me} is small, and tells {to} so by a phase of silence");
            continue;
        };
        let over = if overflows { "over " } else { "" };
        explain!(
            radio,
            phase.start,
            "{me} spells out to {to}: I have {over}{total} old packets, {for_receiver} for you \
             and {for_earlier} for lower names"
        );
        let spell = |number: u64| (0..window.bits).rev().map(move |bit| number >> bit & 1 == 1);
        let bits = [true, overflows]
            .into_iter()
            .chain([total, for_receiver, for_earlier].into_iter().flat_map(spell));
        for (round, _) in phase.rounds().zip(bits).filter(|(_, bit)| *bit) {
            let packet = queues.pop(to).or_else(|| queues.pop_first());
            radio.send(round, packet.expect("a large station has a packet for each of its bits"));
            explain!(radio, round, "{me} spends a packet to tell {to} a 1, where silence is a 0");
        }
    }
    radio.idle_until(window.main);
    radio.wait(listen(last), Then::Report).await;

    let read = |from| {
        if from == me {
            return told.get(me.index()).copied();
        }
        let mut bits =
            window.phase(from, me).rounds().map(|round| radio.recall(round).message().is_some());
        let mut number =
            |length| bits.by_ref().take(length).fold(0, |number, bit| number << 1 | u64::from(bit));
        (number(1) == 1).then(|| {
            let overflows = number(1) == 1;
            let [total, for_receiver, for_earlier] = [window.bits as usize; 3].map(number);
            Gossip { overflows, total, for_receiver, for_earlier }
        })
    };
    Name::all(n).filter_map(|from| Some((from, read(from)?))).collect()
}

/// The Main stage, in which the large stations send as their gossip has laid down.
async fn main(
    radio: &Radio,
    window: &Window,
    told: &[Gossip],
    heard: &BTreeMap<Name, Gossip>,
    queues: &mut Queues,
) {
    let alone = heard.iter().find(|(_, gossip)| gossip.overflows).map(|(sender, _)| sender);
    let me = radio.name();
    let mut start = window.main;
    match alone {
        _ if me != Name(0) => {}
        Some(first) => {
            explain!(radio, start, "{first} is the first to overflow L, so Main is all its own")
        }
        None if heard.is_empty() => {
            explain!(radio, start, "Nobody is large, so all are off in Main")
        }
        None => explain!(radio, start, "The large stations share Main, in order of name"),
    }
    for (sender, gossip) in
        heard.iter().filter(|(sender, _)| alone.is_none_or(|alone| alone == *sender))
    {
        let slots = |gossip: &Gossip| {
            Slots::span(start + gossip.for_earlier, gossip.for_receiver).before(window.auxiliary)
        };
        if *sender == me {
            for (to, gossip) in Name::all(window.n).zip(told) {
                // Packets that were spent in Gossip leave the last slots silent.
                let packets = slots(gossip).rounds().zip(std::iter::from_fn(|| queues.pop(to)));
                let packets = packets.inspect(|&(round, _)| {
                    explain!(radio, round, "{me} sends {to} an old packet, as its gossip announced")
                });
                send_all(radio, packets).await;
            }
        } else {
            radio.listen(Listen::on(slots(gossip)));
        }
        start += gossip.total;
    }
}

/// In round in+j of each phase of n² rounds, i sends j a packet: old or adopted ones before new.
async fn auxiliary(radio: &Radio, window: &Window, queues: &mut Queues) {
    let me = radio.name();
    let n = window.n;
    let round = |from: Name, to: Name| window.auxiliary + (from.number() * n + to.number());
    let slots = |from, to| Slots::every(round(from, to), n * n).before(window.end);
    radio.wake(round(Name(0), me.max(Name(1)))).await;
    for from in Name::all(n).filter(|&from| from != me) {
        radio.listen(Listen::on(slots(from, me)));
    }

    // A station's own n rounds of a phase have a gap where it would send to itself.
    let turns =
        [(0, me.number()), (me.number() + 1, n)].into_iter().filter(|(first, end)| first < end);
    let turns = turns.map(|(first, end)| {
        let last = round(me, Name::new(end - 1)) + (window.end - window.auxiliary - n * n);
        (Slots::runs(round(me, Name::new(first)), end - first, n * n), last)
    });
    let turns: Vec<_> = turns.collect();
    radio.wake(turns[0].0.start).await;
    let (adopted, new): (Vec<_>, Vec<_>) = radio.take().partition(Held::is_adopted);
    queues.add_all(adopted.into_iter().chain(new));
    let on_send =
        |round, to| explain!(radio, round, "{me} has its round for {to}, and sends a packet");
    serve(radio, &turns, |to| slots(me, to), queues, on_send).await;
    queues.sort();
}
