//! Round robin, the baseline for broadcast under cap 1: station t mod n is on in round t, and sends
//! a packet if it has one.

use channel_model::{Fault, Listen, Radio, Record, Round, Slots, Then, Until, explain};

use crate::words::counted;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let n = radio.stations();
    let me = radio.name();
    let first = Round(me.number());
    radio.declare(n, Slots::span(first, 1), Record::Nothing);
    let turns = Slots::every(first, n);
    let mut turn = turns.next(radio.now());
    loop {
        if radio.queued() == 0 {
            turn = radio.wait(Listen::on(turns.from(turn)).until(Until::Arrival), Then::Wake).await;
        } else {
            radio.wake(turn).await;
        }
        if let Some(packet) = radio.take().next() {
            radio.send(turn, packet);
            let left = counted(radio.queued(), "packet");
            explain!(radio, turn, "{me} sends in its turn, and keeps {left} for later turns");
        }
        turn += n;
    }
}
