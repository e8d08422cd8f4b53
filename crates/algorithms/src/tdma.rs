//! Time division, the baseline under cap 2: the n(n-1) ordered pairs of stations take turns, and
//! in its round a pair's source sends one packet for the pair's destination.

use channel_model::{Fault, Name, Radio, Record, Round, Slots};

use crate::pair_slots::serve;
use crate::queues::Queues;

/// How many periods ahead packets are planned. The number changes no result.
const PERIODS_AHEAD: u64 = 64;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let period = n * (n - 1);
    // Each source has a block of n-1 rounds, and this station has one round in each other block.
    let block = Round(me.number() * (n - 1));
    let from_earlier = Slots::every(Round(me.number().saturating_sub(1)), n - 1).before(block);
    let from_later = Slots::every(block + (n - 1) + me.number(), n - 1).before(Round(period));
    for slots in [from_earlier, Slots::span(block, n - 1), from_later] {
        radio.declare(period, slots, Record::Nothing);
    }

    let mut backlog = Queues::default();
    // A packet that may come back must be the next of its pair, so nothing is planned behind it.
    let periods = if radio.is_imperfect() { 1 } else { PERIODS_AHEAD };
    let to_last = (periods - 1) * period + n - 2;
    let after_a_reboot = Round(radio.now() + 1 - Round(to_last));
    for first in Slots::every(block, periods * period).from(after_a_reboot).rounds() {
        if radio.is_imperfect() {
            radio.wake(first.max(radio.now())).await;
            backlog.add_all(radio.take());
        }
        let last = first + to_last;
        let slots_for =
            |to: Name| Slots::every(first + to.rank_without(me), period).before(last + 1);
        let turn = (Slots::runs(first, n - 1, period), last);
        // With two stations a block is one round, in which the station may be awake already.
        let turns = if radio.now() < last { &[turn][..] } else { &[] };
        serve(&radio, turns, slots_for, &mut backlog, |_, _| {}).await;
    }
    Ok(())
}
