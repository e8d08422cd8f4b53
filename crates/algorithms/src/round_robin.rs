//! Round robin, the baseline for broadcast under cap 1: station t mod n is on in round t, and sends
//! a packet if it has one.

use channel_model::{Fault, Listen, Radio, Record, Round, Slots, Then, Until};

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let n = radio.stations();
    let first = Round(radio.name().number());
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
        }
        turn += n;
    }
}
