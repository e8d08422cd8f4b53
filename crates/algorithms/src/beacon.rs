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

use std::fmt;

use channel_model::{Adopt, Fault, Listen, Name, Radio, Record, Round, Slots, explain};

use crate::parameters::parameter;
use crate::queues::Queues;
use crate::words::rounds;

/// Where a frame's steps begin, and the next frame.
struct Frame {
    number: u64,
    up: Round,
    down: Round,
    slots: Round,
    sleep: Round,
    end: Round,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}", self.number + 1)
    }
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
        let slots = up + 2 * workers;
        let frame =
            Frame { number, up, down: up + workers, slots, sleep: slots + extra, end: up + length };
        match radio.name() {
            Name(0) => relay(&radio, &frame, &mut held).await,
            _ => work(&radio, &frame).await,
        }
    }
    Ok(())
}

/// A worker's frame.
async fn work(radio: &Radio, frame: &Frame) {
    let me = radio.name();
    let turn = me.number() - 1;
    let round = frame.up + turn;
    radio.peek(round).await;
    if let Some(oldest) = radio.take().next() {
        let others = radio.queued();
        radio.transmit(round, &[others], Some(oldest));
        explain!(radio, round, "{me} sends the gateway its oldest packet, and has {others} more");
    } else {
        explain!(radio, round, "{me} has no packet for its round up, and its next is a frame away");
    }
    radio.idle_until(frame.slots);
    if let Ok([first_up, up, first_down, down]) = radio.hear(frame.down + turn).await.words() {
        for (round, packet) in Slots::span(frame.slots + first_up, up).rounds().zip(radio.take()) {
            radio.send(round, packet);
            explain!(radio, round, "{me} sends the gateway a packet in a slot that it was granted");
        }
        radio.listen(Listen::on(Slots::span(frame.slots + first_down, down)));
    }
}

/// The gateway's frame.
async fn relay(radio: &Radio, frame: &Frame, held: &mut Queues) {
    let workers = || Name::all(radio.stations()).skip(1);
    let collect = |first, count| Listen::on(Slots::span(first, count)).adopt(Adopt::Any);
    radio.listen(collect(frame.up, frame.down - frame.up).record(Record::Messages));
    label_steps(radio, frame);
    radio.peek(frame.down).await;
    held.add_all(radio.take());

    let said = |round| radio.recall(round).words().map_or(0, |[others]| others);
    let up = Slots::span(frame.up, frame.down - frame.up).rounds().map(said);
    let down = workers().map(|worker| held.count(worker).saturating_sub(1));
    let grants = deal(&Vec::from_iter(up.chain(down)), frame.sleep - frame.slots, frame.number);
    let (ups, downs) = grants.split_at(grants.len() / 2);
    let mut first_up = 0;
    let mut first_down = ups.iter().sum();
    radio.listen(collect(frame.slots, first_down));
    for ((worker, round), (&up, &down)) in
        workers().zip(frame.down.onwards()).zip(ups.iter().zip(downs))
    {
        let oldest = held.pop(worker);
        if oldest.is_some() || up > 0 {
            let what = if oldest.is_some() { "a packet" } else { "no packet" };
            let send = rounds(frame.slots + first_up, up);
            let listen = rounds(frame.slots + first_down, down);
            explain!(
                radio,
                round,
                "The gateway sends {worker} {what}, and says: send in {send}, listen in {listen}"
            );
            radio.transmit(round, &[first_up, up, first_down, down], oldest);
        } else {
            explain!(radio, round, "The gateway has no packet and no slot for {worker}");
        }
        for round in Slots::span(frame.slots + first_down, down).rounds() {
            radio.transmit(round, &[], held.pop(worker));
            explain!(radio, round, "The gateway sends {worker} a packet in a slot that it granted");
        }
        first_up += up;
        first_down += down;
    }
}

/// Names each step of a frame that has any rounds, used or not.
fn label_steps(radio: &Radio, frame: &Frame) {
    radio.label_within(frame.up, frame, "up");
    radio.label_within(frame.down, frame, "down");
    if frame.slots < frame.sleep {
        radio.label_within(frame.slots, frame, "slots");
    }
    if frame.sleep < frame.end {
        radio.label_within(frame.sleep, frame, "sleep");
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
