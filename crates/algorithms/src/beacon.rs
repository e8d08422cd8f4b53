//! Beacon (not in the paper): cap 2, a constant rate at any n, and safe on any channel.
//!
//! Station 0 is the gateway, and relays all traffic between the others, the workers. A frame has:
//!
//! 1. n-1 rounds *up*: each worker sends its oldest packet, and says how many others it has.
//! 2. n-1 rounds *down*: the gateway sends each worker a packet, and grants it slots.
//! 3. D slots, which the gateway has dealt out among the demands up and down.
//! 4. Z rounds of sleep.
//!
//! A round's owner follows from its number, or from a grant of the same frame. So whatever a
//! station misses or forgets, it can only stay off.

use channel_model::{Adopt, Fault, Listen, Name, Radio, Record, Round, Slots};

use crate::parameters::parameter;
use crate::queues::Queues;

/// Where a frame's first three steps begin.
struct Frame {
    number: u64,
    up: Round,
    down: Round,
    slots: Round,
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let workers = radio.stations() - 1;
    let extra: u64 = parameter(&radio, "extra")?;
    let sleep: u64 = parameter(&radio, "sleep")?;
    let length = 2 * workers + extra + sleep;
    let mut held = Queues::default();
    // After a reboot a station stays off until the next frame.
    for number in radio.now().0.div_ceil(length).. {
        let up = Round(number * length);
        let frame = Frame { number, up, down: up + workers, slots: up + 2 * workers };
        match radio.name() {
            Name(0) => relay(&radio, &frame, extra, &mut held).await,
            _ => work(&radio, &frame).await,
        }
    }
    Ok(())
}

/// A worker's frame.
async fn work(radio: &Radio, frame: &Frame) {
    let turn = radio.name().number() - 1;
    radio.peek(frame.up + turn).await;
    if let Some(oldest) = radio.take().next() {
        radio.transmit(frame.up + turn, &[radio.queued()], Some(oldest));
    }
    radio.idle_until(frame.slots);
    if let Ok([first_up, up, first_down, down]) = radio.hear(frame.down + turn).await.words() {
        for (round, packet) in Slots::span(frame.slots + first_up, up).rounds().zip(radio.take()) {
            radio.send(round, packet);
        }
        radio.listen(Listen::on(Slots::span(frame.slots + first_down, down)));
    }
}

/// The gateway's frame. `extra` is D.
async fn relay(radio: &Radio, frame: &Frame, extra: u64, held: &mut Queues) {
    let workers = || Name::all(radio.stations()).skip(1);
    let collect = |first, count| Listen::on(Slots::span(first, count)).adopt(Adopt::Any);
    radio.listen(collect(frame.up, frame.down - frame.up).record(Record::Messages));
    radio.label(frame.up, "up");
    radio.peek(frame.down).await;
    held.add_all(radio.take());

    let said = |round| radio.recall(round).words().map_or(0, |[others]| others);
    let up = Slots::span(frame.up, frame.down - frame.up).rounds().map(said);
    let down = workers().map(|worker| held.count(worker).saturating_sub(1));
    let grants = deal(&Vec::from_iter(up.chain(down)), extra, frame.number);
    let (ups, downs) = grants.split_at(grants.len() / 2);
    let mut first_up = 0;
    let mut first_down = ups.iter().sum();
    radio.label(frame.down, "down");
    if grants.iter().any(|&slots| slots > 0) {
        radio.label(frame.slots, "slots");
    }
    radio.listen(collect(frame.slots, first_down));
    for ((worker, round), (&up, &down)) in
        workers().zip(frame.down.onwards()).zip(ups.iter().zip(downs))
    {
        let oldest = held.pop(worker);
        if oldest.is_some() || up > 0 {
            radio.transmit(round, &[first_up, up, first_down, down], oldest);
        }
        for round in Slots::span(frame.slots + first_down, down).rounds() {
            radio.transmit(round, &[], held.pop(worker));
        }
        first_up += up;
        first_down += down;
    }
}

/// Deals `slots` one at a time to the `demands` that are not yet met, cyclically from the one whose
/// turn it is in this `frame`. Returns how many each gets.
fn deal(demands: &[u64], mut slots: u64, frame: u64) -> Vec<u64> {
    let mut grants = vec![0; demands.len()];
    let first = (frame % demands.len() as u64) as usize;
    let mut unmet =
        Vec::from_iter((first..demands.len()).chain(0..first).filter(|&index| demands[index] > 0));
    while slots > 0 && !unmet.is_empty() {
        unmet.truncate(slots as usize);
        slots -= unmet.len() as u64;
        unmet.retain(|&index| {
            grants[index] += 1;
            grants[index] < demands[index]
        });
    }
    grants
}
