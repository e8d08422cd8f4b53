//! Time division, the baseline under cap 2: the n(n-1) ordered pairs of stations take turns, and
//! in its round a pair's source sends one packet for the pair's destination.

use channel_model::{Fault, Radio, Record, Round, Slots};

use crate::queues::ByDestination;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let (me, n) = (radio.name(), radio.stations());
    let period = n * (n - 1);
    // Each source has a block of n-1 rounds, and this station has one round in each other block.
    let block = Round(me.number() * (n - 1));
    let from_earlier = Slots::every(Round(me.number().saturating_sub(1)), n - 1).before(block);
    let from_later = Slots::every(block + (n - 1) + me.number(), n - 1).before(Round(period));
    for slots in [from_earlier, Slots::span(block, n - 1), from_later] {
        radio.declare(period, slots, Record::Nothing);
    }

    let mut queues = ByDestination::default();
    for block in Slots::every(block, period).rounds() {
        for rank in 0..n - 1 {
            radio.wake(block + rank).await;
            queues.extend(radio.take());
            if let Some(packet) = queues.pop(me.other(rank)) {
                radio.send(block + rank, packet);
            }
        }
    }
    Ok(())
}
